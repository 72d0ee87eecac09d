"""The numbers that the inspector offers: variables, and the channels of an object."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from viewer.anim.channel import Channel
from viewer.anim.curve import Curve, TrackComponent
from viewer.anim.expression import Expression
from viewer.app.selection import find
from viewer.arrays import Floats
from viewer.scene.node import Node
from viewer.scene.parameters import PARAMETERS, channels_of
from viewer.scene.scene import Scene

_POSE = ("translate", "rotate", "scale", "uniform_scale")
_ALWAYS = (*_POSE, "pivot", "pivot_rotate", "transform_order", "rotate_order")
_ON_A_PATH = ("position", "roll", "bank", "orient", "path_spacing")
_ANGLES = ("rotate", "pivot_rotate", "roll", "fov")


@dataclass(frozen=True)
class Control:
    """A variable, or one channel of an object. It holds names, so it survives a reload."""

    name: str  # a variable's name, or a label from `Node.channels` such as "rotate.x"
    node: str | None = None  # the object's path

    @property
    def label(self) -> str:
        return self.name if self.node is None else f"{self.node.rpartition('/')[2]} {self.name}"

    @property
    def editable(self) -> bool:
        """A file's own operations and shapes can be plotted; parameters pose on top of them."""
        return self.node is None or not self.name.startswith(("operations.", "shapes."))

    @property
    def target(self) -> tuple[str, int | None]:
        """The variable or parameter, and the index within it if it is a list."""
        name, _, part = self.name.partition(".")
        if self.node is None or not part:
            return self.name, None
        return name, int(part) if part.isdigit() else "xyzrgb".index(part) % 3

    def exists(self, scene: Scene) -> bool:
        found = self.node is None or find(scene, self.node) is not None
        return found and self.name in channels_in(scene, self.node)

    def channel(self, scene: Scene) -> Channel:
        return channels_in(scene, self.node)[self.name]

    def sample(self, scene: Scene, frames: Floats) -> Floats:
        times = (frames - 1) / scene.fps
        if self.node is None:
            return scene.variable_value(self.name, times)
        return scene.node(self.node).evaluate(self.channel(scene), times, label=self.name)

    def value(self, scene: Scene, frame: float) -> float:
        channel = self.channel(scene)
        if isinstance(channel, float):
            return channel
        return self.sample(scene, np.array([frame])).item()

    def local_frame(self, scene: Scene, frame: float) -> float:
        """Return the frame on the control's own clock, which in a subnet may differ."""
        time = scene.time_of(frame)
        if self.node is not None:
            return round(scene.node(self.node).evaluate("$F", time, label=self.name).item(), 6)
        return round(scene.variable_frame(self.name, time), 6) if "/" in self.name else frame


@dataclass(frozen=True)
class ControlRow:
    """Controls that stand side by side, such as the three of `translate`."""

    label: str
    controls: tuple[Control, ...]
    unit: str = ""  # "angle", "length", or unknown


def channels_in(scene: Scene, path: str | None) -> dict[str, Channel]:
    """Return an object's channels, with defaults for those not set; for None, the variables."""
    return _cached_channels(scene, scene.version, path)


def variable_rows(scene: Scene, names: list[str]) -> list[ControlRow]:
    angles = _angle_variables(scene)
    labels = ((name, name.rpartition("/")[2]) for name in names)
    return [
        ControlRow(label, (Control(name),), "angle" if label in angles else "")
        for name, label in labels
    ]


def offered_parameters(node: Node) -> list[str]:
    """Name the parameters that have a value and bear on this object."""
    wanted = {*_ALWAYS, *node.parameters, *(_ON_A_PATH if "path" in node.parameters else ())}
    return [
        name
        for name, parameter in PARAMETERS.items()
        if (name in wanted or parameter.kind == node.kind) and node.get(name) is not None
    ]


def parameter_rows(node: Node) -> list[ControlRow]:
    rows = []
    for name in offered_parameters(node):
        labels = [label for label, _ in channels_of({name: node.get(name)})]
        controls = [Control(label, node.path) for label in labels]
        unit = "angle" if name in _ANGLES else "length" if name in ("translate", "pivot") else ""
        if name != "operations":
            threes = (tuple(controls[start : start + 3]) for start in range(0, len(controls), 3))
            rows += [ControlRow(name, three, unit) for three in threes]
    return rows


def recorded_rows(node: Node) -> list[ControlRow]:
    """Return the keyed operations and shape channels of a capture or a model."""
    grouped: dict[str, list[Control]] = {}
    keyed = set()
    for label, channel in node.channels().items():
        if not (control := Control(label, node.path)).editable:
            grouped.setdefault(group := label.rpartition(".")[0], []).append(control)
            if isinstance(channel, Curve | TrackComponent):
                keyed.add(group)
    return [
        ControlRow(_recorded_label(node, group), tuple(controls[start : start + 4]))
        for group, controls in grouped.items()
        for start in range(0, len(controls) if group in keyed else 0, 4)
    ]


def pose_controls(scene: Scene, node: Node) -> list[Control]:
    """Return what "key the pose" keys: its variables, and the placement that it has been given."""
    placed = (row for row in parameter_rows(node) if row.label in _POSE)
    own = [control for row in placed if row.label in node.parameters for control in row.controls]
    controls = [*map(Control, node.variables_read()), *own]
    if controls or not saves_parameters(scene):
        return controls
    return [Control(f"rotate.{axis}", node.path) for axis in "xyz"]


def saves_parameters(scene: Scene) -> bool:
    """Blinn's language has variables but no parameters."""
    return scene.file is None or scene.file.suffix.lower() != ".blinn"


def _recorded_label(node: Node, group: str) -> str:
    owner, index, *rest = group.split(".")
    return str(node.get(owner)[int(index)].kind) if owner == "operations" else rest[0]


@lru_cache(maxsize=8)
def _cached_channels(scene: Scene, version: int, path: str | None) -> dict[str, Channel]:
    if path is None:
        return scene.variables
    node = scene.node(path)
    return dict(channels_of({name: node.get(name) for name in PARAMETERS})) | node.channels()


@lru_cache(maxsize=1)
def _angle_variables(scene: Scene) -> frozenset[str]:
    turning: list[Channel] = []
    for node in scene.definitions:
        turning += node.get("rotate")
        turning += (op.arguments[0] for op in node.get("operations") if op.kind == "rotate")
    names = (channel.names for channel in turning if isinstance(channel, Expression))
    return frozenset(("FOV", "BACK", "SPIN", "TILT")).union(*names)
