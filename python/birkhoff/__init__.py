"""Trajectory optimisation on very large grids: low-thrust transfers and optimal control.

    result = birkhoff.solve("gto-geo.yaml", set={"transfer.spacecraft.thrust": "1 N"})
    result.status, result.objective, result.trajectory["p"]

Importing this package starts neither MPI nor PETSc. The first solve starts what is not running.
"""

from ._grid import Grid
from ._library import InputError
from ._library import version as _version
from ._result import Result, load
from ._solve import check, solve
from ._study import study
from ._sweep import sweep
from ._table import Table

__all__ = ["Grid", "InputError", "Result", "Table", "check", "load", "solve", "study", "sweep"]
__version__: str = _version()

# Pickles and tracebacks then hold the public names.
for _name in __all__:
    globals()[_name].__module__ = __name__
