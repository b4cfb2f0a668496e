"""Solves lq.yaml with the program, and reads the result with h5py.

Usage: python3 read_result.py [PROGRAM]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np


def main() -> int:
    program = sys.argv[1] if len(sys.argv) > 1 else "birkhoff"
    problem = Path(__file__).with_name("lq.yaml")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([program, "solve", problem, "--quiet", "--out", folder], check=True)
        with h5py.File(Path(folder) / "solution.h5") as file:
            status, objective = file.attrs["status"], file.attrs["objective"]
            phase = file["phases/0"]
            t = phase["time"][:]
            states = dict(zip(phase.attrs["state_names"], phase["states"]))
            costates = dict(zip(phase.attrs["state_names"], phase["costates"]))
            controls = dict(zip(phase.attrs["control_names"], phase["controls"]))

    misses = [
        abs(objective - np.tanh(1) / 2),
        np.abs(states["x"] - np.cosh(1 - t) / np.cosh(1)).max(),
        np.abs(costates["x"] - np.sinh(1 - t) / np.cosh(1)).max(),
        np.abs(controls["u"] + np.sinh(1 - t) / np.cosh(1)).max(),
    ]
    print(f"{status} on {t.size} nodes, within {np.max(misses):.1e} of the closed form")
    return 0 if status == "solved" and np.max(misses) < 1e-7 else 1


if __name__ == "__main__":
    sys.exit(main())
