"""ASSET: Lobatto collocation with its own derivatives and its own optimiser, PSIOPT."""

import math
from collections.abc import Callable
from typing import Any

import asset  # the compiled module alone, which starts faster than the package around it
import numpy as np
from document import Document
from meshes import ladder
from model import FREE, FUNCTIONS, Model, Range, Relation, Scope, Variable
from stopwatch import Stopwatch

vf, oc = asset.VectorFunctions, asset.OptimalControl
SPELLING = {"acos": "arccos", "atan2": "arctan2"}
MATHS = {name: getattr(vf, SPELLING.get(name, name)) for name in FUNCTIONS}
# The layers of shorthands that evaluated fastest, for each model that defines the last of them.
SHARED = [
    [["sin(L)", "cos(L)", "q", "z", "s2"], ["pole_r", "r"], ["ar", "at", "an"]],
    [["r", "braking"]],
    [["sin(L)", "cos(L)", "w", "gain", "ur", "ut", "un"]],
    [["sin(L)", "cos(L)", "w", "gain"]],
]


def scope_of(model: Model, k: int, inputs: list[Any]) -> Scope:
    """The inputs are the states, the time, the controls and the parameters."""
    n, m = len(model.states), len(model.controls)
    return model.scope(k, MATHS, inputs[:n], inputs[n], inputs[n + 1 :], inputs[n + 1 + m :])


def width(model: Model) -> int:
    return len(model.states) + 1 + len(model.controls) + len(model.parameters)


def stack(values: list[Any], inputs: int) -> Any:
    functions = [vf.ConstantScalar(inputs, [x]) if isinstance(x, float) else x for x in values]
    return vf.stack(functions)


def dynamics(model: Model, k: int) -> Any:
    """ASSET evaluates a shorthand at each use. So each group of shared ones is appended to the
    arguments of an outer function, as its examples do."""
    size, known, layers = width(model), list[str](), []
    known_names = {"sin(L)", "cos(L)", *model.texts}
    shared = next((groups for groups in SHARED if set(groups[-1]) <= known_names), [])
    for group in [*shared, None]:
        arguments = vf.Arguments(size + len(known))
        inputs = arguments.tolist()
        scope = scope_of(model, k, inputs[:size])
        scope.update(zip(known, inputs[size:]))
        if "sin(L)" in known:
            scope["sin"], scope["cos"] = (lambda _, x=scope[f"{f}(L)"]: x for f in ("sin", "cos"))
        if group:
            layers.append(vf.stack([arguments, *map(scope.value, group)]))
            known += group
    if all("dt_dL" in x.rate for x in model.states):  # a factor of every rate, applied once
        factor, scope["dt_dL"] = scope["dt_dL"], 1.0
        function = stack(model.rates(scope), len(inputs)) * factor
    else:
        function = stack(model.rates(scope), len(inputs))
    for layer in reversed(layers):
        function = function.eval(layer)
    sizes = len(model.states), len(model.controls), len(model.parameters)
    if sizes == (7, 3, 0):  # a size for which it has fixed-size code
        return oc.ode_7_3.ode(function)
    return oc.ode_x_u_p.ode(function, *sizes) if sizes[2] else oc.ode_x_u.ode(function, *sizes[:2])


def narrowed(model: Model, k: int, value: Callable[[Scope], Any]) -> tuple[Any, list[int]]:
    """A function of only the variables that it uses, and their places."""
    size = width(model)
    domain = value(scope_of(model, k, vf.Arguments(size).tolist())).input_domain()
    used = [int(i) for start, count in domain.T for i in range(start, start + count)]
    arguments = dict(zip(used, vf.Arguments(len(used)).tolist()))
    return value(scope_of(model, k, [arguments.get(i, math.nan) for i in range(size)])), used


def impose(phase: Any, region: str, model: Model, k: int, relation: Relation) -> None:
    function, used = narrowed(model, k, relation.residual)
    low, high = relation.bounds
    if low == high:
        phase.addEqualCon(region, function, used)
    else:
        phase.addInequalCon(region, function if high == 0 else -1.0 * function, used)


