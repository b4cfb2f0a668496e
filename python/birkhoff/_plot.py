"""Pictures of a result on Matplotlib axes."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._library import InputError, c
from ._table import Table

if TYPE_CHECKING:
    from ._result import Result

_MOST_TURNS = 100  # of more, only one in so many is drawn
_POINTS_A_TURN = 180
_LEAST_POINTS = 2000
_AU_KM = 149597870.7


def _turns_at_nodes(trajectory: Table) -> Any:
    """Since departure. The longitude may jump where a phase ends."""
    steps = np.diff(trajectory["L"]) * (trajectory["phase"][1:] == trajectory["phase"][:-1])
    return np.concatenate([[0], steps.cumsum()]) / (2 * math.pi)


def plot_orbit(result: "Result", ax: Any) -> None:
    """The path seen along z, coloured by thrust, coast and shadow."""
    at_nodes = _turns_at_nodes(result.trajectory)
    total = at_nodes[-1]
    every = math.ceil(total / _MOST_TURNS)
    turns = np.linspace(0, total, max(int(_POINTS_A_TURN * total), _LEAST_POINTS))
    chosen = (turns.astype(int) % every == 0) | (turns > total - 1)
    drawn = np.flatnonzero(chosen | np.roll(chosen, 1))  # one more point closes each turn
    path = result.sample(np.interp(turns[drawn], at_nodes, result.trajectory["t"]))
    unit, name = (_AU_KM, "au") if path["radius_km"].max() > 0.1 * _AU_KM else (1e3, "1000 km")
    x, y = path["x_km"] / unit, path["y_km"] / unit
    dark, burning = path["shadow"][1:] > 0, path["thrust_N"][1:] > 0
    for label, colour, kind in (
        ("thrust", "#d55e00", burning & ~dark),
        ("coast", "#56b4e9", ~burning & ~dark),
        ("shadow", "#222222", dark),
    ):
        starts = np.flatnonzero(kind & (np.diff(drawn) == 1))
        if starts.size:
            points = np.union1d(starts, starts + 1)
            gaps = np.flatnonzero(~np.isin(points, starts)) + 1
            line = [np.insert(values[points], gaps, np.nan) for values in (x, y)]
            ax.plot(*line, color=colour, label=label, linewidth=0.6 if total > 15 else 1.5)
    ax.plot(x[0], y[0], "o", color="#009e73", label="departure")
    ax.plot(x[-1], y[-1], "s", color="#0072b2", label="arrival")
    ax.plot(0, 0, "+", color="#444444")
    ax.set(xlabel=f"x ({name})", ylabel=f"y ({name})", aspect="equal")
    title = f"1 turn in {every}" if every > 1 else None
    ax.legend(title=title, loc="upper left", bbox_to_anchor=(1, 1))


def _states(result: "Result") -> list[str]:
    names = []
    for phase in range(len(result.summary["phases"])):
        index = 0
        while name := c.bk_result_variable_name(result._handle, phase, 0, index):
            names.append(name.decode())
            index += 1
    return list(dict.fromkeys(names))


def plot_columns(result: "Result", columns: Sequence[str], x: str | None, ax: Any) -> None:
    """Columns against another, with a break between phases."""
    table = result.trajectory
    columns = columns or _states(result)
    known = list(table)
    along = x or ("t" if result._is_flown else known[1])
    if result._is_flown and not all(name in table for name in (along, *columns)):
        flown = result.sample(table["t"])
        table = Table(table | flown)
        along = x or "time_days"
    for name in (along, *columns):
        if name not in table:
            raise InputError(f"there is no column {name!r}; the columns are {', '.join(table)}")
    gaps = np.flatnonzero(table["phase"][1:] != table["phase"][:-1]) + 1
    for name in columns:
        ax.plot(*(np.insert(table[key], gaps, np.nan) for key in (along, name)), label=name)
    ax.set_xlabel(along)
    if len(columns) == 1:
        ax.set_ylabel(columns[0])
    else:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
