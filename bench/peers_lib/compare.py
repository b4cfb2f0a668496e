"""Times birkhoff beside CasADi (IPOPT and fatrop), ASSET and YAPSS; see docs/performance.md."""

import argparse
import json
import os
import platform
import re
import subprocess
import sys
import time
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from cases import CASES, ROOT
from environments import PACKAGES, PEERS, python_of
from report import markdown, targets
from runs import ONE_THREAD, OURS, SOLVED, Run, run_ours, run_peer, stored_settings

HERE = Path(__file__).parent
MILLION = 1 << 20
OUR_LIMIT = 600
PATIENCE = 20  # a peer's limit in our own times: twice what the largest target asks
ENOUGH = 8  # seconds, after which a solver's runs on a case are not repeated


@dataclass
class Results:
    folder: Path
    runs: list[Run] = field(default_factory=list)
    compiling: dict[str, float] = field(default_factory=dict)
    products: dict[int, float] = field(default_factory=dict)  # B over its transforms, by degree

    def of(self, name: str, solver: str) -> list[Run]:
        return [run for run in self.runs if (run.case, run.solver) == (name, solver)]

    def add(self, run: Run) -> None:
        """The files are whole after every run."""
        self.runs.append(run)
        times = f"{run.solver_seconds:.3f} s, process {run.process_seconds:.3f} s"
        print(f"{run.case} {run.solver}: {run.outcome} {run.detail} {times}", file=sys.stderr)
        whole = {
            "machine": machine(),
            "packages": PACKAGES,
            "settings": stored_settings(),
            "compiling_seconds": self.compiling,
            "runs": [asdict(each) for each in self.runs],
            "targets": targets(self.runs, self.products),
        }
        self.folder.mkdir(parents=True, exist_ok=True)
        for name, text in ("json", json.dumps(whole, indent=1)), ("md", self.tables()):
            (self.folder / "part").write_text(text + "\n")
            os.replace(self.folder / "part", self.folder / f"peers.{name}")

    def tables(self) -> str:
        return markdown(self.runs, self.products, self.compiling, machine())


def machine() -> str:
    found = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return found[1] if found else platform.machine()


def compile_functions(name: str, peer: str, settings: dict[str, Any]) -> float:
    """Seconds of compiling, now or when the cache was filled."""
    command = [str(python_of(peer)), str(HERE / "worker.py"), peer, name, json.dumps(settings)]
    return float(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def time_products(program: Path) -> dict[int, float]:
    """At the degree of the solver's segments, and on one long segment."""
    if not program.exists():
        return {}
    lines = subprocess.check_output([program, "512", "32768"], text=True).splitlines()
    heading, *rows = map(str.split, lines)
    return {int(row[0]): float(row[heading.index("B/FFTs")]) for row in rows}


def wants_another(runs: list[Run], least: int) -> bool:
    spent = sum(run.process_cpu for run in runs)
    return all(run.outcome == SOLVED for run in runs) and (len(runs) < least or spent < ENOUGH)


def take_turns(name: str, options: argparse.Namespace, results: Results) -> None:
    """One run of each solver that is due another."""
    if wants_another(results.of(name, OURS), 3):
        results.add(run_ours(name, options.program, OUR_LIMIT))
    ours = max(run.process_cpu for run in results.of(name, OURS))
    limit = options.limit or max(25, PATIENCE * ours)
    for peer in options.peers:
        if not wants_another(results.of(name, peer), 1):
            continue
        entry = stored_settings().get(f"{name} {peer}")
        if entry is None:
            raise SystemExit(f"{peer} has no settings for {name}: run with --search first")
        if PEERS[peer] == "casadi" and not results.of(name, peer):
            results.compiling[f"{name} {peer}"] = compile_functions(name, peer, entry["settings"])
        results.add(run_peer(name, peer, entry["settings"], limit))


def compare(options: argparse.Namespace) -> None:
    results, deadline = Results(options.out), time.monotonic() + 60 * options.minutes
    results.products = time_products(options.program.parent / "bench/product")
    for turn in range(options.repeats):
        for name in options.cases:
            if turn == 0 or time.monotonic() < deadline:
                take_turns(name, options, results)
    if options.million:
        if not results.of("equal-nodes", OURS):
            results.add(run_ours("equal-nodes", options.program, OUR_LIMIT))
        run = run_ours("equal-nodes", options.program, OUR_LIMIT, MILLION)
        run.case = "million"
        results.add(run)
    print(results.tables())


def search(options: argparse.Namespace) -> None:
    for peer in options.peers:
        words = [peer, str(options.search), str(options.limit or 60), *options.cases]
        command = [str(python_of(peer)), str(HERE / "search.py"), *words]
        subprocess.run(command, check=True, env=os.environ | ONE_THREAD)


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/peers", description=__doc__)
    add = parser.add_argument
    add(
        "--cases", nargs="+", choices=CASES, default=list(CASES), metavar="CASE", help="%(choices)s"
    )
    add(
        "--peers", nargs="*", choices=PEERS, default=list(PEERS), metavar="PEER", help="%(choices)s"
    )
    add("--repeats", type=int, default=5, help="the most runs of a solver on a case (5)")
    add("--limit", type=float, help="CPU seconds for a peer's run (20 times ours, 25 at least)")
    add("--minutes", type=float, default=18, help="no repeat starts after this long (18)")
    add("--million", action="store_true", help="also solve on 1,048,576 nodes, in up to 6 GB")
    add("--core", type=int, help="the core to run on (the last)")
    add("--program", type=Path, default=ROOT / "build/birkhoff", help="(build/birkhoff)")
    add("--out", type=Path, default=ROOT / "build/peers", help="for peers.md and peers.json")
    add("--search", type=float, metavar="SECONDS", help="tune each peer on each case this long")
    options = parser.parse_args()
    if options.repeats < 1 or (options.limit is not None and options.limit <= 0):
        parser.error("--repeats and --limit must be positive")
    if options.core is not None and options.core not in os.sched_getaffinity(0):
        parser.error(f"core {options.core} is not one of {sorted(os.sched_getaffinity(0))}")
    if options.search is None and not os.access(options.program, os.X_OK):
        parser.error(f"{options.program} is not a program; scripts/run builds it")
    return options


def main() -> None:
    options = parse()
    for peer in options.peers:
        python_of(peer)
    os.sched_setaffinity(
        0, {max(os.sched_getaffinity(0)) if options.core is None else options.core}
    )
    (compare if options.search is None else search)(options)


if __name__ == "__main__":
    main()
