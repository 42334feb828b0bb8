"""Help for the C library's allocator, and for NumPy's buffers."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np

_WORKING_BYTES = 16 * 2**20
_BUFFERED_NUMBERS = 128


@cache
def keep_working_memory() -> None:
    """glibc holds on to twice the largest block that was ever freed, and returns the rest.

    Without a large one, it returns the arrays of every stage, and the next must fault them back in.
    """
    np.empty(_WORKING_BYTES, np.uint8)


@contextmanager
def quick_and_quiet() -> Iterator[None]:
    """For work on small arrays, whose results are checked afterward, so that nothing need warn.

    NumPy copies broadcast rows into its buffer if they fit, which only pays for the shortest.
    """
    with np.errstate(all="ignore"):
        np.setbufsize(_BUFFERED_NUMBERS)
        yield
