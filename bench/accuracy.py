"""Solves every reference case at several tolerances, and sets the error estimate beside the error.

The exit status is 1 if a case is called solved outside its tolerance.
"""

import argparse
import csv
import json
import os
import statistics
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = {"transfers": ["examples/transfers"], "problems": ["examples", "examples/more"]}
# An error counts in the spread only where it is this many times the doubt of its reference.
CLEAR = 3


@dataclass
class Case:
    path: Path
    settings: list[str]
    optimum: float
    doubt: float
    is_local: bool


@dataclass
class Run:
    solved: bool
    wrong: bool
    seconds: float
    ratio: float | None


def cases_in(folder: Path) -> list[Case]:
    rows: list[dict[str, str]] = []
    for table in sorted(folder.glob("expected*.csv")):
        rows += csv.DictReader(table.read_text().splitlines())
    return [
        Case(
            folder / row["file"],
            [setting for setting in row["set"].split(";") if setting],
            float(row["objective"]),
            float(row["rel_tol"]),
            "local optimum" in row["source"],
        )
        for row in rows
    ]


def solve(args: argparse.Namespace, case: Case, tolerance: float) -> Run:
    command = [args.program, "solve", str(case.path), "--json", "--quiet"]
    command += ["--tol", str(tolerance), "--time-limit", str(args.limit)]
    for setting in case.settings:
        command += ["--set", setting]
    summary = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
    solved, estimate = summary["status"] == "solved", summary["error_estimate"] or 0
    error = ((summary["objective"] or 0) - case.optimum) / (abs(case.optimum) or 1)
    gain = error if "\nmaximize:" in case.path.read_text() else -error
    outside = abs(error) > tolerance + case.doubt
    is_better = case.is_local and gain > case.doubt
    wrong = solved and outside and not is_better
    label = " ".join([case.path.stem, *case.settings]).replace("transfer.", "")
    print(
        f"{label[:56]:56} {tolerance:6.0e} {summary['status']:13} error {error:+8.1e} "
        f"estimate {estimate:7.1e} {summary['nodes']:7d} nodes "
        f"{summary['newton_iterations']:4d} steps {summary['seconds']:6.2f} s"
        + "  WRONG" * wrong
        + "  better" * (solved and is_better),
        flush=True,
    )
    is_clear = solved and not is_better and abs(error) > CLEAR * case.doubt
    return Run(solved, wrong, summary["seconds"], estimate / abs(error) if is_clear else None)


def describe(tolerance: float, runs: list[Run]) -> str:
    ratios = [run.ratio for run in runs if run.ratio is not None]
    text = (
        f"{tolerance:.0e}: {sum(run.solved for run in runs)} of {len(runs)} solved, "
        f"{sum(run.wrong for run in runs)} wrongly; "
        f"geometric mean {statistics.geometric_mean(run.seconds for run in runs):.3f} s"
    )
    if ratios:
        text += (
            f"; estimate over error on {len(ratios)}: least {min(ratios):.2g}, "
            f"median {statistics.median(ratios):.2g}, most {max(ratios):.2g}"
        )
    return text


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=FOLDERS)
    parser.add_argument("--tol", type=float, nargs="+", default=[1e-3, 1e-6, 1e-8])
    parser.add_argument("--only", default="", help="a part of the file's name")
    parser.add_argument("--limit", type=float, default=120, help="seconds for one solve")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--program", default=str(ROOT / "build/birkhoff"))
    args = parser.parse_args()
    cases = [case for folder in FOLDERS[args.kind] for case in cases_in(ROOT / folder)]
    cases = [case for case in cases if args.only in case.path.name]
    with ThreadPoolExecutor(args.jobs) as pool:
        started = {t: [pool.submit(solve, args, case, t) for case in cases] for t in args.tol}
    runs = {t: [future.result() for future in futures] for t, futures in started.items()}
    for tolerance in args.tol:
        print(describe(tolerance, runs[tolerance]))
    return int(any(run.wrong for some in runs.values() for run in some))


if __name__ == "__main__":
    sys.exit(main())
