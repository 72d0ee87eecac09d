"""From starting the command to the first picture on disk."""

from __future__ import annotations

import os
import statistics
import sys
import tempfile
import time

from benchmarks.crowd import OUTPUT
from benchmarks.ours import megabytes
from benchmarks.timing import ROUNDS


def first_picture(cold: bool) -> tuple[float, float]:
    """Return the median seconds and peak MB. `cold` gives Mesa an empty shader cache each time."""
    command = [sys.executable, "-m", "viewer", "render", "blobby_man", "-o", f"{OUTPUT}/first.png"]
    runs = []
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as empty:
            cache = {"MESA_SHADER_CACHE_DIR": empty} if cold else {}
            quiet = [(os.POSIX_SPAWN_OPEN, 2, os.devnull, os.O_WRONLY, 0)]
            start = time.perf_counter()
            child = os.posix_spawn(command[0], command, os.environ | cache, file_actions=quiet)
            _, status, usage = os.wait4(child, 0)
            assert status == 0, f"{' '.join(command)} failed"
            runs.append((time.perf_counter() - start, megabytes(usage)))
    return statistics.median(run[0] for run in runs), statistics.median(run[1] for run in runs)
