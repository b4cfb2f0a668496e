"""The CasADi functions of one interval and of the final point, with their exact derivatives.

An interval's unknowns are the carried values at its start (the states, the parameters, and the
final time if it is free), then each node's own. Its rows are minus the carried values at its end,
then each node's own. One compiled interval serves every mesh."""

import hashlib
import os
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np
from cases import CACHE
from document import Document
from model import FUNCTIONS, Model

MATHS = {name: getattr(ca, name) for name in FUNCTIONS}
# The code is one long block with its common terms shared already, so -O2 mainly compiles slower.
COMPILER = "cc -O1 -fexpensive-optimizations -march=native -fno-math-errno -shared -fPIC".split()
INTERPRETED: dict[str, list[list[Any]]] = {}  # what the search has built, by fingerprint


class Scheme:
    """Gauss collocation of some degree, or for degree 0 a classical Runge-Kutta step with a control
    of its own at the start, the middle and the end, which keeps the fourth order."""

    def __init__(self, degree: int) -> None:
        self.collocates = degree > 0
        self.points, self.weights = np.array([0, 0.5, 1]), np.array([1, 4, 1]) / 6
        if self.collocates:
            points, weights = np.polynomial.legendre.leggauss(degree)
            self.points, self.weights = (points + 1) / 2, weights / 2


@dataclass
class Block:
    rows: Any  # (unknowns, data) -> rows
    jacobian: Any  # (unknowns, data) -> rows, their Jacobian
    hessian: Any  # (unknowns, data, multipliers) -> gradient and upper Hessian of their sum


def is_free(model: Model) -> bool:
    return model.final_time[0] < model.final_time[1]


def carried_count(model: Model) -> int:
    return len(model.states) + len(model.parameters) + is_free(model)


def interval(model: Model, k: int, scheme: Scheme) -> tuple[Any, Any, Any]:
    """The data are its place and length as fractions of the phase, and 1 if it is the last."""
    n, phase = len(model.states), model.phases[k]
    carried, data = ca.SX.sym("x", carried_count(model)), ca.SX.sym("data", 3)
    controls = [ca.SX.sym("u", len(model.controls)) for _ in scheme.points]
    last = k + 1 == len(model.phases)
    duration = (carried[-1] if last and is_free(model) else phase.end) - phase.start

    def node(j: int, x: Any) -> tuple[Any, Any]:
        time = phase.start + duration * (data[0] + data[1] * scheme.points[j])
        split = ca.vertsplit
        scope = model.scope(k, MATHS, split(x), time, split(controls[j]), split(carried)[n:])
        path = ca.vertcat(*(relation.residual(scope) for relation in model.path))
        return duration * data[1] * ca.vertcat(*model.rates(scope)), path

    start, own, rows = carried[:n], [], []
    if scheme.collocates:
        inner = [ca.SX.sym("x", n) for _ in scheme.points]
        slopes, ends, _ = ca.collocation_coeff(list(scheme.points))
        values = ca.horzcat(start, *inner)
        end = values @ ends
        for j, x in enumerate(inner):
            step, path = node(j, x)
            own += [x, controls[j]]
            rows += [values @ slopes[:, j] - step, path]
    else:
        k1, first = node(0, start)
        k2, _ = node(1, start + k1 / 2)
        k3, second = node(1, start + k2 / 2)
        k4, third = node(2, start + k3)
        end, own, rows = start + (k1 + 2 * (k2 + k3) + k4) / 6, controls, [first, second, third]
    if not last:
        end = end + data[2] * ca.DM(model.phases[k + 1].jumps)
    return ca.vertcat(carried, *own), data, ca.vertcat(-end, -carried[n:, 0], *rows)


def final_point(model: Model) -> tuple[Any, Any, Any]:
    """The rows are the constraints, then the cost."""
    n, carried = len(model.states), ca.SX.sym("x", carried_count(model))
    time = carried[-1] if is_free(model) else model.phases[-1].end
    scope = model.scope(-1, MATHS, ca.vertsplit(carried)[:n], time)
    rows = [relation.residual(scope) for relation in model.ends]
    return carried, ca.SX.sym("data", 0), ca.vertcat(*rows, model.cost(scope))


def differentiate(name: str, symbols: tuple[Any, Any, Any]) -> list[Any]:
    z, data, rows = symbols
    rows, multipliers = ca.cse(rows), ca.SX.sym("y", rows.numel())
    hessian, gradient = ca.hessian(ca.dot(multipliers, rows), z)
    outputs = [ca.densify(gradient), ca.triu(hessian)]
    options = {"cse": True}
    return [
        ca.Function(f"rows{name}", [z, data], [rows], options),
        ca.Function(f"jacobian{name}", [z, data], [rows, ca.jacobian(rows, z)], options),
        ca.Function(f"hessian{name}", [z, data, multipliers], outputs, options),
    ]


def symbolic(model: Model, scheme: Scheme) -> list[list[Any]]:
    parts = [interval(model, k, scheme) for k in range(len(model.phases))] + [final_point(model)]
    return [differentiate(str(k), part) for k, part in enumerate(parts)]


def fingerprint(model: Model, scheme: Scheme) -> str:
    """Of all that the functions depend on."""
    here = Path(__file__)
    sources = [path.read_text() for path in (here, here.with_name("model.py"))]
    units = [x.unit for x in model.states + model.controls]
    key = repr((model.document, model.path, units, scheme.points, sources, ca.__version__))
    return hashlib.sha256(key.encode()).hexdigest()[:16]


def build(library: Path, write_source: Callable[[], Path], flags: list[str]) -> Path:
    """Compiles, unless the cache holds the library. A file beside it keeps the seconds taken."""
    if not library.exists():
        began, part = time.perf_counter(), f"{library}.{os.getpid()}"
        library.parent.mkdir(parents=True, exist_ok=True)
        subprocess.run([*COMPILER, write_source(), "-o", part, *flags], check=True)
        library.with_suffix(".seconds").write_text(str(time.perf_counter() - began))
        os.replace(part, library)
    return library


def compiled(model: Model, scheme: Scheme) -> Path:
    library = CACHE / "compiled" / f"f{fingerprint(model, scheme)}.so"

    def write_source() -> Path:
        generator = ca.CodeGenerator(library.stem, {"force_canonical": True})
        for functions in symbolic(model, scheme):
            for function in functions:
                generator.add(function)
        return Path(generator.generate(f"{library.parent}/"))

    return build(library, write_source, ["-lm"])


def blocks(model: Model, settings: Document) -> list[Block]:
    """One for each phase, then that of the final point."""
    scheme = Scheme(settings["degree"])
    if settings.get("interpreted"):
        if (key := fingerprint(model, scheme)) not in INTERPRETED:
            INTERPRETED[key] = symbolic(model, scheme)
        return [Block(*functions) for functions in INTERPRETED[key]]
    library = ca.Importer(str(compiled(model, scheme)), "dll")
    return [
        Block(*(ca.external(f"{kind}{k}", library) for kind in ("rows", "jacobian", "hessian")))
        for k in range(len(model.phases) + 1)
    ]
