"""What can be plotted besides controls, and sampling that misses no frame."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from viewer.anim.channel import Channel, as_number
from viewer.anim.curve import Curve, TrackComponent
from viewer.app.editing.controls import Control, ControlRow
from viewer.app.selection import find
from viewer.arrays import Floats
from viewer.errors import SceneError
from viewer.scene.node import Node
from viewer.scene.operations import Operation
from viewer.scene.scene import Scene
from viewer.xform import quaternion
from viewer.xform.decompose import euler_angles
from viewer.xform.up_axis import up_vector

_MOST_FRAMES = 1_000_000  # in one plot; a longer range is sampled at its keys and evenly


@dataclass(frozen=True)
class Angle(Control):
    """One of the angles of a recorded rotation, named as `operations.1.Zrotation`. Degrees."""

    def exists(self, scene: Scene) -> bool:
        node = find(scene, self.node or "")
        return node is not None and any(self in row.controls for row in recorded_rows(node))

    def channel(self, scene: Scene) -> Channel:
        _, index, name = self.name.split(".", 2)
        return _angles(scene.node(self.node or "").get("operations")[int(index)])[name]


@dataclass(frozen=True)
class Measure(Control):
    """An object's `x`, `y` or `z` in the world, its `height` above the floor, or its `speed`."""

    @property
    def editable(self) -> bool:
        return False

    def exists(self, scene: Scene) -> bool:
        return find(scene, self.node or "") is not None

    def channel(self, scene: Scene) -> Channel:
        return math.nan

    def value(self, scene: Scene, frame: float) -> float:
        return self.sample(scene, np.array([frame])).item()

    def sample(self, scene: Scene, frames: Floats) -> Floats:
        def places(frames: Floats) -> Floats:
            return scene.sample((frames - 1) / scene.fps, [self.node or ""])[:, 0, 3, :3]

        if self.name == "speed":
            # Over the one frame before, since a wider difference would flatten a pop.
            ends = np.maximum(frames, scene.frames[0] + 1)
            return np.asarray(np.linalg.norm(places(ends) - places(ends - 1), axis=1) * scene.fps)
        if self.name == "height":
            return places(frames) @ up_vector(scene.up) - (scene.floor or 0.0)
        return places(frames)[:, "xyz".index(self.name)]


def world_rows(node: Node) -> list[ControlRow]:
    return [
        ControlRow("position", tuple(Measure(a, node.path, f"world {a}") for a in "xyz"), "length"),
        ControlRow("height", (Measure("height", node.path),), "length"),
        ControlRow("speed", (Measure("speed", node.path),), "length"),
    ]


def recorded_rows(node: Node) -> list[ControlRow]:
    """Return the keyed operations of a capture or a model, with rotations as angles."""
    rows = []
    for index, operation in enumerate(node.get("operations")):
        if not any(isinstance(c, Curve | TrackComponent) for c in operation.arguments):
            continue
        prefix, path = f"operations.{index}.", node.path
        if operation.kind == "quaternion":
            angles = [Angle(prefix + name, path, name) for name in _angle_names(operation)]
            if angles[0].title.endswith("rotation"):
                rows += [ControlRow(angle.title, (angle,), "angle") for angle in angles]
            else:
                rows.append(ControlRow("rotate", tuple(angles), "angle"))
            continue
        count = len(operation.arguments)
        controls = [Control(f"{prefix}{i}", path, operation.label(i)) for i in range(count)]
        label = operation.label(0) if count == 1 else operation.label(0).partition(".")[0]
        unit = {"rotate": "angle", "translate": "length"}.get(operation.kind, "")
        rows += [ControlRow(label, tuple(controls[i : i + 3]), unit) for i in range(0, count, 3)]
    for index, shape in enumerate(node.shapes):
        if any(isinstance(channel, Curve) for channel in shape.color or ()):
            levels = (Control(f"shapes.{index}.color.{c}", node.path, f"color.{c}") for c in "rgb")
            rows.append(ControlRow("color", tuple(levels)))
    for place, channel in enumerate(node.shapes[0].visibility if node.shapes else ()):
        if isinstance(channel, Curve):
            control = Control(f"shapes.0.visibility.{place}", node.path, "visibility")
            rows.append(ControlRow("visibility", (control,)))
    return rows


