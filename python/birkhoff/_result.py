"""What a solve returns."""

import ctypes
import io
import json
import os
import re
import tempfile
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _options
from ._library import Handle, InputError, PathLike, allocated, c, call, call_for_text, encode
from ._plot import plot_columns, plot_orbit
from ._table import Table, format_cell, html_table, require
from ._values import in_seconds, is_duration, is_quantity

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

CHECKPOINT_FILE = "checkpoint.h5"
CONVERGED = ("solved", "unverified")
TRANSFER_TOTALS = ("duration_days", "propellant_kg", "delta_v_km_s", "revolutions")
_DAY = 86400


class Result:
    """The outcome of `solve` or `load`. Test that its `status` is "solved".

    Every MPI rank has all of it, so nothing here is collective. It can be pickled, and passed to
    `solve` as `guess`.
    """

    def __init__(self, handle: Handle) -> None:
        """Results come from `solve`, `sweep` and `load`."""
        if not isinstance(handle, Handle):
            raise InputError("a result comes from solve, sweep or load")
        self._handle = handle

    @property
    def status(self) -> str:
        """One of solved, unverified, infeasible, not_converged and interrupted."""
        return str(c.bk_outcome_name(c.bk_result_outcome(self._handle)).decode())

    @property
    def message(self) -> str:
        """Why the status is not "solved"; empty where it is."""
        return str(c.bk_result_message(self._handle).decode(errors="replace"))

    @property
    def objective(self) -> float:
        """With the problem's sign and units. Without a solution it is of the last iterate, or NaN."""
        return float(c.bk_result_objective(self._handle))

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The contents of summary.json."""
        return dict(json.loads(call_for_text(c.bk_result_summary, self._handle)))

    @cached_property
    def trajectory(self) -> Table:
        """The columns of trajectory.csv, with a row for each node."""
        nodes = ctypes.c_size_t()
        with allocated() as text, allocated() as values:
            call(c.bk_result_trajectory, self._handle, *map(ctypes.byref, (text, nodes, values)))
            names = json.loads(ctypes.string_at(text))
            columns = np.empty((len(names), nodes.value))
            ctypes.memmove(columns.ctypes.data, values, columns.nbytes)
        phases = self.summary["phases"]
        labels = np.array([phase["name"] for phase in phases], dtype=str)
        counts = np.array([phase["nodes"] for phase in phases], dtype=int)
        return Table([("phase", labels.repeat(counts)), *zip(names, columns)])

    @property
    def _is_flown(self) -> bool:
        return "transfer" in self.summary and self.status in CONVERGED

    def _times(self, times: Any) -> Any:
        """Plain numbers. A transfer counts in days."""
        if is_quantity(times) or is_duration(times):
            if not self._is_flown:
                raise InputError(
                    "times must be plain numbers, except for a transfer that converged"
                )
            return in_seconds(times) / _DAY
        return [self._times(time) for time in times] if isinstance(times, (list, tuple)) else times

    def sample(
        self, times: ArrayLike | None = None, *, count: int | None = None, phase: str | None = None
    ) -> Table:
        """Values between the nodes, with the columns of the command `sample`.

        Args:
            times: In any order. For a transfer they are days since departure, or spans of time.
            count: In place of `times`, this many from start to end; 101 by default.
            phase: The name of the one phase to sample.
        """
        names = [item["name"] for item in self.summary["phases"]]
        if phase is not None and phase not in names:
            raise InputError(f"there is no phase {phase!r}; the phases are {', '.join(names)}")
        if times is None:
            size, address = _options.count(101 if count is None else count, "count"), None
        elif count is not None:
            raise InputError("times and count exclude each other")
        else:
            given = self._times(times)
            try:
                places = np.array(given, ndmin=1).astype(float, order="C", casting="same_kind")
            except (TypeError, ValueError):
                raise InputError("times must be real numbers") from None
            if places.ndim > 1:
                raise InputError(f"times must have one dimension, not the shape {places.shape}")
            size, address = places.size, places.ctypes.data
        index = -1 if phase is None else names.index(phase)
        return _parse(call_for_text(c.bk_python_sample, self._handle, index, size, address), names)

    def save(self, folder: PathLike) -> None:
        """Writes the files of `--out`, which `load` and the program read.

        Raises:
            OSError: The folder cannot be written. An earlier result there stays as it was.
        """
        call(c.bk_result_save, self._handle, encode(folder, "the folder"))

    def to_dataframe(self) -> "pandas.DataFrame":
        """The trajectory, for pandas."""
        return self.trajectory.to_dataframe()

    def plot(self, *columns: str, x: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draws on Matplotlib axes, and returns them.

        Args:
            columns: Names of `trajectory`, or for a transfer of `sample` too. Without any it draws
                the states, or a transfer's path seen along z.
            x: The column along the horizontal axis; the time by default.
            ax: The axes to draw on; by default those of a new figure.
        """
        if not self.trajectory["phase"].size:
            raise InputError(f"there is nothing to draw: {self.message}")
        if not all(isinstance(name, str) for name in columns):
            raise InputError("columns are given by their names, and axes as ax=...")
        if ax is None:
            ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
        if self._is_flown and not columns and x is None:
            plot_orbit(self, ax)
        else:
            plot_columns(self, columns, x, ax)
        ax.set_title(
            self.summary["name"] + ("" if self.status == "solved" else f" ({self.status})")
        )
        return ax

    def __reduce__(self) -> tuple[Any, tuple[bytes]]:
        # The bytes of solution.h5, which later releases keep reading.
        with tempfile.TemporaryDirectory() as folder:
            call(c.bk_result_save_checkpoint, self._handle, os.fsencode(folder))
            return _unpickle, (Path(folder, CHECKPOINT_FILE).read_bytes(),)

    def __repr__(self) -> str:
        news = f"objective {self.objective:.9g}" if self.status in CONVERGED else self.message
        return f"<Result {self.summary['name']}: {self.status}, {news}>"

    def _repr_html_(self) -> str:
        summary = self.summary
        figures = {"message": self.message}
        if self.status in CONVERGED:
            figures |= {key: summary[key] for key in ("objective", "error_estimate")}
            figures |= {key: summary.get("transfer", {}).get(key) for key in TRANSFER_TOTALS}
            figures |= summary["parameters"]
        figures |= {key: summary[key] for key in ("nodes", "newton_iterations", "seconds")}
        rows = [
            [key, format_cell(value)] for key, value in figures.items() if value not in (None, "")
        ]
        return html_table([summary["name"], self.status], rows)


