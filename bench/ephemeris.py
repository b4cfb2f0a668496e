"""Holds a transfer's ephemeris.oem, as Orekit and the `oem` package read it, to `birkhoff sample`.

Usage: python3 bench/ephemeris.py PROGRAM DIR, where DIR holds a result about the Sun or the Earth.
Needs Java, and `pip install oem orekit-jpype`.
"""

import json
import math
import random
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import erfa
import jpype
import numpy as np
import orekit_jpype
from astropy.time import TimeDelta
from astropy.utils import iers
from oem import OrbitEphemerisMessage

OBLIQUITY = math.radians(84381.448 / 3600)
Reader = Callable[[float], Any]  # the position in km on the file's axes, so many days after departure


def read_by_oem(message: Any) -> Reader:
    start = next(iter(message)).metadata["START_TIME"]
    return lambda days: message(start + TimeDelta(days, format="jd")).position


def read_by_orekit(path: Path) -> Reader:
    """In place of its data files, Orekit gets ERFA's leap seconds and an Earth that has only a mass."""
    orekit_jpype.initVM()
    orekit = jpype.JPackage("org").orekit
    steps = jpype.java.util.ArrayList()
    for year, month, offset in erfa.leap_seconds.get():
        if year >= 1972:
            steps.add(orekit.time.OffsetModel(orekit.time.DateComponents(year, month, 1), int(offset)))
    loader = jpype.JProxy(orekit.time.UTCTAIOffsetsLoader, {"loadOffsets": lambda: steps})
    orekit.time.TimeScalesFactory.addUTCTAIOffsetsLoader(loader)
    earth = jpype.JProxy(orekit.bodies.CelestialBody, {"getName": lambda: "Earth", "getGM": lambda: 3.986004418e14})
    loader = jpype.JProxy(orekit.bodies.CelestialBodyLoader, {"loadCelestialBody": lambda name: earth})
    orekit.bodies.CelestialBodyFactory.addCelestialBodyLoader("Earth", loader)
    parser = orekit.files.ccsds.ndm.ParserBuilder().buildOemParser()
    (craft,) = parser.parseMessage(orekit.data.DataSource(str(path))).getSatellites().values()
    flight = craft.getPropagator()
    start = flight.getMinDate()
    return lambda days: np.array(flight.propagate(start.shiftedBy(86400 * days)).getPosition().toArray()) / 1e3


def main(program: str, folder: Path) -> int:
    iers.conf.auto_download = False
    path = folder / "ephemeris.oem"
    message = OrbitEphemerisMessage.open(path)
    metadata = next(iter(message)).metadata
    turn = erfa.rx(-OBLIQUITY if metadata["CENTER_NAME"] == "SUN" else 0, np.eye(3))
    if metadata["REF_FRAME"] == "EME2000":
        turn = erfa.bp00(erfa.DJ00, 0)[0] @ turn
    days = json.loads((folder / "summary.json").read_text())["transfer"]["duration_days"]
    draws = random.Random(1)
    times = ",".join(repr(days * draws.random()) for _ in range(500))
    command = [program, "sample", str(folder), "--json", "--times", times]
    rows = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    readers = {"oem": read_by_oem(message)}
    if metadata["CENTER_NAME"] == "EARTH":
        readers["Orekit"] = read_by_orekit(path)
    faults = 0
    for name, reader in readers.items():
        worst = max(math.dist(reader(r["time_days"]), turn @ [r["x_km"], r["y_km"], r["z_km"]]) for r in rows)
        print(f"{folder}, by {name}: the worst of 500 times is off by {worst:.3g} km")
        faults += worst > 1
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], Path(sys.argv[2])))
