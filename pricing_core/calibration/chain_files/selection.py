"""One surface is one asset at one time, and a file may hold more than that."""

import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable
from statistics import median

from pricing_core.base.errors import invalid
from pricing_core.calibration.chain_files.fields import VALUES
from pricing_core.calibration.chain_files.listing import Listing, is_fault, numbers_in
from pricing_core.tables.choices import IGNORE, option
from pricing_core.tables.headers import key

# A column headed Symbol or Underlying may also hold contracts' codes, or prices.
_NAME = re.compile(r"[$^.]?[A-Z][A-Z&./ _-]*\d{0,2}", re.IGNORECASE)
# Roots of one asset differ by a suffix. A letter marks options that expire at the close, as SPXW
# does beside SPX. A digit marks a contract that was adjusted, and a dash one exchange's own quotes.
_SUFFIX = re.compile(r"(?<=...)(?P<close>W|Q|PM?)$|(?<=[A-Z])(?P<odd>\d|-\w+)$")
_MOST_NAMED = 6
# Two quotes for one option that differ by this share were not made at one time.
_APART = 0.03


def keep_one_date(listing: Listing, today: str | None, drop: bool) -> None:
    """Keep the rows of the valuation date. Without `drop`, the others stay, each with a fault."""
    days = [cell[:10] if type(cell) is str else None for cell in listing["quote_date"]]
    if not (found := sorted({day for day in days if day})):
        return
    header = listing.header("quote_date")
    listing.used.add("quote_date")
    if len(found) == 1:
        if today not in (None, *found):
            listing.notes.append(f"the quotes are of {found[0]}, but the valuation date is {today}")
        return
    detail = f"has quotes of {len(found):,} dates in {header}, from {found[0]} to {found[-1]}"
    if today not in found:
        cause = f"and none is the valuation date, {today}" if today else "and no valuation date"
        advice = f"set valuation_date to the day to fit, or give {option(IGNORE, header)}"
        raise invalid(f"{detail}, {cause}: {advice}")
    if drop:
        count = listing.keep(day == today for day in days)
        listing.notes.append(f"the file {detail}; the {count:,} not of {today} were left out")
    else:
        other = invalid(f"is not quoted on the valuation date, {today}")
        pairs = zip(days, listing["fault"], strict=True)
        listing["fault"] = [fault if day == today else other for day, fault in pairs]


def keep_one_asset(listing: Listing, wanted: str | None) -> None:
    """Keep the `wanted` root, or else make sure that all the roots are those of one asset."""
    names = {cell for cell in set(listing["root"]) if type(cell) is str}
    header = listing.header("root") if names else ""
    is_named = 2 * sum(bool(_NAME.fullmatch(name.strip())) for name in names) > len(names)
    # Tickers may be numbers too, but unlike contracts' codes they fill many rows each.
    is_named |= 4 * len(names) <= len(listing) and key(header) != "underlying"
    is_named |= wanted is not None
    clean = {name: name.strip().upper() for name in names if is_named}
    listing["root"] = roots = [
        (symbol and symbol.root) or clean.get(name)
        for symbol, name in zip(listing["symbol"], listing["root"], strict=True)
    ]
    found = [root for root, _ in Counter(roots).most_common() if root]
    if wanted is not None:
        if (wanted := wanted.strip().upper()) not in found:
            known = f"its roots are {_some(found)}" if found else f"give {option('root')}"
            raise invalid(f"has no options on the root {wanted}; {known}")
        listing.keep(root == wanted for root in roots)
        listing.used.add("root")
    elif len({_SUFFIX.sub("", root) for root in found}) > 1:
        advice = f"choose one, as in --root {shlex.quote(found[0])}"
        if not any(listing["symbol"]):
            advice += f", or if those are not assets give {option(IGNORE, header)}"
        raise invalid(f"has options on several assets, {_some(found)}: {advice}")


def keep_one_root_an_expiry(listing: Listing) -> None:
    """Morning and afternoon options of one date have different lives, and a date is its close."""
    pairs = list(zip(listing["end"], listing["root"], strict=True))
    counts = Counter(pair for pair in pairs if pair[1] and not is_fault(pair[0]))
    suffixes = {root: _SUFFIX.search(root) for _, root in counts}
    odd = {root for root, suffix in suffixes.items() if suffix and suffix["odd"]}
    odd = odd if len(odd) < len(suffixes) else set()
    best: dict[Hashable, tuple[int, str]] = {}
    for (end, root), count in counts.items():
        if root not in odd:
            # The afternoon's root gives way only to one with over twice as many quotes.
            best[end] = max(best.get(end, (0, "")), (count * (2 if suffixes[root] else 1), root))
    lost = {(end, root) for end, root in counts if root in odd or root != best[end][1]}
    if lost:
        count = listing.keep(pair not in lost for pair in pairs)
        listing.used.add("root")
        roots, ends = (_some(sorted({str(pair[n]) for pair in lost})) for n in (1, 0))
        listing.notes.append(
            f"the file has the roots {_some(sorted(suffixes))}, and one is fitted at each expiry: "
            f"{count:,} quotes on {roots} were left out, at {ends}. --root chooses one throughout"
        )


def settle_repeats(listing: Listing) -> None:
    """Keep an option's latest quote. Repeats that nothing explains may be other days or assets."""
    options = list(zip(listing["end"], listing["strike"], listing["payoff"], strict=True))
    if len(set(options)) == len(options):
        return
    times = [cell if type(cell) is str else "" for cell in listing["quote_date"]]
    latest = dict(sorted(zip(options, times, strict=True), key=lambda pair: pair[1]))
    if count := listing.keep(latest[o] == time for o, time in zip(options, times, strict=True)):
        detail = f"{count:,} quotes were left out for later ones of the same options"
        listing.notes.append(f"{detail}, by {listing.header('quote_date')}")
        return settle_repeats(listing)
    quoted = defaultdict[Hashable, list[float]](list)
    values = listing.first_of(*(name for name in VALUES[1:] if name in listing.used), "ask")
    for each, value in zip(options, values, strict=True):
        if None not in each[:2] and numbers_in([value]) and value > 0:
            quoted[each].append(value)
    # Vols with no payoff come in pairs, a call's and a put's.
    usual = 1 if any(listing["payoff"]) else 2
    gaps = [1 - min(found) / max(found) for found in quoted.values() if len(found) > usual]
    if not gaps:
        return None
    detail = f"quotes {len(gaps):,} of its {len(quoted):,} options more than once"
    ways = ", ".join(option(name) for name in ("quote_date", "root", "expiry"))
    advice = f"if it holds several days, roots or expiries, name that column with one of {ways}"
    if 2 * len(gaps) > len(quoted) > 2 and median(gaps) > _APART and "weight" not in listing:
        raise invalid(f"{detail}, at different prices: {advice}. To fit them all, add weights")
    listing.notes.append(f"the file {detail}, and all were kept: {advice}")
    return None


def _some(names: Collection[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join([*names][:_MOST_NAMED]) + more
