"""When each option ends: on a date, or after some years."""

from datetime import date
from typing import Any

from pricing_core.base.errors import invalid
from pricing_core.calibration.chain_files.fields import ENDS
from pricing_core.calibration.chain_files.listing import Listing, numbers_in
from pricing_core.tables.choices import IGNORE, option

# Hardly any option is listed for longer, and none in whole years alone beyond the second figure.
_MOST_YEARS, _MOST_WHOLE_YEARS = 30, 10
# Whole numbers above this may as well be days or months, and are worth a warning.
_USUAL_YEARS = 3
# Symbols once named the Saturday after the last day of trading.
_WEEKEND = 3


def settle_ends(listing: Listing, expiry: str | None, has_today: bool) -> None:
    """Add the column `end`. A symbol's date beats a number, whose unit and start are unknown."""
    if "days" in listing:
        listing["days"] = [c / 365 if type(c) in (int, float) else c for c in listing["days"]]
    ends: list[Any] = [None] * len(listing)
    source = "contract_symbol"
    for name in (name for name in ENDS if name in listing):
        if any(a is None and b is not None for a, b in zip(ends, listing[name], strict=True)):
            listing["end"] = ends
            ends = listing.first_of("end", name)
            listing.used.add(source := name)
    doubted = [name for name in ENDS[:2] if name in listing.used and not listing.is_scaled(name)]
    if "symbol" in listing:
        _check_against_symbols(listing, ends, source)
        prefer = has_today or any(_are_days(numbers_in(listing[name])) for name in doubted)
        dated = [
            symbol.expiry if symbol and type(end) is not str and (prefer or end is None) else end
            for symbol, end in zip(listing["symbol"], ends, strict=True)
        ]
        if dated != ends:
            listing.used.add("contract_symbol")
            if numbers_in(ends) and not numbers_in(dated):
                listing.used.discard(source)
        ends = dated
    for name in doubted:
        _check_years(listing, name, [*{*numbers_in(ends)} & {*numbers_in(listing[name])}])
    if expiry is not None:
        if any(end is not None and str(end)[:10] != expiry[:10] for end in ends):
            header = listing.header(source)
            advice = f"leave out --expiry, or give {option(IGNORE, header)}"
            raise invalid(f"states its own expiries, in {header}: {advice}")
        ends = [expiry] * len(listing)
    listing["end"] = ends


def _check_against_symbols(listing: Listing, ends: list[Any], source: str) -> None:
    pairs = zip(listing["symbol"], ends, strict=True)
    days = {(symbol.expiry, end[:10]) for symbol, end in pairs if symbol and type(end) is str}
    gaps = {pair: abs(date.fromisoformat(pair[0]) - date.fromisoformat(pair[1])) for pair in days}
    if 2 * len(apart := [pair for pair in sorted(days) if gaps[pair].days > _WEEKEND]) > len(days):
        header, (meant, stated) = listing.header(source), apart[0]
        detail = f"has {stated} in {header} for an option whose symbol says {meant}"
        raise invalid(f"{detail}: to go by the symbols, give {option(IGNORE, header)}")


def _are_days(years: list[float]) -> bool:
    return max(years, default=0) > (_MOST_WHOLE_YEARS if _are_whole(years) else _MOST_YEARS)


def _are_whole(years: list[float]) -> bool:
    return all(each % 1 == 0 for each in years)


def _check_years(listing: Listing, name: str, years: list[float]) -> None:
    if not years:
        return
    header, days, same = listing.header(name), option(name, "/365"), option(name, "*1")
    # One wild cell costs only its own row.
    usual = sorted(years)[: -1 if len(years) > 3 and not _are_whole(years) else None]
    if _are_days(usual):
        detail = f"has times of up to {max(years):g} in {header}, which seem to be days, not years"
        raise invalid(
            f"{detail}: give {days} for days, /12 for months, or {same} if they are years"
        )
    if _are_whole(years) and max(years) > _USUAL_YEARS:
        listing.notes.append(f"the times in {header} were read as years; for days, give {days}")
