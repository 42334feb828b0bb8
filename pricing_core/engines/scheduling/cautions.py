"""Warnings of terms that can be priced, but may not be what the caller meant."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime

from pricing_core.base.checks import was_given
from pricing_core.base.errors import Path
from pricing_core.contracts.clauses import Clause, DelayedBarrier, DiscreteClause, Step
from pricing_core.contracts.contract import Barrier
from pricing_core.contracts.fixings import Fixings
from pricing_core.contracts.note import AnyContract, Note, fixings_of
from pricing_core.engines.scheduling.note_cautions import note_cautions
from pricing_core.engines.scheduling.schedule import NO_TIME, Schedule, has_times

# Hardly any trade runs for more years than the first, or has run for as many as the second.
_LONG_LIFE = 50.0
_OLD = 10.0
# A whole number from here on, and beyond the trade's remaining life, reads like days.
_LIKE_DAYS = 2


def cautions(
    contract: AnyContract,
    spots: Sequence[float],
    schedules: Sequence[Schedule],
    history: Mapping[Path, int],
) -> tuple[str, ...]:
    """`history` is the number of listed fixings that are past, by the path to them."""
    longest = schedules[0] if len(schedules) == 1 else max(schedules, key=lambda s: s.maturity)
    life = longest.maturity
    found: list[str] = []
    if contract.expiry:
        found += _of_expiries(contract.expiry, schedules)
    elif life > _LONG_LIFE:
        found.append(_in_years("contract.maturity", life, "which is a very long life"))
    for index, clause in enumerate(contract.occupation):
        place = f"contract.occupation.{index}" if contract.occupation[1:] else "contract.occupation"
        if isinstance(clause, DiscreteClause):
            found += _of_history(place, clause, history["contract", "occupation", index, "fixings"])
        elif clause.accrued or not isinstance(clause, Step):
            found += _of_durations(place, clause, life)
        if isinstance(clause, Step) and has_times(clause):
            found += _of_window(place, clause, life)
    if contract.barrier and has_times(contract.barrier):
        found += _of_window("contract.barrier", contract.barrier, life)
    for path, fixings in fixings_of(contract) if history else ():
        steps = [str(step) for step in path if contract.occupation[1:] or step != 0]
        found += _of_fixings(".".join(steps), fixings, contract.expiry or (), life)
    if isinstance(contract, Note) and longest.note:
        found += note_cautions(contract, longest.note, spots, history)
    return tuple(found)


def _in_years(place: str, years: float, consequence: str) -> str:
    return (
        f"{place} is {years:g} years, {consequence}; if you meant days, give {years / 365:.4g}, "
        f"or {years / 252:.4g} for business days"
    )


def _of_expiries(expiries: Sequence[date], schedules: Sequence[Schedule]) -> Iterator[str]:
    for expiry, schedule in zip(expiries, schedules, strict=True):
        if schedule.maturity < NO_TIME:
            yield (
                f"contract.expiry {expiry.isoformat()} leaves no time, so its price is the "
                "intrinsic value; for an option with hours left, give valuation_date and expiry "
                "times of day, as in 2027-03-15T10:00 and 2027-03-15T16:00"
            )
            return


def _of_history(place: str, clause: DiscreteClause, past: int) -> Iterator[str]:
    if past and not was_given(clause.counted):
        yield (
            f"{place}.counted is not given, so none of the past fixings ({past:,}) is taken to "
            "have been in the region; give it, even if it is 0"
        )


def _of_durations(place: str, clause: Clause, life: float) -> Iterator[str]:
    accrued, elapsed = getattr(clause, "accrued", 0.0), getattr(clause, "elapsed", 0.0)
    if isinstance(clause, DelayedBarrier) and clause.window >= max(accrued + life, 1):
        yield _in_years(f"{place}.window", clause.window, "which this trade can never use up")
    if elapsed >= _OLD and elapsed > life:
        yield _in_years(f"{place}.elapsed", elapsed, "which is a very old trade")
    if (accrued >= _OLD and accrued > life) or (not elapsed and _reads_like_days(accrued, life)):
        yield _in_years(f"{place}.accrued", accrued, "longer than the trade has left to run")


def _reads_like_days(years: object, life: float) -> bool:
    return type(years) is float and years.is_integer() and years >= _LIKE_DAYS and years > life


def _of_window(place: str, term: Step | Barrier, life: float) -> Iterator[str]:
    for name, years in (("start", term.start), ("end", term.end)):
        if isinstance(years, float) and _reads_like_days(years, life):
            yield _in_years(f"{place}.{name}", years, "which is after maturity")


def _of_fixings(
    place: str, fixings: Fixings, expiries: Sequence[date], life: float
) -> Iterator[str]:
    listed = fixings.at or ()
    if listed and all(isinstance(years, float) and years > life > 0 for years in listed):
        yield f"{place}.at has only times after maturity, so none counts; they are in years"
    # A plain expiry takes the valuation's time of day, or midnight: most likely before the close.
    plain = {expiry for expiry in expiries if not isinstance(expiry, datetime)}
    if plain and any(isinstance(when, datetime) and when.date() in plain for when in listed):
        yield (
            f"{place}.at has a time of day on the day of an expiry that has none, and a "
            "fixing after expiry is ignored; give contract.expiry its time of day"
        )
