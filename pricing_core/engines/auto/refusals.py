"""Why the method `auto` gives no answer, and the way out."""

import math
from collections.abc import Callable

from pricing_core.base.checks import TOLERANCE
from pricing_core.base.deadline import if_time_allows
from pricing_core.base.errors import PricingError, Reason

# Looser tolerances are tried so many times, while so many seconds are left.
_MOST_TRIALS, _RESERVE = 3, 0.5

_SHARP = (
    "the drift dwarfs the vol, so that the price all but jumps at a strike or a window, or else "
    "the vol is extreme; move the strike or the window, or use a more moderate vol"
)
_TOO_FINE = (
    "the mesh or the steps would be too fine, as when the drift dwarfs the vol, the vol is "
    "extreme, or an event is only moments from now; use a more moderate vol, or leave out gamma "
    "and theta"
)


class ShortfallError(Exception):
    """The least error that was reached for the `subject` is `worst`, in the tolerance's terms."""

    def __init__(self, worst: float, subject: str, is_flat: bool) -> None:
        self.worst, self.subject, self.is_flat = worst, subject, is_flat

    def refusal(self, tolerance: float, attempt: Callable[[float], object]) -> PricingError:
        """It suggests a looser tolerance only once `attempt` has succeeded at it."""
        worst, looser = self.worst, tolerance
        advice = _SHARP if self.is_flat else _TOO_FINE
        with if_time_allows(_RESERVE):
            for _ in range(_MOST_TRIALS):
                if not max(worst, 1.01 * looser) <= TOLERANCE.high:
                    break
                looser = float(f"1e{math.ceil(math.log10(max(worst, 1.01 * looser)))}")
                try:
                    attempt(looser)
                except ShortfallError as again:
                    worst = again.worst
                else:
                    advice = f"the error could be {self.worst:.1e} of the scale"
                    advice += f"; a tolerance of {looser:g} works"
                    break
        return _refusal(tolerance, self.subject, advice)


def out_of_reach(
    worst: float, tolerance: float, subject: str, is_flat: bool = True
) -> PricingError:
    """For work that is not tried again."""
    if worst <= TOLERANCE.high:
        advice = f"the error could be {worst:.1e} of the scale, so a looser tolerance may do"
    else:
        advice = _SHARP if is_flat else _TOO_FINE
    return _refusal(tolerance, subject, advice)


def _refusal(tolerance: float, subject: str, advice: str) -> PricingError:
    detail = f"cannot reach {tolerance:g} for {subject}: {advice}"
    return PricingError(Reason.NOT_CONVERGED, detail, ("tolerance",))


def require(worst: float, tolerance: float, subject: str) -> None:
    """Refuse unless the worst error is within the tolerance."""
    if not worst <= tolerance:
        raise out_of_reach(worst, tolerance, subject)
