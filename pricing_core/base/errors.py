"""The one exception that the library raises, and its reasons."""

from enum import StrEnum
from typing import TypeAlias

Path: TypeAlias = tuple[str | int, ...]


class Reason(StrEnum):
    """Why there is no answer.

    - `INVALID_INPUT`: a field is wrong.
    - `UNSUPPORTED`: the method does not cover this model or contract.
    - `CONTINUOUS_SPECTRUM`: there are no eigenvalues to list or to sum over.
    - `NOT_CONVERGED`: the tolerance is out of reach.
    - `DEADLINE`: the service stopped the work.
    - `OVER_LIMIT`: the request is too large.
    - `OUT_OF_MEMORY`: the machine had too little memory for one of a book's trades or fits.
    """

    INVALID_INPUT = "invalid_input"
    UNSUPPORTED = "unsupported"
    CONTINUOUS_SPECTRUM = "continuous_spectrum"
    NOT_CONVERGED = "not_converged"
    DEADLINE = "deadline"
    OVER_LIMIT = "over_limit"
    OUT_OF_MEMORY = "out_of_memory"


class PricingError(ValueError):
    """A refusal: its reason, what to change, and the path to the field at fault.

    A constructor's path starts at its own arguments, as in ``("strike", 2)``. A function's starts
    at the function's, as in ``("contract", "strike", 2)``.

    >>> from pricing_core import Market
    >>> try:
    ...     Market(spot=[100, -1], rate=0.02)
    ... except PricingError as refusal:
    ...     print(refusal.reason, refusal.field)
    invalid_input ('spot', 1)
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


def out_of_memory() -> PricingError:
    detail = "the machine ran out of memory; try again, or ask for less at once"
    return PricingError(Reason.OUT_OF_MEMORY, detail)


def unsupported(detail: str, *field: str | int) -> PricingError:
    return PricingError(Reason.UNSUPPORTED, detail, field)
