"""One solve by one peer, in a process of its own: worker.py PEER CASE SETTINGS ACCOUNT.

With no file for the account it only compiles."""

import importlib
import json
import os
import sys
from pathlib import Path
from types import ModuleType

from cases import CASES
from document import Document
from model import Model
from stopwatch import Stopwatch


def load(peer: str) -> ModuleType:
    return importlib.import_module(f"peer_{peer}")


def prepare(peer: str, case: str, settings: Document) -> float:
    """Builds what is cached between runs, and returns the seconds of compiling."""
    module = load(peer)
    if not hasattr(module, "prepare"):
        return 0
    libraries = module.prepare(Model(CASES[case], settings), settings)
    return sum(float(library.with_suffix(".seconds").read_text()) for library in libraries)


def work(peer: str, case: str, text: str, account: str) -> None:
    settings, watch = json.loads(text), Stopwatch(Path(account))
    load(peer).solve(Model(CASES[case], settings), settings, watch)
    watch.note(finished=True)
    os._exit(0)  # a peer is not charged for the interpreter's tidying up


if __name__ == "__main__":
    if len(sys.argv) == 4:
        print(prepare(sys.argv[1], sys.argv[2], json.loads(sys.argv[3])))
    else:
        work(*sys.argv[1:])
