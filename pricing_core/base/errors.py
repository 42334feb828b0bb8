"""The one exception that the library raises, and its reasons."""

from enum import StrEnum
from typing import TypeAlias

Path: TypeAlias = tuple[str | int, ...]


class Reason(StrEnum):
    """Why there is no answer."""

    INVALID_INPUT = "invalid_input"
    UNSUPPORTED = "unsupported"
    CONTINUOUS_SPECTRUM = "continuous_spectrum"
    NOT_CONVERGED = "not_converged"
    DEADLINE = "deadline"
    OVER_LIMIT = "over_limit"


class PricingError(ValueError):
    """A refusal: its reason, what to change, and the path to the field at fault.

    A constructor's path starts at its own arguments, as in ``("strike", 2)``. A function's starts
    at the function's, as in ``("contract", "strike", 2)``.
    """

    def __init__(self, reason: Reason, detail: str, field: Path = ()) -> None:
        super().__init__(reason, detail, field)
        self.reason = reason
        self.detail = detail
        self.field = field

    def __str__(self) -> str:
        return f"{'.'.join(map(str, self.field))}: {self.detail}" if self.field else self.detail

    def within(self, *parents: str | int) -> "PricingError":
        """The same refusal, seen from an enclosing value."""
        return PricingError(self.reason, self.detail, (*parents, *self.field))


def invalid(detail: str, *field: str | int) -> PricingError:
    return PricingError(Reason.INVALID_INPUT, detail, field)


def unsupported(detail: str, *field: str | int) -> PricingError:
    return PricingError(Reason.UNSUPPORTED, detail, field)
