"""Linting a 10 MB BVH file, beside loading and sampling it, and beside a tenth of its frames."""

from __future__ import annotations

import statistics
import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import viewer
from benchmarks import bvh
from benchmarks.timing import cpu_seconds

ROUNDS = 5


def _lint(path: Path) -> None:
    viewer.lint(viewer.load(path))


def measure() -> tuple[dict[str, float], dict[str, float]]:
    """Return the median CPU seconds of each job, loading included, and linting's peak MB."""
    with tempfile.TemporaryDirectory() as folder:
        whole, tenth = Path(folder, "whole.bvh"), Path(folder, "tenth.bvh")
        bvh.write_capture(whole)
        bvh.write_capture(tenth, bvh.FRAMES // 10)
        jobs = {
            "sampling": partial(bvh.with_blobby, whole),
            "whole": partial(_lint, whole),
            "tenth": partial(_lint, tenth),
        }
        _lint(tenth)  # imports
        rounds = [{name: cpu_seconds(job) for name, job in jobs.items()} for _ in range(ROUNDS)]
        seconds = {name: statistics.median(each[name] for each in rounds) for name in jobs}
        return seconds, {name: _megabytes(jobs[name]) for name in ("whole", "tenth")}


def _megabytes(job: Callable[[], object]) -> float:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
