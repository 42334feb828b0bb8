"""Why an exact method gives no answer, and the way out."""

from pricing_core.base.errors import Path, PricingError, Reason

_MAX_STEPS = 60_000


def unsupported(coverage: str, field: Path) -> PricingError:
    detail = f"the exact methods cover {coverage}; use the method auto"
    return PricingError(Reason.UNSUPPORTED, detail, field)


def not_converged(detail: str) -> PricingError:
    return PricingError(Reason.NOT_CONVERGED, detail, ("method",))


def out_of_reach() -> PricingError:
    return not_converged(
        "the special functions are out of reach at these spots, strikes and levels, as when one "
        "lies very far out or the drift dwarfs the vol; use the method auto"
    )


def check_length(steps: float) -> None:
    """Bound the work of one recurrence."""
    if not steps <= _MAX_STEPS:
        raise out_of_reach()
