"""YAPSS: Radau, Gauss or Lobatto collocation, with CasADi's derivatives and IPOPT."""

from typing import Any

import numpy as np
import yapss
import yapss.math
from document import Document
from ipopt import ipopt_options
from meshes import knots, ladder
from model import FREE, FUNCTIONS, Model, Range, Track
from stopwatch import Stopwatch
from yapss._private import solver

SPELLING = {"acos": "arccos", "atan2": "arctan2"}
MATHS = {name: getattr(yapss.math, SPELLING.get(name, name)) for name in FUNCTIONS}


def confine(target: Any, ranges: list[Range]) -> None:
    target.lower[:] = [low for low, _ in ranges]
    target.upper[:] = [high for _, high in ranges]


def set_functions(problem: Any, model: Model) -> None:
    def final(arg: Any) -> Any:
        end = arg.phase[len(model.phases) - 1]
        return model.scope(-1, MATHS, end.final_state, end.final_time)

    def objective(arg: Any) -> None:
        arg.objective = model.cost(final(arg))

    def continuous(arg: Any) -> None:
        for k in arg.phase_list:
            phase = arg.phase[k]
            scope = model.scope(k, MATHS, phase.state, phase.time, phase.control, arg.parameter)
            phase.dynamics[:] = model.rates(scope)
            if model.path:
                phase.path[:] = [relation.residual(scope) for relation in model.path]

    def discrete(arg: Any) -> None:
        scope = final(arg)
        rows = [relation.residual(scope) for relation in model.ends]
        for k in range(1, len(model.phases)):
            after, before = arg.phase[k].initial_state, arg.phase[k - 1].final_state
            rows += [a - b - jump for a, b, jump in zip(after, before, model.phases[k].jumps)]
        arg.discrete[:] = rows

    problem.functions.objective, problem.functions.continuous = objective, continuous
    if problem.nd:
        problem.functions.discrete = discrete


def pose(model: Model) -> Any:
    count, n = len(model.phases), len(model.states)
    rows = [relation.bounds for relation in model.ends] + [(0.0, 0.0)] * n * (count - 1)
    sizes = {"nx": n, "nu": len(model.controls), "nh": len(model.path)}
    each = {key: [size] * count for key, size in sizes.items()}
    problem = yapss.Problem(name="case", ns=len(model.parameters), nd=len(rows), **each)
    set_functions(problem, model)
    confine(problem.bounds.discrete, rows)
    confine(problem.bounds.parameter, [x.bounds for x in model.parameters])
    for k, phase in enumerate(model.phases):
        bounds, last = problem.bounds.phase[k], k + 1 == count
        bounds.initial_time.lower = bounds.initial_time.upper = phase.start
        end = model.final_time if last else (phase.end, phase.end)
        bounds.final_time.lower, bounds.final_time.upper = end
        confine(bounds.state, [x.bounds for x in model.states])
        confine(bounds.initial_state, [FREE if k else x.initial for x in model.states])
        confine(bounds.final_state, [x.final if last else FREE for x in model.states])
        confine(bounds.control, [u.bounds for u in model.controls])
        confine(bounds.path, [relation.bounds for relation in model.path])
        track, guess = model.guess(k), problem.guess.phase[k]
        guess.time = phase.start + (phase.end - phase.start) * track.fractions
        guess.state, guess.control = track.values[:n], track.values[n:]
    problem.guess.parameter = [x.guess[0] for x in model.parameters]
    problem.derivatives.method, problem.derivatives.order = "auto", "second"
    return problem


def time_ipopt_alone(watch: Stopwatch) -> None:
    """YAPSS builds its functions inside solve(), and that is not solver time for any other peer."""
    run = solver._solve_ipopt_problem

    def timed(*arguments: Any) -> Any:
        with watch.solving():
            return run(*arguments)

    solver._solve_ipopt_problem = timed


def solve(model: Model, settings: Document, watch: Stopwatch) -> None:
    time_ipopt_alone(watch)
    problem, degree = pose(model), settings["degree"]
    problem.spectral_method = settings["points"]
    steps: list[int] = []

    def count_step(_problem: Any, _mode: int, step: int, *_: Any) -> bool:
        steps.append(step)
        return True

    yapss.Problem._intermediate_cb = count_step
    before: list[Track | None] = [None] * len(model.phases)
    for counts, own in ladder(model, settings, degree):
        for mesh, count, track in zip(problem.mesh.phase, counts, before):
            mesh.collocation_points = (degree,) * count
            mesh.fraction = tuple(np.diff(knots(count, track, settings)))
        warm, nodes = before[0] is not None, sum(counts) * degree
        for name, value in ipopt_options(own, warm).items():
            setattr(problem.ipopt_options, name, value)
        problem.scale.objective = 1 / (settings["weight"] * nodes)
        solution = problem.solve()
        status = solution.nlp_info.ipopt_status
        failure = "" if status in (0, 1) else f"IPOPT status {status}"
        watch.mesh_done(nodes, steps[-1], solution.objective * model.cost_unit, failure)
        problem.guess.from_solution(solution)
        before = []
        for phase in solution.phase:
            fractions = (phase.time_c - phase.time[0]) / (phase.time[-1] - phase.time[0])
            states = Track(phase.time, phase.state).at(phase.time_c)
            before.append(Track(fractions, np.vstack([states, phase.control])))
