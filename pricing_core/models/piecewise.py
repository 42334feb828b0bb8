"""A model that changes with time: one of the others for each period."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

from pricing_core.base.checks import at_most, instance, instances, set_fields
from pricing_core.base.errors import invalid, unsupported
from pricing_core.market.dates import Time, TimeLike, as_time, first_unordered
from pricing_core.models.model import Model

MAX_PERIODS = 250

UNORDERED = "must be after the end of the period before it"


@dataclass(frozen=True, init=False)
class Period:
    """The `model` that holds `until` a time, in years from now or a date.

    >>> from pricing_core import BlackScholes
    >>> Period(until=0.25, model=BlackScholes(vol=0.3)).until
    0.25
    """

    until: Time
    model: Model

    def __init__(self, *, until: TimeLike, model: Model) -> None:
        if isinstance(model, Piecewise):
            raise invalid("cannot be piecewise itself; list its periods instead", "model")
        if not isinstance(model, Model):
            instance(model, Model, "model")
        set_fields(self, until=as_time(until, "until"), model=model)


@dataclass(frozen=True, init=False)
class Piecewise(Model):
    """Each period's model until its time, and the last one for ever.

    Periods of `BlackScholes` are a term structure of forward vols, and periods of `LocalVol` a
    surface.

    >>> from pricing_core import BlackScholes
    >>> near, far = BlackScholes(vol=0.3), BlackScholes(vol=0.2)
    >>> model = Piecewise(periods=[Period(until=0.25, model=near), Period(until=1, model=far)])
    >>> model.periods[-1].model.vol
    0.2
    """

    periods: tuple[Period, ...]

    def __init__(self, *, periods: Sequence[Period]) -> None:
        periods = instances(periods, Period, "periods")
        at_most(len(periods), MAX_PERIODS, "periods", "periods")
        if not periods:
            raise invalid("must not be empty", "periods")
        if (index := first_unordered([period.until for period in periods])) is not None:
            raise invalid(UNORDERED, "periods", index, "until")
        set_fields(self, periods=periods)

    def _curve(self, drift: float) -> NoReturn:
        raise unsupported("varies with time, so it has no single curve", "model", "type")

    def _family(self, spot: float, drift: float) -> NoReturn:
        raise unsupported("varies with time, so each period has its own family", "model", "type")
