"""The virtual environments of the peers, outside the checkout."""

import shutil
import subprocess
import sys
from pathlib import Path

from cases import CACHE

SHARED = ["numpy==2.3.5", "pyyaml==6.0.5"]
# YAPSS needs an older CasADi than the one that is timed, so there are two.
PACKAGES = {
    "casadi": ["casadi==3.8.2", *SHARED],
    "others": ["asset-asrl==0.5.1", "yapss==0.2.3", "casadi==3.7.2", "scipy==1.17.1", *SHARED],
}
PEERS = {"ipopt": "casadi", "fatrop": "casadi", "asset": "others", "yapss": "others"}
# The release in CasADi's package, which is generic there, as conda-forge builds it for AVX2.
BLASFEO = CACHE / "blasfeo/lib/libblasfeo.so"


def install_blasfeo() -> None:
    client = shutil.which("micromamba")
    if client and not BLASFEO.exists() and " avx2 " in Path("/proc/cpuinfo").read_text():
        create = [client, "create", "--yes", "--quiet", "--prefix", str(BLASFEO.parents[1])]
        package = ["--channel", "conda-forge", "libblasfeo=0.1.4.2=*_300"]
        subprocess.run([*create, *package], check=False, stdout=sys.stderr)


def python_of(peer: str) -> Path:
    """Installs the peer if need be."""
    folder, packages = CACHE / PEERS[peer], PACKAGES[PEERS[peer]]
    python, receipt = folder / "bin/python", folder / "installed.txt"
    if not receipt.exists() or receipt.read_text().split() != packages:
        print(f"Installing {' '.join(packages)} in {folder}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", *packages]
        subprocess.run([python, *install], check=True, stdout=sys.stderr)
        receipt.write_text(" ".join(packages))
    if peer == "fatrop":
        install_blasfeo()
    return python
