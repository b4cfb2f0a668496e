"""CasADi with IPOPT. The derivatives are assembled from those of one interval, which is faster to
build and to run than differentiating or expanding the whole problem."""

from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np
from casadi_stages import Block, Scheme, blocks, compiled
from document import Document
from ipopt import ipopt_options
from layout import Layout, bounds, rungs, stopped_feasible
from model import Array, Model, Track
from stopwatch import Stopwatch

ca.load_nlpsol("ipopt")


def diagonal(function: Any, output: int, side_by_side: Any, count: int) -> Any:
    pattern = ca.kron(ca.Sparsity.diag(count), function.sparsity_out(output))
    return ca.sparsity_cast(side_by_side, pattern)


def create(parts: list[Block], layout: Layout, weight: float, options: Document) -> Any:
    *phases, end = parts
    counts, carried = [len(mesh) - 1 for mesh in layout.meshes], layout.carried
    stride, height = phases[0].rows.size1_in(0), phases[0].rows.size1_out(0)
    total, ends = sum(counts), end.rows.size1_out(0) - 1
    x, y = ca.MX.sym("x", stride * total + carried), ca.MX.sym("y", height * total + ends)
    p, sigma, none = ca.MX.sym("p", 0), ca.MX.sym("sigma"), ca.DM(0, 1)
    edges = np.cumsum([0, *counts]).tolist()
    *xs, last = ca.vertsplit(x, [stride * edge for edge in edges] + [x.numel()])
    *ys, y_last = ca.vertsplit(y, [height * edge for edge in edges] + [y.numel()])
    rows, rows_too, jacobians, hessians = [], [], [], []
    for block, data, count, own, duals in zip(phases, layout.data(), counts, xs, ys):
        z = ca.reshape(own, stride, count)
        rows.append(ca.vec(block.rows.map(count)(z, data)))
        values, jacobian = block.jacobian.map(count)(z, data)
        rows_too.append(ca.vec(values))
        jacobians.append(diagonal(block.jacobian, 1, jacobian, count))
        _, hessian = block.hessian.map(count)(z, data, ca.reshape(duals, height, count))
        hessians.append(diagonal(block.hessian, 1, hessian, count))

    # Each interval's first rows get the carried values at the start of the next.
    k, i = np.divmod(np.arange(total * carried), carried)
    places = (k * height + i).tolist(), ((k + 1) * stride + i).tolist()
    shift = ca.DM(ca.Sparsity.triplet(y.numel(), x.numel(), *places), 1)
    values, jacobian = end.jacobian(last, none)
    _, hessian = end.hessian(last, none, ca.vertcat(y_last, weight * sigma))
    cost = weight * values[-1]
    g, g_too = (ca.vertcat(*part, values[:ends, 0]) + shift @ x for part in (rows, rows_too))
    slope = ca.vertcat(ca.DM.zeros(stride * total), weight * ca.densify(jacobian[-1, :].T))
    whole = ca.diagcat(*jacobians, jacobian[:ends, :]) + shift
    own = {
        "print_time": False,
        "show_eval_warnings": False,
        "calc_lam_p": False,
        "no_nlp_grad": True,
        "grad_f": ca.Function("nlp_grad_f", [x, p], [cost, slope]),
        "jac_g": ca.Function("nlp_jac_g", [x, p], [g_too, whole]),
        "hess_lag": ca.Function("nlp_hess_l", [x, p, sigma, y], [ca.diagcat(*hessians, hessian)]),
    }
    return ca.nlpsol("solver", "ipopt", {"x": x, "f": cost, "g": g}, own | {"ipopt": options})


def multipliers(
    model: Model, result: Document, old: Layout, new: Layout, growth: float
) -> Document:
    """Interpolates the multipliers. Those of a node are in proportion to its weight, and
    but for the collocation rows to the length of its interval; all grow with the cost's weight."""

    def weights(layout: Layout, mesh: Array, rows: int, defects: int) -> Array:
        shares = np.tile(layout.scheme.weights, (rows, len(mesh) - 1))
        shares[defects:] *= np.repeat(np.diff(mesh), len(layout.scheme.points))
        return shares

    start = {}
    inner = len(model.states) * old.scheme.collocates
    for key, size, defects in ("lam_x", old.carried, 0), ("lam_g", len(model.ends), inner):
        tracks, tail = old.unpack(result[key], size)
        moved = []
        for before, after, (at_knots, at_nodes) in zip(old.meshes, new.meshes, tracks):
            rows, nodes = len(at_nodes.values), new.nodes(after)
            at_nodes.values = at_nodes.values / weights(old, before, rows, defects)
            values = at_nodes.at(nodes).reshape(rows, len(nodes))
            if key == "lam_x":  # no bound holds at a knot but for the fixed start
                at_knots.values = 0 * at_knots.values
            moved.append((at_knots, Track(nodes, values * weights(new, after, rows, defects))))
        start[key + "0"] = growth * new.pack(moved, tail)
    return start


def prepare(model: Model, settings: Document) -> list[Path]:
    blocks(model, settings)
    return [] if settings.get("interpreted") else [compiled(model, Scheme(settings["degree"]))]


def solve(model: Model, settings: Document, watch: Stopwatch) -> None:
    parts, old, result = blocks(model, settings), None, {}
    for layout, own, z in rungs(model, settings):
        nodes = layout.node_count()
        weight, options = settings["weight"] * nodes, ipopt_options(own, warm=bool(old))
        options["nlp_scaling_method"] = "none"  # the model is scaled
        inputs = {"x0": z} | bounds(model, layout)
        if old:
            inputs |= multipliers(model, result, old, layout, nodes / old.node_count())
            pushes = ("bound_push", "bound_frac", "slack_bound_push", "mult_bound_push")
            options |= {f"warm_start_{name}": options["bound_push"] for name in pushes}
            options["warm_start_init_point"] = "yes"
        solver = create(parts, layout, weight, options)
        inputs = {key: ca.DM(value) for key, value in inputs.items()}
        with watch.solving():
            answer = solver(**inputs)
        result, stats = {key: x.full().ravel() for key, x in answer.items()}, solver.stats()
        del solver, answer, inputs
        spent = sum(value for key, value in stats.items() if key.startswith("t_proc_nlp_"))
        watch.note(functions=watch.record.get("functions", 0) + spent)
        violation = stats.get("iterations", {}).get("inf_pr", [np.inf])[-1]
        good = stats["success"] or stopped_feasible(own, stats["iter_count"], violation)
        failure = "" if good else stats["return_status"]
        objective = result["f"][0] / weight * model.cost_unit
        watch.mesh_done(nodes, stats["iter_count"], objective, failure)
        old, z[:] = layout, result["x"]