def _parse(text: str, phases: list[str]) -> Table:
    """The library's CSV. Only the first cell of a row can be text, and only that of a phase."""
    head, _, body = text.partition("\n")
    names = head.split(",")
    labelled = names[0] == "phase"
    style: dict[str, Any] = {"delimiter": ",", "quotechar": '"', "comments": None}
    table = Table((name, np.empty(0)) for name in names)
    if body and labelled:
        cells = np.loadtxt(io.StringIO(body), dtype=object, usecols=0, ndmin=1, **style)
        # A name that a spreadsheet would take for a formula has a quote before it.
        table["phase"] = np.array([cell if cell in phases else cell[1:] for cell in cells])
    if body:
        filled = re.sub(r",(?=[,\n])", ",nan", body) if len(phases) > 1 else body
        numbers = np.loadtxt(
            io.StringIO(filled), usecols=range(labelled, len(names)), ndmin=2, **style
        )
        table.update(zip(names[labelled:], np.ascontiguousarray(numbers.T)))
    return table


def load(path: PathLike) -> Result:
    """Reads a folder that `Result.save` or `--out` wrote, or its solution.h5. It needs no MPI.

    Raises:
        InputError: There is no result there, or it is damaged.
    """
    handle = Handle(c.bk_result_destroy)
    try:
        call(c.bk_python_load, encode(path, "the path"), handle.out)
    except OSError as error:
        raise InputError(str(error)) from None
    return Result(handle)


def _unpickle(stored: bytes) -> Result:
    """Pickles name this function, so it must stay where it is."""
    with tempfile.NamedTemporaryFile() as file:
        file.write(stored)
        file.flush()
        return load(file.name)
