"""Where a row's options are: one to a row, or a call and a put side by side."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import islice

from pricing_core.calibration.chain_files import matrix
from pricing_core.calibration.chain_files.fields import (
    COLUMNS,
    ENDS,
    KEYS,
    PRICES,
    SIDES,
    VALUES,
    Block,
    parsed,
)
from pricing_core.calibration.chain_files.symbols import symbol_of
from pricing_core.calibration.quotes import Vanilla, payoff_name
from pricing_core.tables.choices import Choices, ChosenColumns
from pricing_core.tables.columns import best_of, repeated
from pricing_core.tables.headers import key
from pricing_core.tables.records import HeaderScore, Sheet, is_blank, texts
from pricing_core.tables.spellings import numbers

# So many rows show what a column holds.
_SAMPLE = 200
_LABEL = re.compile(r"^\W*[A-Za-z]\D*\d{0,4}\W*$")

_Positions = dict[str, list[int]]
_Parsed = dict[int, tuple[Vanilla | None, str]]


def header_score(choices: Choices) -> HeaderScore:
    def score(cells: Sequence[str]) -> float:
        labels = [cell for cell in cells if _LABEL.search(cell)]
        known = {each for each in map(parsed, labels) if each[1] in KEYS}
        named = choices.keys and choices.keys.intersection(map(key, cells)) - KEYS
        return len(known) + len(named) + 1.5 * matrix.is_header(cells)

    return score


def blocks_of(sheet: Sheet, chosen: ChosenColumns) -> list[Block]:
    """One block for a long table, two for calls beside puts, and many for a matrix."""
    headers = sheet.headers
    sample = _sample(sheet)
    free = {at: parsed(header) for at, header in chosen.unclaimed(headers).items()}
    plain = _plain_fields(free, chosen, sample)
    is_doubled = any(len(plain.get(name, ())) == 2 for name in VALUES)
    bare = [] if is_doubled else _bare_prices(headers, free, plain, sample)
    sided = {side: _sided_fields(side, free, chosen, bare) for side in SIDES}
    valued = [side for side in SIDES if sided[side].keys() & {*VALUES}]
    # A lone header such as PClose is more likely the previous close than a put's.
    is_typed = any(len(plain.get(name, ())) == 1 for name in ("payoff", "contract_symbol"))

    def block(found: _Positions, payoff: Vanilla | None = None, is_guessed: bool = False) -> Block:
        columns = {}
        for name, positions in found.items():
            if len(positions) > 1 and name not in ("contract_symbol", "root", "quote_date"):
                raise repeated(name, positions)
            factor = chosen.factors.get(f"{payoff}_{name}", chosen.factors.get(name))
            columns[name] = COLUMNS[name].at(positions[0], headers[positions[0]], factor)
        return Block(columns, payoff, is_guessed)

    if len(valued) == 2 or (valued and not is_typed):
        valued.sort(key=lambda side: min(min(each) for each in sided[side].values()))
        unsided = {name: at for name, at in plain.items() if name not in (*PRICES, "payoff")}
        return [block(_half(unsided, n) | sided[side], side) for n, side in enumerate(valued)]
    if is_doubled and not is_typed:
        # A price that stands alone between the two sides is the asset's.
        paired = {name: at for name, at in plain.items() if name not in PRICES or len(at) > 1}
        return [block(_half(paired, n), side, True) for n, side in enumerate(SIDES)]
    if not plain.keys() & {*VALUES} and matrix.is_header(headers):
        return matrix.blocks_of(headers, block(plain), chosen, sample)
    return [block(plain)]


def _half(found: _Positions, half: int) -> _Positions:
    return {name: [at[half]] if len(at) == 2 else at for name, at in found.items()}


def _sample(sheet: Sheet) -> list[list[str]]:
    """The first cells of each column that are not empty, as text."""
    rows = [record.cells for record in islice(sheet.records(), _SAMPLE)]
    return [
        texts(row[at] for row in rows if at < len(row) and not is_blank(row[at]))
        for at in range(len(sheet.headers))
    ]


def _holding(
    test: Callable[[str], object], sample: list[list[str]], among: Iterable[int]
) -> list[int]:
    """The columns, among these, whose cells mostly pass the test."""
    return [at for at in among if 2 * sum(map(bool, map(test, sample[at]))) > len(sample[at])]


def _plain_fields(free: _Parsed, chosen: ChosenColumns, sample: list[list[str]]) -> _Positions:
    """Symbols and payoffs are known by their cells, as their headers may be anything."""
    symbols = _holding(symbol_of, sample, free)
    keys = {at: rest for at, (side, rest) in free.items() if not side and at not in symbols}
    found = {name: best_of(column, keys) for name, column in COLUMNS.items()}
    found["contract_symbol"] = symbols or found["contract_symbol"]
    payoffs = _holding(payoff_name, sample, keys)
    if payoffs and not _holding(payoff_name, sample, found["payoff"]):
        found["payoff"] = [at for at in payoffs if keys[at] == keys[payoffs[0]]]
    found |= {name: at for name in COLUMNS if (at := chosen.positions(name))}
    return {name: positions for name, positions in found.items() if positions}


def _bare_prices(
    headers: list[str], free: _Parsed, plain: _Positions, sample: list[list[str]]
) -> list[int]:
    """Under the bare word Call there may be prices, but also symbols, or a flag of 0 or 1."""
    bare = [at for at, (side, rest) in free.items() if side and not rest]
    has_prices = any(numbers(cell) and cell not in ("0", "1") for at in bare for cell in sample[at])
    # A lone C may be a close.
    is_lone = len(bare) == 1 and (len(headers[bare[0]]) < 3 or plain.keys() & {*PRICES})
    return bare if has_prices and not is_lone else []


def _sided_fields(
    side: Vanilla,
    free: _Parsed,
    chosen: ChosenColumns,
    bare: list[int],
) -> _Positions:
    keys = {at: rest for at, (own, rest) in free.items() if own == side}
    found = {name: best_of(COLUMNS[name], keys) for name in ("strike", *ENDS, *VALUES)}
    found["price"] = found["price"] or [at for at in bare if at in keys]
    found |= {name: at for name in VALUES if (at := chosen.positions(f"{side}_{name}"))}
    return {name: positions for name, positions in found.items() if positions}
