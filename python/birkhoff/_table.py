"""Columns of numbers by name."""

import html
import importlib
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas

_ROWS_AT_EACH_END = 6


def require(module: str, user: str) -> Any:
    """Imports from a package that birkhoff does not bring along."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        package = module.split(".")[0]
        raise ImportError(f"{user} needs {package}: pip install {package}") from error


def format_cell(value: object) -> str:
    """A value for people to read."""
    return f"{value:.9g}" if isinstance(value, float) else str(value)


def html_table(head: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Markup for a notebook."""
    lines = [[f"<th>{html.escape(cell)}</th>" for cell in head]]
    lines += [[f"<td>{html.escape(cell)}</td>" for cell in row] for row in rows]
    return "<table>" + "".join(f"<tr>{''.join(line)}</tr>" for line in lines) + "</table>"


class Table(dict[str, NDArray[Any]]):
    """A dictionary of columns, which are NumPy arrays of one length. A missing number is NaN."""

    def __missing__(self, name: str) -> NDArray[Any]:
        raise KeyError(f"there is no column {name!r}; the columns are {', '.join(self)}")

    def to_dataframe(self) -> "pandas.DataFrame":
        """A copy for pandas."""
        return require("pandas", "to_dataframe").DataFrame(dict(self))

    def _excerpt(self) -> list[list[str]]:
        count = min(map(len, self.values()), default=0)
        shown: list[int | None] = list(range(min(count, 2 * _ROWS_AT_EACH_END + 1)))
        if len(shown) < count:
            shown[_ROWS_AT_EACH_END:] = [None, *range(count - _ROWS_AT_EACH_END, count)]
        return [["..." if i is None else format_cell(c[i]) for c in self.values()] for i in shown]

    def __repr__(self) -> str:
        rows = [list(self), *self._excerpt()]
        widths = [max(map(len, column)) for column in zip(*rows)]
        return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))

    def _repr_html_(self) -> str:
        return html_table(list(self), self._excerpt())


def from_rows(rows: Sequence[Mapping[str, Any]]) -> Table:
    """The keys of all rows become the columns."""
    names = dict.fromkeys(name for row in rows for name in row)
    return Table(
        (name, np.array([np.nan if row.get(name) is None else row[name] for row in rows]))
        for name in names
    )
