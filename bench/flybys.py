"""Draws transfers with a gravity assist, and holds the default search to one with more starts."""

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
BELT = "a: {a:.2f} au, e: 0.1, i: 5 deg, raan: 80 deg, argp: 70 deg, mean_anomaly: {m:.0f} deg, epoch: 2030-01-01"
# The planet that assists, the target, and the range of the longest flight in days.
ROUTES = [
    ("mars", "body: jupiter", (2000, 2800)),
    ("venus", "body: mars", (700, 1100)),
    ("mars", BELT, (1300, 1900)),
    ("earth", "body: jupiter, v_inf: 6 km/s", (1600, 2200)),
]


def draw_transfer(r: random.Random, number: int) -> str:
    planet, target, days = ROUTES[number % len(ROUTES)]
    epoch = datetime.date(2028, 1, 1) + datetime.timedelta(r.randrange(3000))
    return f"""transfer:
  body: sun
  spacecraft: {{mass: 2000 kg, thrust: {r.uniform(0.3, 0.6):.2f} N, isp: {r.randint(3000, 5000)} s}}
  epoch: {epoch}
  from: {{body: earth, v_inf: {r.choice([0, 1, 2])} km/s}}
  flybys: [{{body: {planet}, min_altitude: 400 km}}]
  to: {{{target.format(a=r.uniform(2.2, 2.9), m=r.uniform(0, 360))}}}
  minimize: fuel
  duration: {r.randint(*days)} d
"""


def solve(program: str, path: Path, *options: str) -> tuple[float, float]:
    """The objective, which is infinite unless it is solved, and the seconds."""
    command = [program, "solve", str(path), "--json", "--quiet", *options]
    summary = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
    return summary["objective"] if summary["status"] == "solved" else math.inf, summary["seconds"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--transfers", type=int, default=20)
    parser.add_argument("--starts", type=int, default=48, help="of the wider search; 0 for none")
    parser.add_argument("--program", default=str(ROOT / "build/birkhoff"))
    parser.add_argument("--keep", help="a folder for the transfer files")
    args = parser.parse_args()
    solved = beaten = 0
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(args.transfers):
            path = Path(args.keep or scratch, f"{number:03d}.yaml")
            path.write_text(draw_transfer(random.Random(f"{args.seed} {number}"), number))
            own, seconds = solve(args.program, path)
            wider = solve(args.program, path, "--starts", str(args.starts))[0] if args.starts else own
            solved, beaten = solved + math.isfinite(own), beaten + (own > wider * (1 + 2e-6))
            print(f"{path.stem} {own:<12.8g} wider {wider:<12.8g} {seconds:6.2f} s", flush=True)
    print(f"{solved} of {args.transfers} solved, {beaten} beaten by the wider search")
    return int(beaten > 0)


if __name__ == "__main__":
    sys.exit(main())
