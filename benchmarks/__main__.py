"""Us and the peers side by side, in one run.

python -m benchmarks [FILE] [--part PART ...] [--trade NAME ...] [--rounds 5] [--library-only]
"""

import argparse
import os
import platform
import shutil
from functools import partial
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import pricing_core as core
from benchmarks import desk, library, live, peers, term_sheets
from benchmarks.service import sizes, throughput

_CONTEST_HEADER = "\n| work | ours, ms | against | theirs, ms | ratio |\n|---|---|---|---|---|"


def row(work, ours, against, theirs, speed_up=True):
    ratio = f"{theirs / ours:,.1f}× faster" if speed_up else f"{ours / theirs:,.1f}× the time"
    print(f"| {work} | {1e3 * ours:,.3f} | {against} | {1e3 * theirs:,.3f} | {ratio} |", flush=True)


def peer_rows():
    print(_CONTEST_HEADER)
    notes = []
    run = library.against_crank_nicolson()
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


def exercise_rows():
    print(_CONTEST_HEADER)
    run = peers.daily_exercise()
    theirs, error, grid = run["grid"]
    for tolerance, (ours, our_error) in run["ours"].items():
        work = f"Put with daily exercise, cold, tolerance {tolerance:.0e}, error {our_error:.0e}"
        row(work, ours, f"QuantLib, grid {grid}, error {error:.0e}", theirs)


def ladder_rows():
    print(
        "\n| ten options | ms | time relative to the stretched grid | target |\n|---|---|---|---|"
    )
    for name, seconds, ratio, target in desk.against_baseline(library.baseline()):
        print(f"| {name} | {1e3 * seconds:,.2f} | {ratio:.2f} | {target or ''} |", flush=True)
    works = desk.works()
    for name in ("126 fixings", "1,260 fixings", "Business year", "Step on a 20-knot smile"):
        peak, stored = desk.memory(works[name][0])
        print(f"{name}: {peak / 1e6:.1f} MB at the peak, {stored / 1e6:.2f} MB stored")


def live_rows(requests, rounds):
    print("\n| trade | five Greeks, ms |", " | ".join(live.COLUMNS), "|")
    print("|---" * (len(live.COLUMNS) + 2) + "|", flush=True)
    for name, request in requests.items():
        try:
            seconds, ratios = live.against_baseline(request, library.baseline(), rounds)
        except core.PricingError as refusal:
            print(f"| {name} | refused: {refusal} |", flush=True)
            continue
        cells = (f"{ratios[each]:.2f}" if each in ratios else "" for each in live.COLUMNS)
        print(f"| {name} | {1e3 * seconds:,.1f} |", " | ".join(cells), "|", flush=True)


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
    parts = {
        "peers": peer_rows,
        "exercise": exercise_rows,
        "ladders": ladder_rows,
        "live": live_rows,
        "costs": cost_rows,
        "service": service_rows,
    }
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("file", nargs="?", type=Path, help="requests, one a line, in place of the made-up trades")
    add("--part", action="append", choices=parts, help="run this part alone; may be repeated")
    add("--trade", action="append", help="time this live trade alone; may be repeated")
    add("--rounds", type=int, default=5, help="the turns that each live trade is timed for")
    add("--library-only", action="store_true", help="leave out the HTTP service")
    options = parser.parse_args()
    requests = live.read_requests(options.file) if options.file else term_sheets.requests()
    if unknown := set(options.trade or ()) - set(requests):
        parser.error(f"there is no trade {min(unknown)}; the trades are {', '.join(requests)}")
    chosen = {name: requests[name] for name in options.trade or requests}
    parts["live"] = partial(live_rows, chosen, options.rounds)

    print(f"Python {platform.python_version()}, {os.cpu_count()} cores, {platform.machine()}")
    for name in options.part or (["live"] if options.trade else parts):
        if not (name == "service" and options.library_only):
            parts[name]()


if __name__ == "__main__":
    main()
