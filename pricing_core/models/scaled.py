"""Any model with its whole local vol multiplied by one factor. This is not public."""

from dataclasses import dataclass
from typing import NoReturn

from pricing_core.base.arrays import Floats
from pricing_core.base.errors import unsupported
from pricing_core.models.model import Model, VolCurve
from pricing_core.models.piecewise import Period, Piecewise


@dataclass(frozen=True)
class ScaledCurve(VolCurve):
    """`period` is the number of the period that the curve belongs to, where that matters."""

    curve: VolCurve
    factor: float
    period: int = 0

    def __call__(self, log_spot: Floats) -> Floats:
        return self.factor * self.curve(log_spot)

    @property
    def knots(self) -> tuple[float, ...]:
        return self.curve.knots

    @property
    def reaches_zero(self) -> bool:
        return self.curve.reaches_zero

    @property
    def upper_level(self) -> float:
        return self.curve.upper_level


@dataclass(frozen=True)
class _Scaled(Model):
    model: Model
    factor: float
    period: int

    def _curve(self, drift: float) -> VolCurve:
        return ScaledCurve(self.model._curve(drift), self.factor, self.period)

    def _family(self, spot: float, drift: float) -> NoReturn:
        raise unsupported("is scaled, so it cannot be fitted", "model")


def scaled(model: Model, factor: float, *, numbered: bool = False) -> Model:
    """If `numbered`, each curve knows its period, and equal periods no longer run together."""
    if not isinstance(model, Piecewise):
        return _Scaled(model, factor, 0)
    return Piecewise(
        periods=[
            Period(until=each.until, model=_Scaled(each.model, factor, number if numbered else 0))
            for number, each in enumerate(model.periods)
        ]
    )
