"""Times birkhoff.solve beside the bare calls into the library that read and solve the same input.

Usage: python bench/python_layer.py [SOLVES]
"""

import json
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import birkhoff
from birkhoff._library import Handle, c
from birkhoff._ranks import join

FILE = Path(__file__).parents[1] / "examples/lq.yaml"
DICTIONARY = {
    "time": {"initial": 0, "final": 1},
    "states": {"x": {"rate": "u", "initial": 1}},
    "controls": {"u": {}},
    "minimize": "integral((x^2 + u^2)/2)",
}


def bare(text: bytes | None) -> Callable[[], None]:
    world, name = join(None).handle, bytes(FILE)
    problem, result = Handle(c.bk_problem_destroy), Handle(c.bk_result_destroy)
    options = Handle(c.bk_options_destroy)
    c.bk_options_create(options.out)

    def solve() -> None:
        if c.bk_problem_read(name, text, 0, None, 0, None, None, problem.out, None):
            sys.exit("the problem was refused")
        if c.bk_python_solve(problem, options, None, None, 0, world, result.out, None):
            sys.exit("the solve failed")
        c.bk_result_destroy(result.out)
        c.bk_problem_destroy(problem.out)

    return solve


def with_arrays() -> Any:
    return birkhoff.solve(FILE).trajectory


def main() -> None:
    pairs: dict[str, tuple[Callable[[], Any], Callable[[], Any]]] = {
        "a path": (bare(None), lambda: birkhoff.solve(FILE)),
        "a dictionary": (bare(json.dumps(DICTIONARY).encode()), lambda: birkhoff.solve(DICTIONARY)),
        "a path, with summary and trajectory": (bare(None), with_arrays),
    }
    for name, pair in pairs.items():
        times: list[list[float]] = [[], []]
        for _ in range(int(sys.argv[1]) if len(sys.argv) > 1 else 1000):
            for own, solve in zip(times, pair):
                start = time.process_time()
                solve()
                own.append(time.process_time() - start)
        library, package = (1e3 * statistics.median(own) for own in times)
        print(f"{name}: {library:.2f} ms in the library, and {package - library:.2f} ms more")


if __name__ == "__main__":
    main()
