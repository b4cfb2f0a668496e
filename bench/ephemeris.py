"""Holds a transfer's ephemeris.oem, as the `oem` package reads it, to `birkhoff sample`.

Usage: python3 bench/ephemeris.py PROGRAM DIR, where DIR holds a result. Needs `pip install oem`.
"""

import json
import math
import random
import subprocess
import sys
from pathlib import Path

from astropy.time import TimeDelta  # type: ignore
from astropy.utils import iers  # type: ignore
from oem import OrbitEphemerisMessage  # type: ignore

OBLIQUITY = math.radians(84381.448 / 3600)


def to_icrf(position: list[float], ecliptic: bool) -> list[float]:
    x, y, z = position
    angle = OBLIQUITY if ecliptic else 0.0
    return [x, y * math.cos(angle) - z * math.sin(angle), y * math.sin(angle) + z * math.cos(angle)]


def main(program: str, folder: Path) -> int:
    iers.conf.auto_download = False
    message = OrbitEphemerisMessage.open(folder / "ephemeris.oem")
    segment = next(iter(message))
    ecliptic = segment.metadata["CENTER_NAME"] == "SUN"
    days = json.loads((folder / "summary.json").read_text())["transfer"]["duration_days"]
    draws = random.Random(1)
    times = ",".join(repr(days * draws.random()) for _ in range(500))
    command = [program, "sample", str(folder), "--json", "--times", times]
    worst = 0.0
    for row in json.loads(subprocess.run(command, check=True, capture_output=True).stdout):
        state = message(segment.metadata["START_TIME"] + TimeDelta(row["time_days"], format="jd"))
        sampled = to_icrf([row["x_km"], row["y_km"], row["z_km"]], ecliptic)
        worst = max(worst, math.dist(state.position, sampled))
    print(f"{folder}: the worst of 500 times is off by {worst:.3g} km")
    return int(worst > 1)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], Path(sys.argv[2])))
