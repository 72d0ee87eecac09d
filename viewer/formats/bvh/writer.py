"""Any scene's hierarchy and motion as a BVH file."""

from __future__ import annotations

import math
import re
from collections import Counter
from pathlib import Path

import numpy as np

from viewer.arrays import Floats
from viewer.errors import SceneWarning
from viewer.formats.baking import Baked, bake, varies, warning_about
from viewer.scene.node import Node
from viewer.scene.scene import Scene
from viewer.xform.decompose import Parts, decompose, euler_angles
from viewer.xform.matrix import transform_vectors

_TURNS = "Zrotation Xrotation Yrotation"
_MOVES = "Xposition Yposition Zposition"
_DEEPEST_INDENT = 40  # a long chain's file would otherwise grow with the square of its length


def write(scene: Scene, path: Path, times: Floats) -> list[SceneWarning]:
    """Write evenly spaced `times`. Every joint keeps its world position and its orientation."""
    baked = bake(scene, times)
    parts = decompose(baked.worlds)
    places, angles = _rigid_locals(parts, baked.parents)
    size = float(np.abs(places).max(initial=0)) or 1.0
    decimals = min(max(6, 8 - math.floor(math.log10(size))), 30)
    lines, columns = _hierarchy(baked, parts, places, angles, decimals)
    step = times[1] - times[0] if len(times) > 1 else 1 / scene.fps
    frame_time = np.format_float_positional(step, precision=12, fractional=False, trim="0")
    lines += ["MOTION", f"Frames: {len(times)}", f"Frame Time: {frame_time}"]
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write("\n".join(lines) + "\n")
        np.savetxt(file, np.hstack(columns).round(decimals) + 0.0, fmt=f"%.{decimals}f")
    return baked.warnings + _losses(scene, baked.nodes, parts)


def _rigid_locals(parts: Parts, parents: list[int]) -> tuple[Floats, Floats]:
    """Return (T, N, 3) positions and Z, X, Y angles, each within its parent's unscaled axes."""
    is_root = np.array(parents, dtype=int) < 0
    undo, origins = parts.rotation[:, parents].swapaxes(-1, -2), parts.translation[:, parents]
    undo[:, is_root], origins[:, is_root] = np.eye(3), 0
    angles = euler_angles(parts.rotation @ undo, "yxz")[..., [2, 0, 1]]
    places = transform_vectors(parts.translation - origins, undo)
    return places, np.unwrap(angles, period=360, axis=0)


def _hierarchy(
    baked: Baked, parts: Parts, places: Floats, angles: Floats, decimals: int
) -> tuple[list[str], list[Floats]]:
    """Return the lines before MOTION, and the (T, 3) columns of their channels."""
    lines, columns = ["HIERARCHY"], []
    names = _joint_names([node.name for node in baked.nodes] + ["root"])
    opened: list[int] = []

    def add(text: str) -> None:
        lines.append("\t" * min(len(opened), _DEEPEST_INDENT) + text)

    def begin(index: int, title: str, offset: Floats) -> None:
        add(title)
        add("{")
        opened.append(index)
        add("OFFSET " + " ".join(f"{value:.{decimals}f}" for value in offset.round(decimals) + 0.0))

    def end_down_to(parent: int | None) -> None:
        while opened and opened[-1] != parent:
            opened.pop()
            add("}")

    if baked.parents.count(-1) != 1:  # most readers take one root only
        begin(-1, f"ROOT {names[-1]}", np.zeros(3))
        add(f"CHANNELS 6 {_MOVES} {_TURNS}")
        columns.append(np.zeros((len(baked.times), 6)))
    for index, parent in enumerate(baked.parents):
        end_down_to(parent)
        moves = not opened or varies(places[:, index])
        if not moves and _is_end_site(baked, index):
            begin(index, "End Site", places[0, index])
            continue
        begin(index, f"{'JOINT' if opened else 'ROOT'} {names[index]}", places[0, index])
        add(f"CHANNELS 6 {_MOVES} {_TURNS}" if moves else f"CHANNELS 3 {_TURNS}")
        columns += [places[:, index], angles[:, index]] if moves else [angles[:, index]]
        if not baked.children[index]:
            begin(index + 1, "End Site", _tip(baked.nodes[index]) @ parts.stretch[0, index])
            end_down_to(index)
    end_down_to(None)
    return lines, columns


def _is_end_site(baked: Baked, index: int) -> bool:
    """Tell whether an object is one that the reader makes of an End Site."""
    parent = baked.parents[index]
    return (
        parent >= 0
        and baked.children[parent] == [index]
        and not (baked.children[index] or baked.moving[index])
        and baked.nodes[index].name == f"{baked.nodes[parent].name}_end"
    )


def _tip(node: Node) -> Floats:
    """Return a last bone's far end, such that its shapes lie about its middle."""
    centres = [shape.matrix[3, :3] for shape in node.shapes]
    return 2 * np.mean(centres, axis=0) if centres else np.zeros(3)


def _joint_names(names: list[str]) -> list[str]:
    """Make each name one unique word, which is all that most readers take."""
    words = [re.sub(r"[^\w:.#|\[\]-]+", "_", name) or "joint" for name in names]
    taken, repeats = set(words), Counter[str]()
    unique = []
    for word in words:
        repeats[word] += 1
        name = word
        if repeats[word] > 1:
            while (name := f"{word}_{repeats[word]}") in taken:
                repeats[word] += 1
            taken.add(name)
        unique.append(name)
    return unique


def _losses(scene: Scene, nodes: list[Node], parts: Parts) -> list[SceneWarning]:
    lacking = {
        "scale": (np.abs(np.abs(parts.scale) - 1) > 1e-5).any(axis=(0, 2)),
        "shear": (np.abs(np.tril(parts.stretch, -1)) > 1e-5).any(axis=(0, 2, 3)),
        "mirroring": (parts.scale[..., 0] < 0).any(axis=0),
    }
    warnings = []
    for what, affected in lacking.items():
        message = f"BVH has no {what}, so it is left out; joint positions stay exact"
        warnings += warning_about([nodes[index] for index in np.flatnonzero(affected)], message)
    if scene.file is None or scene.file.suffix.lower() != ".bvh":
        drawn = [node for node in nodes if node.shapes or node.kind == "camera"]
        warnings += warning_about(drawn, "BVH holds joints only, so shapes and lenses are left out")
    return warnings