def confine(phase: Any, region: str, index: int, bounds: Range) -> None:
    low, high = bounds
    if low == high:
        phase.addBoundaryValue(region, [index], [low])
        return
    if math.isfinite(low):
        phase.addLowerVarBound(region, index, low)
    if math.isfinite(high):
        phase.addUpperVarBound(region, index, high)


def pose_phase(model: Model, k: int, settings: Document, intervals: int) -> Any:
    n, span, last = len(model.states), model.phases[k], k + 1 == len(model.phases)
    fractions = np.linspace(0, 1, 257)
    rows = np.insert(model.guess(k).at(fractions), n, np.linspace(span.start, span.end, 257), 0)
    rows = np.vstack([rows, *(np.full(257, x.guess[0]) for x in model.parameters)])
    ode = dynamics(model, k)
    phase = ode.phase(f"LGL{settings['degree']}", list(rows.T), intervals)
    phase.setControlMode(settings["controls"])
    time = Variable("", 1, FREE, FREE, FREE, fractions, "")
    for i, x in enumerate([*model.states, time, *model.controls]):
        confine(phase, "Path", i, x.bounds)
        confine(phase, "Front", i, FREE if k else x.initial)
        confine(phase, "Back", i, x.final if last else FREE)
    for i, x in enumerate(model.parameters):
        confine(phase, "ODEParams", i, x.bounds)
    confine(phase, "Front", n, (span.start, span.start))
    confine(phase, "Back", n, model.final_time if last else (span.end, span.end))
    for relation in model.path:
        impose(phase, "Path", model, k, relation)
    for relation in model.ends if last else []:
        impose(phase, "Back", model, k, relation)
    if last:
        phase.addStateObjective("Back", *narrowed(model, k, model.cost))
    return phase


def link(model: Model, phases: list[Any]) -> Any:
    problem, n = oc.OptimalControlProblem(), len(model.states)
    problem.addPhases(phases)
    states, both = list(range(n)), vf.Arguments(2 * n)
    for k in range(1, len(phases)):
        gap = both.tail(n) - both.head(n) - np.array(model.phases[k].jumps)
        problem.addLinkEqualCon(gap, k - 1, "Back", states, k, "Front", states)
    return problem


def solve(model: Model, settings: Document, watch: Stopwatch) -> None:
    per_interval = (settings["degree"] - 1) // 2
    meshes = ladder(model, settings, per_interval)
    phases = [pose_phase(model, k, settings, count) for k, count in enumerate(meshes[0][0])]
    problem = link(model, phases) if len(phases) > 1 else phases[0]
    problem.setThreads(1, 1)
    optimizer = problem.optimizer
    optimizer.PrintLevel, optimizer.MaxIters = 3, 1000
    optimizer.set_OptLSMode(settings["line_search"])
    optimizer.set_OptBarMode(settings["barrier"])
    optimizer.set_QPOrderingMode(settings["ordering"])
    optimizer.MaxAccIters, optimizer.BoundFraction = 200, settings["to_boundary"]
    for level, (counts, own) in enumerate(meshes):
        for phase, count in zip(phases, counts if level else []):
            phase.refineTrajEqual(count) if settings["graded"] else phase.refineTrajManual(count)
        nodes, tolerance = sum(counts) * per_interval, own["tolerance"]
        optimizer.ObjScale = settings["weight"] * nodes
        optimizer.KKTtol = optimizer.Bartol = optimizer.EContol = optimizer.IContol = tolerance
        optimizer.initMu = settings["warm_barrier" if level else "first_barrier"]
        problem.transcribe(False, False)
        feasible_first = settings["feasible_first"] and not level
        with watch.solving():
            flag = problem.solve_optimize() if feasible_first else problem.optimize()
        end = scope_of(model, -1, list(map(float, phases[-1].returnTraj()[-1])))
        failure = "" if flag.name in ("CONVERGED", "ACCEPTABLE") else flag.name
        watch.mesh_done(nodes, optimizer.LastIterNum, end.value(model.goal), failure)
