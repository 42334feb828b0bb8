"""Times that can be compared: the contenders take turns, and each is given its median."""

from statistics import median
from time import process_time

_TURN_SECONDS = 0.04


def race(contenders, rounds=15):
    """CPU seconds a call for each named function. A turn lasts a few hundredths, or one call."""
    calls = {}
    for name, run in contenders.items():
        run()
        calls[name] = max(1, int(_TURN_SECONDS / max(_seconds(run, 1), 1e-5)))
    turns = [
        {name: _seconds(run, calls[name]) for name, run in contenders.items()}
        for _ in range(rounds)
    ]
    return {name: median(turn[name] for turn in turns) for name in contenders}


def _seconds(run, calls):
    start = process_time()
    for _ in range(calls):
        run()
    return (process_time() - start) / calls
