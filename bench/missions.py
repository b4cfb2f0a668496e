"""Draws everyday transfers from a seed, solves each, and checks the answers.

Missions come in pairs: the least time, and then the least fuel in a longer time. So each is
feasible, and the second must not use more propellant than the first.
"""

import argparse
import json
import math
import os
import random
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
AU = 149597870.7
BODIES = {  # mu in km^3/s^2 and the radius in km, only to size the draws
    "earth": (398600.4, 6378.137),
    "moon": (4902.8, 1738.0),
    "mars": (42828.4, 3396.2),
    "sun": (1.32712e11, 695700.0),
}
# The thrust is drawn again until a rough estimate gives no more than this many turns, and no more
# than this share of the mass as propellant.
MOST_TURNS, MOST_PROPELLANT = 1500, 0.6


@dataclass
class Orbit:
    a: float
    e: float
    i: float
    argp: float | None = None


def between(body: str, low: float, high: float, i: float, argp: float | None = None) -> Orbit:
    """By its least and greatest altitude."""
    a = BODIES[body][1] + (low + high) / 2
    return Orbit(a, (high - low) / (2 * a), i, argp)


def circular(body: str, altitude: float, i: float) -> Orbit:
    return between(body, altitude, altitude, i)


def sun_synchronous(altitude: float) -> Orbit:
    a = BODIES["earth"][1] + altitude
    return Orbit(a, 0, math.degrees(math.acos(-((a / 12352.5) ** 3.5))))


def draw_orbits(r: random.Random) -> tuple[str, str, Orbit, Orbit]:
    """The family's name, the body, and the lower and the higher orbit."""
    u = r.uniform
    geo, tilt, low = Orbit(42164.137, 0, 0), u(28, 88), u(350, 700)
    molniya = between("earth", u(500, 1000), 39500, 63.4, 270)
    medium = circular("earth", u(19000, 23500), 55)
    families: dict[str, tuple[str, Callable[[], tuple[Orbit, Orbit]]]] = {
        "low": ("earth", lambda: (
            circular("earth", low, tilt), circular("earth", low + u(80, 700), tilt + u(-1, 1)))),
        "sun-synchronous": ("earth", lambda: (
            sun_synchronous(low), sun_synchronous(low + u(80, 600)))),
        "low-medium": ("earth", lambda: (circular("earth", low, u(48, 62)), medium)),
        "low-geo": ("earth", lambda: (circular("earth", low, u(0, 52)), geo)),
        "injection-medium": ("earth", lambda: (
            between("earth", low, u(8000, 23000), u(50, 60)), medium)),
        "medium-geo": ("earth", lambda: (medium, geo)),
        "molniya": ("earth", lambda: (between("earth", low, u(5000, 25000), u(58, 65), 270), molniya)),
        "gto-geo": ("earth", lambda: (between("earth", u(200, 600), 35786, u(3, 28)), geo)),
        "supersynchronous": ("earth", lambda: (
            between("earth", u(200, 600), u(50000, 90000), u(15, 28)), geo)),
        "graveyard": ("earth", lambda: (geo, Orbit(geo.a + u(200, 600), 0, 0))),
        "moon": ("moon", lambda: (
            circular("moon", u(80, 300), tilt),
            between("moon", u(400, 1500), u(1500, 8000), tilt + u(-10, 10)))),
        "mars": ("mars", lambda: (
            circular("mars", low, tilt),
            between("mars", u(1000, 6000), u(6000, 30000), tilt + u(-15, 15)))),
        "sun": ("sun", lambda: (
            Orbit(u(0.7, 1.1) * AU, u(0, 0.1), u(0, 3)), Orbit(u(1.3, 2.8) * AU, u(0, 0.25), u(0, 9)))),
    }  # fmt: skip
    name = r.choice(sorted(families))
    body, orbits = families[name]
    return (name, body, *orbits())


def is_everyday(body: str, first: Orbit, last: Orbit, acceleration: float, isp: float) -> bool:
    """By Edelbaum's formula, and for a strong engine by a dash across the gap."""
    mu = BODIES[body][0]
    v0, v1 = math.sqrt(mu / first.a), math.sqrt(mu / last.a)
    turn = math.pi / 2 * math.radians(last.i - first.i)
    delta_v = math.sqrt(v0**2 + v1**2 - v0 * v1 * (2 * math.cos(turn) - (last.e - first.e) ** 2 / 2))
    motion = (v0 + v1) * (v0**2 + v1**2) / (4 * mu)
    turns = 1e3 * delta_v / acceleration * motion / (2 * math.pi)
    dash = 2 * math.sqrt(1e3 * abs(last.a - first.a) * acceleration)
    return turns <= MOST_TURNS and dash / (9.80665 * isp) <= MOST_PROPELLANT


