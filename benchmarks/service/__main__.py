"""`python -m benchmarks.service [NAME ...]` runs the named measurements, or all of them."""

import argparse
import shutil
from collections.abc import Callable

from benchmarks.service import Figures, neighbours, resilience, sizes, throughput
from benchmarks.service.servers import NGINX

# Each with the program that it needs, if any.
MEASUREMENTS: dict[str, tuple[Callable[[], Figures], str | None]] = {
    "throughput": (throughput.against_constant, "wrk"),
    "large-answer": (sizes.large_answer, None),
    "workers": (throughput.latency_by_workers, "wrk"),
    "slow-slots": (resilience.latency_with_slow_slots_full, None),
    "neighbours": (neighbours.one_against_the_rest, None),
    "scaling": (sizes.scaling, None),
    "replica-kill": (resilience.replica_killed, NGINX or "nginx"),
    "many-models": (sizes.many_models, None),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.service", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(MEASUREMENTS))
    names = parser.parse_args().names or MEASUREMENTS
    if unknown := [name for name in names if name not in MEASUREMENTS]:
        parser.error(f"{unknown[0]} is not one of {', '.join(MEASUREMENTS)}")
    for name in names:
        measure, program = MEASUREMENTS[name]
        if program and not shutil.which(program):
            print(f"{name}: skipped, as {program} is not installed")
            continue
        print(name, flush=True)
        for figure, value in measure().items():
            print(f"  {figure:<40}{value:>12,.2f}", flush=True)


if __name__ == "__main__":
    main()
