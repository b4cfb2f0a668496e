"""Studies against the size of the grid."""

import ctypes
import json
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np

from . import _options
from ._input import Problem, Settings, read
from ._library import InputError, c, call_for_text, encode
from ._progress import Watch
from ._ranks import Team, join
from ._table import Table, from_rows

_KINDS = ("condition", "runtime", "convergence")
_CONVERGENCE_TOLERANCE = 1e-10  # at the usual one, the barrier would hide the grid's error


def study(
    kind: Literal["condition", "runtime", "convergence"],
    problem: Problem | None = None,
    *,
    nodes: Iterable[int],
    set: Settings = None,
    tol: float | None = None,
    grid: str | None = None,
    form: str | None = None,
    segments: int | None = None,
    quiet: bool = False,
) -> Table:
    """Measures the method against N. The other keywords are those of `solve`.

    Under mpirun all ranks make the same call, unless it is for "condition" without a problem.

    Args:
        kind: "condition" gives condition numbers of the grid's matrices, and with a problem those
            of Newton's equation too. "runtime" gives time, memory and iterations. "convergence"
            gives the errors of the objective, the states and the costates.
        nodes: The numbers of nodes; for "condition", the polynomial degrees.

    Returns:
        A row for each N, in rising order, with the keys of `birkhoff study --json`.

    Raises:
        InputError: The problem or an option is wrong.
    """
    if kind not in _KINDS:
        raise InputError(f"there is no study {kind!r}; the studies are {', '.join(_KINDS)}")
    team = Team(0, 0, 1, 0) if problem is None else join(None)
    with team.agreeing():
        if problem is None and kind != "condition":
            raise InputError(f"the study {kind} needs a problem")
        if problem is None and any(value is not None for value in (set, tol, form, segments)):
            raise InputError("set, tol, form and segments need a problem")
        given = nodes if np.iterable(nodes) and not isinstance(nodes, str) else ()
        sizes = sorted(_options.count(size, "each of nodes") for size in given)
        if not sizes:
            raise InputError("nodes must be a list, as in nodes=[16, 64, 256]")
        if kind == "convergence" and tol is None:
            tol = _CONVERGENCE_TOLERANCE
        options = _options.create(tol=tol, grid=grid, form=form, segments=segments)
        handle = None if problem is None else read(problem, set, team.rank == 0)
    if problem is None and sizes[-1] > c.bk_study_dense_degree():
        join(None, alone=True)

    # Condition numbers come one at a time, so that Ctrl-C is heard in between. The highest degree
    # goes first, so that one beyond the grid's limit is refused at once.
    batches = [[size] for size in reversed(sizes)] if kind == "condition" else [sizes]
    rows: list[dict[str, Any]] = []
    name = encode(grid or "cgl", "grid")
    watch = Watch(team.rank == 0 and not quiet)
    with team.agreeing(), watch.showing(), watch.following(options):
        for batch in batches:
            array = (ctypes.c_double * len(batch))(*batch)
            text = call_for_text(
                c.bk_python_study, kind.encode(), handle, options, name, len(batch), array
            )
            rows[:0] = json.loads(text)
    return from_rows(rows)
