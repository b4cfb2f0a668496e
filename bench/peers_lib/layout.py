"""The vectors of unknowns and of rows for IPOPT and fatrop, interval after interval."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from casadi_stages import Scheme, carried_count, is_free
from document import Document
from meshes import knots, ladder
from model import FREE, Array, Model, Range, Track


@dataclass
class Layout:
    """Moves between a vector of unknowns or rows and its values at the knots and at the nodes."""

    meshes: list[Array]
    scheme: Scheme
    carried: int

    def nodes(self, mesh: Array) -> Array:
        return (mesh[:-1, None] + np.diff(mesh)[:, None] * self.scheme.points).ravel()

    def node_count(self) -> int:
        return sum(len(self.nodes(mesh)) for mesh in self.meshes)

    def data(self) -> list[Array]:
        """For each phase, a column for each interval."""
        return [np.array([mesh[:-1], np.diff(mesh), mesh[1:] == 1]) for mesh in self.meshes]

    def pack(self, tracks: list[tuple[Track, Track]], tail: Array) -> Array:
        pieces = []
        for mesh, (at_knots, at_nodes) in zip(self.meshes, tracks):
            own = at_nodes.at(self.nodes(mesh)).T.reshape(len(mesh) - 1, -1)
            pieces.append(np.hstack([at_knots.at(mesh[:-1]).T, own]).ravel())
        return np.concatenate([*pieces, tail])

    def unpack(self, vector: Array, tail: int) -> tuple[list[tuple[Track, Track]], Array]:
        edges = np.cumsum([len(mesh) - 1 for mesh in self.meshes])
        table, tracks = vector[: len(vector) - tail].reshape(edges[-1], -1), []
        for mesh, part in zip(self.meshes, np.split(table, edges[:-1])):
            nodes = self.nodes(mesh)
            own = part[:, self.carried :].reshape(len(nodes), -1)
            tracks.append((Track(mesh[:-1], part[:, : self.carried].T), Track(nodes, own.T)))
        return tracks, vector[len(vector) - tail :]

    def repeat(self, at_knots: list[Any], at_nodes: list[Any], tail: list[Any]) -> Array:
        stage = at_knots + at_nodes * len(self.scheme.points)
        total = sum(len(mesh) - 1 for mesh in self.meshes)
        return np.concatenate([np.tile(stage, (total, 1)), np.reshape(tail, (-1, 2))])


def bounds(model: Model, layout: Layout) -> Document:
    def carried(key: str) -> list[Range]:
        states = [x.bounds if getattr(x, key) == FREE else getattr(x, key) for x in model.states]
        extra = [x.bounds for x in model.parameters] + [model.final_time] * is_free(model)
        return states + (extra if key == "initial" else [FREE] * len(extra))

    inner = model.states if layout.scheme.collocates else []
    own = [variable.bounds for variable in inner + model.controls]
    x = layout.repeat(carried("bounds"), own, carried("final"))
    x[: layout.carried] = carried("initial")
    rows = [(0.0, 0.0)] * len(inner) + [relation.bounds for relation in model.path]
    g = layout.repeat([(0, 0)] * layout.carried, rows, [end.bounds for end in model.ends])
    return {"lbx": x[:, 0], "ubx": x[:, 1], "lbg": g[:, 0], "ubg": g[:, 1]}


def cold_start(model: Model, layout: Layout) -> Array:
    n, tracks = len(model.states), []
    extra = [x.guess[0] for x in model.parameters] + [model.phases[-1].end] * is_free(model)
    for guess in map(model.guess, range(len(model.phases))):
        carried = np.vstack([guess.values[:n], np.outer(extra, np.ones(len(guess.fractions)))])
        own = guess.values[0 if layout.scheme.collocates else n :]
        tracks.append((Track(guess.fractions, carried), Track(guess.fractions, own)))
    return layout.pack(tracks, carried[:, -1])


def rungs(model: Model, settings: Document) -> Iterator[tuple[Layout, Document, Array]]:
    """Each mesh with its settings and its guess, over which the caller writes the solution."""
    scheme, carried = Scheme(settings["degree"]), carried_count(model)
    tracks: list[tuple[Track, Track]] = []
    tail = np.empty(0)
    for counts, own in ladder(model, settings, len(scheme.points)):
        meshes = [knots(n, tracks[k][1] if tracks else None, own) for k, n in enumerate(counts)]
        layout = Layout(meshes, scheme, carried)
        z = layout.pack(tracks, tail) if tracks else cold_start(model, layout)
        yield layout, own, z
        tracks, tail = layout.unpack(z, carried)


def stopped_feasible(settings: Document, steps: int, violation: float) -> bool:
    """With switches, the objective is accurate long before the multipliers settle. So a peer may
    stop after a chosen number of steps, if it is feasible there."""
    return steps >= settings["steps"] - 1 and violation <= 1e-6
