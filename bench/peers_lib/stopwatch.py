"""A peer's account of its run. Each line is the whole of it so far, in case the run is cut."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


class Stopwatch:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.record: dict[str, Any] = {"solver": 0.0, "solver_cpu": 0.0, "iterations": []}

    def note(self, **facts: Any) -> None:
        self.record |= facts
        with self.path.open("a") as file:
            print(json.dumps(self.record), file=file)

    @contextmanager
    def solving(self) -> Iterator[None]:
        self.note(solving_since=time.monotonic())
        wall, cpu = time.monotonic(), time.process_time()
        yield
        self.record["solver"] += time.monotonic() - wall
        self.record["solver_cpu"] += time.process_time() - cpu
        self.note(solving_since=None)

    def mesh_done(self, nodes: int, iterations: int, objective: float, failure: str) -> None:
        counts = [*self.record["iterations"], iterations]
        self.note(nodes=nodes, iterations=counts, objective=objective, failure=failure)
