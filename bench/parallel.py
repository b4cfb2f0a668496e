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
BUILD = Path(os.environ.get("BIRKHOFF_BUILD", ROOT / "build"))
PROGRAM = str(BUILD / "birkhoff")
PROBLEM = str(ROOT / "examples/gto-geo-time.yaml")
TRANSFER = str(ROOT / "examples/transfers/gto-geo.yaml")
# All have J2 and eclipses.
MISSIONS = [
    ROOT / "examples/transfers/gto-geo-eclipse.yaml",
    *(path for n in (2, 4, 5, 7, 8, 10, 13) for path in ROOT.glob(f"bench/everyday/{n:02d}-*.yaml")),
]
THRUST = "transfer.spacecraft.thrust"
SWEEP = [PROGRAM, "sweep", TRANSFER, "--vary", f"{THRUST}=1 N:3 N:16:log", "--json", "--quiet"]
NEIGHBOURS = [
    ("orbit-raising.yaml", "thrust=0.1:0.2:16"),
    ("moon-lander.yaml", "g=1:2:16"),
    ("gto-geo-fuel.yaml", "revolutions=70.5:76.5:7", "--set", "thrust=1"),
    ("transfers/earth-mars.yaml", "transfer.duration=340 d:400 d:16", "--set", "transfer.revolutions=0"),
]
LARGE, SMALL = 131072, 32768
# The counts are of a shorter climb, which even one rank's share of the nodes resolves.
SHORT = ("thrust=1", "revolutions=45.1581")
SHARE, RANKS = 4096, (2, 4, 8, 16, 32, 64, 128)
# The network that the prediction assumes: seconds for a message, and for a byte.
LATENCY, BYTE_TIME = 2e-6, 1e-10
MOST_FOREIGN = 0.05  # the share of a core that other work may take during a timed run
ENVIRONMENT = os.environ | {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OPENBLAS_NUM_THREADS": "1",
}
# Ranks that share a core must sleep while they wait.
PATIENT = ["--mca", "mpi_yield_when_idle", "1", "-x", f"LD_PRELOAD={BUILD}/tests/libpatient_yield.so"]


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


def foreign_seconds() -> float:
    """The processor time so far of all but this process and its finished children."""
    user, nice, system = map(int, Path("/proc/stat").read_text().split()[1:4])
    return (user + nice + system) / os.sysconf("SC_CLK_TCK") - sum(os.times()[:4])


def run_alone(commands: Callable[[], list[list[str]]]) -> tuple[float, Any]:
    """Waits for idle cores, and runs again if other work came meanwhile."""
    while True:
        before = foreign_seconds()
        time.sleep(0.5)
        if foreign_seconds() - before > 0.5 * MOST_FOREIGN:
            continue
        seconds, summary = run_together(*commands())
        if foreign_seconds() - before <= (0.5 + seconds) * MOST_FOREIGN:
            return seconds, summary


@cache
def tally(ranks: int, nodes: int, segments: int = 0, settings: tuple[str, ...] = ()) -> Any:
    with tempfile.TemporaryDirectory() as work:
        command = [str(BUILD / "bench/tally"), PROBLEM, str(nodes), str(segments), work, *settings]
        return run_together(launched(ranks, PATIENT + command))[1]


def most(ranks: int, figure: str) -> float:
    """The largest over the ranks, where each holds SHARE nodes."""
    return float(tally(ranks, SHARE * ranks, 0, SHORT)[figure]["most"])


