"""A matrix of vols, with strikes across and expiries down, or the other way about."""

from collections.abc import Sequence
from itertools import pairwise

from pricing_core.base.errors import invalid
from pricing_core.calibration.chain_files.fields import COLUMNS, ENDS, Block
from pricing_core.calibration.chain_files.symbols import symbol_of
from pricing_core.calibration.quotes import payoff_name
from pricing_core.tables.choices import ChosenColumns, option
from pricing_core.tables.columns import Placed
from pricing_core.tables.headers import key, words
from pricing_core.tables.spellings import dates, numbers, tenor

_LONGEST_YEARS = 30


def is_header(cells: Sequence[str]) -> bool:
    """Whether the row is a label, or none, and then dates, tenors or numbers in order."""
    if len(cells) < 3 or _is_heading(cells[0]):
        return False
    headings = [cell for cell in cells if _is_heading(cell)]
    others = [cell for cell in cells if cell and not _is_heading(cell)]
    if len(headings) < max(2, len(others)):
        return False
    if any(payoff_name(cell) or symbol_of(cell) for cell in others):
        return False
    if (figures := _figures(headings)) is None:
        return sum(map(_is_time, headings)) >= len(headings) - 1
    return min(figures) > 0 and len({(a < b) - (a > b) for a, b in pairwise(figures)} - {0}) == 1


def blocks_of(
    headers: Sequence[str], labels: Block, chosen: ChosenColumns, sample: list[list[str]]
) -> list[Block]:
    """A block for each column of vols. `labels` has the columns that were known by name."""
    across = [at for at in chosen.unclaimed(headers) if _is_heading(headers[at])]
    if not across:
        return [labels]
    known = {n: c for n, c in labels.columns.items() if n in ("strike", *ENDS)}
    position = next(iter(known.values())).position if known else _label_position(across, sample)
    down = _down([headers[at] for at in across], sample[position], headers[position], [*known])
    shared = {n: c for n, c in labels.columns.items() if n not in known and c.position != position}
    if down in known:
        shared |= {n: c for n, c in known.items() if (n == "strike") == (down == "strike")}
    else:
        shared[down] = COLUMNS[down].at(position, headers[position], chosen.factors.get(down))
    top = COLUMNS["maturity" if down == "strike" else "strike"]
    vol, factors = COLUMNS["implied_vol"], chosen.factors
    return [
        Block(
            shared | {vol.name: Placed(vol.name, vol.kind, at, headers[at], factors.get(vol.name))},
            heading=Placed(top.name, top.kind, at, headers[at], factors.get(top.name)),
        )
        for at in across
    ]


def _label_position(across: list[int], sample: list[list[str]]) -> int:
    """The last column with something in it, before the vols."""
    return next((at for at in reversed(range(across[0])) if sample[at]), 0)


def _down(across: list[str], labels: list[str], corner: str, known: list[str]) -> str:
    """The field that runs down the side."""
    end = next((name for name in known if name != "strike"), "maturity")
    top, side = _figures(across), _figures([each for each in labels if _is_heading(each)])
    if (top is None) != (side is None):
        return "strike" if top is None else end
    if top is None or side is None:
        raise invalid("is a matrix with no strikes along either side; vols by delta are not read")
    # A corner such as "Strike / Maturity" names the side first.
    first = {key(word) for word in words(corner)[:1]}
    for name in (*known, *(n for n in ("strike", *ENDS) if first & {*COLUMNS[n].keys})):
        return name
    for name, times, strikes in (("strike", top, side), (end, side, top)):
        if max(times, default=0) <= _LONGEST_YEARS < min(strikes, default=0):
            return name
    advice = f"{option('strike', '#1')} or {option('maturity', '#1')}"
    raise invalid(f"is a matrix that does not say what its first column holds: give {advice}")


def _is_time(cell: str) -> bool:
    return bool(dates(cell) or tenor(cell))


def _is_heading(cell: str) -> bool:
    return bool(numbers(cell)) or _is_time(cell)


def _figures(cells: Sequence[str]) -> list[float] | None:
    """The cells as numbers, if they all are."""
    readings = [numbers(cell) for cell in cells]
    return [max(map(float, each.values())) for each in readings] if all(readings) else None
