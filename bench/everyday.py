"""Times the missions of bench/everyday, as multiples of one solve by another build.

That solve is the README's first command. Times are those of the whole process, one at a time.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "examples/transfers"
ALL_FORCES = "transfer.perturbations=[j2, eclipse, sun, moon]"


def timed(program: str, *arguments: str | Path) -> tuple[float, str]:
    command = [program, "solve", *map(str, arguments), "--json", "--quiet"]
    start = time.perf_counter()
    run = subprocess.run(command, capture_output=True, check=False)
    return time.perf_counter() - start, json.loads(run.stdout)["status"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("baseline", help="the other build of the program")
    parser.add_argument("--program", default=str(ROOT / "build/birkhoff"))
    args = parser.parse_args()
    missions = {path.stem: [str(path)] for path in sorted(ROOT.glob("bench/everyday/*.yaml"))}
    others = {
        "gto-geo": [str(EXAMPLES / "gto-geo.yaml")],
        "leo-geo, all forces": [str(EXAMPLES / "leo-geo.yaml"), "--set", ALL_FORCES],
    }
    runs, units = {}, []
    with tempfile.TemporaryDirectory() as out:
        for number, (name, arguments) in enumerate((missions | others).items()):
            if number % 4 == 0:
                units.append(timed(args.baseline, EXAMPLES / "gto-geo.yaml", "--out", out)[0])
            runs[name] = timed(args.program, *arguments)
    unit = statistics.median(units)
    print(f"the baseline takes {unit:.2f} s ({min(units):.2f} to {max(units):.2f})")
    for name, (seconds, status) in runs.items():
        print(f"{name:32} {status:13} {seconds:6.2f} s {seconds / unit:5.2f} times")
    ratios = [runs[name][0] / unit for name in missions]
    print(f"missions: median {statistics.median(ratios):.2f} times, most {max(ratios):.2f}")
    return int(any(status != "solved" for _, status in runs.values()))


if __name__ == "__main__":
    sys.exit(main())
