"""What to say of a field that belongs to another kind of clause or of contract."""

import math
from typing import Any

import pricing_core as core
from app.schemas import clauses
from app.schemas.contracts import Contract
from app.schemas.fields import Schema
from app.schemas.notes import Note
from pricing_core.hosting import Lifetime

_TRADING_DAY = 1 / 252

# A continuous clause's field, its discrete twin, and the twin's meaning.
_TWINS = {
    "alpha": ("decay", "the share that is lost at each fixing"),
    "window": ("allowed", "a number of fixings"),
    "accrued": ("counted", "a number of fixings"),
    "elapsed": ("past", "a number of fixings"),
}
_DISCRETE_FIELDS = ("fixings", "decay", "allowed", "counted", "past")


def misplaced(name: str, owner: type[Schema], clause: dict[str, Any], body: Any) -> str | None:
    """Advice on the unknown field `name` of an object, if there is any better than its spelling."""
    fields = owner.model_fields
    if owner is Contract and name == "type":
        return 'must be "note", or be left out for an option'
    if owner is Contract and name in Note.model_fields:
        return 'is a term of notes, so it needs "type": "note" beside it'
    if owner is Note and name in Contract.model_fields:
        return f"is a term of options; a note's are {', '.join(fields)}"
    if "accrued" in fields and name in _DISCRETE_FIELDS:
        return f"is not a known field of a continuous clause; use the type discrete_{owner.tag()}"
    if "counted" not in fields or "type" not in fields or name not in _TWINS:
        return None
    twin, meaning = _TWINS[name]
    start = "is not a known field of a discrete clause"
    if twin not in fields:
        return f"{start}; the fields are {', '.join(fields)}"
    advice = f"{start}; give {twin}, {meaning}"
    alpha = clause[name]
    if name != "alpha" or type(alpha) not in (int, float) or not 0 <= alpha < 1e100:
        return advice
    gap = _mean_gap(clause, body)
    lost = alpha * (gap or _TRADING_DAY)
    decay = -math.expm1(-lost) if owner is clauses.DiscreteStep else min(lost, 1)
    fixings = "these fixings" if gap else "252 fixings a year"
    return f"{advice}: with {fixings}, an alpha of {alpha:g} matches a decay of {decay:.6g}"


def _mean_gap(clause: dict[str, Any], body: Any) -> float | None:
    """The years between fixings up to the first maturity, if the rest of the body tells."""
    try:
        terms: dict[str, Any] = {
            name: value[:1] if isinstance(value, list) else value
            for name, value in body["contract"].items()
            if name in ("maturity", "expiry", "day_count", "calendar")
        }
        life = Lifetime(body["market"].get("valuation_date"), **terms)
        times = life.fixing_times(core.from_wire(clause["fixings"], core.Fixings))
    except (core.PricingError, AttributeError, KeyError, TypeError):
        return None
    return times[-1] / len(times) if times else None