@dataclass
class Mission:
    name: str
    text: str  # all but the objective
    target: Orbit
    is_mean: bool
    slack: float
    is_range: bool


def draw_real_craft(
    r: random.Random, body: str, lowest: float, mass: float, thrust: float, isp: float
) -> tuple[str, list[str], str]:
    """The craft's keys but for its mass, the forces on its surfaces, and its thruster's table."""
    duty, watts = r.uniform(0.7, 1), thrust * isp * 9.80665 / 1.2
    keys, forces, table = f"duty_cycle: {duty:.3f}, ", [], ""
    if r.random() < 0.5:
        rows = [(0.1, 0.14, 0.6), (0.4, 0.47, 0.8), (0.7, 0.74, 0.93), (1, 1, 1)]
        table = "power_W,thrust_N,isp_s\n" + "".join(
            f"{p * watts:.6g},{t * thrust / duty:.6g},{i * isp:.5g}\n" for p, t, i in rows
        )
        array = watts * r.uniform(0.9, 1.3) * (2.4 if body in ("mars", "sun") else 1)
        keys += f"thruster: TABLE, power: {{at_1au: {array:.6g} W, bus: {0.05 * watts:.6g} W, yearly_decay: 0.03}}"
    else:
        keys += f"thrust: {thrust / duty:.5g} N, isp: {isp:.0f} s"
    for force, coefficient in (("drag", 2.2), ("radiation", 1.4)):
        if r.random() < 0.7 and (force == "radiation" or (body == "earth" and lowest < 1000)):
            keys += f", {force}: {{area: {mass * r.uniform(0.005, 0.04):.3g} m^2, coefficient: {coefficient}}}"
            forces.append(force)
    return keys, forces, table


def draw_mission(seed: int, number: int, is_real: bool, folder: Path) -> Mission:
    r = random.Random(f"{seed} {number}")
    family, body, first, last = draw_orbits(r)
    way = "down" if r.random() < 0.35 else "up"
    if way == "down":
        first, last = last, first
    acceleration, isp = 10 ** r.uniform(-4, -2), r.uniform(1500, 4000)
    while not is_everyday(body, first, last, acceleration, isp):
        acceleration, isp = 10 ** r.uniform(-4, -2), r.uniform(1500, 4000)
    offered = {"earth": ["j2", "eclipse", "sun", "moon"], "sun": []}.get(body, ["j2", "eclipse", "sun"])
    forces = [force for force in offered if r.random() < (0.7 if force in ("j2", "eclipse") else 0.4)]
    is_mean = "j2" in forces and r.random() < 0.3
    mean = "mean: true, " if is_mean else ""
    mass = r.uniform(200, 4000)
    argp = r.uniform(0, 360) if first.argp is None else first.argp
    if body == "earth" and first.e > 0.7 and first.argp is None:
        argp = r.choice([0, 180])
    apse = "" if last.argp is None else f", argp: {last.argp} deg"
    name = f"{number:03d}-{family}-{way}"
    craft = f"thrust: {acceleration * mass:.5g} N, isp: {isp:.0f} s"
    if is_real:
        lowest = min(orbit.a * (1 - orbit.e) for orbit in (first, last)) - BODIES[body][1]
        craft, more, table = draw_real_craft(
            random.Random(f"{seed} {number} real"), body, lowest, mass, acceleration * mass, isp
        )
        craft, forces = craft.replace("TABLE", f"{name}.csv"), forces + more
        if table:
            (folder / f"{name}.csv").write_text(table)
    text = f"""name: {name}
transfer:
  body: {body}
  spacecraft: {{mass: {mass:.0f} kg, {craft}}}
  from: {{{mean}a: {first.a!r} km, e: {first.e!r}, i: {first.i!r} deg, raan: {r.uniform(0, 360):.3f} deg,
         argp: {argp:.3f} deg, true_anomaly: {r.uniform(0, 360):.3f} deg}}
  to: {{{mean}a: {last.a!r} km, e: {last.e!r}, i: {last.i!r} deg{apse}}}
  perturbations: [{", ".join(forces)}]
  epoch: {r.randint(2027, 2035)}-{r.randint(1, 12):02d}-{r.randint(1, 28):02d}
"""
    return Mission(name, text, last, is_mean, r.uniform(1.1, 2), r.random() < 0.5)


