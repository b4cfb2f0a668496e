"""Prints drawn cases of the three-body problem, for build/bench/fallbacks.

Each takes a file of examples/three-body, lets both of its ends coast for a while, raises its thrust
by up to a half, and may fly it the other way. It may have no solution. Needs PyYAML.
"""

import argparse
import math
import random
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parent.parent
STATES = ["x", "y", "z", "vx", "vy", "vz"]
MIRROR = [1, -1, 1, -1, 1, -1]  # with time reversed, a symmetry of the problem


def rates(mu: float, state: list[float]) -> list[float]:
    x, y, z, vx, vy, vz = state
    earth = (1 - mu) / math.hypot(x + mu, y, z) ** 3
    moon = mu / math.hypot(x - 1 + mu, y, z) ** 3
    ax = 2 * vy + x - earth * (x + mu) - moon * (x - 1 + mu)
    return [vx, vy, vz, ax, -2 * vx + y - (earth + moon) * y, -(earth + moon) * z]


def coast(mu: float, state: list[float], time: float, steps: int = 4000) -> list[float]:
    """By the midpoint rule."""
    h = time / steps
    for _ in range(steps):
        middle = [x + h / 2 * f for x, f in zip(state, rates(mu, state), strict=True)]
        state = [x + h * f for x, f in zip(state, rates(mu, middle), strict=True)]
    return state


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--each", type=int, default=10, help="cases from a file")
    args = parser.parse_args()
    draw = random.Random(args.seed)
    for path in sorted(ROOT.glob("examples/three-body/*.yaml")):
        problem = yaml.safe_load(path.read_text())
        mu, thrust = problem["constants"]["mu"], problem["constants"]["thrust"]
        for _ in range(args.each):
            ends = [
                coast(mu, [problem["states"][name][end] for name in STATES], draw.uniform(-0.3, 0.3))
                for end in ("initial", "final")
            ]
            if draw.random() < 0.5:
                ends = [[x * m for x, m in zip(end, MIRROR, strict=True)] for end in reversed(ends)]
            settings = [
                f"states.{name}.{key}={value:.8g}"
                for key, end in zip(("initial", "final"), ends, strict=True)
                for name, value in zip(STATES, end, strict=True)
            ]
            stronger = f"thrust={thrust * draw.uniform(1, 1.5):.4g}"
            print(";".join([str(path.relative_to(ROOT)), stronger, *settings]))


if __name__ == "__main__":
    main()
