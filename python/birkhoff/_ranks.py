"""The MPI ranks that make a call together."""

import atexit
import ctypes
import pickle
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ._library import InputError, c, call, lock

_world_size = 0  # at least this, and 0 until the first call


@dataclass(frozen=True)
class Team:
    """A communicator, by its Fortran handle."""

    handle: int
    rank: int
    size: int
    own_handle: int

    def alone(self) -> "Team":
        """This rank by itself."""
        return Team(self.own_handle, 0, 1, self.own_handle)

    def gather(self, value: Any) -> list[Any]:
        """Collective. The value of each rank."""
        if self.size == 1:
            return [value]
        own = b"" if value is None else pickle.dumps(value)
        sizes = (ctypes.c_int64 * self.size)()
        with lock:
            c.bk_python_gather_sizes(self.handle, len(own), sizes)
            parcels: list[Any] = [
                own if r == self.rank else ctypes.create_string_buffer(n)
                for r, n in enumerate(sizes)
            ]
            for rank, parcel in enumerate(parcels):
                c.bk_python_broadcast(self.handle, rank, parcel, len(parcel))
        return [
            value if rank == self.rank else pickle.loads(bytes(parcel)) if len(parcel) else None
            for rank, parcel in enumerate(parcels)
        ]

    @contextmanager
    def agreeing(self) -> Iterator[None]:
        """Collective. What one rank raises in the block, all raise, so that none is left waiting."""
        try:
            yield
        except BaseException as error:
            # An exception of any other kind might not survive its pickling.
            plain = type(error) is InputError or type(error).__module__ == "builtins"
            self.gather((type(error) if plain else RuntimeError, f"{error} (on rank {self.rank})"))
            raise
        for failure in self.gather(None):
            if failure:
                raise failure[0](failure[1])


def _leave() -> None:
    """Stops MPI last of all, as other handlers and objects may still use it.

    A rank that ends on an exception does not wait for the others. The launcher then ends them.
    """
    if _world_size == 1 or not hasattr(sys, "last_value") or hasattr(sys, "ps1"):
        ctypes.pythonapi.Py_AtExit(c.bk_python_leave)


def join(comm: Any, alone: bool = False) -> Team:
    """Collective. Starts MPI and PETSc unless they run.

    `comm` is mpi4py's. Without it the team is the world, or this rank alone.
    """
    global _world_size
    given = None
    if comm is not None:
        mpi = sys.modules.get("mpi4py.MPI")
        if hasattr(comm, "tompi4py"):  # petsc4py's
            return join(comm.tompi4py())
        if mpi is None or not isinstance(comm, mpi.Comm):
            raise InputError(f"comm must be a communicator of mpi4py, not {type(comm).__name__}")
        if comm == mpi.COMM_NULL:
            raise InputError("comm is the null communicator, or has been freed")
        if not mpi.Is_initialized() or mpi.Is_finalized():
            raise RuntimeError("comm needs MPI to be running")
        given = ctypes.byref(ctypes.c_int(comm.py2f()))
    facts = (ctypes.c_int * 4)()
    try:
        call(c.bk_python_join, given, alone, facts)
    finally:
        if not _world_size:
            atexit.register(_leave)
        _world_size = max(_world_size, facts[2], 1)
    return Team(*facts)
