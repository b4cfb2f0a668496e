"""Draws launch windows to Mars, Venus and near-Earth asteroids, and holds each to a sweep of dates.

The optimum of a window must be no worse than the best of the fixed dates within it.
"""

import argparse
import datetime
import json
import math
import random
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# A good day to leave for each planet, and the days after which such a day comes again.
SEASONS = {"mars": (datetime.date(2028, 10, 15), 780), "venus": (datetime.date(2029, 10, 1), 584)}


def draw_window(r: random.Random, target: str) -> tuple[str, datetime.date, int]:
    """The file but for its epoch, the first day, and the length of the window."""
    u = r.uniform
    best, period = SEASONS.get(target, (datetime.date(2030, 1, 1), 365))
    best += datetime.timedelta(period * r.randrange(3))
    if target == "asteroid":
        # Its mean longitude is then near the Earth's, which is 100 degrees at the new year.
        node, apse = u(0, 360), u(0, 360)
        target = (
            f"{{a: {u(0.9, 1.4):.3f} au, e: {u(0.05, 0.3):.3f}, i: {u(0, 6):.2f} deg, raan: {node:.1f} deg, "
            f"argp: {apse:.1f} deg, mean_anomaly: {100 - node - apse + u(-20, 40):.1f} deg, epoch: {best}"
        )
    else:
        target = f"{{body: {target}"
    mass, days, longest = u(500, 2500), r.randint(40, 240), r.randint(380, 700)
    goal = r.choice(["time", f"fuel\n  duration: {longest} d", f"fuel\n  duration: [150 d, {longest} d]"])
    text = f"""transfer:
  body: sun
  spacecraft: {{mass: {mass:.0f} kg, thrust: {mass * u(2.5e-4, 5e-4):.3f} N, isp: {u(2000, 4000):.0f} s}}
  from: {{body: earth, v_inf: {r.choice([0, u(0.3, 2.5)]):.2f} km/s}}
  to: {target}, v_inf: {r.choice([0, 0, u(0.3, 1.5)]):.2f} km/s}}
  minimize: {goal}
"""
    return text, best - datetime.timedelta(round(days * u(0, 1))), days


def solve(args: argparse.Namespace, path: Path, epoch: str) -> tuple[float, float]:
    """The objective, which is infinite unless it is solved, and the seconds."""
    command = [args.program, "solve", str(path), "--json", "--quiet", "--time-limit", str(args.limit)]
    command += ["--set", f"transfer.epoch={epoch}"]
    summary = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
    return summary["objective"] if summary["status"] == "solved" else math.inf, summary["seconds"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--windows", type=int, default=30)
    parser.add_argument("--dates", type=int, default=9, help="of each sweep")
    parser.add_argument("--limit", type=float, default=120, help="seconds for one solve")
    parser.add_argument("--program", default=str(ROOT / "build/birkhoff"))
    parser.add_argument("--keep", help="a folder for the transfer files")
    args = parser.parse_args()
    solved = worse = 0
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(args.windows):
            target = ("mars", "venus", "asteroid")[number % 3]
            text, first, days = draw_window(random.Random(f"{args.seed} {number}"), target)
            dates = [first + datetime.timedelta(days * i // (args.dates - 1)) for i in range(args.dates)]
            window = f"[{dates[0]}, {dates[-1]}]"
            path = Path(args.keep or scratch, f"{number:03d}-{target}.yaml")
            path.write_text(f"{text}  epoch: {window}\n")
            own, seconds = solve(args, path, window)
            swept = min(solve(args, path, str(date))[0] for date in dates)
            is_worse = own > swept * (1 + 2e-6)
            solved, worse = solved + math.isfinite(own), worse + is_worse
            verdict = "WORSE" if is_worse else ""
            print(f"{path.stem:14} {own:<12.8g} swept {swept:<12.8g} {seconds:6.2f} s {verdict}", flush=True)
    print(f"{solved} of {args.windows} solved, {worse} worse than their sweep")
    return int(worse > 0)


if __name__ == "__main__":
    sys.exit(main())
