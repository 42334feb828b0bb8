"""An option chain from a CSV file, a workbook or a DataFrame, as data vendors publish it."""

from collections.abc import Iterator, Sequence
from typing import Any

from pricing_core.base.checks import at_most, instance
from pricing_core.base.errors import PricingError, invalid
from pricing_core.calibration.chain_files import selection
from pricing_core.calibration.chain_files.ends import settle_ends
from pricing_core.calibration.chain_files.fields import ENDS, FIELDS, SIDES, Block
from pricing_core.calibration.chain_files.layouts import blocks_of, header_score
from pricing_core.calibration.chain_files.listing import Listing
from pricing_core.calibration.chain_files.sections import with_sections
from pricing_core.calibration.chain_files.values import FORMS, Form, forms_of, settle_percent
from pricing_core.market.dates import DateLike, as_date
from pricing_core.tables import Columns, Source, choices
from pricing_core.tables.columns import Placed
from pricing_core.tables.grid import SheetColumns
from pricing_core.tables.sources import open_sheet

MAX_QUOTES = 500_000

# Past this many rows with one fault, and no other rows, the fault is the column's.
_FEW_ROWS = 3


class QuoteRow(dict[str, Any]):
    """A quote's fields, with its `place` in a file. It is empty if it has a `fault`.

    `aside` is the file's own vol for a quote that is a price, or its price for one that is a vol.
    """

    place = ""
    fault: PricingError | None = None
    aside: float | None = None


class QuoteTable(list[QuoteRow]):
    """A list of quotes as dicts, ready for `calibrate`, `implied_vol` or the body of a request.

    `ignored` names the columns that were not used, and `warnings` says that in words, along with
    anything that was assumed about the file. See `read_quotes` for an example.
    """

    ignored: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    columns: tuple[Placed, ...] = ()

    def take_places(self) -> list[str]:
        """Remove the rows' places and the warnings, for a caller that reports them by itself."""
        places, self.warnings = [row.place for row in self], ()
        for row in self:
            row.place = ""
        return places


def read_quotes(
    source: Source,
    *,
    encoding: str | None = None,
    columns: Columns | None = None,
    expiry: DateLike | None = None,
    valuation_date: DateLike | None = None,
    root: str | None = None,
) -> QuoteTable:
    """Read an option chain from the path of a CSV file or a workbook, an open file or a DataFrame.

    Each option takes its bid and ask, or failing those its price, its vol or its last trade. Bad
    rows are kept, for `calibrate` to refuse or skip. `columns` names or scales columns, as in
    {"bid": "Geld", "strike": "K/1000"}. `expiry` is for a file that states none. In a file of
    several days or assets, `valuation_date` and `root` choose the rows. `encoding` is needed only
    for a code page other than Windows-1252.

    >>> from io import StringIO
    >>> chain = read_quotes(StringIO("Expiration;Strike;IV;Volume\\n18.06.2027;92,5;25,1%;310"))
    >>> chain, chain.ignored
    ([{'strike': 92.5, 'expiry': '2027-06-18', 'implied_vol': 0.251}], ('Volume',))
    """
    return read_chain(source, encoding, columns, expiry, valuation_date, root)


