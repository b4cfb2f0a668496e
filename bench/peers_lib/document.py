"""A case as the contents of a problem file, with its thrust written as a peer likes it."""

import math
import re
from typing import Any

import numpy as np
import yaml  # type: ignore[import-untyped, unused-ignore]
from cases import EXAMPLES, FUEL, Case

Document = dict[str, Any]
AU, DAY, GRAVITY = 149597870.7, 86400.0, 9.80665e-3  # km, s, km/s^2


def read(file: str) -> Document:
    return yaml.load((EXAMPLES / file).read_text(), yaml.CSafeLoader)


def magnitude(quantity: str, unit: str) -> float:
    number, found = quantity.split()
    if found != unit:
        raise ValueError(f"'{quantity}' is not in {unit}")
    return float(number)


def equinoctial(end: Document, mu: float) -> list[float]:
    """p, f, g, h, k and the true longitude of a Cartesian end, in astronomical units and days."""
    r = np.array([magnitude(x, "km") for x in end["position"]]) / AU
    v = np.array([magnitude(x, "km/s") for x in end["velocity"]]) / AU * DAY
    momentum = np.cross(r, v)
    pole = momentum / np.linalg.norm(momentum)
    h, k = -pole[1] / (1 + pole[2]), pole[0] / (1 + pole[2])
    first = np.array([1 + h * h - k * k, 2 * h * k, -2 * k]) / (1 + h * h + k * k)
    second = np.cross(pole, first)
    e = np.cross(v, momentum) / mu - r / np.linalg.norm(r)
    elements = [momentum @ momentum / mu, e @ first, e @ second, h, k]
    return [*map(float, elements), math.atan2(r @ second, r @ first)]


def pose_rendezvous(transfer: Document) -> Document:
    """A least-fuel transfer between two points has the equations of the least-fuel example."""
    document, craft = read(FUEL), transfer["spacecraft"]
    mu = magnitude(transfer["body"]["mu"], "km^3/s^2") * DAY**2 / AU**3
    mass, days = magnitude(craft["mass"], "kg"), magnitude(transfer["duration"], "d")
    thrust = magnitude(craft["thrust"], "N") / 1000
    flow = thrust / (GRAVITY * magnitude(craft["isp"], "s")) * DAY
    first, last = equinoctial(transfer["from"], mu), equinoctial(transfer["to"], mu)
    span = (last[5] - first[5]) % math.tau + math.tau * transfer["revolutions"]
    document["constants"] = {"mu": mu, "force": thrust * DAY**2 / AU, "flow": flow, "hours": days}
    document["time"] |= {"initial": first[5], "final": first[5] + span}
    for name, a, b in zip("pfghk", first, last):
        document["states"][name] |= {"initial": a, "final": b, "guess": [a, b]}
    document["states"]["m"] |= {"initial": mass, "guess": [mass, mass - flow * days / 2]}
    del document["maximize"]
    return document | {"minimize": f"{mass} - final(m)"}


def rewrite_thrust(document: Document, form: str) -> None:
    """No peer has cones, so the first path constraint is replaced by a smooth equivalent."""
    relation = document["path"][0]
    names = re.findall(r"\bu\w", relation)
    controls, define = document["controls"], document["define"]
    throttled = relation.endswith("<= s")
    if form in ("normalised", "ball", "sphere") and (throttled or form == "normalised"):
        for name in names:  # the unknown is the direction d
            controls["d" + name] = {"guess": float(controls.pop(name)["guess"] != 0)}
            define[name] = ("s*d" if throttled else "d") + name
            define[name] += "/length" if form == "normalised" else ""
        names = ["d" + name for name in names]
    square = " + ".join(f"{name}^2" for name in names)
    define["length"] = f"sqrt({square})"
    if form == "norm":  # the throttle is the length of the thrust, which never quite vanishes
        del controls["s"]
        define["s"] = "length"
    document["path"][:1] = {
        "ball": [f"{square} <= 1"],
        "sphere": [f"{square} == 1"],
        "normalised": ["length >= 0.5", "length <= 1.5"],
        "squared": [f"{square} <= s^2"],
        "quotient": [f"({square})/s <= s"],
        "root": [f"sqrt({square} + 1e-10) <= s"],
        "norm": ["length >= 1e-6", "length <= 1"],
    }[form]


def thrust_forms(document: Document) -> list[str]:
    if "path" not in document:
        return []
    if "s" in document["controls"]:
        return ["quotient", "squared", "root", "norm", "ball", "sphere"]
    return ["ball", "sphere", "normalised"]


def load(case: Case) -> Document:
    document = read(case.file)
    if "transfer" in document:
        return pose_rendezvous(document["transfer"])
    document["constants"].update(item.split("=") for item in case.overrides)
    return document