def table(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def compare(name: str, command: Callable[[], list[str]], rounds: int) -> list[str]:
    pairs, shared = [], []
    for _ in range(rounds):
        pairs.append(run_alone(lambda: [launched(1, command()), launched(1, command())])[0])
        shared.append(run_alone(lambda: [launched(2, command())])[0])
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


def time_transfer(path: Path, ranks: int) -> tuple[float, Any]:
    with tempfile.TemporaryDirectory() as work:
        command = [PROGRAM, "solve", str(path), "--json", "--quiet", "--out", work]
        return run_alone(lambda: [launched(ranks, command)])


def transfers() -> str:
    rows = []
    for path in MISSIONS:
        turns = [time_transfer(path, ranks) for ranks in (1, 2) * 3]
        runs = turns[::2], turns[1::2]
        solve = [statistics.median(summary["seconds"] for _, summary in own) for own in runs]
        process = [statistics.median(seconds for seconds, _ in own) for own in runs]
        gains = [f"{one / two:.2f}" for one, two in (solve, process)]
        rows.append([f"`{path.stem}`", *(f"{seconds:.2f} s" for seconds in solve), *gains])
    return table(["Transfer", "1 rank", "2 ranks", "Gain", "Gain of the whole process"], rows)


def agreement() -> str:
    sweeps = []
    for ranks in (1, 2, 3):
        with tempfile.TemporaryDirectory() as work:
            sweeps.append(run_together(launched(ranks, [*PATIENT, *SWEEP, "--out", work]))[1]["cases"])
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


def neighbours() -> str:
    rows = []
    for file, varied, *settings in NEIGHBOURS:
        command = [PROGRAM, "sweep", str(ROOT / "examples" / file), "--vary", varied, *settings]
        sweeps = []
        for start in ([], ["--cold"]):
            with tempfile.TemporaryDirectory() as work:
                sweeps.append(run_together([*command, *start, "--json", "--quiet", "--out", work])[1]["cases"])
        shares = [
            sum(case[figure] for case in sweeps[0]) / sum(case[figure] for case in sweeps[1])
            for figure in ("newton_iterations", "seconds")
        ]
        gap = max(abs(a["objective"] / b["objective"] - 1) for a, b in zip(*sweeps))
        name = " ".join([file, "--vary", varied, *settings]).replace("transfer.", "")
        rows.append([f"`{name}`", *(f"{share:.2f}" for share in shares), f"{gap:.1g}"])
    return table(["Sweep", "Steps", "Time", "Largest relative difference"], rows)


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


def step() -> str:
    rows = [
        [
            ranks,
            f"{most(ranks, 'finest_krylov'):.0f}",
            f"{1e3 * most(ranks, 'finest_seconds'):.0f} ms",
            f"{1e3 * most(ranks, 'finest_boundary_seconds'):.2f} ms",
            f"{most(ranks, 'finest_messages'):.0f}",
            f"{most(ranks, 'finest_bytes') / 1e3:.0f} kB",
        ]
        for ranks in RANKS
    ]
    headings = ["Ranks", "Krylov iterations", "Time", "Of it, boundary system", "Messages", "Bytes"]
    return table(headings, rows)


def meetings() -> str:
    rows = []
    for name, part in (("mean over all grids", "later"), ("the one on the finest grid", "finest")):
        figures = tally(8, SMALL)
        kinds = ("krylov", "mpi_reductions", "own_reductions", "passes")
        rows.append([name, *(f"{figures[f'{part}_{kind}']['most']:.1f}" for kind in kinds)])
    return table(["Step", "Krylov iterations", "`MPI_Allreduce`", "Own sums", "Tree passes"], rows)


def whole() -> str:
    rows = []
    for ranks in RANKS:
        summary = tally(ranks, SHARE * ranks, 0, SHORT)["summary"]
        rows.append(
            [
                ranks,
                f"{summary['nodes']:,}",
                f"{summary['objective']:.5f}",
                summary["newton_iterations"],
                f"{most(ranks, 'whole_seconds'):.2f} s",
                f"{most(ranks, 'whole_messages'):,.0f}",
                f"{most(ranks, 'whole_bytes') / 1e6:.2f} MB",
                f"{most(ranks, 'whole_megabytes'):.0f} MB",
            ]
        )
    headings = ["Ranks", "Nodes", "Objective", "Steps", "Time", "Messages", "Bytes", "Memory"]
    return table(headings, rows)


def line_in_log(figure: str) -> Callable[[int], float]:
    """The least-squares line of a step's figure against log2 of the ranks."""
    slope, start = statistics.linear_regression(
        [math.log2(ranks) for ranks in RANKS], [most(ranks, figure) for ranks in RANKS]
    )
    return lambda ranks: start + slope * math.log2(ranks)


def prediction() -> str:
    # The fixed time is a small difference of two noisy ones, so each is a median of runs in turn.
    runs = [tally.__wrapped__(1, nodes, 0, SHORT) for nodes in (LARGE, SHARE) * 9]
    large, small = (statistics.median(run["finest_seconds"]["most"] for run in runs[k::2]) for k in (0, 1))
    work = large / runs[0]["summary"]["nodes"]
    fixed = max(small - work * SHARE, 0)
    boundary, messages, volume = (
        line_in_log(f"finest_{name}") for name in ("boundary_seconds", "messages", "bytes")
    )

    def cell(nodes: int, ranks: int) -> str:
        shared = work * nodes / ranks
        seconds = shared + fixed + boundary(ranks)
        seconds += LATENCY * messages(ranks) + BYTE_TIME * volume(ranks)
        return f"{1e3 * seconds:,.1f} ms ({shared / seconds:.0%})"

    rows = [
        [f"{ranks:,}", cell(1 << 20, ranks), cell(1 << 24, ranks)] for ranks in (16, 64, 256, 1024)
    ]
    return (
        f"Measured: w = {1e6 * work:.2f} µs and c = {1e3 * fixed:.2f} ms. On 1,024 ranks the lines "
        f"give b = {1e3 * boundary(1024):.2f} ms,\nm = {messages(1024):.0f} and "
        f"v = {volume(1024) / 1e3:.0f} kB. Predicted time of a Newton step, with its efficiency:"
        f"\n\n{table(['Ranks', '2^20 nodes', '2^24 nodes'], rows)}"
    )


def main() -> None:
    makers = (throughput, transfers, agreement, neighbours, segments, meetings, step, whole, prediction)
    parts = {f.__name__: f for f in makers}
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
