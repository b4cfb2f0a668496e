"""The problems of the comparison, with the references that examples/ gives for them."""

import csv
import os
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "birkhoff/peers"


@dataclass(frozen=True)
class Case:
    file: str
    kind: str  # classic, long (over 40 revolutions), short, or equal (a fixed number of nodes)
    constants: str = ""  # as in the column `set` of the tables of references
    accuracy: float = 1e-6
    nodes: int = 0
    like: tuple[str, float] | None = None  # a smaller case, and how many times smaller
    units: dict[str, float] = field(default_factory=dict)  # where the guess shows no size

    @property
    def overrides(self) -> list[str]:
        return self.constants.split(";") if self.constants else []

    @property
    def reference(self) -> float:
        path = EXAMPLES / self.file
        for table in sorted(path.parent.glob("expected*.csv")):
            for row in csv.DictReader(table.read_text().splitlines()):
                if (row["file"], row["set"]) == (path.name, self.constants):
                    return float(row["objective"])
        raise LookupError(f"no reference for {self.file} with '{self.constants}'")


TIME, FUEL = "gto-geo-time.yaml", "gto-geo-fuel.yaml"
CASES = {
    "brachistochrone": Case("brachistochrone.yaml", "classic", units={"v": 5}),
    "goddard": Case("goddard.yaml", "classic", units={"h": 2e4, "v": 1e3, "thrust": 200}),
    "shuttle": Case("shuttle-reentry.yaml", "classic"),
    "delta-iii": Case(
        "delta-iii.yaml",
        "classic",
        units=dict.fromkeys(["x", "y", "z"], 6.4e6) | dict.fromkeys(["vx", "vy", "vz"], 8e3),
    ),
    "betts": Case("betts-low-thrust.yaml", "short"),
    "dionysus": Case("transfers/earth-dionysus.yaml", "short", accuracy=1e-5),
    "time-10N": Case(TIME, "short", "thrust=10;revolutions=4.5044"),
    "time-1N": Case(TIME, "long", "thrust=1;revolutions=45.1581", like=("time-10N", 10)),
    "fuel-1N": Case(FUEL, "long", "thrust=1;revolutions=74.5", accuracy=1e-5),
    "time-0.1N": Case(TIME, "long", like=("time-1N", 10.4)),
    "fuel-0.1N": Case(FUEL, "long", accuracy=1e-5, like=("fuel-1N", 10.1)),
    "equal-nodes": Case(TIME, "equal", nodes=32768, like=("time-0.1N", 1)),
}
