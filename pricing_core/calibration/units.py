"""Checks that a chain's strikes, prices and vols are in the market's units, and in each other's.

A chain in other units would still be fitted, at absurd vols, and skipping quotes cannot mend it.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from statistics import median

import numpy as np

from pricing_core.base.checks import VOL
from pricing_core.base.errors import PricingError, invalid
from pricing_core.calibration.black import black_price
from pricing_core.calibration.carry import Carry
from pricing_core.calibration.chain_files.fields import PRICES
from pricing_core.calibration.quotes import Listed
from pricing_core.calibration.screening import Screen
from pricing_core.tables.choices import IGNORE, option
from pricing_core.tables.columns import Placed

# Fewer quotes than this show no pattern.
_FEWEST = 3
# No strike is within this factor of the spot. A file's refusal has a way out, so it comes sooner.
_FAR_IN_A_FILE, _FAR = 2, 10
# Vendors' vols rest on their own forwards and clocks, which matters most in the last days.
_LEEWAY, _LAST_DAYS_LEEWAY, _LAST_DAYS = 1.3, 2.0, 5 / 365
# So many quotes of each expiry are compared with their vols.
_NEAREST = 4
# A pattern is what this share of the quotes show.
_MOST = 0.75


def check_units(screen: Screen) -> None:
    columns: Sequence[Placed] = getattr(screen.rows, "columns", ())
    by_expiry = defaultdict[float, list[Listed]](list)
    for each in screen.sound:
        by_expiry[each.years].append(each)
    _check_strikes(screen.sound, screen.carry.spot, columns)
    _check_against_vols(screen, by_expiry, columns)
    _check_parity(by_expiry, screen.carry, columns)
    _check_bounds(by_expiry, screen.carry, columns)


def _check_strikes(listed: list[Listed], spot: float, columns: Sequence[Placed]) -> None:
    strikes = {each.quote.strike for each in listed}
    if len(strikes) < _FEWEST - bool(columns) or any(c.factor for c in _of(columns, ["strike"])):
        return
    low, high, far = min(strikes), max(strikes), _FAR_IN_A_FILE if columns else _FAR
    if low <= spot <= high:
        return
    detail = f"has strikes from {low:g} to {high:g}, and the spot is {spot:g}"
    has_vols = all(each.middle is None for each in listed)
    par = next((each for each in (1, 100) if low <= each <= high <= 4 * each), None)
    if par and has_vols and columns:
        cause, factor = "they seem to be shares of the spot", spot / par
    elif not low / far <= spot <= high * far:
        ratio = _rounded(median(strikes) / spot, 2)
        cause, factor = f"the strikes are about {_figure(ratio)} times the spot", 1 / ratio
    else:
        return
    advice = f"correct the spot, or {_rescaling(columns, ['strike'], factor)}"
    advice += f". If both are right, give {_options(columns, ['strike'], 1)}" if columns else ""
    raise invalid(f"{detail}, so {cause}: {advice}", "quotes")


def _check_against_vols(
    screen: Screen, by_expiry: dict[float, list[Listed]], columns: Sequence[Placed]
) -> None:
    """Near the money, a file's prices must be close to those of its own vols."""
    rows = []
    for years, listed in by_expiry.items():
        forward, discount, _ = screen.carry.at(years)
        found = []
        for each in listed if forward > 0 else ():
            aside, quote = getattr(screen.rows[each.position], "aside", None), each.quote
            if isinstance(aside, int | float) and quote.payoff:
                price, vol = each.middle or aside, quote.implied_vol or aside
                if price > 0 and 0.01 < vol < VOL.high:
                    is_call = quote.payoff == "call"
                    found.append((years, forward, discount, quote.strike, is_call, price, vol))
        rows += sorted(found, key=lambda row: abs(row[3] - row[1]))[:_NEAREST]
    later = [row for row in rows if row[0] > _LAST_DAYS]
    rows, leeway = (later, _LEEWAY) if len(later) >= _FEWEST else (rows, _LAST_DAYS_LEEWAY)
    if len(rows) < _FEWEST:
        return
    times, forwards, discounts, strikes, calls, prices, vols = np.array(rows).T
    least, fair, most = (
        discounts * black_price(forwards, strikes, calls > 0, vols * by * np.sqrt(times))
        for by in (1 / leeway, 1, leeway)
    )
    if max(np.mean(prices < least), np.mean(prices > most)) < _MOST:
        return
    factor = _rounded(float(np.median(fair / prices)) or 1e-9, 1.15, screen.carry.spot)
    detail = f"near the money, its vols give prices {_figure(factor)} times those quoted"
    advice = f"If the prices are in other units, {_rescaling(columns, PRICES, factor)}"
    if columns:
        vols_alone, prices_alone = (_ignoring(columns, each) for each in (PRICES, ["implied_vol"]))
        advice += f". To fit the vols alone, give {vols_alone}; or the prices alone, {prices_alone}"
    cause = f"has prices and vols that disagree: {detail}. Check the spot and the valuation date"
    raise invalid(f"{cause}. {advice}", "quotes")


