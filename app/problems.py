"""Refusals, in the form of RFC 9457."""

import json
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import NamedTuple

from pricing_core import PricingError, Reason

MEDIA_TYPE = "application/problem+json"

# A problem's kind ends its `type` and labels its metric.
KINDS: dict[str, tuple[int, str]] = {
    "malformed_http": (400, "Malformed HTTP"),
    "malformed_json": (400, "Malformed JSON"),
    "unauthorized": (401, "API key required"),
    "not_found": (404, "Not found"),
    "method_not_allowed": (405, "Method not allowed"),
    "body_too_large": (413, "Body too large"),
    "not_json": (415, "Not JSON"),
    Reason.INVALID_INPUT: (422, "Invalid request"),
    "over_limit": (422, "Over a limit"),
    Reason.UNSUPPORTED: (422, "Not supported"),
    Reason.CONTINUOUS_SPECTRUM: (422, "Continuous spectrum"),
    Reason.NOT_CONVERGED: (422, "Tolerance not reached"),
    "numerical_failure": (422, "Numerical failure"),
    "head_too_large": (431, "Headers too large"),
    "abandoned": (499, "Caller went away"),
    "internal_error": (500, "Internal error"),
    "overloaded": (503, "Overloaded"),
    "not_ready": (503, "Not ready"),
    Reason.OUT_OF_MEMORY: (503, "Out of memory"),
    Reason.DEADLINE: (504, "Deadline passed"),
}


class Fault(NamedTuple):
    """What is wrong with the value at a JSON pointer."""

    pointer: str
    detail: str

    def __str__(self) -> str:
        return f"{self.pointer}: {self.detail}" if self.pointer else self.detail


class Problem(Exception):
    """Why a request gets no answer."""

    def __init__(self, kind: str, detail: str, faults: Sequence[Fault] = ()) -> None:
        super().__init__(kind, detail, faults)
        self.kind = kind
        self.status, self.title = KINDS[kind]
        self.detail = detail
        self.faults = faults

    @classmethod
    def of(cls, kind: str, *faults: Fault) -> "Problem":
        """A problem with fields, whose `detail` tells of the first."""
        others = f" (and {len(faults) - 1} more)" if len(faults) > 1 else ""
        return cls(kind, f"{faults[0]}{others}", faults)

    def under(self, pointer: str) -> "Problem":
        """The same problem, seen from an enclosing document."""
        if not self.faults:
            return self
        return self.of(self.kind, *(Fault(pointer + at, detail) for at, detail in self.faults))

    @property
    def headers(self) -> Mapping[str, str]:
        if self.status == HTTPStatus.UNAUTHORIZED:
            return {"WWW-Authenticate": "Bearer"}
        return {"Retry-After": "1"} if self.status == HTTPStatus.SERVICE_UNAVAILABLE else {}

    def encode(self) -> bytes:
        body: dict[str, object] = {
            "type": f"urn:step-pricer:{self.kind}",
            "title": self.title,
            "status": self.status,
            "detail": self.detail,
        }
        if self.faults:
            body["errors"] = [fault._asdict() for fault in self.faults]
        # Details quote the caller's text, whose lone surrogates only ASCII escapes can carry.
        return json.dumps(body, separators=(",", ":")).encode()


class LimitError(PricingError):
    """A request that the library would take, but that asks more than the service allows."""


def check_limit(amount: int, limit: int, what: str, *field: str) -> None:
    if amount > limit:
        asked = f"{amount:,}" if amount < 10**15 else "too many"
        detail = f"asks for {asked} {what}, and the limit is {limit:,}"
        raise LimitError(Reason.UNSUPPORTED, detail, field)
