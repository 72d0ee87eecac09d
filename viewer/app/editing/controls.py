"""The numbers that the inspector offers: variables, and the channels of an object."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from viewer.anim.channel import Channel
from viewer.anim.expression import Expression
from viewer.app.selection import find
from viewer.arrays import Floats
from viewer.scene.node import Node
from viewer.scene.parameters import PARAMETERS, channels_of
from viewer.scene.scene import Scene

_POSE = ("translate", "rotate", "scale", "uniform_scale")
_ALWAYS = (*_POSE, "pivot", "pivot_rotate", "transform_order", "rotate_order")
_ON_A_PATH = ("position", "roll", "bank", "orient", "path_spacing")
_COPY = re.compile(r"\[\d+]")
_ANGLES = ("rotate", "pivot_rotate", "roll", "fov")


@dataclass(frozen=True)
class Control:
    """A variable, or one channel of an object. It holds names, so it survives a reload."""

    name: str  # a variable, as "men[2]/NOD"; or a label from `Node.channels`, as "rotate.x"
    node: str | None = None  # the object's path
    title: str = field(default="", compare=False)  # what people call it, if not by its name

    @property
    def label(self) -> str:
        name = self.title or self.name
        return name if self.node is None else f"{self.node.rpartition('/')[2]} {name}"

    @property
    def shared(self) -> Control:
        """The same control without the number of a copy: all copies have one channel."""
        if self.node is None:
            return Control(_COPY.sub("", self.name))
        return Control(self.name, _COPY.sub("", self.node))

    @property
    def editable(self) -> bool:
        """A file's own operations and shapes can be plotted; parameters pose on top of them."""
        return self.node is None or not self.name.startswith(("operations.", "shapes."))

    @property
    def target(self) -> tuple[str, int | None]:
        """The variable or parameter, and the index within it if it is a list."""
        name, _, part = self.name.partition(".")
        if self.node is None or not part:
            return self.shared.name, None
        return name, int(part) if part.isdigit() else "xyzrgb".index(part) % 3

    def inside(self, subnet: str) -> Control:
        """Return this control of a scene that has become the subnet with this path, if any."""
        if self.node is None:
            return replace(self, name=f"{subnet}/{self.name}".removeprefix("/"))
        return replace(self, node=subnet + self.node)

    def exists(self, scene: Scene) -> bool:
        owner = self.node or f"/{self.name.rpartition('/')[0]}"
        found = owner == "/" or find(scene, owner) is not None
        return found and self.shared.name in channels_in(scene, self.node)

    def channel(self, scene: Scene) -> Channel:
        return channels_in(scene, self.node)[self.shared.name]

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
    known = _known_channels(scene, scene.version)
    if path is None and path not in known:
        known[path] = scene.variables
    elif path is not None and path not in known:
        node = scene.node(path)
        defaults = dict(channels_of({name: node.get(name) for name in PARAMETERS}))
        known[path] = defaults | node.channels()
    return known[path]


def variable_rows(scene: Scene, names: list[str]) -> list[ControlRow]:
    angles = _angle_variables(scene)
    labels = ((name, name.rpartition("/")[2]) for name in names)
    return [
        ControlRow(label, (Control(name),), "angle" if label in angles else "")
        for name, label in labels
    ]


def as_seen_by(node: Node, variable: str) -> str:
    """Name a subnet's variable in the copy that an object is in: men/NOD as men[2]/NOD."""
    *subnet, name = variable.split("/")
    copied = node.path.split("/")[1 : len(subnet) + 1]
    inside = [_COPY.sub("", segment) for segment in copied] == subnet
    return "/".join([*copied, name]) if inside else variable


def variables_of(node: Node) -> list[str]:
    return [as_seen_by(node, name) for name in node.variables_read()]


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


def own_controls(node: Node) -> list[Control]:
    """Return its variables, and the placement that it has been given."""
    placed = (row for row in parameter_rows(node) if row.label in _POSE)
    own = [control for row in placed if row.label in node.parameters for control in row.controls]
    return [*map(Control, variables_of(node)), *own]


def saves_parameters(scene: Scene) -> bool:
    """Blinn's language has variables but no parameters."""
    return scene.file is None or scene.file.suffix.lower() != ".blinn"


@lru_cache(maxsize=1)
def _known_channels(scene: Scene, version: int) -> dict[str | None, dict[str, Channel]]:
    return {}


@lru_cache(maxsize=1)
def _angle_variables(scene: Scene) -> frozenset[str]:
    turning: list[Channel] = []
    for node in scene.definitions:
        turning += node.get("rotate")
        turning += (op.arguments[0] for op in node.get("operations") if op.kind == "rotate")
    names = (channel.names for channel in turning if isinstance(channel, Expression))
    return frozenset(("FOV", "BACK", "SPIN", "TILT")).union(*names)
