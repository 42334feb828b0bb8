"""What the engines know of a model."""

import math
from abc import ABC, abstractmethod
from typing import Self

from pricing_core.base.arrays import Floats
from pricing_core.base.checks import POSITIVE, VOL, set_fields
from pricing_core.base.errors import invalid
from pricing_core.models.family import Family
from pricing_core.models.solvable import SolvableForm


class VolCurve(ABC):
    """Local vol σ(S)/S against ln S: all that the default method sees of a model.

    Curves are keys in the store, so equal curves compare and hash equal, and do so cheaply.
    """

    @abstractmethod
    def __call__(self, log_spot: Floats) -> Floats:
        """The local vol, to near machine precision, for an array of any shape.

        It is finite and positive at every finite argument: far out it is held within `VOL_LIMITS`.
        """

    @property
    def knots(self) -> tuple[float, ...]:
        """The values of ln S, in order, where the curve is not smooth."""
        return ()

    @property
    def reaches_zero(self) -> bool:
        """Whether the price can reach zero in finite time."""
        return False

    @property
    def upper_level(self) -> float:
        """The price at which the process is killed."""
        return math.inf


VOL_LIMITS = (1e-60, 1e60)


class Model(ABC):
    """The base class of the models: diffusions dS = drift·S dt + σ(S) dW, with time in years.

    The drift is rate − dividend_yield. Some families define σ(S) through it, so each method here
    takes it. The models are closed to subclassing outside the library.
    """

    @abstractmethod
    def _curve(self, drift: float) -> VolCurve: ...

    @abstractmethod
    def _family(self, spot: float, drift: float) -> "Family[Model]":
        """The free parameters for a calibration that starts here. None may only rescale X."""

    def _with_own_scale(self, drift: float) -> Self:
        """The same model, with `c` or `delta` in place of a vol at a reference spot."""
        return self

    def _solvable_form(self, drift: float) -> SolvableForm | None:
        """The model as a map of a process with known fundamental solutions, if it is one."""
        return None


def set_scale(
    model: Model, name: str, value: float | None, vol: float | None, reference_spot: float | None
) -> None:
    """Check that a model has its own scale parameter, or else a vol at a reference spot."""
    if value is not None and (vol is not None or reference_spot is not None):
        raise invalid("cannot be combined with vol and reference_spot", name)
    if value is None and vol is None:
        raise invalid(f"needs either {name}, or vol with reference_spot")
    if vol is not None and reference_spot is None:
        raise invalid("is required with vol", "reference_spot")
    set_fields(
        model,
        **{name: POSITIVE.optional(value, name)},
        vol=VOL.optional(vol, "vol"),
        reference_spot=POSITIVE.optional(reference_spot, "reference_spot"),
    )
