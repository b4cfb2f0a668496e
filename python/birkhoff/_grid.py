"""The Birkhoff operator by itself."""

import ctypes
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _options
from ._library import Handle, InputError, c, call, encode, lock
from ._table import require

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


def _destroy(grid: Any, lock: Any = lock, destroy: Any = c.bk_grid_destroy) -> None:
    with lock:  # FFTW's planner takes one thread at a time
        destroy(grid)


class Grid:
    """The degree + 1 nodes of a grid on [-1, 1]. It needs no MPI.

    Args:
        degree: The polynomial degree N.
        name: cgl, cg or cgr, whose products take O(N log N), up to degree 2^24. Or lgl, lg, lgr or
            gegenbauer:ALPHA, which are dense, up to degree 4096.

    Attributes:
        nodes: In rising order.
        weights: Of the quadrature on the nodes.
    """

    def __init__(self, degree: int, name: str = "cgl") -> None:
        self.degree: int = _options.count(degree, "degree")
        self.name: str = name
        self._handle = Handle(_destroy)
        call(c.bk_grid_create, encode(name, "name"), self.degree, self._handle.out)
        self.nodes: NDArray[np.float64] = self._copy(c.bk_grid_nodes(self._handle))
        self.weights: NDArray[np.float64] = self._copy(c.bk_grid_weights(self._handle))

    def _copy(self, address: int) -> NDArray[np.float64]:
        values = np.empty(self.degree + 1)
        ctypes.memmove(values.ctypes.data, address, values.nbytes)
        values.flags.writeable = False
        return values

    def _apply(self, matrix: int, columns: Any) -> Any:
        """A bk_birkhoff times each column."""
        if np.iscomplexobj(columns):
            return self._apply(matrix, columns.real) + 1j * self._apply(matrix, columns.imag)
        rows = np.array(columns.T, dtype=float, order="C").reshape(-1, len(self.nodes))
        with lock:
            c.bk_grid_apply(self._handle, matrix, len(rows), rows.ctypes.data, rows.shape[1])
        return rows.T

    def operator(self, end: Literal["a", "b"] = "a", *, adjoint: bool = False) -> "LinearOperator":
        """The Birkhoff matrix B, which is never formed on a Chebyshev grid. Its transpose is `.T`.

        Args:
            end: B takes values at the nodes to the integral of the polynomial through them, from
                -1 for "a" and from 1 for "b".
            adjoint: Gives W^-1 B^T W instead, the adjoint under the weights W.
        """
        if end not in ("a", "b"):
            raise InputError(f"end must be 'a' or 'b', not {end!r}")
        matrix = (end == "b") + 2 * bool(adjoint)
        size, weights = len(self.nodes), self.weights[:, None]

        def product(x: Any) -> Any:
            return self._apply(matrix, np.asarray(x).reshape(size, -1))

        def transposed(x: Any) -> Any:  # A^T = W A* W^-1, and A** = A
            return weights * self._apply(matrix ^ 2, np.asarray(x).reshape(size, -1) / weights)

        return require("scipy.sparse.linalg", "operator").LinearOperator(
            (size, size), product, transposed, matmat=product, rmatmat=transposed, dtype=float
        )

    def __reduce__(self) -> tuple[Any, tuple[int, str]]:
        return Grid, (self.degree, self.name)

    def __repr__(self) -> str:
        return f"Grid({self.degree}, {self.name!r})"
