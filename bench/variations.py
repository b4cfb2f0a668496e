"""Prints cases for build/bench/fallbacks: the reference problems, and seeded variations of them.

A variation scales some of a file's constants and end values. It may have no solution. Needs PyYAML.
"""

import argparse
import csv
import random
from pathlib import Path
from typing import Any

import yaml

ROOT = Path(__file__).resolve().parent.parent
OPTIONS = ["", "", "", "--tol=1e-8", "--tol=1e-4", "--nodes=600"]


def numbers_of(problem: dict[str, Any]) -> dict[str, float]:
    found = dict(problem.get("constants", {}))
    variables = {"time": problem.get("time", {})}
    variables |= {f"states.{name}": fields for name, fields in problem.get("states", {}).items()}
    for name, fields in variables.items():
        found |= {f"{name}.{end}": fields.get(end) for end in ("initial", "final")}
    return {key: x for key, x in found.items() if isinstance(x, int | float) and x}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--each", type=int, default=4, help="variations of a file; 0 for references")
    parser.add_argument("--spread", type=float, default=1.3, help="the largest factor")
    args = parser.parse_args()
    draw = random.Random(args.seed)
    seen = set()
    for table in sorted([*ROOT.glob("examples/expected*.csv"), *ROOT.glob("examples/more/*ed.csv")]):
        for row in csv.DictReader(table.read_text().splitlines()):
            path = table.parent.relative_to(ROOT) / row["file"]
            case = ";".join(filter(None, [str(path), row["set"]]))
            if args.each == 0:
                print(case)
            if path in seen:
                continue
            seen.add(path)
            numbers = numbers_of(yaml.safe_load((ROOT / path).read_text()))
            keys = [key for key in numbers if f"{key}=" not in row["set"]]
            for _ in range(args.each if keys else 0):
                changes = [
                    f"{key}={numbers[key] * args.spread ** draw.uniform(-1, 1):.4g}"
                    for key in draw.sample(keys, min(len(keys), 2))
                ]
                print(";".join(filter(None, [case, *changes, draw.choice(OPTIONS)])))


if __name__ == "__main__":
    main()
