"""The workload: men who fill the picture, every joint keyed, each at his own phase."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import viewer
from viewer.xform.matrix import normalized

SIZE = (1280, 720)
FOV = 25.0
OUTPUT = Path("build/benchmarks")
_SPACING = 2.2
_TOWARDS_EYE = normalized([0, -1, 0.62])


def phase(index: int) -> float:
    return index * 0.0137


def fresh_times() -> Iterator[float]:
    """Yield times that never repeat, even within the walk's loop, so that no cache can help."""
    return (0.01 + step * math.sqrt(2) / 100 for step in itertools.count())


def looping_times(scene: viewer.Scene) -> Iterator[float]:
    """Yield fresh times within a scene's range, outside which it may stand still."""
    return (scene.time_range[0] + time % scene.duration for time in fresh_times())


def place(index: int, count: int) -> tuple[float, float, float]:
    columns = _columns(count)
    return index % columns * _SPACING, index // columns * _SPACING, 1.75


def crowd(count: int, *, separate: bool = False, moving: int | None = None) -> viewer.Scene:
    """Make the crowd of copies, or of separate objects. All walk, or only the first `moving`."""
    scene = viewer.Scene()
    scene.floor = 0.0
    walking = count if moving is None else moving
    if separate:
        for index in range(count):
            where = {"translate": place(index, count), "time_offset": phase(index)}
            scene.add(f"man{index}", source="walk", entry="TORSO", **where)
    else:
        _add_copies(scene, "walk", 0, walking, count)
        _add_copies(scene, "blobby_man", walking, count - walking, count)
    eye, target = eye_and_target(count)
    scene.add("target", kind="null", translate=target)
    scene.camera = scene.add("cam", kind="camera", translate=eye, look_at="target", fov=FOV)
    return scene


def _add_copies(scene: viewer.Scene, source: str, first: int, copies: int, count: int) -> None:
    index, columns = f"($I + {first})", _columns(count)
    grid = [f"{index} % {columns} * {_SPACING}", f"floor({index} / {columns}) * {_SPACING}", 1.75]
    if copies:
        where = {"translate": grid, "time_offset": f"$I * {phase(1)}"}
        scene.add(source, source=source, entry="TORSO", copies=copies, **where)


def _columns(count: int) -> int:
    return math.ceil(math.sqrt(count * 0.98))


def eye_and_target(count: int) -> tuple[list[float], list[float]]:
    """Return the nearest view, from above and in front, that holds every man."""
    places = np.array([place(index, count) for index in range(count)])
    low, high = places.min(axis=0) - (0.7, 0.7, 1.8), places.max(axis=0) + np.array([0.7, 0.7, 1.9])
    target = (low + high) / 2
    corners = np.array(list(itertools.product(*zip(low, high, strict=True)))) - target
    right = np.array([1.0, 0, 0])
    reach = np.maximum(
        np.abs(corners @ right) * SIZE[1] / SIZE[0], np.abs(corners @ np.cross(_TOWARDS_EYE, right))
    )
    distance = (reach / math.tan(math.radians(FOV / 2)) + corners @ _TOWARDS_EYE).max()
    return (target + distance * _TOWARDS_EYE).tolist(), target.tolist()
