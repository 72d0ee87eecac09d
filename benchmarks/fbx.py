"""Loading FBX: a Mixamo character beside its own .glb export, and files of two sizes."""

from __future__ import annotations

import tempfile
import warnings
from pathlib import Path

import numpy as np

import viewer
from benchmarks.growth import load_costs, load_seconds
from tests.formats.fbx import builder

# The usual size is about that of a Mixamo character and its dance.
_JOINTS, _AROUND, _RINGS, _FRAMES = 50, 140, 200, 550
_ROUNDS = 9


def beside_glb(path: Path) -> tuple[float, float]:
    """Return the CPU seconds to load a file, and to load its export."""
    with tempfile.TemporaryDirectory() as folder:
        glb = Path(folder, "export.glb")
        with warnings.catch_warnings(action="ignore"):  # that it has another clip
            viewer.export(viewer.load(path), glb)
        viewer.load(glb)
        own, other = np.median(
            [[load_seconds(path), load_seconds(glb)] for _ in range(_ROUNDS)], axis=0
        )
    return float(own), float(other)


def growth(form: str, share: float) -> list[tuple[float, float]]:
    """Return seconds and peak MB at a share of the usual size, and at ten times that."""
    with tempfile.TemporaryDirectory() as folder:
        return load_costs(
            [_snake(form, n * share).write(Path(folder), f"{n}.fbx") for n in (1, 10)]
        )


def _snake(form: str, size: float) -> builder.File:
    """A skinned tube with normals, whose joints have a cubic key at every frame."""
    file, rings, frames = builder.File(form), int(_RINGS * size), int(_FRAMES * size)
    ring, step = np.divmod(np.arange(rings * _AROUND), _AROUND)
    angles, along = step * 2 * np.pi / _AROUND, ring / rings * (_JOINTS - 1)
    normals = np.column_stack([np.cos(angles), 0 * angles, np.sin(angles)])
    here, beside = (ring * _AROUND + (step + n) % _AROUND for n in (0, 1))
    quads = np.column_stack([here, here + _AROUND, beside + _AROUND, beside])[:-_AROUND]
    _, geometry = file.mesh("snake", normals + np.outer(along, (0, 1, 0)), quads.tolist())
    file.layer(geometry, "Normal", "ByPolygonVertex", Normals=normals[quads].ravel())
    file.take("slither", 0, frames)
    joint, clusters = None, []
    for index in range(_JOINTS):
        joint = file.model(f"joint{index}", joint, "LimbNode", T=(0, min(index, 1), 0))
        waves = 5 * np.sin(np.arange(frames) / 20 + index + np.arange(3)[:, None])
        keys = [[builder.Key(*key, builder.AUTO) for key in enumerate(w)] for w in waves.tolist()]
        file.key(joint, "R", *keys)
        weights = 1 - np.abs(along - index)
        bind = np.eye(4)
        bind[3, 1] = index
        clusters.append((joint, bind, {n: weights[n] for n in np.flatnonzero(weights > 0)}))
    file.skin(geometry, clusters)
    return file
