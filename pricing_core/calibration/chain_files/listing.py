"""A file's options as columns of equal length, whatever its layout."""

from collections.abc import Iterable, Sequence
from itertools import compress
from typing import Any

from pricing_core.base.errors import PricingError, invalid
from pricing_core.calibration.chain_files.fields import ENDS, PRICES, SIDES, VALUES, Block
from pricing_core.calibration.chain_files.symbols import symbols_in
from pricing_core.calibration.quotes import payoff_name
from pricing_core.tables.choices import option
from pricing_core.tables.columns import Placed
from pricing_core.tables.grid import SheetColumns

_Columns = dict[str, list[Any]]


class Listing:
    """An entry for each option, in the file's order. A cell is a value, None, or its fault.

    Beside the file's own fields there are the `line`, the row's `fault`, and the `symbol`. `placed`
    has the file's columns for each field, `used` the fields that a quote draws on, and `notes` what
    was assumed or left out.
    """

    def __init__(self, grid: SheetColumns, blocks: Sequence[Block], today: str | None) -> None:
        self.placed: dict[str, list[Placed]] = {}
        for block in blocks:
            for column in filter(None, (*block.columns.values(), block.heading)):
                if column not in self.placed.setdefault(column.name, []):
                    self.placed[column.name].append(column)
        self.is_matrix = blocks[0].heading is not None
        self.used = {"strike", "weight", "day_count"}
        self.notes: list[str] = []
        parts = _parts(grid, blocks, today)
        self._count = len(grid.lines) * len(parts)
        self._columns: _Columns = {}
        for number, part in enumerate(parts):
            for name, cells in part.items():
                self._columns.setdefault(name, [None] * self._count)[number :: len(parts)] = cells
        if len(parts) > 1:
            # A side that is not listed, or a gap in a matrix, is no quote.
            stated = self.first_of("fault", *VALUES)
            self.keep(cell is not None for cell in stated)

    def __len__(self) -> int:
        return self._count

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def __getitem__(self, name: str) -> list[Any]:
        return self._columns.get(name) or [None] * self._count

    def __setitem__(self, name: str, cells: list[Any]) -> None:
        self._columns[name] = cells

    def __delitem__(self, name: str) -> None:
        del self._columns[name]

    def first_of(self, *names: str) -> list[Any]:
        """For each entry, the first of these cells that is not empty."""
        found, *others = [self[name] for name in names if name in self] or [self[names[0]]]
        for cells in others:
            found = [b if a is None else a for a, b in zip(found, cells, strict=True)]
        return found

    def keep(self, wanted: Iterable[bool]) -> int:
        """Leave the other entries out, and count them."""
        mask = list(wanted)
        if dropped := self._count - sum(mask):
            self._columns = {name: [*compress(c, mask)] for name, c in self._columns.items()}
            self._count -= dropped
        return dropped

    def header(self, name: str) -> str:
        if self.is_matrix and len(self.placed[name]) > 1:
            return "the matrix" if name == "implied_vol" else "the header"
        return " and ".join(dict.fromkeys(each.header or "column 1" for each in self.placed[name]))

    def is_scaled(self, name: str) -> bool:
        """Whether the user or the header has stated the column's unit."""
        return any(each.factor or each.in_percent for each in self.placed.get(name, ()))


def numbers_in(cells: Iterable[object]) -> list[float]:
    return [cell for cell in cells if type(cell) is float or type(cell) is int]


def _parts(grid: SheetColumns, blocks: Sequence[Block], today: str | None) -> list[_Columns]:
    faults = [grid.faults.get(row) for row in range(len(grid.lines))]
    parts: list[_Columns] = [{"line": grid.lines, "fault": faults} for _ in blocks]
    # These come first, as they may settle the order of day and month for the others.
    for part, block in zip(parts, blocks, strict=True):
        if column := block.columns.get("contract_symbol"):
            part["symbol"] = symbols_in(grid.read(column), "strike" not in block.columns)
            for name in block.columns.keys() & {"expiry", "maturity"}:
                grid.expect(block.columns[name], {s.expiry for s in set(part["symbol"]) if s})
    if dated := blocks[0].columns.get("quote_date"):
        grid.expect(dated, [today] if today else [])
    headings = grid.read_headers([block.heading for block in blocks if block.heading])
    for number, (part, block) in enumerate(zip(parts, blocks, strict=True)):
        for name, column in block.columns.items():
            # One quote date, however it is meant, divides nothing.
            if name != "contract_symbol" and not (
                column == dated and grid.is_one_unclear_text(column)
            ):
                part[name] = grid.read(column)
        if block.heading:
            part[block.heading.name] = [headings[number]] * len(faults)
    _name_payoffs(parts, blocks)
    return parts


def _name_payoffs(parts: list[_Columns], blocks: Sequence[Block]) -> None:
    """A payoff comes from its block's header, its own cell, its symbol, or else its prices."""
    sides = [block.payoff for block in blocks]
    if blocks[0].is_guessed and not any(name in parts[0] for name in ("payoff", "symbol")):
        left, right = map(_trend, parts)
        if left * right > 0:
            advice = f"{option('call_bid', '#N')}, put_bid and so on"
            detail = "but the two sets of prices are not a call's and a put's"
            raise invalid(f"repeats its headers, {detail}: name the columns with {advice}")
        sides = [*SIDES[::-1]] if left > right else sides
    for part, block, side in zip(parts, blocks, sides, strict=True):
        nothing = [None] * len(part["line"])
        if side and not block.is_guessed:
            part["payoff"] = [side] * len(nothing)
            continue
        texts, symbols = part.get("payoff", nothing), part.get("symbol", nothing)
        names = {text: payoff_name(text) for text in set(texts)}
        part["payoff"] = [
            names[text] or (symbol and symbol.payoff) or text or side
            for text, symbol in zip(texts, symbols, strict=True)
        ]


def _trend(part: _Columns) -> int:
    """1 if prices mostly rise with the strike, as puts' do, −1 if they fall, and else 0."""
    nothing = [None] * len(part["line"])
    ends = next((part[name] for name in ENDS if name in part), nothing)
    votes: list[bool] = []
    for name in PRICES:
        before: dict[str, tuple[float, float]] = {}
        for end, *cells in zip(ends, part.get("strike", ()), part.get(name, ()), strict=False):
            if len(numbers_in(cells)) == 2 and cells[1] > 0:
                strike, price = before.get(str(end), cells)
                before[str(end)] = cells[0], cells[1]
                if change := (cells[0] - strike) * (cells[1] - price):
                    votes.append(change > 0)
    return (4 * sum(votes) > 3 * len(votes)) - (4 * sum(votes) < len(votes))


def is_fault(cell: object) -> bool:
    return isinstance(cell, PricingError)