def named_factors(node: Node, time: float) -> list[tuple[str, list[float]]]:
    """Return the factors of L that its file names, outermost first, each with its x, y and z."""
    rows: list[tuple[str, list[float]]] = []
    for operation in (step for step in node.get("operations") if step.name):
        values = [
            channel if isinstance(channel, float) else node.evaluate(channel, time).item()
            for channel in operation.arguments
        ]
        if operation.kind == "linear":  # the rows of a matrix, below its translation
            rows += [("", values[start : start + 3]) for start in (0, 3, 6)]
            continue
        if operation.kind != "rotate":
            rows.append((operation.name, values))
            continue
        if not rows or rows[-1][0] != operation.name:  # its three turns share a row
            rows.append((operation.name, [0.0] * 3))
        rows[-1][1][operation.options[0]] = values[0]
    return rows


def _angle_names(operation: Operation) -> list[str]:
    first = operation.arguments[0]
    own = list(first.track.angles) if isinstance(first, TrackComponent) else []
    return own or [f"rotate.{axis}" for axis in "xyz"]


@lru_cache(maxsize=32)
def _angles(operation: Operation) -> dict[str, Curve]:
    """Return a keyed rotation's angles: the file's own, else xyz ones that run without jumps."""
    first = operation.arguments[0]
    if isinstance(first, TrackComponent):
        frames, turns = first.frames, first.track.quaternions
        if first.track.angles:
            return {name: Curve(frames, a, "linear") for name, a in first.track.angles.items()}
        wanted = _with_whole_frames(frames)
        before = np.clip(frames.searchsorted(wanted, "right") - 1, 0, max(len(frames) - 2, 0))
        after = np.minimum(before + 1, len(frames) - 1)
        fractions = (wanted - frames[before]) / np.maximum(frames[after] - frames[before], 1e-300)
        turns = quaternion.slerp(turns[before], turns[after], fractions)
    else:
        curves = [
            c if isinstance(c, Curve) else Curve([1], [as_number(c)]) for c in operation.arguments
        ]
        wanted = _with_whole_frames(np.unique(np.concatenate([c.frames for c in curves])))
        turns = np.stack([curve.sample(wanted) for curve in curves], axis=1)
    angles = _continuous(euler_angles(quaternion.to_matrix(turns)))
    names = _angle_names(operation)
    return {name: Curve(wanted, a, "linear") for name, a in zip(names, angles.T, strict=True)}


def _with_whole_frames(keys: Floats) -> Floats:
    return np.union1d(keys, _whole_frames(keys[0], keys[-1]))


def _whole_frames(first: float, last: float) -> Floats:
    stride = max(1.0, (last - first) // _MOST_FRAMES)
    return np.arange(math.ceil(first), math.floor(last) + 1, stride, dtype=np.float64)


def other_angles(angles: Floats) -> Floats:
    """Each rotation has two sets of xyz angles: (0, 100, 0) is also (180, 80, 180)."""
    return np.asarray((angles * [1, -1, 1]) % 360 - 180)


def _continuous(angles: Floats) -> Floats:
    """Choose among (n, 3) angles' two sets and whole turns so that only real jumps are left."""
    others = other_angles(angles)
    before = np.vstack([np.zeros(3), angles[:-1]])
    same, other = (np.abs((a - before + 180) % 360 - 180).sum(axis=1) for a in (angles, others))
    swapped = np.cumsum(other < same - 1e-6) % 2 == 1
    return np.unwrap(np.where(swapped[:, None], others, angles), period=360, axis=0)


@dataclass(frozen=True, eq=False)
class Trace:
    """A control's values over a range of frames, column by column of pixels."""

    columns: Floats  # (n,) rising; those where it has a value
    lows: Floats
    highs: Floats
    firsts: Floats
    lasts: Floats


def trace(scene: Scene, control: Control, first: float, last: float, count: int) -> Trace:
    """Sample every frame, every key and every column, so that no pop falls between samples."""
    frames = np.union1d(np.linspace(first, last, count + 1), _whole_frames(first, last))
    try:
        if isinstance(curve := control.channel(scene), Curve):
            keys = curve.frames - (control.local_frame(scene, 0.0) if curve.loop is None else 0)
            frames = np.union1d(frames, keys[(keys > first) & (keys < last)])
        values = control.sample(scene, frames)
    except SceneError:
        values = np.full(len(frames), np.nan)
    drawable = np.abs(values) < 1e30
    frames, values = frames[drawable], values[drawable]
    if not len(values):
        return Trace(*[values] * 5)
    places = np.round((frames - first) * count / (last - first or 1))
    columns, starts = np.unique(places, return_index=True)
    lows, highs = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
    return Trace(columns, lows, highs, values[starts], values[np.append(starts[1:], 0) - 1])
