"""Which of a row's prices and vols make its quote."""

import math
from collections import defaultdict
from collections.abc import Collection
from itertools import pairwise
from statistics import median
from typing import TypeAlias

from pricing_core.base.checks import VOL
from pricing_core.base.errors import invalid
from pricing_core.calibration.chain_files.fields import PRICES, SIDES, VALUES
from pricing_core.calibration.chain_files.listing import Listing, numbers_in
from pricing_core.tables.choices import option
from pricing_core.tables.headers import key

Form: TypeAlias = tuple[str, ...]

# Best first. A vendor's vol rests on the vendor's forward, and a last trade may be days old.
FORMS: list[Form] = [("bid", "ask"), ("price",), ("implied_vol",), ("last",)]
_TOKEN_VOL = 1e-4
# Across one expiry's strikes, prices change by more than this factor, or as a higher power of the
# strike than this. Vols seldom do either.
_PRICE_RANGE, _PRICE_POWER = 3, 5


def forms_of(listing: Listing, named: Collection[str]) -> list[Form]:
    """The forms that a quote may take, best first. If the user has `named` some, only those."""
    _drop_impostors(listing, named)
    forms = [form for form in FORMS if all(name in listing for name in form)]
    forms = [form for form in forms if any(name in named for name in form)] or forms
    # Out of hours a whole column of bids may be zero.
    live = {name for name in VALUES if any(numbers_in(listing[name]))}
    forms = [form for form in forms if live.issuperset(form)] or forms
    if not {*SIDES} & {*listing["payoff"]}:
        if ("implied_vol",) not in forms and not any(listing["payoff"]):
            ways = " and ".join(option(f"call_{n}", listing.header(n)) for n in forms[0])
            advice = f"name it with {option('payoff')}, or if they are all calls give {ways}"
            raise invalid(f"has prices, but no column that says call or put: {advice}")
        forms.sort(key=lambda form: form != ("implied_vol",))
    if forms[0] == ("implied_vol",) and listing.is_matrix and not listing.is_scaled("implied_vol"):
        _refuse_prices(listing)
    listing.used.update(forms[0])
    return forms


def settle_percent(listing: Listing) -> bool:
    """Turn vols such as 25.1 into decimals, and say whether that was done."""
    vols = sorted(vol for vol in numbers_in(listing["implied_vol"]) if vol > 0)
    # Just before expiry the wings' vols may truly be that high, but not nine in ten of all.
    if len(vols) < 2 or vols[len(vols) // 10] <= VOL.high or listing.is_scaled("implied_vol"):
        return False
    cells = listing["implied_vol"]
    listing["implied_vol"] = [c / 100 if type(c) in (int, float) else c for c in cells]
    return True


def _drop_impostors(listing: Listing, named: Collection[str]) -> None:
    """Vol may be the volume, IV a vendor's stand-ins, and Price or Close the asset's own."""
    present = [name for name in VALUES if name in listing]
    for name in present if len(present) > 1 else ():
        found = {*numbers_in(listing[name])}
        if name == "implied_vol":
            is_vol = key(listing.placed[name][0].header).startswith("vol")
            is_false = is_vol and all(each % 1 == 0 for each in found)
            # Out of hours a third or more are a token such as 0.00001, and the rest mean nothing.
            vols = numbers_in(listing[name])
            is_false |= 3 * sum(0 < vol < _TOKEN_VOL for vol in vols) > len(vols) > 2
        else:
            is_false = name in PRICES[2:] and len(found) == 1 and len({*listing["strike"]}) > 2
        others = [form for form in FORMS if name not in form]
        if is_false and name not in named and any(all(n in listing for n in f) for f in others):
            del listing[name]


def _refuse_prices(listing: Listing) -> None:
    """A matrix does not say what it holds. Prices run one way in strike, and steeply."""
    smiles = defaultdict[object, dict[float, float]](dict)
    for end, *cells in zip(listing["end"], listing["strike"], listing["implied_vol"], strict=True):
        if len(numbers_in(cells)) == 2 and cells[1] > 0:
            smiles[end][cells[0]] = cells[1]
    ranges, powers = [], []
    for smile in (smile for smile in smiles.values() if len(smile) > 2 and min(smile) > 0):
        row = [smile[strike] for strike in sorted(smile)]
        if len({a < b for a, b in pairwise(row) if a != b}) != 1:
            return
        ranges.append(max(row) / min(row))
        powers.append(math.log(ranges[-1], max(smile) / min(smile)))
    if ranges and (median(ranges) > _PRICE_RANGE or median(powers) > _PRICE_POWER):
        vols = f"{option('implied_vol', '*1')} if they are vols, or /100 if in percent"
        advice = f"put one price on each row, or give {vols}"
        raise invalid(f"is a matrix that seems to hold prices, not vols: {advice}")
