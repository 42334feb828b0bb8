"""The counts whose values are worth stepping back, which are few near either end of a life."""

from collections.abc import Sequence

import numpy as np

from pricing_core.engines.elements.jets import Array, Derivatives
from pricing_core.engines.stepping.events.event import Event, Move
from pricing_core.engines.stepping.events.fixings import Count
from pricing_core.engines.stepping.plan.course import Course


class CountWindow:
    """The earlier fixings cannot reach a count above it.

    The later ones are too few to tell those below it from the `lowest`, which stands for them all.
    """

    def __init__(self, course: Course, weightings: Sequence[Sequence[float]]) -> None:
        self.lowest, self._highest = 0, course.counted
        # An exercise finds its counts by their places, which therefore must not shift.
        may_shift = not any(event.choices for event, _ in course.events)
        for event, times in course.events:
            if isinstance(event, Count):
                self._highest += len(times)
                if may_shift and all(len({*each[: event.most + 1]}) == 1 for each in weightings):
                    self.lowest = event.most

    def backward(self, event: Event | None, move: Move, values: Array, terms: Derivatives) -> Array:
        """The values before a move. If it is a count's, the window slides down by one."""
        if type(event) is not Count:
            return move.backward(values, terms)
        if self.lowest:
            values, self.lowest = np.concatenate((values[:, :, :1], values), 2), self.lowest - 1
        self._highest -= 1
        return move.backward(values, terms)[:, :, : max(self._highest - self.lowest, 0) + 1]
