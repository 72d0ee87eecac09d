"""Any scene's hierarchy and motion as a BVH file."""

from __future__ import annotations

import math
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from viewer.arrays import Bools, Floats, Ints
from viewer.errors import Location, SceneWarning
from viewer.files import atomic_path
from viewer.formats.export.baking import (
    BATCH,
    Baked,
    bake_worlds,
    has_steps,
    varies,
    warning_about,
)
from viewer.scene.node import Node
from viewer.scene.scene import Scene
from viewer.xform.decompose import Parts, decompose, euler_angles
from viewer.xform.matrix import transform_vectors
from viewer.xform.tree import children_of
from viewer.xform.up_axis import upright

_TURNS = "Zrotation Xrotation Yrotation"
_MOVES = "Xposition Yposition Zposition"
_LACKING = ("scale", "shear", "mirroring")
_DEEPEST_INDENT = 40  # a long chain's file would otherwise grow with the square of its length


def write(scene: Scene, path: Path, times: Floats, y_up: bool = False) -> list[SceneWarning]:
    """Write evenly spaced `times`. Every joint keeps its world position and its orientation.

    `y_up` first turns the world so that the scene's up axis is y.
    """
    baked = bake_worlds(scene, times)
    if y_up and scene.up != "y":
        baked = replace(baked, matrices=baked.matrices @ upright(scene.up, "y"))
    motion, lost = _rigid_motion(baked)
    size = float(max(motion[..., :3].max(initial=0), -motion[..., :3].min(initial=0))) or 1.0
    decimals = min(max(6, 8 - math.floor(math.log10(size))), 30)
    lines, columns = _hierarchy(baked, motion, decimals)
    step = times[1] - times[0] if len(times) > 1 else 1 / scene.fps
    frame_time = np.format_float_positional(step, precision=12, fractional=False, trim="0")
    lines += ["MOTION", f"Frames: {len(times)}", f"Frame Time: {frame_time}"]
    template = " ".join([f"%.{decimals}f"] * len(columns)) + "\n"
    with (
        atomic_path(path) as temporary,
        temporary.open("w", encoding="utf-8", newline="\n") as file,
    ):
        file.write("\n".join(lines) + "\n")
        for frame in motion:
            row = np.append(frame, 0)[columns].round(decimals) + 0.0
            file.write(template % tuple(row.tolist()))
    warnings = _losses(scene, baked, lost)
    if scene.up != "y" and not y_up:
        message = (
            f"the scene has {scene.up} up, and most programs take a BVH file to have y up, "
            "so there it lies on its side; --y-up stands it along y"
        )
        warnings.append(SceneWarning(message, Location(str(path))))
    return warnings


def _rigid_motion(baked: Baked) -> tuple[Floats, Bools]:
    """Return (T, N, 6) positions and Z, X, Y angles, and (3, N): who has each of `_LACKING`."""
    motion = np.empty((*baked.matrices.shape[:2], 6))
    lost = np.zeros((len(_LACKING), len(baked.nodes)), dtype=np.bool_)
    stride = BATCH // (len(baked.nodes) + 1) + 1
    for start in range(0, len(motion), stride):
        parts = decompose(baked.matrices[start : start + stride])
        motion[start : start + stride] = _rigid_locals(parts, baked.parents)
        angles = motion[max(start - 1, 0) : start + stride, :, 3:]
        angles[:] = np.unwrap(angles, period=360, axis=0)
        lost |= [
            (np.abs(np.abs(parts.scale) - 1) > 1e-5).any(axis=(0, 2)),
            (np.abs(np.tril(parts.stretch, -1)) > 1e-5).any(axis=(0, 2, 3)),
            (parts.scale[..., 0] < 0).any(axis=0),
        ]
    return motion, lost


def _rigid_locals(parts: Parts, parents: list[int]) -> Floats:
    """Return each object's position and angles within its parent's unscaled axes."""
    is_root = np.array(parents, dtype=int) < 0
    undo, origins = parts.rotation[:, parents].swapaxes(-1, -2), parts.translation[:, parents]
    undo[:, is_root], origins[:, is_root] = np.eye(3), 0
    angles = euler_angles(parts.rotation @ undo, "yxz")[..., [2, 0, 1]]
    return np.concatenate([transform_vectors(parts.translation - origins, undo), angles], axis=-1)


def _hierarchy(baked: Baked, motion: Floats, decimals: int) -> tuple[list[str], Ints]:
    """Return the lines before MOTION, and each channel's place in a frame; -1 is for a zero."""
    lines, columns = ["HIERARCHY"], []
    places, children = motion[..., :3], children_of(baked.parents)
    stretches = decompose(baked.matrices[0]).stretch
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
        columns += [-1] * 6
    for index, parent in enumerate(baked.parents):
        end_down_to(parent)
        moves = not opened or varies(places[:, index])
        if not moves and _is_end_site(baked, children, index) and not varies(motion[:, index]):
            begin(index, "End Site", places[0, index])
            continue
        # Some readers add position channels to OFFSET, and others replace it. Zeros suit both.
        offset = np.zeros(3) if moves else places[0, index]
        begin(index, f"{'JOINT' if opened else 'ROOT'} {names[index]}", offset)
        add(f"CHANNELS 6 {_MOVES} {_TURNS}" if moves else f"CHANNELS 3 {_TURNS}")
        columns += range(6 * index + (0 if moves else 3), 6 * index + 6)
        if not children[index]:
            begin(index + 1, "End Site", _tip(baked.nodes[index]) @ stretches[index])
            end_down_to(index)
    end_down_to(None)
    return lines, np.array(columns)


def _is_end_site(baked: Baked, children: list[list[int]], index: int) -> bool:
    """Tell whether an object is one that the reader makes of an End Site."""
    parent = baked.parents[index]
    return (
        parent >= 0
        and children[parent] == [index]
        and not children[index]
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


def _losses(scene: Scene, baked: Baked, lost: Bools) -> list[SceneWarning]:
    nodes, warnings = baked.nodes, []
    for what, affected in zip(_LACKING, lost, strict=True):
        message = f"BVH has no {what}, so it is left out; joint positions stay exact"
        warnings += warning_about([nodes[index] for index in np.flatnonzero(affected)], message)
    if len(baked.times) > 1 and has_steps(scene):
        warnings.append(SceneWarning("BVH has no stepped keys, so each becomes a one-frame ramp"))
    suffix = scene.file.suffix.lower() if scene.file else ""
    bare = suffix in (".bvh", ".npy", ".npz") or scene.origin.arrays is not None
    staged = set(scene.joints if bare else ())  # the viewer made their shapes
    drawn = [
        node for node in nodes if (node.shapes and node not in staged) or node.kind == "camera"
    ]
    warnings += warning_about(drawn, "BVH holds joints only, so shapes and lenses are left out")
    return warnings
