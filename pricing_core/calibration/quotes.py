"""What goes into a calibration, and what comes out."""

from dataclasses import dataclass, replace

from pricing_core.base.checks import POSITIVE, VOL, YEARS, set_fields
from pricing_core.models.model import Model

_MATURITY = replace(YEARS, low=1e-6, high=100)
_IMPLIED_VOL = replace(VOL, low=1e-3)


@dataclass(frozen=True)
class Quote:
    """The Black–Scholes vol of a European option. A put pays its strike on default."""

    strike: float
    maturity: float
    implied_vol: float

    def __post_init__(self) -> None:
        set_fields(
            self,
            strike=POSITIVE.one(self.strike, "strike"),
            maturity=_MATURITY.one(self.maturity, "maturity"),
            implied_vol=_IMPLIED_VOL.one(self.implied_vol, "implied_vol"),
        )


@dataclass(frozen=True)
class FittedQuote:
    """A quote beside the fitted model's own implied vol. `error` is fitted less quoted."""

    strike: float
    maturity: float
    implied_vol: float
    fitted_vol: float
    error: float


@dataclass(frozen=True)
class Calibration:
    """The fitted model, and the root mean square of its quotes' errors, as a decimal vol.

    `converged` says that the search came to rest, not that the fit is good: read the `warnings`.
    """

    model: Model
    rmse: float
    quotes: tuple[FittedQuote, ...]
    converged: bool
    warnings: tuple[str, ...]
