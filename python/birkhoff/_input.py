"""Reading a problem from a path or a dictionary. The library checks what the keys mean."""

import json
import os
import re
import sys
import warnings
from collections.abc import Mapping
from typing import Any

from ._library import Handle, InputError, PathLike, c, call, encode, texts
from ._values import is_sequence, spell, table_text

Problem = PathLike | Mapping[str, Any]
Settings = Mapping[str, Any] | None

_NAME = "dictionary"  # stands for the file
_DEEPEST = 32  # as in a file
_TABLE = re.compile(r"tables\.[^.]+(\.file)?|transfer\.(spacecraft\.thruster|atmosphere)")
_NUMBER = re.compile(r"-?[0-9][0-9a-zA-Z.+^ -]*")  # needs no quotes, with its unit or without
_quote = json.JSONEncoder(ensure_ascii=False).encode


class _Writer:
    """Writes values as YAML in flow style, a line for each, and arrays as files of their own."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.paths: list[str] = []  # the dotted path of each line
        self.files: dict[str, str] = {}

    def _add(self, path: str, text: str) -> None:
        self.lines.append(text)
        self.paths.append(path)

    def _single(self, path: str, value: Any) -> str | None:
        """None for a map or a list."""
        has_units = path.startswith("transfer.")
        table = table_text(value, has_units) if _TABLE.fullmatch(path) else None
        if table is not None:
            self.files[path] = table
            return _quote(path)
        if isinstance(value, Mapping) or is_sequence(value):
            return None
        if value is None:
            return "null"
        text = spell(value, has_units)
        return text if _NUMBER.fullmatch(text) else _quote(text)

    def write(
        self, path: str, value: Any, before: str = "", after: str = "", depth: int = 0
    ) -> None:
        """Adds a value, between a key and a comma if it has them."""
        try:
            if depth > _DEEPEST:
                raise InputError(f"the nesting passes the limit of {_DEEPEST}")
            single = self._single(path, value)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        if single is not None:
            self._add(path, before + single + after)
            return
        is_map = isinstance(value, Mapping)
        self._add(path, before + "[{"[is_map])
        for key, item in value.items() if is_map else enumerate(value):
            label = _quote(str(key)) + ": " if is_map else ""
            self.write(f"{path}.{key}" if path else str(key), item, label, ",", depth + 1)
        self.lines[-1] = self.lines[-1].removesuffix(",") + "]}"[is_map] + after

    def setting(self, key: Any, value: Any) -> str:
        """KEY=VALUE. Text is read as `--set` reads it."""
        if not isinstance(key, str) or "=" in key:
            raise InputError(f"{key!r} is not the name of a constant, nor a dotted path")
        if isinstance(value, str):
            return f"{key}={value}"
        part = _Writer()
        part.files = self.files
        part.write(key, value)
        return f"{key}={' '.join(part.lines)}"

    def locate(self, message: str) -> str:
        """Puts the key in place of a line that the user has never seen."""
        place = re.match(_NAME + r"(?::(\d+))?: ", message)
        if not place:
            return message
        line = int(place[1] or 0)
        path = self.paths[line - 1] if 0 < line <= len(self.paths) else ""
        return (path or _NAME) + ": " + message[place.end() :]


def warn(message: str) -> None:
    """Warns at the caller's line."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in (
        "birkhoff",
        "contextlib",
    ):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)


def read(problem: Problem, settings: Settings, warns: bool = True) -> Handle:
    """A bk_problem."""
    writer = _Writer()
    if isinstance(problem, Mapping):
        writer.write("", problem)
        name, text = _NAME.encode(), encode("\n".join(writer.lines), "the problem")
    elif isinstance(problem, (str, os.PathLike)):
        name, text = encode(problem, "the path"), None
    else:
        raise InputError(f"a problem is a path or a dictionary, not {type(problem).__name__}")
    if not isinstance(settings, (Mapping, type(None))):
        raise InputError("set must be a dictionary, as in set={'g': 1.62}")
    words = [encode(writer.setting(*item), "set") for item in (settings or {}).items()]
    paths = [encode(path, "a table's name") for path in writer.files]
    contents = [encode(table, "a table") for table in writer.files.values()]
    handle = Handle(c.bk_problem_destroy)
    try:
        call(
            c.bk_problem_read, name, text, len(words), texts(words),
            len(paths), texts(paths), texts(contents), handle.out,
        )  # fmt: skip
    except InputError as error:
        raise InputError(writer.locate(str(error))) from None
    index = 0
    while warns and (warning := c.bk_problem_warning(handle, index)):
        warn(writer.locate(warning.decode(errors="replace")).replace(": warning: ", ": ", 1))
        index += 1
    return handle
