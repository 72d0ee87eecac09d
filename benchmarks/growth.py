"""Loading files of a usual size and of ten times that size, in each format."""

from __future__ import annotations

import base64
import gc
import json
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np

import viewer

_JOINTS = 30
_FRAMES = 100


def _blinn(arms: int) -> str:
    """Arms of three spheres, each with its own keyed variable."""
    text = "DEF ARM\n" + "DRAW SPHERE, SCAL, .1, .1, .5\nTRAN 0, 0, 1\n" * 3 + "----\n"
    text += "".join(f"DRAW ARM, TRAN, {i}, 0, 0, ROT, A{i}, 1\n" for i in range(arms))
    for frame in range(1, _FRAMES, 10):
        settings = "".join(f"A{i} = {i * frame % 90}\n" for i in range(arms))
        text += f"KEY {frame}\n{settings}----\n"
    return text


def _toml(objects: int) -> str:
    """A tree of keyed objects."""
    return "[objects.n0]\n" + "".join(
        f'[objects.n{i}]\nparent = "n{i // 4}"\ndraw = "SPHERE"\ntranslate = [1, {i % 4}, 0]\n'
        f"rotate = [0, 0, {{ keys = [[1, 0], [50, {i % 90}], [{_FRAMES}, 0]] }}]\n"
        for i in range(1, objects)
    )


def _bvh(frames: int) -> str:
    """A chain of joints that all turn."""
    joint = "JOINT J{}\n{{\nOFFSET 0 1 0\nCHANNELS 3 Zrotation Xrotation Yrotation\n"
    chain = "".join(map(joint.format, range(_JOINTS))).replace("JOINT", "ROOT", 1)
    angles = 20 * np.sin(np.arange(frames)[:, None] / 40 + np.arange(3 * _JOINTS))
    rows = "\n".join(" ".join(map(str, row)) for row in angles.round(4).tolist())
    motion = f"MOTION\nFrames: {frames}\nFrame Time: 0.01\n{rows}\n"
    return f"HIERARCHY\n{chain}" + "}\n" * _JOINTS + motion


def _gltf(nodes: int) -> str:
    """A tree of keyed nodes, each with its own mesh of 100 triangles."""
    chance = np.random.default_rng(0)
    arrays = [np.arange(_FRAMES)[:, None] / 24]
    for _ in range(nodes):
        arrays += [chance.random((300, 3)), chance.random((_FRAMES, 3))]
    arrays = [array.astype("<f4") for array in arrays]
    starts = np.cumsum([0] + [array.nbytes for array in arrays]).tolist()
    data = base64.b64encode(b"".join(array.tobytes() for array in arrays)).decode()
    accessors = [
        {"bufferView": 0, "byteOffset": start, "componentType": 5126, "count": len(array)}
        | {"type": "VEC3" if start else "SCALAR"}
        | {"min": array.min(axis=0).tolist(), "max": array.max(axis=0).tolist()}
        for start, array in zip(starts, arrays, strict=False)
    ]
    each = range(nodes)
    families = [list(each[4 * i + 1 : 4 * i + 5]) for i in each]
    animation = {
        "samplers": [{"input": 0, "output": 2 * i + 2} for i in each],
        "channels": [{"sampler": i, "target": {"node": i, "path": "translation"}} for i in each],
    }
    buffer = {"byteLength": starts[-1], "uri": f"data:application/octet-stream;base64,{data}"}
    return json.dumps(
        {
            "asset": {"version": "2.0"},
            "scenes": [{"nodes": [0]}],
            "nodes": [{"mesh": i} | ({"children": c} if c else {}) for i, c in enumerate(families)],
            "meshes": [{"primitives": [{"attributes": {"POSITION": 2 * i + 1}}]} for i in each],
            "animations": [animation],
            "accessors": accessors,
            "bufferViews": [{"buffer": 0, "byteLength": starts[-1]}],
            "buffers": [buffer],
        }
    )


# By extension: what makes a file's text, its usual size, and what that size counts.
FORMATS: dict[str, tuple[Callable[[int], str], int, str]] = {
    ".blinn": (_blinn, 150, "keyed arms"),
    ".toml": (_toml, 250, "keyed objects"),
    ".bvh": (_bvh, 2000, f"frames of {_JOINTS} joints"),
    ".gltf": (_gltf, 150, "keyed meshes"),
}


def measure(extension: str) -> list[tuple[float, float]]:
    """Return the CPU seconds and the peak MB of a load, at the usual size and at ten times it.

    Neither counts the interpreter or the imports, which would flatter the ratios.
    """
    make, usual, _ = FORMATS[extension]
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{size}{extension}") for size in (usual, 10 * usual)]
        for path in paths:
            path.write_text(make(int(path.stem)), encoding="utf-8")
        return load_costs(paths)


def load_costs(paths: list[Path]) -> list[tuple[float, float]]:
    """Return the CPU seconds and the peak MB that each file takes to load."""
    viewer.load(paths[0])
    turns = [[load_seconds(path) for path in paths] for _ in range(3)]
    return list(zip(np.median(turns, axis=0).tolist(), map(_megabytes, paths), strict=True))


def load_seconds(path: Path) -> float:
    gc.collect()
    start = time.process_time()
    viewer.load(path)
    return time.process_time() - start


def _megabytes(path: Path) -> float:
    tracemalloc.start()
    viewer.load(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
