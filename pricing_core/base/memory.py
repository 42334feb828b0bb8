"""Help for the C library's allocator."""

from functools import cache

import numpy as np

_WORKING_BYTES = 16 * 2**20


@cache
def keep_working_memory() -> None:
    """glibc holds on to twice the largest block that was ever freed, and returns the rest.

    Without a large one, it returns the arrays of every stage, and the next must fault them back in.
    """
    np.empty(_WORKING_BYTES, np.uint8)
