"""Checking and solving one problem."""

import ctypes
import json
import os
from collections.abc import Sequence
from typing import Any

from . import _options
from ._input import Problem, Settings, read
from ._library import Handle, InputError, PathLike, c, call, call_for_text, encode
from ._progress import Watch
from ._ranks import Team, join
from ._result import CHECKPOINT_FILE, Result, load

CHECKPOINT_SECONDS = 60


def check(problem: Problem, *, set: Settings = None) -> dict[str, Any]:
    """Reads a problem without solving it, and returns the report of `birkhoff check --json`.

    It takes `problem` and `set` as `solve` does, and needs no MPI.

    Raises:
        InputError: The problem is wrong.
    """
    return dict(json.loads(call_for_text(c.bk_problem_summary, read(problem, set))))


def read_guess(guess: Result | PathLike | None) -> Result | None:
    """A result, from its folder if need be."""
    if guess is None or isinstance(guess, Result):
        return guess
    if not isinstance(guess, (str, os.PathLike)):
        raise InputError(f"guess must be a result or its folder, not {type(guess).__name__}")
    return load(guess)


def load_if_present(folder: bytes, name: str) -> Result | None:
    """A file of the folder."""
    path = os.path.join(os.fsdecode(folder), name)
    return load(path) if os.path.exists(path) else None


def answers(result: Result, problem: Handle, options: Handle) -> bool:
    """Whether the result came from this input."""
    fingerprint = ctypes.create_string_buffer(17)
    c.bk_fingerprint(problem, options, fingerprint)
    return bool(c.bk_result_fingerprint(result._handle) == fingerprint.value)


def find_finished(folder: bytes, problem: Handle, options: Handle) -> Result | None:
    """The folder's result, if a solve of this input ran to its end there."""
    stored = load_if_present(folder, "solution.h5")
    is_done = stored and answers(stored, problem, options) and stored.status != "interrupted"
    return stored if is_done else None


def run(
    team: Team,
    problem: Handle,
    options: Handle,
    watch: Watch,
    guess: Result | None,
    folder: bytes | None,
    checkpoint: float = CHECKPOINT_SECONDS,
) -> Result:
    """Collective. One solve."""
    result = Handle(c.bk_result_destroy)
    start = guess._handle if guess else None
    with team.agreeing(), watch.following(options):
        call(
            c.bk_python_solve, problem, options, start, folder, checkpoint, team.handle, result.out
        )
    return Result(result)


def solve(
    problem: Problem,
    *,
    set: Settings = None,
    nodes: int | None = None,
    tol: float | None = None,
    grid: str | None = None,
    form: str | None = None,
    segments: int | None = None,
    starts: int | None = None,
    guess: Result | PathLike | None = None,
    out: PathLike | None = None,
    time_limit: float | None = None,
    resume: bool = False,
    checkpoint: float | None = None,
    quiet: bool = False,
    verbose: bool = False,
    petsc: str | Sequence[str] = (),
    comm: Any = None,
) -> Result:
    """Solves a problem or a transfer, and checks the answer.

    A problem with no solution gives a result whose `status` says so. Under mpirun all ranks of
    `comm` make the same call, and each gets the whole result.

    Args:
        problem: The path of a file, or a dictionary with its keys. A value may also be a NumPy
            number, a date, a span of time or an Astropy quantity, and a table may be arrays.
        set: Values that replace constants, or those at dotted paths.
        nodes: Ends on at least this many. Without it the grid is refined until `tol` holds.
        tol: The relative accuracy wanted of the objective; 1e-6 by default.
        grid: cgl (the default), cg, cgr, lgl, lg, lgr or gegenbauer:ALPHA.
        form: A direct form (a, b, a*, b*), or a state and a costate form such as "a,b*".
        segments: Cuts the time span into this many.
        starts: Tries this many unlike starts, and keeps the best optimum.
        guess: A result to start from, or its folder.
        out: A folder for the result, and for checkpoints on the way.
        time_limit: After this many seconds the status is "interrupted".
        resume: Goes on from the checkpoint in `out`, or returns the finished result there.
        checkpoint: The seconds between checkpoints within a grid; 60 by default.
        quiet: Shows no progress bar.
        verbose: Prints every Newton step to standard error.
        petsc: Options of PETSc's Krylov solver for this solve, as in "-ksp_type bcgs".
        comm: A communicator of mpi4py; all ranks by default.

    Raises:
        InputError: The problem or an option is wrong.
        OSError: `out` cannot be written.
        KeyboardInterrupt: Ctrl-C stopped the solve. `out` then has a checkpoint.
    """
    team = join(comm)
    speaks = team.rank == 0
    finished = None
    with team.agreeing():
        if quiet and verbose:
            raise InputError("quiet and verbose exclude each other")
        if out is None and (resume or checkpoint is not None):
            raise InputError("resume and checkpoint need out, which holds the checkpoint")
        options = _options.create(
            nodes=nodes, tol=tol, grid=grid, form=form, segments=segments, starts=starts
        )
        watch = Watch(speaks and not quiet, verbose, _options.seconds(time_limit, "time_limit"))
        period = _options.seconds(
            CHECKPOINT_SECONDS if checkpoint is None else checkpoint, "checkpoint"
        )
        words = _options.petsc_words(petsc)
        folder = None if out is None else encode(out, "out")
        handle = read(problem, set, speaks)
        start = load_if_present(folder, CHECKPOINT_FILE) if folder and resume else None
        if start and not answers(start, handle, options):
            raise InputError(
                f"the checkpoint in {out} is of another input or other options; leave out resume "
                "to start again, and give the checkpoint as guess to start near it"
            )
        if folder and resume and not start:
            finished = find_finished(folder, handle, options)
        if not start and not finished:
            start = read_guess(guess)
    facts = (folder, finished is None, words)
    if any(theirs != facts for theirs in team.gather(facts)):
        raise InputError("all ranks need the same out and petsc, and must see the same folder")
    if finished:
        return finished
    with watch.showing(), _options.petsc_options(words, speaks):
        return run(team, handle, options, watch, start, folder, period)
