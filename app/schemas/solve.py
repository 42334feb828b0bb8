"""The request and the answer of /v1/solve."""

from typing import Annotated

from pydantic import Field

from app.schemas.answers import PriceResponse
from app.schemas.fields import Number, Schema, length
from app.schemas.requests import PriceRequest


class Goal(Schema):
    """The number to find, and the price that it must give."""

    for_: str = Field(alias="for")
    """A JSON pointer to a number in the request, such as `/contract/barrier/lower`."""
    price: Number
    """The price to reach, in price units."""
    between: Annotated[list[Number], length(2, 2)]
    """Two values of the number, whose prices lie on either side of `price`."""


class SolveRequest(PriceRequest):
    """A price request with one row, in which one number is to be found."""

    solve: Goal
    """What to solve for. The value that the request has there is replaced."""


class SolveResponse(PriceResponse):
    """The number found, and the answer of /v1/price with it in place."""

    value: float
    """The number at which the price is within the tolerance of the target."""
