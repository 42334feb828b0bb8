"""Why the method `auto` gives no answer, and the way out."""

from pricing_core.base.checks import TOLERANCE
from pricing_core.base.errors import PricingError, Reason

_SHARP = (
    "the drift dwarfs the vol, so that the price all but jumps at a strike or a window, or else "
    "the vol is extreme; move the strike or the window, or use a more moderate vol"
)
_TOO_FINE = (
    "the mesh or the steps would be too fine, as when the drift dwarfs the vol, the vol is "
    "extreme, or an event is only moments from now; use a more moderate vol, or leave out gamma "
    "and theta"
)


def out_of_reach(
    worst: float, tolerance: float, subject: str, is_flat: bool = True
) -> PricingError:
    if worst <= TOLERANCE.high:
        advice = f"the error could be {worst:.1e} of the scale, so ask for a tolerance above that"
    else:
        advice = _SHARP if is_flat else _TOO_FINE
    detail = f"cannot reach {tolerance:g} for {subject}: {advice}"
    return PricingError(Reason.NOT_CONVERGED, detail, ("tolerance",))


def require(worst: float, tolerance: float, subject: str) -> None:
    """Refuse unless the worst error is within the tolerance."""
    if not worst <= tolerance:
        raise out_of_reach(worst, tolerance, subject)
