"""One timed process, of birkhoff or of a peer, and the judgement of its answer."""

import json
import math
import os
import re
import select
import signal
import tempfile
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cases import CASES, EXAMPLES, ROOT
from environments import python_of

OURS = "birkhoff"
SETTINGS = Path(__file__).with_name("settings.json")
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}
# Outcomes. After the two in the middle, the times are lower bounds of the time to accuracy.
SOLVED, CUT, INACCURATE, FAILED = "solved", "time limit", "inaccurate", "failed"


@dataclass
class Run:
    case: str
    solver: str
    outcome: str = FAILED
    detail: str = ""
    solver_seconds: float = 0
    solver_cpu: float = 0
    function_cpu: float = 0  # of that, in CasADi's functions
    process_seconds: float = 0
    process_cpu: float = 0
    megabytes: float = 0
    error: float | None = None
    nodes: int = 0
    iterations: list[int] = field(default_factory=list)  # on each mesh

    def judge(self, objective: float | None, failure: str) -> None:
        case = CASES[self.case]
        if objective is not None and math.isfinite(objective):
            self.error = abs(objective / case.reference - 1)
        if failure or self.error is None:
            self.detail = failure or "no objective"
        else:
            self.outcome = SOLVED if self.error <= case.accuracy else INACCURATE


def stored_settings() -> dict[str, dict[str, Any]]:
    return json.loads(SETTINGS.read_text()) if SETTINGS.exists() else {}


def ends_within(pid: int, limit: float) -> bool:
    """The limit is on CPU time, so that a busy machine cuts no run short. A hang ends too."""
    handle, used, deadline = os.pidfd_open(pid), 0.0, time.monotonic() + 30 * limit
    try:
        while used < limit and time.monotonic() < deadline:
            if select.select([handle], [], [], limit - used + 0.01)[0]:
                return True
            fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
            used = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
        return False
    finally:
        os.close(handle)


def measure(run: Run, child: Callable[[], object], limit: float, folder: Path) -> None:
    began = time.monotonic()
    pid = os.fork()
    if not pid:
        try:
            for descriptor, name in (1, "out"), (2, "err"):
                os.dup2(os.open(folder / name, os.O_WRONLY | os.O_CREAT), descriptor)
            child()
        except Exception:
            traceback.print_exc()
        finally:
            os._exit(1)
    if not ends_within(pid, limit):
        os.kill(pid, signal.SIGKILL)
        run.outcome = CUT
    _, status, usage = os.wait4(pid, 0)
    run.process_seconds = time.monotonic() - began
    run.process_cpu, run.megabytes = usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024e-6
    code = os.waitstatus_to_exitcode(status)
    if code and run.outcome != CUT:
        last_words = (folder / "err").read_text(errors="replace").strip().splitlines()[-1:]
        run.detail = ": ".join([f"exit status {code}", *last_words])[:200]


def execute(command: list[str]) -> None:
    os.execve(command[0], command, os.environ | ONE_THREAD)


def run_ours(name: str, program: Path, limit: float, nodes: int = 0) -> Run:
    """`--verbose` costs a line for each Newton step, and tells which grid it was on."""
    case, run = CASES[name], Run(name, OURS)
    command = [str(program), "solve", str(EXAMPLES / case.file), "--json", "--verbose"]
    command += ["--tol", str(case.accuracy), *(f"--set={item}" for item in case.overrides)]
    command += ["--nodes", str(nodes or case.nodes)] if nodes or case.nodes else []
    with tempfile.TemporaryDirectory() as folder:
        measure(run, lambda: execute(command), limit, Path(folder))
        output, log = (Path(folder, stream).read_text() for stream in ("out", "err"))
    if run.outcome != CUT and output.strip():
        summary = json.loads(output)
        run.solver_seconds, run.nodes = summary["seconds"], summary["nodes"]
        sizes = re.findall(r" step .*? (\d+) nodes", log)
        run.iterations = [sizes.count(size) for size in dict.fromkeys(sizes)]
        run.judge(summary["objective"], "" if summary["status"] == SOLVED else summary["status"])
    return run


def run_peer(
    name: str,
    peer: str,
    settings: dict[str, Any],
    limit: float,
    work: Callable[..., None] | None = None,
) -> Run:
    """With `work` the solve runs in a copy of this process, which saves the search the imports."""
    run = Run(name, peer)
    command = [str(python_of(peer)), str(ROOT / "bench/peers_lib/worker.py")]
    with tempfile.TemporaryDirectory() as folder:
        account = Path(folder, "account")
        account.write_text("{}\n")
        words = [peer, name, json.dumps(settings), str(account)]
        child = (lambda: work(*words)) if work else (lambda: execute(command + words))
        measure(run, child, limit, Path(folder))
        ended, record = time.monotonic(), json.loads(account.read_text().splitlines()[-1])
    run.solver_seconds = record.get("solver", 0) + ended - (record.get("solving_since") or ended)
    run.solver_cpu, run.function_cpu = record.get("solver_cpu", 0), record.get("functions", 0)
    run.nodes, run.iterations = record.get("nodes", 0), record.get("iterations", [])
    if record.get("finished"):
        run.judge(record.get("objective"), record.get("failure", ""))
        if run.outcome == FAILED and run.iterations[-1] >= settings.get("steps", math.inf) - 1:
            run.outcome = INACCURATE  # stopped by our choice, and might have got there later
    return run
