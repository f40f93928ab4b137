"""Whole processes, and their peak memory."""

import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import fuzzyedge

# A child's peak memory starts at its parent's, so a small process stands between.
_WITH_PEAK_MEMORY = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def launch(folder: Path, words: Sequence[str | Path]) -> bytes:
    """Run a program in a folder, and return what it printed."""
    environment = {**os.environ, "PYTHONPATH": str(Path(fuzzyedge.__file__).parents[1])}
    for name in ("FUZZYEDGE_NUM_THREADS", "PYTHONDONTWRITEBYTECODE"):
        environment.pop(name, None)
    return subprocess.check_output(words, cwd=folder, env=environment)


def with_peak_memory(words: Sequence[str]) -> list[str]:
    """The same command, but it prints what `peak_memory` reads."""
    return [sys.executable, "-c", _WITH_PEAK_MEMORY, *words]


def peak_memory(printed: bytes) -> str:
    return f"{int(printed) * (1 if sys.platform == 'darwin' else 1024) / 1e6:.0f} MB"
