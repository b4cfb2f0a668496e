"""Solving a problem for many values."""

import itertools
import json
import math
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _options
from ._input import Problem, Settings, read
from ._library import Handle, InputError, PathLike, c, call, encode
from ._progress import Watch
from ._ranks import Team, join
from ._result import CHECKPOINT_FILE, CONVERGED, TRANSFER_TOTALS, Result
from ._solve import answers, find_finished, load_if_present, read_guess, run
from ._table import Table, from_rows
from ._values import is_quantity, spell

_MOST_CASES = 100_000
_FIGURES = ("status", "objective", "seconds", "nodes", "newton_iterations", "message")
_LONGEST_NAME = 127

# What a case came to: a result, why it has none, or None if it was never begun.
_Outcome = Result | str | None


class _Axis:
    """One varied key and its values."""

    def __init__(self, key: str, values: Any) -> None:
        if isinstance(values, (str, Mapping)) or not np.iterable(values):
            raise InputError(f"vary: {key} needs a list or an array of values, not {values!r}")
        self.key = key
        self.values = list(itertools.islice(values, _MOST_CASES + 1))
        if not self.values:
            raise InputError(f"vary: {key} has no values")
        is_numeric = all(
            isinstance(value, (int, float, np.integer, np.floating)) for value in self.values
        )
        if is_quantity(values) and values.ndim == 1:
            self.column = values
        elif is_numeric or all(isinstance(value, str) for value in self.values):
            self.column = np.array(self.values)
        else:
            self.column = np.fromiter(self.values, dtype=object)
        places = np.arange(len(self.values))
        if self.column.dtype.kind in "iuf" and np.isfinite(self.column).all():
            places = np.asarray(self.column)
        self.places = (places - places.min()) / (np.ptp(places) or 1)

    def label(self, index: int) -> str | float:
        """A value as results.csv has it. A list or a table goes by its index."""
        value = self.values[index]
        if self.column.dtype.kind in "iuf" and not is_quantity(value) and math.isfinite(value):
            return float(value) if isinstance(value, (float, np.floating)) else int(value)
        with suppress(InputError):
            if not getattr(value, "ndim", 0):
                return spell(value, has_units=True)
        return f"#{index}"

    @property
    def title(self) -> str:
        """A constant that is called like a column goes by its path."""
        is_taken = self.key in (*_FIGURES, *TRANSFER_TOTALS, "folder", "result")
        return f"constants.{self.key}" if is_taken else self.key


def _read_axes(vary: Mapping[str, Iterable[Any]], settings: Settings) -> list[_Axis]:
    if not isinstance(vary, Mapping) or not vary or not all(isinstance(key, str) for key in vary):
        raise InputError("vary must be a dictionary, as in {'thrust': [0.1, 0.2]}")
    if not isinstance(settings, (Mapping, type(None))):
        raise InputError("set must be a dictionary, as in set={'g': 1.62}")
    for key in vary:
        if key in (settings or {}):
            raise InputError(f"{key} is in both set and vary")
    axes = [_Axis(key, values) for key, values in vary.items()]
    if math.prod(len(axis.values) for axis in axes) > _MOST_CASES:
        raise InputError(f"the sweep has more cases than the limit of {_MOST_CASES}")
    return axes


def _name_folders(axes: list[_Axis], choices: Any) -> list[str]:
    """By their values, as the command does."""
    uses: Counter[str] = Counter()
    names = []
    for choice in choices:
        parts = [f"{axis.key.split('.')[-1]}={axis.label(i)}" for axis, i in zip(axes, choice)]
        name = re.sub(r"^[^A-Za-z0-9]|[^A-Za-z0-9=,.+-]", "_", ",".join(parts))[:_LONGEST_NAME]
        uses[name.lower()] += 1
        names.append(name if uses[name.lower()] == 1 else f"{name}~{uses[name.lower()]}")
    return names


@dataclass
class _Worker:
    """Solves cases on one rank."""

    team: Team
    options: Handle
    watch: Watch

    def _find_earlier(self, problem: Handle, folder: bytes) -> tuple[Result | None, Result | None]:
        """The finished result, or else the checkpoint. One that cannot be read only costs time."""
        with suppress(InputError):
            if finished := find_finished(folder, problem, self.options):
                return finished, None
        with suppress(InputError):
            stored = load_if_present(folder, CHECKPOINT_FILE)
            if stored and answers(stored, problem, self.options):
                return None, stored
        return None, None

    def solve(self, problem: Handle, guess: Result | None, folder: bytes | None) -> Result:
        """A guess that leads to no verified answer gets a second opinion from a cold start."""
        finished, checkpoint = self._find_earlier(problem, folder) if folder else (None, None)
        if finished:
            return finished
        warm = None
        if checkpoint or guess:
            with suppress(InputError):  # the neighbour may have other phases
                warm = run(
                    self.team, problem, self.options, self.watch, checkpoint or guess, folder
                )
        if warm and warm.status in ("solved", "interrupted"):
            return warm
        cold = run(self.team, problem, self.options, self.watch, None, folder)
        if not warm or warm.status != "unverified" or cold.status in (*CONVERGED, "interrupted"):
            return cold
        if folder:
            warm.save(os.fsdecode(folder))
        return warm


