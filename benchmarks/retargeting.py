"""Retargeting a minute of capture at 120 frames a second, beside loading it."""

from __future__ import annotations

import statistics
import tempfile
from functools import partial
from pathlib import Path

import viewer
from benchmarks.characters import character
from benchmarks.timing import cpu_seconds

FRAMES = 60 * 120
ROUNDS = 5
RIGS = ("Xbot.glb", "Soldier.glb", "Knight.glb")


def write_minute(path: Path) -> None:
    """Write a captured walk, forwards and backwards in turn, without its calibration pose."""
    walk = character(RIGS[0]).parents[1] / "bvh" / "cmu_12_01_walk.bvh"
    hierarchy, _, motion = walk.read_text().partition("MOTION")
    _, rate, _, *rows = motion.strip().splitlines()
    cycle = rows + rows[-2:0:-1]
    lines = (cycle[frame % len(cycle)] for frame in range(FRAMES))
    path.write_text("\n".join([f"{hierarchy}MOTION", f"Frames: {FRAMES}", rate, *lines, ""]))


def measure() -> dict[str, float]:
    """Return median CPU seconds: of loading, and for each rig, of reading it and retargeting."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "minute.bvh")
        write_minute(path)
        motion = viewer.load(path)
        rigs = {"Blobby Man": "blobby_man"} | {name: str(character(name)) for name in RIGS}
        jobs = {"loading": partial(viewer.load, path)}
        jobs |= {name: partial(viewer.retarget, motion, rig) for name, rig in rigs.items()}
        rounds = [{name: cpu_seconds(job) for name, job in jobs.items()} for _ in range(ROUNDS)]
    return {name: statistics.median(each[name] for each in rounds) for name in jobs}
