"""CasADi's compiled functions with the fatrop that its package holds."""

import ctypes as c
import hashlib
from pathlib import Path

import casadi as ca
import numpy as np
from casadi_stages import Scheme, build, compiled
from cases import CACHE
from document import Document
from environments import BLASFEO
from layout import Layout, bounds, rungs, stopped_feasible
from model import FREE, NUMBERS, Array, Model
from stopwatch import Stopwatch


class Problem(c.Structure):
    """As in fatrop_driver.c."""

    _fields_ = [
        *((name, c.c_int) for name in ("stages", "nx", "stride", "items")),
        *((name, c.c_void_p) for name in ("blocks", "block_of", "data", "lower", "upper", "z")),
        *((name, c.c_double) for name in ("weight", "tolerance", "barrier", "push", "violation")),
        *((name, c.c_int) for name in ("gentle", "iterations")),
    ]


def prepare(model: Model, settings: Document) -> list[Path]:
    source, package = Path(__file__).with_name("fatrop_driver.c"), Path(ca.__file__).parent
    key = hashlib.sha256(source.read_bytes() + ca.__version__.encode()).hexdigest()[:16]
    flags = [f"-I{package}/include", f"-L{package}", f"-Wl,-rpath,{package}"]
    flags += ["-lfatrop", "-lblasfeo"]
    if BLASFEO.exists():  # its symbols then come before those of the generic one
        c.CDLL(str(BLASFEO), c.RTLD_GLOBAL)
    driver = build(CACHE / "compiled" / f"driver{key}.so", lambda: source, flags)
    return [driver, compiled(model, Scheme(settings["degree"]))]


def addresses(library: c.CDLL, k: int) -> list[int | None]:
    """The driver's `block`."""
    kinds = "rows", "jacobian", "hessian"
    found = [c.cast(library[f"{kind}{k}"], c.c_void_p).value for kind in kinds]
    for kind in kinds[1:]:
        pattern = library[f"{kind}{k}_sparsity_out"]
        pattern.restype = c.c_void_p
        found.append(pattern(c.c_longlong(1)))
    return found


def item_bounds(model: Model, layout: Layout, intervals: int) -> list[Array]:
    """The lower and the upper: a row for each stage, of its rows and then its unknowns."""
    given, tables = bounds(model, layout), []
    for side, free in zip("lu", FREE):
        g, last_g = np.split(given[side + "bg"], [len(given["lbg"]) - len(model.ends)])
        x, last_x = np.split(given[side + "bx"], [-layout.carried])
        table = np.hstack([g.reshape(intervals, -1), x.reshape(intervals, -1)])
        last = np.concatenate([last_g, [free], last_x])
        tables.append(np.vstack([table, np.resize(last, table.shape[1])]))
    return tables


def solve(model: Model, settings: Document, watch: Stopwatch) -> None:
    driver, library = (c.CDLL(str(path)) for path in prepare(model, settings))
    blocks = np.array([addresses(library, k) for k in range(len(model.phases) + 1)], np.uintp)
    for level, (layout, own, z) in enumerate(rungs(model, settings)):
        counts, nodes = [len(mesh) - 1 for mesh in layout.meshes], layout.node_count()
        total, nx = sum(counts), layout.carried
        block_of = np.repeat(np.arange(len(blocks), dtype=np.intc), [*counts, 1])
        data = np.hstack(layout.data()).T.copy()
        lower, upper = item_bounds(model, layout, total)
        sizes = total + 1, nx, (len(z) - nx) // total, lower.shape[1]
        arrays = (x.ctypes.data for x in (blocks, block_of, data, lower, upper, z))
        start = (own["warm_barrier"], 1e-4) if level else (own["first_barrier"], 1e-2)
        problem = Problem(*sizes, *arrays, own["weight"] * nodes, own["tolerance"], *start)
        problem.gentle, problem.iterations = own["gentle"], own["steps"]
        with watch.solving():
            status = driver.solve(c.byref(problem))
        # The final time, where it is free, is the last of the carried values.
        objective = model.scope(-1, NUMBERS, z[-nx:], z[-1]).value(model.goal)
        good = not status or stopped_feasible(own, problem.iterations, problem.violation)
        watch.mesh_done(nodes, problem.iterations, objective, "" if good else f"status {status}")
