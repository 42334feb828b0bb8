"""Random requests, each held against second opinions. It fails if any answer is wrong.

python -m benchmarks.sweep [--dated | --notes | --exercise] [--opinions FOLDER] [--failures FILE]
"""

import argparse
import json
import multiprocessing
import os
import sys
from collections import Counter
from functools import partial
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from benchmarks.sweep import dated, flat

_REQUESTS = {"flat": 2000, "dated": 2000, "notes": 500, "exercise": 300}
_SLOW_SECONDS = 1.0


def parse():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sweep", description=__doc__)
    kinds, add = parser.add_mutually_exclusive_group(), parser.add_argument
    for kind in dated.DRAWS:
        kinds.add_argument(f"--{kind}", dest="kind", action="store_const", const=kind)
    add("--requests", type=int, help=f"by default {_REQUESTS}")
    add("--first-seed", type=int, default=0)
    add("--seeds", type=int, nargs="+", help="these requests alone")
    add("--processes", type=int, default=os.cpu_count())
    add("--failures", type=Path, help="write the wrong, refused and slow requests to this file")
    add("--opinions", type=Path, help="keep the second solver's opinions in this folder")
    add("--opinions-only", action="store_true", help="fill that folder, and price nothing")
    add("--simulate", action="store_true", help="hold monte_carlo to the answers as well")
    options = parser.parse_args()
    if options.opinions_only and not options.opinions:
        parser.error("--opinions-only needs --opinions")
    if not options.kind and (options.opinions or options.simulate):
        parser.error("--opinions and --simulate need --dated, --notes or --exercise")
    return options


def run(work, seeds, processes):
    if processes == 1:
        yield from map(work, seeds)
        return
    with multiprocessing.get_context("spawn").Pool(processes) as pool:
        yield from pool.imap_unordered(work, seeds)


def complaints(outcome):
    slow = [f"took {outcome.seconds:.1f} s"] if outcome.seconds > _SLOW_SECONDS else []
    return outcome.faults + slow


def as_case(outcome, kind):
    """In the form of the reference cases, with the second opinion as the rows expected."""
    rows = zip(*(values.tolist() for values in outcome.expected.values()), strict=True)
    return {
        "id": f"{kind}-{outcome.seed}",
        "faults": complaints(outcome),
        "aim": outcome.aim,
        "expect": [dict(zip(outcome.expected, row, strict=True)) for row in rows],
        "request": outcome.request,
    }


def report(outcomes):
    """Print the figures, and give the number of wrong answers."""
    answered = [each for each in outcomes if each.method != "refused"]
    seconds = np.array([each.seconds for each in outcomes])
    independent = sum(any(each.checks.values()) for each in answered)
    unchecked = sorted(each.seed for each in answered if not each.checks)
    figures = {
        "requests": len(outcomes),
        "wrong": sum(bool(each.faults) for each in answered),
        "refused": len(outcomes) - len(answered),
        "checked against an independent solver": independent,
        "checked only against auto itself": len(answered) - independent - len(unchecked),
        "not checked": f"{len(unchecked)} {unchecked or ''}",
        "by opinion": dict(Counter(name for each in answered for name in each.checks)),
        "by number": dict(Counter(name for each in answered for name in each.confirmed)),
        "by method": dict(Counter(each.method for each in answered)),
        "largest error over its estimate": f"{max(each.usage for each in outcomes):.2f}",
        "under a second of CPU": f"{(seconds <= _SLOW_SECONDS).mean():.1%}",
        "cold ms (median, 99%, most)": np.round(
            1e3 * np.quantile(seconds, [0.5, 0.99, 1])
        ).tolist(),
    }
    for name, figure in figures.items():
        print(f"{name}: {figure}")
    return figures["wrong"]


def main():
    options = parse()
    kind, folder, first = options.kind or "flat", options.opinions, options.first_seed
    seeds = options.seeds or range(first, first + (options.requests or _REQUESTS[kind]))
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    if options.opinions_only:
        list(run(partial(dated.prepare, kind=kind, folder=folder), seeds, options.processes))
        return
    examine = partial(dated.examine, kind=kind, folder=folder, simulate=options.simulate)
    outcomes = []
    with open(options.failures or os.devnull, "w", encoding="utf-8") as failures:
        for outcome in run(examine if options.kind else flat.examine, seeds, options.processes):
            outcomes.append(outcome)
            if found := complaints(outcome):
                print(f"seed {outcome.seed} ({outcome.method}):", "; ".join(found), flush=True)
                print(json.dumps(as_case(outcome, kind)), file=failures, flush=True)
    sys.exit(bool(report(outcomes)))


if __name__ == "__main__":
    main()
