"""The options that shape a solve."""

import math
import numbers
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ._input import warn
from ._library import LARGEST_INT, Handle, InputError, c, call, encode, lock, texts
from ._values import in_seconds, is_duration, is_quantity


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def count(value: Any, name: str) -> int:
    """A whole number from 1 up, which may be written as 1e5."""
    if not (_is_number(value) and 1 <= value <= LARGEST_INT and value == int(value)):
        raise InputError(f"{name} must be a whole number from 1 to {LARGEST_INT}, not {value!r}")
    return int(value)


def _positive(value: Any, name: str) -> float:
    if not (_is_number(value) and value > 0):
        raise InputError(f"{name} must be a number above 0, not {value!r}")
    return float(value)


def seconds(value: Any, name: str) -> float:
    """A number of seconds or a span of time. None is for ever."""
    if value is None:
        return math.inf
    return _positive(in_seconds(value) if is_duration(value) or is_quantity(value) else value, name)


_SETTERS = {
    "nodes": (c.bk_options_set_nodes, count),
    "segments": (c.bk_options_set_segments, count),
    "starts": (c.bk_options_set_starts, count),
    "tol": (c.bk_options_set_tolerance, _positive),
    "grid": (c.bk_options_set_grid, encode),
    "form": (c.bk_options_set_form, encode),
}


def create(**values: Any) -> Handle:
    """A bk_options. None leaves the default."""
    options = Handle(c.bk_options_destroy)
    if c.bk_options_create(options.out):
        raise MemoryError
    for name, value in values.items():
        if value is not None:
            setter, convert = _SETTERS[name]
            converted = convert(value, name)
            try:
                call(setter, options, converted)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
    return options


def petsc_words(petsc: str | Sequence[str]) -> list[bytes]:
    """The words of the keyword `petsc`."""
    if not isinstance(petsc, Sequence):
        raise InputError("petsc must be text, as in petsc='-ksp_type bcgs'")
    return [encode(word, "petsc") for word in (petsc.split() if isinstance(petsc, str) else petsc)]


@contextmanager
def petsc_options(words: list[bytes], warns: bool) -> Iterator[None]:
    """Gives PETSc options for the block alone. No other thread solves meanwhile."""
    names = [word for word in words if word[:1] == b"-" and word[1:2].isalpha()]
    with lock:
        try:
            if words:
                call(c.bk_initialize, len(words), texts(words))
            yield
            for name in names:
                if warns and c.bk_petsc_option_is_unused(name):
                    warn(f"PETSc had no use for the option '{name.decode()}'; is it misspelt?")
        finally:
            for name in names:
                c.PetscOptionsClearValue(None, b"-bk_" + name[1:])
