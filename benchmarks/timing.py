"""Times that can be compared: the contenders take turns, and each is given its median."""

from statistics import median
from time import perf_counter

_TURN_SECONDS = 0.04


def race(contenders, rounds=15):
    """Seconds a call for each named function. A turn is as many calls as fill a few hundredths."""
    calls = {}
    for name, run in contenders.items():
        run()
        calls[name] = max(1, int(_TURN_SECONDS / _seconds(run, 1)))
    turns = [
        {name: _seconds(run, calls[name]) for name, run in contenders.items()}
        for _ in range(rounds)
    ]
    return {name: median(turn[name] for turn in turns) for name in contenders}


def _seconds(run, calls):
    start = perf_counter()
    for _ in range(calls):
        run()
    return (perf_counter() - start) / calls
