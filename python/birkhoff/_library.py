"""The C library: its functions, its handles, and its failures as exceptions."""

import ctypes
import importlib.resources
import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from ctypes import c_char_p, c_double, c_int, c_int64, c_long, c_size_t, c_void_p
from typing import Any

PathLike = str | os.PathLike[str]
LARGEST_INT = 2**31 - 1


class InputError(ValueError):
    """A problem, an option or a stored result is wrong. The message names the place and cause."""


def _open() -> ctypes.CDLL:
    try:
        return ctypes.CDLL(str(importlib.resources.files("birkhoff") / "libbridge.so"))
    except OSError as error:
        raise ImportError(
            f"birkhoff cannot load a library that it was built against: {error}\n"
            "  On Debian or Ubuntu:  sudo apt-get install libopenmpi-dev libpetsc-real-dev "
            "libhdf5-openmpi-dev libfftw3-dev libgsl-dev liberfa-dev liblapacke-dev libyaml-dev "
            "libjansson-dev\n"
            "  If you have other versions of these, build birkhoff again from its source."
        ) from None


c = _open()

# A letter for the result and for each argument. An e is the bk_error, which `call` adds.
_TYPES: dict[str, Any] = {
    "-": None, "i": c_int, "l": c_long, "q": c_int64, "z": c_size_t, "d": c_double,
    "s": c_char_p, "p": c_void_p, "e": c_char_p,
}  # fmt: skip
for _name, _letters in {
    "PetscOptionsClearValue": "i ps",
    "bk_cases_save": "i sse",
    "bk_fingerprint": "- pps",
    "bk_grid_apply": "- piipz",
    "bk_grid_create": "i sipe",
    "bk_grid_destroy": "- p",
    "bk_grid_nodes": "p p",
    "bk_grid_weights": "p p",
    "bk_initialize": "i ipe",
    "bk_options_create": "i p",
    "bk_options_destroy": "- p",
    "bk_options_set_form": "i pse",
    "bk_options_set_grid": "i pse",
    "bk_options_set_nodes": "i ple",
    "bk_options_set_progress": "- ppp",
    "bk_options_set_segments": "i pie",
    "bk_options_set_starts": "i pie",
    "bk_options_set_tolerance": "i pde",
    "bk_outcome_name": "s i",
    "bk_petsc_option_is_unused": "i s",
    "bk_problem_destroy": "- p",
    "bk_problem_read": "i ssipipppe",
    "bk_problem_summary": "i ppe",
    "bk_problem_warning": "s pi",
    "bk_python_broadcast": "- iipq",
    "bk_python_gather_sizes": "- iqp",
    "bk_python_join": "i pipe",
    "bk_python_load": "i spe",
    "bk_python_sample": "i piippe",
    "bk_python_solve": "i pppsdipe",
    "bk_python_study": "i sppsippe",
    "bk_result_destroy": "- p",
    "bk_result_fingerprint": "s p",
    "bk_result_message": "s p",
    "bk_result_objective": "d p",
    "bk_result_outcome": "i p",
    "bk_result_save": "i pse",
    "bk_result_save_checkpoint": "i pse",
    "bk_result_summary": "i ppe",
    "bk_result_trajectory": "i ppppe",
    "bk_result_variable_name": "s piii",
    "bk_study_dense_degree": "i ",
    "bk_version": "s ",
    "free": "- p",
}.items():
    getattr(c, _name).restype = _TYPES[_letters[0]]
    getattr(c, _name).argtypes = [_TYPES[letter] for letter in _letters[2:]]

# The library takes one thread at a time. Threads that do not use it run meanwhile.
lock = threading.RLock()
os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release)

_Message = ctypes.c_char * 1024
# By bk_status; any other is a RuntimeError.
_EXCEPTIONS: dict[int, type[Exception]] = {1: InputError, 2: MemoryError, 3: InputError, 4: OSError}


def call(function: Any, *arguments: object) -> None:
    """Calls a function whose last argument is a bk_error, and raises its failure."""
    message = _Message()
    with lock:
        status = function(*arguments, message)
    if status:
        text = message.value.decode(errors="replace").removeprefix("birkhoff: ")
        raise _EXCEPTIONS.get(status, RuntimeError)(text)


@contextmanager
def allocated() -> Iterator[c_void_p]:
    """A pointer that a call sets to memory from malloc."""
    pointer = c_void_p()
    try:
        yield pointer
    finally:
        c.free(pointer)


def call_for_text(function: Any, *arguments: object) -> str:
    """The same for a function that gives text by its last argument but one."""
    with allocated() as text:
        call(function, *arguments, ctypes.byref(text))
        return ctypes.string_at(text).decode(errors="replace")


class Handle:
    """Owns an object of the library. ctypes takes it for the pointer."""

    def __init__(self, destroy: Any) -> None:
        self._as_parameter_ = c_void_p()
        self.out = ctypes.byref(self._as_parameter_)
        self._destroy = destroy

    def __del__(self) -> None:
        self._destroy(self.out)


def encode(text: object, what: str) -> bytes:
    """A name or a path as C takes it."""
    if not isinstance(text, (str, os.PathLike)):
        raise InputError(f"{what} must be text or a path, not {type(text).__name__}")
    try:
        encoded = os.fsencode(text)
    except UnicodeError as error:
        raise InputError(f"{what} is not valid text: {error}") from None
    if b"\0" in encoded:
        raise InputError(f"{what} holds a NUL character")
    return encoded


def texts(items: Sequence[bytes]) -> Any:
    """An array of C strings."""
    return (c_char_p * len(items))(*items) if items else None


def version() -> str:
    """As in 0.1.0."""
    return str(c.bk_version().decode())
