"""Warnings of a note whose numbers seem to be in other units, or whose past is left unsaid."""

from collections.abc import Iterator, Mapping, Sequence

from pricing_core.base.checks import was_given
from pricing_core.base.errors import Path
from pricing_core.contracts.note import Note, lists_of
from pricing_core.engines.scheduling.note_terms import NoteTerms

# What the initial price is called on a term sheet whose levels are relative to it.
_UNITS = {1.0: "fraction", 100.0: "percentage"}
# A level is seldom further than this factor from the spot, and a strike than the second.
_FAR_LEVEL = 4.0
_FAR_STRIKE = 2.0
# Coupons of less than this share of the notional a year are rare, and under the second unheard of.
_LOW_YIELD = 0.015
_NO_YIELD = 0.001
# A first period of less than this share of the next has probably begun before today.
_STUB = 0.75


def note_cautions(
    note: Note, terms: NoteTerms, spots: Sequence[float], history: Mapping[Path, int]
) -> Iterator[str]:
    yield from _of_levels(note, min(spots), max(spots))
    yield from _of_amounts(note, terms)
    yield from _of_state(note, terms, history)
    if note.bonus and note.strike and not note.knock_in:
        yield "contract.bonus is never paid, as a note with a strike and no knock_in is knocked in"


def _largest(term: float | Sequence[float | None] | None) -> float:
    """0 for a term that is absent."""
    return max(filter(None, term), default=0.0) if isinstance(term, Sequence) else term or 0.0


def _of_levels(note: Note, lowest: float, highest: float) -> Iterator[str]:
    levels = {
        "strike": _largest(note.strike),
        "knock_in.below": note.knock_in.below if note.knock_in else 0.0,
        "autocall.above": _largest(note.autocall.above if note.autocall else None),
    }
    for name in ("above", "below", "between"):
        levels[f"coupon.{name}"] = _largest(getattr(note.coupon, name, None))

    def is_far(level: float, factor: float) -> bool:
        return not lowest / factor <= level <= highest * factor

    for unit, kind in _UNITS.items():
        if not is_far(unit, _FAR_STRIKE):
            continue
        for name, level in levels.items():
            if level == unit or (0.1 <= level / unit <= 2.5 and is_far(level, _FAR_LEVEL)):
                yield (
                    f"contract.{name} is {level:g}, which looks like a {kind} of the spot; levels "
                    f"are asset prices, so that {kind} of {lowest:g} is {level / unit * lowest:g}"
                )


def _of_amounts(note: Note, terms: NoteTerms) -> Iterator[str]:
    notional, times = note.notional, [0.0, *(each.time for each in terms.observations[-2:])]
    in_a_year = notional * (times[-1] - times[-2])
    money = f"amounts are money, on a notional of {notional:g}"
    coupons = {
        "coupon.amount": note.coupon.amount if note.coupon else None,
        "snowball": note.snowball,
    }
    for name, term in coupons.items():
        amount = _largest(term)
        as_decimal = 0 < amount < min(0.5, _LOW_YIELD * in_a_year)
        if as_decimal or 0 < amount < min(50, _NO_YIELD * in_a_year) or amount > notional:
            yield (
                f"contract.{name} is {amount:g}, which looks like a rate; {money}, and are for "
                "one observation, not for a year"
            )
    for name, call in (("autocall", note.autocall), ("issuer_call", note.issuer_call)):
        amount = _largest(call.amount if call else None)
        if amount and not 0.5 * notional <= amount <= 10 * notional:
            yield f"contract.{name}.amount is {amount:g}, and is all that the call repays; {money}"
    if 0 < note.floor <= 0.1 * notional or note.floor > 2 * notional:
        yield f"contract.floor is {note.floor:g}, which looks like a share of the notional; {money}"


def _of_state(note: Note, terms: NoteTerms, history: Mapping[Path, int]) -> Iterator[str]:
    coupon, knock_in = note.coupon, note.knock_in
    unlisted = _has_unlisted_past(note, terms)
    is_live = unlisted or history["contract", "observations"] > 0
    was_watched = is_live or history.get(("contract", "knock_in", "fixings"))
    if knock_in and was_watched and knock_in.hit is None and not was_given(knock_in.counted):
        yield (
            "contract.knock_in.hit is not given, so the note is taken not to have knocked in "
            "so far; give it, even if it is false, or give counted"
        )
    if coupon and coupon.memory and coupon.missed is None and is_live:
        yield (
            "contract.coupon.missed is not given, so no past coupon is taken to be in arrears; "
            "give it, even if it is 0"
        )
    if coupon and coupon.fixings:
        past = history["contract", "coupon", "fixings"] if coupon.past is None else coupon.past
        if past and not was_given(coupon.counted):
            yield (
                f"contract.coupon.counted is not given, so none of the period's past fixings "
                f"({past:,}) is taken to have been in the region; give it, even if it is 0"
            )
        elif coupon.past is None and is_live and not past:
            yield (
                "contract.coupon.past is not given, so the current period is taken to start today; "
                "give past and counted, even if they are 0"
            )
    if unlisted and isinstance(note.snowball, float):
        yield (
            "contract.snowball is taken to build up only from the next observation on; for a live "
            "note, give it as a list with the past observations in it"
        )


def _has_unlisted_past(note: Note, terms: NoteTerms) -> bool:
    """A calendar gives only the observations to come, but a note may show that it had others."""
    if note.observations.calendar is None:
        return False
    first, *later = terms.observations
    longer = any(len(entries) > 1 + len(later) for _, entries in lists_of(note))
    return longer or not later or first.time < _STUB * (later[0].time - first.time)
