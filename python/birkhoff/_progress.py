"""What happens between Newton steps: the progress bar, the time limit, and Ctrl-C."""

import ctypes
import html
import math
import os
import shutil
import sys
import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from ctypes import c_char_p, c_double, c_int, c_long
from typing import Any

from ._library import Handle, c

_REDRAW_SECONDS = 0.1  # also the wait for the first bar, so that a quick solve shows none
_BAR_WIDTH = 16


class _Step(ctypes.Structure):
    """bk_progress."""

    _fields_ = [
        ("stage", c_char_p),
        ("grid", c_int),
        ("nodes", c_long),
        ("newton_iterations", c_int),
        ("krylov_iterations", c_int),
        ("objective", c_double),
        ("infeasibility", c_double),
        ("optimality", c_double),
        ("barrier", c_double),
        ("step", c_double),
        ("seconds", c_double),
        ("trying", c_char_p),
        ("fallbacks", c_char_p),
    ]


# Its second argument, the context, goes unread.
_Callback = ctypes.CFUNCTYPE(c_int, ctypes.POINTER(_Step))


class _Bar:
    """One line that is redrawn, in a notebook or a terminal. Elsewhere it shows nothing."""

    def __init__(self) -> None:
        self._display: Any = None
        self._is_open = False

    def draw(self, share: float, text: str) -> None:
        filled = round(share * _BAR_WIDTH)
        line = f"[{'#' * filled:<{_BAR_WIDTH}}] {text}"
        ipython = sys.modules.get("IPython")
        if ipython and hasattr(ipython.get_ipython(), "kernel"):
            markup = f'<progress value="{share:.3f}"></progress> <code>{html.escape(text)}</code>'
            forms = {"text/html": markup, "text/plain": line}
            if self._display:
                self._display.update(forms, raw=True)
            else:
                self._display = ipython.display.display(forms, raw=True, display_id=True)
        elif sys.stderr and sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
            self._is_open = True
            width = shutil.get_terminal_size().columns - 1
            print(f"\r{line[:width]}\033[K", end="", file=sys.stderr, flush=True)

    def close(self, share: float, text: str) -> None:
        """A notebook keeps the last state, and a terminal gets its line back."""
        if self._display:
            self.draw(share, text)
        if self._is_open:
            print("\r\033[K", end="", file=sys.stderr, flush=True)


class Watch:
    """Follows the solves of one call. In a sweep, `cases` is how many are done, and of how many."""

    def __init__(self, shows: bool, verbose: bool = False, time_limit: float = math.inf) -> None:
        self.cases: tuple[int, int] | None = None
        self._verbose = shows and verbose
        self._started = time.monotonic()
        self._deadline = self._started + time_limit
        self._due = self._started + _REDRAW_SECONDS if shows and not verbose else math.inf
        self._bar = _Bar()
        self._share = 0.0
        self._exception: BaseException | None = None

    def is_over(self) -> bool:
        """Whether to stop."""
        return self._exception is not None or time.monotonic() >= self._deadline

    def _show(self, step: _Step) -> None:
        residual = max(step.infeasibility, step.optimality)
        text = (
            f"{time.monotonic() - self._started:.1f} s  step {step.newton_iterations}  "
            f"{step.nodes} nodes  objective {step.objective:.9g}  residual {residual:.0e}  "
            f"{step.stage.decode()} {step.trying.decode()}"
        )
        if self._verbose:
            print(text, step.fallbacks.decode(), file=sys.stderr, flush=True)
            return
        if self.cases:
            self._share, text = self.cases[0] / self.cases[1], "{}/{}  ".format(*self.cases) + text
        else:  # the residual's digits, of the ten that a converged grid has or so
            self._share = min(-math.log10(max(residual, 1e-10)) / 10, 1) if residual < 1 else 0
        self._bar.draw(self._share, text)
        self._due = time.monotonic() + _REDRAW_SECONDS

    def _steps(self) -> Generator[bool, Any, None]:
        # Python runs its signal handlers as soon as the callback is entered, and ctypes would drop
        # what they raise. A generator is entered inside its `try`, which no function is.
        while True:
            try:
                while True:
                    step = yield self.is_over()
                    if self._verbose or time.monotonic() >= self._due:
                        self._show(step.contents)
            except GeneratorExit:
                return
            except BaseException as exception:
                self._exception = exception

    @contextmanager
    def following(self, options: Handle) -> Iterator[None]:
        """Watches the solves of the block. What stopped one of them is raised at its end."""
        steps = self._steps()
        next(steps)
        callback = _Callback(steps.send)
        c.bk_options_set_progress(options, callback, None)
        try:
            yield
        finally:
            c.bk_options_set_progress(options, None, None)
            steps.close()
            if self._exception:
                raise self._exception from None

    @contextmanager
    def showing(self) -> Iterator[None]:
        """Ends the bar with the block."""
        share, word = None, "stopped after"
        try:
            yield
            share, word = 1.0, "finished in"
        finally:
            self._bar.close(
                share or self._share, f"{word} {time.monotonic() - self._started:.1f} s"
            )
