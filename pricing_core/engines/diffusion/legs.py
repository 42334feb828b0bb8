"""The pieces that every contract is made of: a killed diffusion, a claim, a function of time."""

import math
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.contracts.clauses import Step
from pricing_core.contracts.contract import IN_PRICE_UNITS, PayoffName
from pricing_core.engines.interface.valuation import Greek
from pricing_core.engines.scheduling.schedule import Stretch
from pricing_core.models.model import VolCurve

Kind: TypeAlias = PayoffName | Literal["density"]

# The first rows of an estimate. A request needs the first one, the first two, or all four.
ORDERS = ("price", "delta", "gamma", "theta")
PRICE, DELTA, GAMMA, THETA = range(len(ORDERS))

# Beside their share of the scale, these may be off by a share of their own size: a density or one
# of the Greeks in `ORDERS`, and any other Greek.
RELATIVE_ALLOWANCE, SENSITIVITY_ALLOWANCE = 3e-7, 1e-6


class KilledDiffusion(NamedTuple):
    """A diffusion that stops at `lower` and `upper`, and is killed at a piecewise constant rate.

    `levels` cut the prices between the two into segments, and `rates` has one entry for each.
    """

    curve: VolCurve
    drift: float
    lower: float = 0.0
    upper: float = math.inf
    levels: tuple[float, ...] = ()
    rates: tuple[float, ...] = (0.0,)

    def killing_at(self, prices: Floats) -> Floats:
        """The killing rate; on a level, that of the segment below."""
        return np.array(self.rates)[np.array(self.levels).searchsorted(prices)]


def free_diffusion(stretch: Stretch) -> KilledDiffusion:
    """The model's diffusion with no contract on it."""
    curve = stretch.model._curve(stretch.drift)
    return KilledDiffusion(curve, stretch.drift, 0.0, curve.upper_level)


class Ends(NamedTuple):
    """A yes or no for each of the two prices at which a diffusion stops."""

    lower: bool = False
    upper: bool = False


NEITHER = Ends()


class Claim(NamedTuple):
    """What is paid: at maturity every kind at every strike, and something where the price stops.

    The kind "density" is a point mass at the strike. A price that stops at an end named in
    `pays_stopped` stays there and is paid at maturity. At one in `pays_hit`, 1 is paid at once.
    """

    kinds: tuple[Kind, ...]
    strikes: Floats
    pays_stopped: Ends = NEITHER
    pays_hit: Ends = NEITHER

    @property
    def columns(self) -> tuple[int, int]:
        """The length of the axes (kind, strike)."""
        return len(self.kinds) or 1, len(self.strikes)

    def scale(self, spots: Floats, maturity: float) -> Floats:
        """What errors are a share of, on the axes (spot, kind, strike)."""
        scale = np.empty((len(spots), *self.columns))
        scale[...] = np.maximum(spots[:, None, None], self.strikes)
        for index, kind in enumerate(self.kinds or ("cash",)):
            if kind == "density":
                scale[:, index] = 10 / (spots[:, None] * relative_width(maturity))
            elif kind not in IN_PRICE_UNITS:
                scale[:, index] = 1.0
        return scale


class Mean(NamedTuple):
    """The occupation time A itself."""

    def size(self, maturity: float) -> float:
        return maturity


class OccupationThreshold(NamedTuple):
    """A function of A that vanishes on one side of `time`.

    At `order` 2 it is (time − A)⁺, or (A − time)⁺ if `beyond`. Each lower order is the derivative
    of the one above, up to sign: an indicator at 1, a point mass at 0.
    """

    order: int
    time: float
    beyond: bool

    def span(self, maturity: float) -> float:
        """The length of the side on which it does not vanish."""
        return maturity - self.time if self.beyond else self.time

    def size(self, maturity: float) -> float:
        return float(self.span(maturity) ** (self.order - 1))


class Leg(NamedTuple):
    """`factor` times a claim on a killed diffusion.

    With a `weight`, the claim is multiplied by that function of occupation time, and the killing
    rates are 1 inside the region and 0 outside.
    """

    factor: float
    diffusion: KilledDiffusion
    claim: Claim
    weight: Mean | OccupationThreshold | None = None


class Sensitivity(NamedTuple):
    """A Greek beyond `ORDERS`, and how many times a price's error may be found in it."""

    name: Greek
    allowance: float


class Query(NamedTuple):
    """What is wanted of a leg: the first `orders` of `ORDERS`, discounted at `rate`.

    `steps` tell the series whose alpha a sensitivity is to.
    """

    maturity: float
    rate: float
    orders: int
    tolerance: float
    try_series: bool = True
    try_contour: bool = True
    sensitivities: tuple[Sensitivity, ...] = ()
    is_discounted: bool = True
    steps: tuple[Step, ...] = ()

    @property
    def outputs(self) -> tuple[str, ...]:
        return (*ORDERS[: self.orders], *[each.name for each in self.sensitivities])

    @property
    def allowances(self) -> Floats:
        """How many times a price's error may be found in each output."""
        more = [each.allowance for each in self.sensitivities]
        return np.array([*allowances(self.maturity)[: self.orders], *more])

    def worst(self, errors: Floats, values: Floats, claim: Claim, spots: Floats) -> float:
        return self.worst_of(errors, values, claim, spots)[0]

    def worst_of(
        self, errors: Floats, values: Floats, claim: Claim, spots: Floats
    ) -> tuple[float, str]:
        """The largest of some errors, in the terms of the tolerance, and the output that has it.

        Both arrays have the axes of an estimate's values, and the errors are shares of the scale.
        """
        allowed = self.allowances[:, None, None, None]
        worst = float((errors / allowed).max())
        if worst <= self.tolerance:
            return worst, ""
        relative = np.full(allowed.shape, SENSITIVITY_ALLOWANCE)
        relative[0 if "density" in claim.kinds else 1 : self.orders] = RELATIVE_ALLOWANCE
        relative[: "density" not in claim.kinds] = 0.0
        sizes = np.abs(values) / claim.scale(spots, self.maturity)
        by_output = (errors / (allowed + relative / self.tolerance * sizes)).max(axis=(1, 2, 3))
        return float(by_output.max()), self.outputs[int(by_output.argmax())]


class Estimate(NamedTuple):
    """Values on the axes (output, spot, kind, strike), with their errors.

    `error` bounds the prices' error, as a share of their scale. `worst` also covers the Greeks,
    each divided by its entry in `allowances`; it is what must not exceed the tolerance. If it does,
    `worst_output` may name the culprit. Unless it `may_default`, default is too rare to matter.
    """

    values: Floats
    error: float
    worst: float
    terms: int = 0
    by_laplace: bool = False
    worst_output: str = ""
    may_default: bool = True

    def bounding(self, other: "Estimate") -> "Estimate":
        """These values, with errors that also cover the other's."""
        return Estimate(
            self.values,
            max(self.error, other.error),
            max(self.worst, other.worst),
            max(self.terms, other.terms),
            self.by_laplace or other.by_laplace,
            (self if self.worst > other.worst else other).worst_output,
            self.may_default or other.may_default,
        )


def relative_width(maturity: float) -> float:
    """The share of the spot over which a price is taken to vary, in allowing for its Greeks."""
    return 0.1 * min(math.sqrt(maturity), 1.0)


def allowances(maturity: float) -> tuple[float, float, float, float]:
    """How many times a price's error may be found in price, S·delta, S²·gamma and theta."""
    width = relative_width(maturity)
    return 1.0, 10 / width, 100 / width**2, 100 / min(maturity, 1.0)
