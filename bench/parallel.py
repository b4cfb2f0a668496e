"""Measures parallel work on two idle cores, and prints the tables of docs/scaling.md."""

import argparse
import json
import math
import os
import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
PROGRAM = str(ROOT / "build/birkhoff")
PROBLEM = str(ROOT / "examples/gto-geo-time.yaml")
TRANSFER = str(ROOT / "examples/transfers/gto-geo.yaml")
THRUST = "transfer.spacecraft.thrust"
SWEEP = [PROGRAM, "sweep", TRANSFER, "--vary", f"{THRUST}=1 N:3 N:16:log", "--json", "--quiet"]
LARGE, SMALL = 131072, 32768
# The network that the prediction assumes: seconds for a message, and for a byte.
LATENCY, BYTE_TIME = 2e-6, 1e-10
ENVIRONMENT = os.environ | {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OPENBLAS_NUM_THREADS": "1",
}


def launched(ranks: int, command: list[str]) -> list[str]:
    """Every run goes through mpirun, so that all pay the same to start."""
    return ["mpirun", "-n", str(ranks), "--oversubscribe", "--bind-to", "none", *command]


def run_together(*commands: list[str]) -> tuple[float, Any]:
    """The seconds until all have ended, and the JSON that the first printed."""
    began = time.perf_counter()
    running = [subprocess.Popen(c, stdout=subprocess.PIPE, env=ENVIRONMENT) for c in commands]
    outputs = [process.communicate()[0] for process in running]
    seconds = time.perf_counter() - began
    for process, command in zip(running, commands):
        if process.returncode:
            raise SystemExit(f"exit status {process.returncode} from {' '.join(command)}")
    return seconds, json.loads(outputs[0])


@cache
def tally(ranks: int, nodes: int, segments: int = 0) -> Any:
    command = [str(ROOT / "build/bench/tally"), PROBLEM, str(nodes), str(segments)]
    return run_together(launched(ranks, command))[1]


def table(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def compare(name: str, command: Callable[[], list[str]], rounds: int) -> list[str]:
    pairs, shared = [], []
    for _ in range(rounds):
        pairs.append(run_together(launched(1, command()), launched(1, command()))[0])
        shared.append(run_together(launched(2, command()))[0])
    ratios = [pair / (2 * one) for pair, one in zip(pairs, shared)]
    times = [f"{statistics.median(seconds):.2f} s" for seconds in (pairs, shared)]
    return [
        name,
        *times,
        f"{statistics.median(ratios):.0%} ({min(ratios):.0%} to {max(ratios):.0%})",
    ]


def throughput() -> str:
    solve = [PROGRAM, "solve", PROBLEM, "--nodes", str(LARGE), "--json", "--quiet"]
    with tempfile.TemporaryDirectory() as work:
        rows = [
            compare(f"solve on {LARGE:,} nodes", lambda: solve, 3),
            compare(
                "sweep of 16 thrusts", lambda: [*SWEEP, "--out", tempfile.mkdtemp(dir=work)], 2
            ),
        ]
    return table(
        ["Job", "Two runs of 1 rank side by side", "One run of 2 ranks", "Throughput"], rows
    )


def agreement() -> str:
    sweeps = []
    for ranks in (1, 2, 3):
        with tempfile.TemporaryDirectory() as work:
            sweeps.append(run_together(launched(ranks, [*SWEEP, "--out", work]))[1]["cases"])
    solve = [PROGRAM, "solve", TRANSFER, "--json", "--quiet", "--set"]
    singles = [run_together([*solve, f"{THRUST}={row[THRUST]}"])[1] for row in sweeps[0]]
    rows = [
        [
            ranks,
            f"{max(abs(a['objective'] / b['objective'] - 1) for a, b in zip(cases, singles)):.1g}",
        ]
        for ranks, cases in enumerate(sweeps, 1)
    ]
    return table(["Ranks", "Largest relative difference from 16 single solves"], rows)


def memory() -> str:
    sizes = [tally(ranks, LARGE)["megabytes"] for ranks in (1, 2)]
    rows = [
        [ranks, f"{size:.0f} MB", f"{size / sizes[0]:.0%}"] for ranks, size in enumerate(sizes, 1)
    ]
    return table(["Ranks", "Largest peak of a rank above start-up", "Of one rank's"], rows)


def segments() -> str:
    rows = []
    for ranks, asked in ((1, 1), (1, 256), (1, 1024), (8, 256)):
        figures = tally(ranks, SMALL, asked)
        summary = figures["summary"]
        krylov = summary["krylov_iterations"] / summary["newton_iterations"]
        rows.append(
            [
                asked,
                ranks,
                summary["status"],
                f"{summary['objective']:.5f}",
                summary["newton_iterations"],
                f"{krylov:.2f}",
            ]
        )
    return table(
        ["Segments", "Ranks", "Status", "Objective", "Newton steps", "Krylov a step"], rows
    )


def messages() -> str:
    rows = []
    for ranks in (2, 4, 8):
        step = tally(ranks, SMALL)["per_step"]
        rows.append(
            [
                ranks,
                f"{step['krylov']:.1f}",
                f"{step['reductions']:.1f}",
                f"{step['bytes'] / 1e3:.0f} kB",
            ]
        )
    return table(["Ranks", "Krylov iterations", "All-reduces", "Their bytes together"], rows)


def prediction() -> str:
    serial, wide = tally(1, LARGE)["per_step"], tally(8, SMALL)["per_step"]
    work = (serial["seconds"] - serial["mpi_seconds"] - serial["boundary_seconds"]) / serial[
        "nodes"
    ]
    boundary, volume = wide["boundary_seconds"] / 8, wide["bytes"] / 8

    def step(nodes: int, ranks: int) -> float:
        network = wide["reductions"] * 2 * LATENCY * math.log2(ranks)
        network += 2 * volume * (ranks - 1) * BYTE_TIME
        return work * nodes / ranks + boundary * ranks + network

    def cell(nodes: int, ranks: int) -> str:
        return (
            f"{1e3 * step(nodes, ranks):.1f} ms ({work * nodes / ranks / step(nodes, ranks):.0%})"
        )

    rows = [
        [ranks, cell(1 << 20, ranks), cell(1 << 24, ranks), cell(LARGE * ranks, ranks)]
        for ranks in (1, 4, 16, 64, 256, 1024)
    ]
    headings = ["Ranks", "Strong: 2^20 nodes", "Strong: 2^24 nodes", f"Weak: {LARGE:,} a rank"]
    return (
        f"Measured: w = {1e6 * work:.2f} µs and b = {1e6 * boundary:.0f} µs. "
        f"Counted: n = {wide['reductions']:.0f} and v = {volume / 1e3:.1f} kB.\n"
        f"Predicted time of a Newton step, with its efficiency:\n\n{table(headings, rows)}"
    )


def main() -> None:
    parts = {f.__name__: f for f in (throughput, agreement, memory, segments, messages, prediction)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} (default: all)")
    parser.add_argument("--write", action="store_true", help="put the tables in docs/scaling.md")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    page = ROOT / "docs/scaling.md"
    for name in given.parts or parts:
        text = parts[name]()
        print(f"## {name}\n\n{text}\n", flush=True)
        if given.write:
            place = re.compile(f"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
            page.write_text(place.sub(f"\\1{text}\n\\2", page.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    main()
