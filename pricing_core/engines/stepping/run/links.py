"""Moves that are built when they are needed, so that a long course need not hold them all."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from pricing_core.base.deadline import checkpoint
from pricing_core.engines.diffusion.decomposition import CASH
from pricing_core.engines.diffusion.legs import Claim
from pricing_core.engines.stepping.events.event import Event, Move
from pricing_core.engines.stepping.mesh.grid import Grid

_MOST_HELD_BYTES = 100 * 2**20
_MOST_HELD_MOVES = 64
_MOVES_BETWEEN_CHECKS = 16


class Form(Enum):
    """An event or a change of mesh, a sum of resolvents, or some moves multiplied out."""

    INSTANT = auto()
    STEP = auto()
    DENSE = auto()


@dataclass(frozen=True, eq=False)
class Link:
    """A move still to be built, perhaps from other links' moves. It may recur in a passage.

    It stands for so many `steps`. The one that `opens` a course is differentiated in `NOW`.
    """

    build: Callable[["Builder"], Move]
    form: Form = Form.INSTANT
    event: Event | None = None
    opens: bool = False
    is_matrix: bool = False
    steps: int = 0


class Builder:
    """Builds the moves that are not `ready`, and holds on to those that were used last."""

    def __init__(self, claim: Claim = CASH, ready: Mapping[Link, Move] | None = None) -> None:
        self.claim, self._ready = claim, ready or {}
        self._held: dict[Link, Move] = {}
        self._bytes = self._calls = 0

    def __call__(self, link: Link) -> Move:
        self._calls += 1
        if not self._calls % _MOVES_BETWEEN_CHECKS:
            checkpoint()
        if move := self._ready.get(link):
            return move
        if not (move := self._held.pop(link, None)):
            checkpoint()
            move = link.build(self)
            self._bytes += move.nbytes
            while self._held and (
                self._bytes > _MOST_HELD_BYTES or len(self._held) >= _MOST_HELD_MOVES
            ):
                self._bytes -= self._held.pop(next(iter(self._held))).nbytes
        self._held[link] = move
        return move


class Passage(NamedTuple):
    """Links on one grid, up to the time `end`, at which a maturity perhaps `arrives`.

    `error` is that of the steps' rules from now until then.
    """

    grid: Grid
    links: list[Link]
    end: float
    arrives: bool
    error: float