def _report(outcome: _Outcome) -> dict[str, Any]:
    row: dict[str, Any] = dict.fromkeys(_FIGURES)
    if not isinstance(outcome, Result):
        return row | {"status": "error" if outcome else "pending", "message": outcome or ""}
    row |= {key: outcome.summary[key] for key in _FIGURES}
    if outcome.status not in CONVERGED:
        return row | {"objective": None}
    totals = outcome.summary.get("transfer", {})
    return row | {key: totals[key] for key in TRANSFER_TOTALS if key in totals}


def _save_table(
    folder: bytes, axes: list[_Axis], choices: Any, names: list[str], reports: list[Any]
) -> None:
    rows = [
        {axis.title: axis.label(i) for axis, i in zip(axes, choice)} | report | {"folder": name}
        for choice, name, report in zip(choices, names, reports)
    ]
    table = {"varied": [axis.title for axis in axes], "cases": rows}
    call(c.bk_cases_save, json.dumps(table, indent=2).encode(), folder)


def sweep(
    problem: Problem,
    vary: Mapping[str, Iterable[Any]],
    *,
    set: Settings = None,
    nodes: int | None = None,
    tol: float | None = None,
    grid: str | None = None,
    form: str | None = None,
    segments: int | None = None,
    starts: int | None = None,
    guess: Result | PathLike | None = None,
    cold: bool = False,
    out: PathLike | None = None,
    time_limit: float | None = None,
    quiet: bool = False,
    comm: Any = None,
) -> Table:
    """Solves a problem for every combination of values. The other keywords are those of `solve`.

    Under mpirun the ranks take the cases in turn, and each gets the whole table.

    Args:
        vary: The values of each key, which is as in `set`. The last key varies fastest.
        cold: Starts no case from the nearest solved one. A transfer never does.
        guess: Serves the cases that have no solved neighbour.
        out: Gets a folder for each case, and results.csv at the end. A later call with the same
            folder solves only the cases that are missing or whose input has changed.
        time_limit: In seconds, for the whole sweep. The cases that are left are "pending".

    Returns:
        A row for each case: its values, status, objective, seconds, nodes, newton_iterations and
        message, the totals of a transfer, and the `Result` in the column "result". A case that
        cannot be read has the status "error", and None for a result.

    Raises:
        InputError: An option is wrong, or no case can be read.
    """
    team = join(comm)
    outcomes: dict[int, _Outcome] = {}
    with team.agreeing():
        axes = _read_axes(vary, set)
        options = _options.create(
            nodes=nodes, tol=tol, grid=grid, form=form, segments=segments, starts=starts
        )
        watch = Watch(
            team.rank == 0 and not quiet, time_limit=_options.seconds(time_limit, "time_limit")
        )
        first_guess = read_guess(guess)
        folder = None if out is None else encode(out, "out")
        if folder == b"":
            raise InputError("out is empty")
        choices = np.array(list(itertools.product(*(range(len(axis.values)) for axis in axes))))
        names = _name_folders(axes, choices) if folder is not None else []

    places = np.column_stack([axis.places[choices[:, k]] for k, axis in enumerate(axes)])
    worker = _Worker(team.alone(), options, watch)
    guides: list[int] = []
    with team.agreeing(), watch.showing():
        for index in range(team.rank, len(choices), team.size):
            if watch.is_over():
                break
            watch.cases = (index, len(choices))
            values = {axis.key: axis.values[i] for axis, i in zip(axes, choices[index])}
            start: Any = first_guess
            if guides:
                start = outcomes[
                    guides[int(((places[guides] - places[index]) ** 2).sum(1).argmin())]
                ]
            try:
                handle = read(problem, {**(set or {}), **values}, team.rank == 0)
                result = worker.solve(
                    handle, start, folder and os.path.join(folder, names[index].encode())
                )
            except InputError as error:
                outcomes[index] = str(error)
                continue
            outcomes[index] = result
            if result.status == "solved" and not cold and "transfer" not in result.summary:
                guides.append(index)
    for theirs in team.gather(outcomes):
        outcomes |= theirs

    ordered = [outcomes.get(index) for index in range(len(choices))]
    reports = [_report(outcome) for outcome in ordered]
    if all(isinstance(outcome, str) for outcome in ordered):  # the file or a key is wrong
        raise InputError(ordered[0])
    with team.agreeing():
        if folder is not None and team.rank == 0:
            _save_table(folder, axes, choices, names, reports)
    table = Table((axis.title, axis.column[choices[:, k]]) for k, axis in enumerate(axes))
    table.update(from_rows(reports))
    table["result"] = np.fromiter(
        (o if isinstance(o, Result) else None for o in ordered), dtype=object
    )
    return table