def _check_parity(
    by_expiry: dict[float, list[Listed]], carry: Carry, columns: Sequence[Placed]
) -> None:
    """A call less a put falls by a discounted unit for each unit of strike, whatever the spot."""
    slopes = []
    for years, listed in by_expiry.items():
        calls, puts = (
            {e.quote.strike: e.middle for e in listed if e.middle and e.quote.payoff == side}
            for side in ("call", "put")
        )
        gaps = [(k, calls[k] - puts[k]) for k in sorted(calls.keys() & puts.keys())]
        pairs = zip(gaps, gaps[max(len(gaps) // 2, 1) :], strict=False)
        discount = carry.at(years).discount
        slopes += [(a[1] - b[1]) / (b[0] - a[0]) / discount for a, b in pairs]
    if len(slopes) < _FEWEST - 1:
        return
    if np.mean(np.less(slopes, 0)) > _MOST:
        raise invalid("has calls that rise with the strike: are calls and puts swapped?", "quotes")
    slope = median(slopes)
    if slope > 0 and max(np.mean(np.less(slopes, 0.3)), np.mean(np.greater(slopes, 3))) > _MOST:
        detail = f"a call less a put falls by {slope:.3g} for each unit of strike, and not by 1"
        raise _in_other_units(detail, _rounded(1 / slope, 1.15, carry.spot), columns)


def _check_bounds(
    by_expiry: dict[float, list[Listed]], carry: Carry, columns: Sequence[Placed]
) -> None:
    """Without pairs of calls and puts, only prices far beyond what is possible show it."""
    of_floor, of_ceiling = [], []
    for years, listed in by_expiry.items():
        forward, discount, _ = carry.at(years)
        for each in listed if forward > 0 else ():
            if price := each.middle:
                is_call, strike = each.quote.payoff == "call", each.quote.strike
                of_ceiling.append(price / discount / (forward if is_call else strike))
                if (intrinsic := (forward - strike) * (1 if is_call else -1)) > 0.05 * forward:
                    of_floor.append(price / discount / intrinsic)
    if len(of_ceiling) >= _FEWEST and median(of_ceiling) > 1:
        raise _in_other_units("most are above what any option can be worth", 0.01, columns)
    if len(of_floor) >= _FEWEST - 1 and np.mean(np.less(of_floor, 0.1)) > _MOST:
        detail = "those in the money are under a tenth of their intrinsic value"
        factor = _rounded(1 / median(of_floor), 3, carry.spot)
        raise _in_other_units(
            f"{detail}, unless the spot or the payoffs are wrong", factor, columns
        )


def _in_other_units(cause: str, factor: float, columns: Sequence[Placed]) -> PricingError:
    advice = _rescaling(columns, PRICES, factor)
    detail = f"has prices that seem to be in other units than its strikes, as {cause}"
    return invalid(f"{detail}: {advice}", "quotes")


def _rounded(factor: float, leeway: float, spot: float = 1) -> float:
    """Units differ by a power of ten or by the spot, so a factor near one of those is that."""
    usual = (each for each in (spot, 10.0 ** round(math.log10(factor))) if each != 1)
    return next((each for each in usual if each / leeway < factor < each * leeway), factor)


def _figure(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"


def _of(columns: Sequence[Placed], names: Collection[str]) -> list[Placed]:
    return [column for column in columns if column.name in names]


def _rescaling(columns: Sequence[Placed], names: Sequence[str], factor: float) -> str:
    if not _of(columns, names):
        return f"multiply them by {factor:.6g}"
    return f"give {_options(columns, names, factor)}"


def _options(columns: Sequence[Placed], names: Sequence[str], factor: float) -> str:
    """Each takes the place of any factor that the user gave."""
    found = {}
    for column in _of(columns, names):
        total = factor * abs(float(column.factor or 1))
        figure = np.format_float_positional(max(total, 1 / total), 8, fractional=False, trim="-")
        found[column.name] = option(column.name, f"{'*' if total >= 1 else '/'}{figure}")
    return " ".join(found.values())


def _ignoring(columns: Sequence[Placed], names: Sequence[str]) -> str:
    return " ".join(dict.fromkeys(option(IGNORE, each.header) for each in _of(columns, names)))