def fault_of(mission: Mission, summary: dict[str, Any], most_propellant: float) -> str:
    """Why a solved mission is wrong, or nothing. Mean elements are within J2 of osculating ones."""
    end, target = summary["phases"][0]["final"], mission.target
    e = math.hypot(end["f"], end["g"])
    tilt = math.degrees(2 * math.atan(math.hypot(end["h"], end["k"])))
    misses = [
        end["p"] / (target.a * (1 - target.e**2)) - 1,
        e - target.e,
        math.radians(min(tilt, 180 - tilt) - min(target.i, 180 - target.i)),
    ]
    if max(map(abs, misses)) > (1e-2 if mission.is_mean else 1e-6):
        return "it ends on another orbit"
    if summary["transfer"]["propellant_kg"] > most_propellant * (1 + 1e-6):
        return "it uses more propellant than the fastest flight"
    return ""


@dataclass
class Outcome:
    status: str
    seconds: float = math.nan
    days: float = math.nan
    propellant: float = math.inf


def solve(args: argparse.Namespace, mission: Mission, goal: str, lines: str, most: float) -> Outcome:
    path = Path(args.keep, f"{mission.name}-{goal}.yaml")
    path.write_text(f"{mission.text}  minimize: {goal}\n{lines}")
    command = [args.program, "solve", str(path), "--json", "--quiet", "--time-limit", str(args.limit)]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    if not run.stdout:
        print(f"{path.stem:34} refused: {run.stderr.strip()}", flush=True)
        return Outcome("refused")
    s = json.loads(run.stdout)
    fault = fault_of(mission, s, most) if s["status"] == "solved" else ""
    status, figures = "wrong" if fault else s["status"], s["transfer"]
    print(
        f"{path.stem:34} {status:13} {s['objective']:<14.9g} {figures['revolutions']:8.2f} turns "
        f"{s['newton_iterations']:5d} steps {s['seconds']:6.2f} s {fault}",
        flush=True,
    )
    return Outcome(status, s["seconds"], figures["duration_days"], figures["propellant_kg"])


def solve_pair(args: argparse.Namespace, number: int) -> list[Outcome]:
    mission = draw_mission(args.seed, number, args.real, Path(args.keep))
    fastest = solve(args, mission, "time", "", math.inf)
    if fastest.status != "solved":
        return [fastest, Outcome("not tried")]
    days = f"{fastest.days * mission.slack:.4g} d"
    duration = f"  duration: [0 d, {days}]\n" if mission.is_range else f"  duration: {days}\n"
    # Under a perturbation a craft cannot wait on its target for nothing.
    can_wait = mission.is_range or "perturbations: []" in mission.text
    return [fastest, solve(args, mission, "fuel", duration, fastest.propellant if can_wait else math.inf)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--pairs", type=int, default=100)
    parser.add_argument("--real", action="store_true", help="add thrusters, drag and radiation")
    parser.add_argument("--limit", type=float, default=120, help="seconds for one solve")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--program", default=str(ROOT / "build/birkhoff"))
    parser.add_argument("--keep", help="a folder for the transfer files")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(args.jobs) as pool:
        args.keep = args.keep or scratch
        Path(args.keep).mkdir(parents=True, exist_ok=True)
        pairs = list(pool.map(lambda number: solve_pair(args, number), range(args.pairs)))
    outcomes = [outcome for pair in pairs for outcome in pair]
    statuses = [outcome.status for outcome in outcomes]
    print(", ".join(f"{statuses.count(status)} {status}" for status in sorted(set(statuses))))
    seconds = [outcome.seconds for outcome in outcomes if outcome.status == "solved"]
    if seconds:
        print(f"seconds to solve: median {statistics.median(seconds):.2f}, most {max(seconds):.1f}")
    return int("wrong" in statuses or "infeasible" in statuses)


if __name__ == "__main__":
    sys.exit(main())
