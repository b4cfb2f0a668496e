"""The package and its command are those of the installation under test."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import matplotlib
import pytest

matplotlib.use("agg")
EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
LQ = EXAMPLES / "lq.yaml"
LANDER = EXAMPLES / "moon-lander.yaml"
GTO_GEO = EXAMPLES / "transfers/gto-geo.yaml"
STRONG = {"transfer.spacecraft.thrust": "10 N"}
STRONG_DAYS = 3.525820067  # examples/transfers/expected.csv

PRELUDE = f"""
import math, os, sys
EXAMPLES, LQ, LANDER, GTO_GEO = {tuple(map(str, (EXAMPLES, LQ, LANDER, GTO_GEO)))}
STRONG, STRONG_DAYS = {STRONG}, {STRONG_DAYS}
"""
MPIRUN_SETTINGS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


def command(*words):
    """What the program prints."""
    return subprocess.run(
        ["birkhoff", *map(str, words)], check=True, capture_output=True, text=True
    ).stdout


@pytest.fixture
def script(tmp_path):
    """Runs Python in a process of its own, or under mpirun."""

    def run(text, ranks=0, python=sys.executable, fails=False, **streams):
        path = tmp_path / "script.py"
        path.write_text(PRELUDE + textwrap.dedent(text))
        launcher = ["mpirun", "-n", str(ranks)] if ranks else []
        done = subprocess.run(
            [*launcher, python, path],
            cwd=tmp_path,
            env=os.environ | MPIRUN_SETTINGS | {"TERM": "xterm"},
            text=True,
            timeout=120,
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams,
        )
        assert bool(done.returncode) == fails, done.stderr
        return done

    return run
