"""The meshes that a peer solves on, from coarse to fine."""

import numpy as np
from document import Document
from model import Array, Model, Track


def ladder(model: Model, settings: Document, per_interval: int) -> list[tuple[list[int], Document]]:
    """For each mesh, the intervals of each phase and the settings to solve it with."""
    fine = settings["nodes"] / per_interval
    rungs, phases = [(fine, settings)], len(model.phases)
    if settings["coarsening"] > 1:
        rough = settings | {"tolerance": max(settings["tolerance"], settings["warm_barrier"])}
        rungs.insert(0, (fine / settings["coarsening"], rough))
    return [([int(np.ceil(total / phases))] * phases, own) for total, own in rungs]


def knots(intervals: int, before: Track | None, settings: Document) -> Array:
    """Equal steps, or steps that are shorter where the solution before this one moves fast."""
    even = np.linspace(0, 1, intervals + 1)
    if before is None or not settings["graded"]:
        return even
    travel = np.linalg.norm(np.diff(before.values), axis=0).cumsum()
    progress = (before.fractions + np.append(0, travel / travel[-1])) / 2
    inner = np.interp(even[1:-1], progress, before.fractions)
    return np.concatenate(([0], inner, [1]))
