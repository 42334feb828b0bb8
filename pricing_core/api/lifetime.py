"""A trade's remaining life and its fixings, for callers that have no model or contract."""

from pricing_core.contracts.contract import ends_of
from pricing_core.contracts.fixings import Fixings, most_fixings
from pricing_core.engines.scheduling.resolution import years_to
from pricing_core.engines.scheduling.schedule import times_of
from pricing_core.engines.scheduling.terms import TermResolver
from pricing_core.market.clock import Clock, convention
from pricing_core.market.dates import DateLike, as_date


class Lifetime:
    """The `years` from the valuation date to one end. The other arguments are a contract's.

    >>> life = Lifetime("2027-01-01", expiry="2027-03-15")
    >>> life.years, life.fixing_times(Fixings(count=2))
    (0.2, (0.1, 0.2))
    """

    def __init__(
        self,
        valuation_date: DateLike | None,
        *,
        maturity: float | None = None,
        expiry: DateLike | None = None,
        day_count: str = "ACT/365F",
        calendar: str | None = None,
    ) -> None:
        maturities, expiries = ends_of(maturity, expiry)
        today = None if valuation_date is None else as_date(valuation_date, "valuation_date")
        self._expiry = expiries[0] if expiries else None
        self._clock = Clock.of(today, self._expiry, *convention(day_count, calendar))
        self.years = years_to(self._expiry or maturities[0], self._clock, "expiry")

    def fixing_times(self, fixings: Fixings) -> tuple[float, ...]:
        """The years from now of the fixings that are still to come."""
        today, day_count, calendar = self._clock[:3]
        clock = Clock.of(today, self._expiry, day_count, calendar, [fixings.calendar])
        years = float(clock.event_years(self._expiry or self.years))
        resolver = TermResolver(clock, years, self._expiry)
        return times_of(resolver.fixings(fixings, "fixings").ahead)

    def most_fixings(self, fixings: Fixings) -> int:
        """About the most that there can be. Unlike `fixing_times`, it consults no calendar."""
        return most_fixings(fixings, self.years)
