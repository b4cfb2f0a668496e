"""Looks for a peer's fastest settings, one choice at a time, and stores them with their error.

It runs in the peer's environment: search.py PEER BUDGET LIMIT CASE..."""

import fcntl
import json
import math
import sys
from typing import Any

import worker
from cases import CASES
from document import Document, load, thrust_forms
from runs import CUT, INACCURATE, SETTINGS, SOLVED, Run, run_peer, stored_settings

# The first value of each choice is where the search starts. Those that matter most come first.
COMMON: dict[str, list[Any]] = {
    "coarsening": [1, 3, 6, 2],
    "state_bounds": [False, True],
    "weight": [1, 0.1, 10, 0.01],
    "tolerance": [1e-6, 1e-5, 1e-4, 1e-7],
    "graded": [False, True],
    "warm_barrier": [1e-4, 1e-3, 1e-5],
    "first_barrier": [0.1, 1e-2, 1e-3, 1],
}
IPOPT: dict[str, list[Any]] = {
    "barrier": ["monotone", "adaptive"],
    **COMMON,
    "ordering": [0, 2, 5],
    "mumps_scales": [False, True],
}
STEPS: dict[str, list[Any]] = {"steps": [1000, 120, 80, 60]}
CHOICES: dict[str, dict[str, list[Any]]] = {
    "ipopt": {"degree": [4, 0, 6, 2]} | IPOPT | STEPS,
    "fatrop": {"degree": [3, 0, 2, 5], "gentle": [False, True], **COMMON, **STEPS},
    "yapss": {"degree": [6, 4, 10]} | IPOPT | {"points": ["lg", "lgr", "lgl"]},
    "asset": {
        "line_search": ["AUGLANG", "NOLS", "L1"],
        "controls": ["NoSpline", "BlockConstant", "FirstOrderSpline"],
        "degree": [5, 7, 3],
        "feasible_first": [False, True],
        "barrier": ["LOQO", "PROBE"],
        **COMMON,
        "first_barrier": [1e-3, 0.1],
        "to_boundary": [0.99, 0.997],
        "ordering": ["MINDEG", "METIS"],
    },
}
CHANGE_THE_ERROR = {"degree", "graded", "controls", "points"}
FIRST_NODES = {"classic": 48, "short": 200, "long": 2000}
COMPILED_SHARE = 0.2  # of the time of CasADi's interpreted functions


class Search:
    def __init__(self, name: str, peer: str, budget: float, limit: float) -> None:
        self.name, self.peer, self.budget, self.limit = name, peer, budget, limit
        self.case = CASES[name]
        forms = thrust_forms(load(self.case))
        self.choices = ({"thrust": forms} if forms else {}) | CHOICES[peer]
        self.interpreted = peer == "ipopt" and self.case.kind in ("classic", "short")  # quicker
        self.best: tuple[Document, Run] | None = None
        self.tried: dict[str, Run] = {}
        self.first = self.start()

    def cost(self, run: Run) -> float:
        return run.solver_cpu - self.interpreted * (1 - COMPILED_SHARE) * run.function_cpu

    def attempt(self, settings: Document) -> Run:
        key = json.dumps(settings, sort_keys=True)
        if key not in self.tried:
            limit = min(self.limit, 1.5 * self.best[1].process_cpu) if self.best else self.limit
            own = settings | {"interpreted": self.interpreted}
            worker.prepare(self.peer, self.name, own)
            run = self.tried[key] = run_peer(self.name, self.peer, own, limit, worker.work)
            self.budget -= run.process_cpu
            gains = not self.best or self.cost(run) < 0.95 * self.cost(self.best[1])
            before = self.best[0] if self.best else self.first
            change = {name: value for name, value in settings.items() if before[name] != value}
            print(self.name, self.peer, change, run.outcome, run.detail, end=" ")
            print(
                f"{run.iterations} {self.cost(run):.3f} s, error {run.error or 0:.1e}", flush=True
            )
            if run.outcome == SOLVED and gains:
                self.best = settings, run
                self.store(settings, run)
        return self.tried[key]

    def fit_mesh(self, settings: Document) -> None:
        """Grows the mesh until it is accurate, or shrinks it while it is."""
        run, nodes = self.attempt(settings), settings["nodes"]
        grows, last_error = run.outcome == INACCURATE, math.inf
        while self.budget > 0 and not self.case.nodes and run.error is not None and nodes > 4:
            excess = run.error / self.case.accuracy
            if grows and run.outcome == INACCURATE and not 0.98 < run.error / last_error < 1.02:
                factor = min(max(excess**0.25, 1.15), 2)
                if self.best and factor * self.cost(run) > self.cost(self.best[1]):
                    return
            elif not grows and run.outcome == SOLVED:
                factor = min(max(excess**0.125, 0.6), 0.85)
            else:
                return
            last_error, nodes = run.error, round(nodes * factor)
            run = self.attempt(settings | {"nodes": nodes})

    def start(self) -> Document:
        """The stored settings, or else those of a smaller case with its mesh scaled."""
        stored = stored_settings()
        settings = {key: values[0] for key, values in self.choices.items()}
        settings["nodes"] = FIRST_NODES.get(self.case.kind, 0)
        smaller, times = self.case.like or ("", 1)
        for name, factor in (smaller, times), (self.name, 1):
            if entry := stored.get(f"{name} {self.peer}"):
                settings |= entry["settings"]
                settings["nodes"] = self.case.nodes or round(settings["nodes"] * factor)
        return settings

    def store(self, settings: Document, run: Run | None) -> None:
        error = float(f"{run.error:.2g}") if run and run.error is not None else None
        entry: Document = {"outcome": run.outcome if run else "not run", "error": error}
        cpu = round(self.cost(run), 3) if run and run.outcome != CUT else None
        entry |= {"cpu": cpu, "settings": settings}
        with open(__file__) as lock:  # searches may run side by side
            fcntl.flock(lock, fcntl.LOCK_EX)
            stored = stored_settings() | {f"{self.name} {self.peer}": entry}
            lines = [f'"{key}": {json.dumps(stored[key])}' for key in sorted(stored)]
            SETTINGS.write_text("{\n" + ",\n".join(lines) + "\n}\n")

    def run(self) -> None:
        if self.budget <= 0:
            if f"{self.name} {self.peer}" not in stored_settings():
                self.store(self.first, None)
            return
        self.fit_mesh(self.first)
        for key, values in self.choices.items():
            for value in values:
                current = self.best[0] if self.best else self.first
                idle = key == "warm_barrier" and current["coarsening"] == 1
                if self.budget <= 0 or value == current[key] or idle:
                    continue
                trial = current | {key: value}
                if key == "graded" and value:  # the grading comes from a coarse solution
                    trial["coarsening"] = max(trial["coarsening"], 2)
                if key in CHANGE_THE_ERROR or not self.best:
                    self.fit_mesh(trial)
                else:
                    self.attempt(trial)
        if not self.best:
            key = min(self.tried, key=lambda key: self.nearness(self.tried[key]))
            self.store(json.loads(key), self.tried[key])

    @staticmethod
    def nearness(run: Run) -> tuple[bool, float]:
        """Where nothing solved the case, the settings to keep are those that came nearest."""
        return run.outcome not in (CUT, INACCURATE), math.inf if run.error is None else run.error


if __name__ == "__main__":
    peer, budget, limit, *names = sys.argv[1:]
    worker.load(peer)
    for name in names:
        Search(name, peer, float(budget), float(limit)).run()
