"""Times the program beside another build of it, on every reference case and on bench/everyday.

The two take turns on each case, and the least of the summary's seconds counts. Where the other does
not solve a case, the time that it had spent stands in, so the ratio is an upper bound.
"""

import argparse
import csv
import json
import math
import statistics
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
QUICK_SECONDS, QUICK_REPEATS = 0.1, 3


def cases() -> dict[str, list[list[str]]]:
    groups: dict[str, list[list[str]]] = {}
    for table in sorted(ROOT.glob("examples/**/expected*.csv")):
        for row in csv.DictReader(table.read_text().splitlines()):
            settings = [word for pair in row["set"].split(";") if pair for word in ("--set", pair)]
            file = table.parent.relative_to(ROOT) / row["file"]
            groups.setdefault(str(table.relative_to(ROOT)), []).append([str(file), *settings])
    everyday = sorted(ROOT.glob("bench/everyday/*.yaml"))
    return groups | {"bench/everyday": [[str(file.relative_to(ROOT))] for file in everyday]}


def solve(program: str, case: list[str], limit: float) -> tuple[str, float]:
    command = [program, "solve", *case, "--json", "--quiet", "--time-limit", str(limit)]
    try:
        run = subprocess.run(command, cwd=ROOT, capture_output=True, timeout=limit + 2, check=False)
    except subprocess.TimeoutExpired:
        return "interrupted", limit
    summary = json.loads(run.stdout or '{"status": "refused", "seconds": 0}')
    return summary["status"], summary["seconds"]


def ratio_of(args: argparse.Namespace, case: list[str]) -> float:
    """NaN unless this build solves the case, and the other reads it and solves it or is slower."""
    status, own = solve(args.program, case, args.limit)
    other_status, other = solve(args.other, case, min(args.limit, max(args.patience * own, 1)))
    for _ in range(QUICK_REPEATS - 1 if max(own, other) < QUICK_SECONDS else 0):
        own = min(own, solve(args.program, case, args.limit)[1])
        other = min(other, solve(args.other, case, args.limit)[1])
    print(f"{' '.join(case)}: {status} in {own:.3g} s, {other_status} in {other:.3g} s", flush=True)
    counts = status == "solved" and (other_status == "solved" or other > own)
    return own / other if counts else math.nan


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=lambda path: str(Path(path).resolve()))
    parser.add_argument("--program", default=str(ROOT / "build/birkhoff"))
    parser.add_argument("--limit", type=float, default=60, help="seconds for one solve")
    parser.add_argument("--patience", type=float, default=20, help="for the other, in own times")
    args = parser.parse_args()
    groups = {name: [ratio_of(args, case) for case in group] for name, group in cases().items()}
    groups["all"] = [ratio for group in groups.values() for ratio in group]
    print("| Cases | Compared | Geometric mean | Slower | Most |\n| --- | --- | --- | --- | --- |")
    for name, group in groups.items():
        if ratios := [ratio for ratio in group if not math.isnan(ratio)]:
            print(
                f"| `{name}` | {len(ratios)} of {len(group)} | {statistics.geometric_mean(ratios):.2f} "
                f"| {sum(ratio > 1 for ratio in ratios)} | {max(ratios):.2f} |"
            )


if __name__ == "__main__":
    main()
