"""Rerun the paper's Tests 1 to 7, and rewrite the tables and figures of docs/validation.md."""

import argparse
from pathlib import Path

try:
    from tqdm import tqdm

    from benchmarks.reproduce.report import Report
except ModuleNotFoundError as error:
    raise SystemExit(f"{error}. Install the plotting extra: pip install -e '.[plot]'") from error

from benchmarks.reproduce.studies import STUDIES

DOCS = Path(__file__).parents[2] / "docs"


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.reproduce", description=__doc__)
    parser.add_argument("--output", type=Path, default=DOCS, help="folder to write to (docs/)")
    folder = parser.parse_args().output
    report = Report(folder)
    for study in (progress := tqdm(STUDIES, unit="test")):
        progress.set_description(study.__doc__)
        study(report)
    print(f"Wrote tables/ and figures/ in {folder}")


main()