def read_chain(
    source: Source,
    encoding: str | None = None,
    columns: Columns | None = None,
    expiry: DateLike | None = None,
    valuation_date: DateLike | None = None,
    root: str | None = None,
    to_fit: bool = True,
) -> QuoteTable:
    """Quotes that are not `to_fit` need not make one surface, so none of them is left out."""
    day = None if expiry is None else as_date(expiry, "expiry").isoformat()
    today = valuation_date and as_date(valuation_date, "valuation_date").isoformat()[:10]
    wishes = choices.Choices(columns, FIELDS)
    with open_sheet(source, header_score(wishes), FIELDS[:6], encoding) as sheet:
        chosen = wishes.among(sheet.headers)
        blocks = blocks_of(sheet, chosen)
        if not (blocks[0].heading or blocks[0].columns.keys() & {*ENDS, "contract_symbol"}):
            sheet = with_sections(sheet)
            blocks = blocks_of(sheet, chosen)
        _check_columns(blocks, sheet.headers, day)
        placed = {column for block in blocks for column in block.columns.values()}
        grid = SheetColumns(sheet, sorted(placed, key=lambda column: column.position), MAX_QUOTES)
    at_most(len(grid.lines) * len(blocks) // 2, MAX_QUOTES, "quotes")
    listing = Listing(grid, blocks, today or None)
    if not listing:
        raise invalid("has no quotes below its header")
    if "strike" not in listing:
        listing["strike"] = [symbol and symbol.strike for symbol in listing["symbol"]]
    selection.keep_one_date(listing, today or None, to_fit)
    if to_fit:
        selection.keep_one_asset(listing, None if root is None else instance(root, str, "root"))
    settle_ends(listing, day, bool(today))
    named = {name.removeprefix("call_").removeprefix("put_") for name in chosen.fields.values()}
    forms, in_percent = forms_of(listing, named), settle_percent(listing)
    if to_fit:
        selection.keep_one_root_an_expiry(listing)
        selection.settle_repeats(listing)

    chain = QuoteTable(_quotes(listing, forms, sheet.unit, "implied_vol" not in named))
    _refuse_a_bad_column(chain, listing)
    if in_percent and "implied_vol" in listing.used:
        listing.notes.append(f"the vols in {listing.header('implied_vol')} were read as percent")
    chain.columns = tuple(column for found in listing.placed.values() for column in found)
    used = {column.position for column in chain.columns if column.name in listing.used}
    unused = (header for at, header in chosen.unclaimed(sheet.headers).items() if at not in used)
    chain.ignored = tuple(dict.fromkeys(unused))
    about = [f"ignored columns: {', '.join(chain.ignored)}"] if chain.ignored else []
    chain.warnings = (*sheet.notes, *listing.notes, *about)
    return chain


def _check_columns(blocks: Sequence[Block], headers: Sequence[str], expiry: str | None) -> None:
    needs: list[tuple[str, str, list[Form]]] = [
        ("strike", "strike", [("strike",), ("contract_symbol",)]),
        ("expiry or maturity", "expiry", [(name,) for name in (*ENDS, "contract_symbol")]),
        ("implied_vol, price, or bid and ask", "price", FORMS),
    ]
    for block in blocks:
        found = {*block.columns, block.heading and block.heading.name, expiry and "expiry"}
        for what, field, forms in needs:
            if not any(found.issuperset(form) for form in forms):
                if field == "price" and len(missing := {"bid", "ask"} - found) == 1:
                    field = missing.pop()
                side = f"{block.payoff}_" if block.payoff and forms is FORMS else ""
                advice = f"Name yours with {choices.option(side + field)}"
                advice += ", or give the file's one expiry with --expiry DATE" * (field == "expiry")
                raise invalid(f"has no column for {what}; {choices.listing(headers)}. {advice}")


def _quotes(listing: Listing, forms: list[Form], unit: str, checked: bool) -> Iterator[QuoteRow]:
    """The columns that a quote draws on are added to the listing's `used`."""
    values = [[(name, listing[name]) for name in form] for form in forms]
    extras = [(name, listing[name]) for name in ("weight", "day_count") if name in listing]
    vols, lasts = listing["implied_vol"], listing["last" if checked else ""]
    heads = (listing[name] for name in ("line", "fault", "strike", "end", "payoff"))
    for n, (line, fault, strike, end, payoff) in enumerate(zip(*heads, strict=True)):
        quote = QuoteRow() if strike is None else QuoteRow(strike=strike)
        if end is not None:
            quote["expiry" if type(end) is str else "maturity"] = end
        for form in values:
            if found := {name: cells[n] for name, cells in form if cells[n] is not None}:
                break
        listing.used.update(found)
        is_vol = "implied_vol" in found
        if payoff in SIDES or (payoff and not is_vol):
            quote["payoff"] = payoff
        quote.update({"price": found["last"]} if "last" in found else found)
        for name, cells in extras:
            if cells[n] is not None:
                quote[name] = cells[n]
        quote.place, quote.aside = f"{unit} {line}", (lasts if is_vol else vols)[n]
        if fault or PricingError in map(type, quote.values()):
            quote.fault = fault or next(c for c in quote.values() if type(c) is PricingError)
            quote.clear()
        yield quote
    if {*SIDES} & {*listing["payoff"]}:
        listing.used.add("payoff" if "payoff" in listing.placed else "contract_symbol")


def _refuse_a_bad_column(chain: QuoteTable, listing: Listing) -> None:
    """One cause gets one refusal, which shows the way out."""
    if len(chain) <= _FEW_ROWS:
        return
    fault, payoff = chain[0].fault, chain[0].get("payoff")
    if fault and fault.field and all(row.fault and row.fault.field == fault.field for row in chain):
        name, detail = str(fault.field[0]), fault.detail
    elif payoff and not any(row.get("payoff") in SIDES or "implied_vol" in row for row in chain):
        name, detail = "payoff", f'must be call or put, not "{payoff[:40]}"'
    else:
        return
    header = listing.header(name)
    advice = f"name the right column with {choices.option(name)}"
    if name in ENDS:
        advice += f", or give --expiry DATE and {choices.option(choices.IGNORE, header)}"
    cause = f"{chain[0].place}: {name} {detail}, and no row of {header} can be read"
    raise invalid(f"{cause}: {advice}")
