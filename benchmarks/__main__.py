"""Us and the peers side by side, in one run: python -m benchmarks [--library-only]"""

import argparse
import os
import platform
import shutil
from functools import partial

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from benchmarks import crank_nicolson, desk, library, peers
from benchmarks.service import sizes, throughput


def row(work, ours, against, theirs, speed_up=True):
    ratio = f"{theirs / ours:,.1f}× faster" if speed_up else f"{ours / theirs:,.1f}× the time"
    print(f"| {work} | {1e3 * ours:,.3f} | {against} | {1e3 * theirs:,.3f} | {ratio} |", flush=True)


def library_rows():
    notes = []
    run = library.against_crank_nicolson()
    baseline = partial(crank_nicolson.ladder, run["theirs"]["stretched"][1])
    for name, (seconds, grid) in run["theirs"].items():
        for how, ours in run["ours"].items():
            row(f"CEV ladder, {how}", ours, f"Crank–Nicolson, {name}", seconds)
        notes.append(f"Crank–Nicolson, {name}: {grid}")
    for tolerance, (error, estimate) in run["errors"].items():
        notes.append(f"Our ladder at {tolerance:g}: error {error:.1e}, estimate {estimate:.1e}")

    run = library.new_models()
    for name in [name for name in run if name != "cev"]:
        row(f"{name} ladder, new model", run[name], "our CEV", run["cev"], speed_up=False)
    run = library.delayed_barrier()
    row("Delayed barrier, cold", run["delayed"], "our step", run["step"], speed_up=False)
    run = library.grid_against_one_price()
    row("10,000 prices, warm", run["grid"], "one warm price", run["one"], speed_up=False)

    contests = {"CEV vanillas": peers.cev_vanillas, "Knock-outs": peers.black_scholes_knock_outs}
    for name, contest in contests.items():
        run = contest()
        seconds, error, grid = run["grid"]
        notes.append(f"{name}: QuantLib's error {error:.1e} at (steps, nodes, damping) = {grid}")
        for tolerance, (ours, our_error) in run["ours"].items():
            work = f"{name}, cold, tolerance {tolerance:.0e}"
            row(work, ours, "QuantLib, grid", seconds)
            notes.append(f"{work}: our error {our_error:.1e}")
        row(work, ours, "QuantLib, analytic", run["analytic"], speed_up=False)
    for name, chosen in {"ten options": slice(None), "one call": slice(2, 3)}.items():
        run = peers.local_vol_knock_outs(chosen)
        (ours, our_error), (theirs, error, grid) = run["ours"], run["grid"]
        row(f"Local-vol knock-outs, five Greeks, {name}", ours, "QuantLib, grid", theirs)
        notes.append(f"Local vol, {name}: errors {our_error:.1e}, and {error:.1e} at {grid}")
    times, grid = desk.against_finite_differences()
    row("Ladder on 126 fixings, to 1e-6", times["ours"], f"TR-BDF2, {grid}", times["theirs"])
    notes.append(f"The ladder's spectrum: {library.spectrum_bytes():,} bytes")
    print("", *notes, sep="\n")
    return baseline


def desk_rows(baseline):
    print(
        "\n| ten options | ms | time relative to the stretched grid | target |\n|---|---|---|---|"
    )
    for name, seconds, ratio, target in desk.against_baseline(baseline):
        print(f"| {name} | {1e3 * seconds:,.2f} | {ratio:.2f} | {target or ''} |", flush=True)
    works = desk.works()
    for name in ("126 fixings", "1,260 fixings", "Business year", "Step on a 20-knot smile"):
        peak, stored = desk.memory(works[name][0])
        print(f"{name}: {peak / 1e6:.1f} MB at the peak, {stored / 1e6:.2f} MB stored")


def cost_rows():
    settings = {
        "tolerance": (1e-3, 1e-6, 1e-8, 1e-10, 1e-11),
        "maturity": (1e-4, 0.02, 0.5, 2, 10, 30),
    }
    for name, values in settings.items():
        print(f"\nThe cold ladder by {name}")
        for value, (seconds, how) in library.cold_by(name, values).items():
            print(f"  {value:<8g}{1e3 * seconds:7.2f} ms  {how.method}, {how.terms} terms")


def service_rows():
    measurements = {"A 10,000-row answer": sizes.large_answer}
    if shutil.which("wrk"):
        measurements["A warm price against a constant route"] = throughput.against_constant
        measurements["Latency and workers"] = throughput.latency_by_workers
    else:
        print("\nInstall wrk to measure throughput and latency.")
    for title, measure in measurements.items():
        print(f"\n{title}")
        for figure, value in measure().items():
            print(f"  {figure:<40}{value:>12,.2f}", flush=True)


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--library-only", action="store_true", help="leave out the HTTP service")
    options = parser.parse_args()
    print(f"Python {platform.python_version()}, {os.cpu_count()} cores, {platform.machine()}\n")
    print("| work | ours, ms | against | theirs, ms | ratio |\n|---|---|---|---|---|")
    desk_rows(library_rows())
    cost_rows()
    if not options.library_only:
        service_rows()


if __name__ == "__main__":
    main()
