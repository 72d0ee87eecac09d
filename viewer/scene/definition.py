"""What a scene stores about an object. One definition serves all the object's copies."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Protocol, SupportsIndex

import numpy as np

from viewer.anim.channel import Channel
from viewer.arrays import Floats, frozen
from viewer.cook.batch import Workspace
from viewer.cook.recipe import Slot
from viewer.errors import Location, SceneError
from viewer.geometry.primitives import Geometry
from viewer.scene.origin import ClipChoice, Origin
from viewer.scene.parameters import LINKS, PARAMETERS, channels_of


@dataclass(frozen=True, slots=True, repr=False)
class Ref:
    """An object, or one of its copies. Links hold these; users get a `Node` for each."""

    definition: Definition
    lane: int | None = None  # the copy's index among all the object's copies; None names no copy

    @property
    def path(self) -> str:
        return self.definition.path(self.lane)

    def __repr__(self) -> str:
        return f"<Node {self.path}>"  # as errors quote it to users


class Hooks(Protocol):
    """The user's own code for some slots of one object's transform."""

    @property
    def slots(self) -> Mapping[Slot, str]:
        """The name of the method that overrides each slot."""

    @property
    def class_name(self) -> str: ...

    @property
    def time_dependent(self) -> bool: ...

    def inputs(self) -> list[Ref]:
        """Return the other objects that the code queries."""

    def call(self, slot: Slot, matrix: Floats, workspace: Workspace) -> Floats:
        """Return the (4, 4) matrix with one slot's factor multiplied in."""


@dataclass(frozen=True, eq=False, slots=True)
class Shape:
    """Something that an object draws."""

    geometry: Geometry
    matrix: Floats  # (4, 4) shape to object
    order: int  # in the scene's drawing order
    color: tuple[Channel, ...] | None = None  # sRGB
    joints: tuple[Ref, ...] = ()  # of a skinned mesh
    morph_weights: tuple[Channel, ...] = ()
    from_draw: bool = False  # made by the `draw` parameter
    visibility: tuple[Channel, ...] = ()  # it is drawn while all of these are above 0


class Source(NamedTuple):
    """What a subnet keeps of the scene that it brought in, beside the objects."""

    variables: Mapping[str, Channel]
    locations: Mapping[str, Location]  # of the variables
    fps: float
    up: str
    time_range: tuple[float, float]
    origin: Origin
    clip: ClipChoice


@dataclass(eq=False, slots=True, repr=False)
class Definition:
    name: str
    segment: str  # its part of a path: the name, made unique within the container
    container: Definition | None  # the network parent
    parameters: dict[str, Any]  # those that were set; replaced whole, never changed in place
    locations: Mapping[str, Location]  # by parameter; "" is the object's own
    shapes: list[Shape] = field(default_factory=list)
    source: Source | None = None
    source_index: int | None = None  # its number in the file that it was read from
    is_joint: bool = False  # its file says that it is part of a skeleton
    rest_poses: Floats | None = None  # (poses, 4, 4) object to its file's world; best guess first
    role: str | None = None  # the part of a human that its file says it is, as `left_thigh`
    hooks: Hooks | None = None
    home: Definition | None = None  # the subnet whose space is the world to its constraints
    revision: int = 0  # counts the edits that a hook might notice
    referenced: bool = False  # something may link to it, so it could be part of a cycle
    removed: bool = False
    enclosure: Definition | None = field(init=False)  # the nearest subnet round it
    outermost: Definition = field(init=False)  # its top-level container, or itself

    def __post_init__(self) -> None:
        around = self.container
        self.outermost = self if around is None else around.outermost
        self.enclosure = around if around is None or around.kind == "subnet" else around.enclosure

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        """Copy as an empty shell, which the scene fills from `state`.

        Following links from object to object would recurse as deep as the hierarchy goes.
        """
        return _shell, (), self.state() if self.removed else None

    def state(self) -> list[Any]:
        return [getattr(self, each.name) for each in fields(self)]

    def __setstate__(self, state: list[Any]) -> None:
        for each, value in zip(fields(self), state, strict=True):
            setattr(self, each.name, value)
        for value in self.parameters.values():
            if isinstance(value, np.ndarray):
                frozen(value)

    def get(self, name: str) -> Any:
        return self.parameters.get(name, PARAMETERS[name].default)

    @property
    def kind(self) -> str:
        return str(self.parameters.get("kind", "geo"))

    @property
    def size(self) -> int:
        """What it counts for against the limit on objects and shapes."""
        return 1 + len(self.shapes)

    @property
    def parent(self) -> Ref | None:
        """Its input, or without one the subnet round it. Its links must have been pinned."""
        parent: Ref | None = self.parameters.get("parent")
        return Ref(self.enclosure) if parent is None and self.enclosure else parent

    @property
    def parent_bone(self) -> Definition | None:
        """The bone at whose tip this one starts."""
        parent: Ref | None = self.parameters.get("parent") if self.kind == "bone" else None
        return parent.definition if parent and parent.definition.kind == "bone" else None

    @property
    def has_output(self) -> bool:
        """Whether it has an output transform, T."""
        return "output_transform" in self.parameters or self.is_hooked("T")

    def is_hooked(self, slot: Slot) -> bool:
        return self.hooks is not None and slot in self.hooks.slots

    def variables(self) -> Mapping[str, Channel]:
        """Return a subnet's variables: its source's, under those that it sets."""
        brought: Mapping[str, Channel] = self.source.variables if self.source else {}
        return {**brought, **self.get("variables")} if "variables" in self.parameters else brought

    def lineage(self) -> list[Definition]:
        """Return its containers, outermost first, and itself."""
        chain = [self]
        while chain[-1].container is not None:
            chain.append(chain[-1].container)
        return chain[::-1]

    def path(self, lane: int | None = None) -> str:
        segments = []
        for part in reversed(self.lineage()):
            if lane is not None and "copies" in part.parameters:
                lane, index = divmod(lane, part.parameters["copies"])
                segments.append(f"/{part.segment}[{index}]")
            else:
                segments.append(f"/{part.segment}")
        return "".join(reversed(segments))

    def references(self) -> Iterator[tuple[str, Ref | str]]:
        """Yield each parameter that names an object, with that object or its name."""
        for name in LINKS:
            if name in self.parameters:
                value = self.parameters[name]
                yield from ((name, item) for item in (value if name == "inputs" else [value]))

    def links(self) -> list[tuple[str, Ref]]:
        """Return those of its references that have been pinned to their objects."""
        return [(name, target) for name, target in self.references() if isinstance(target, Ref)]

    def channels(self) -> Iterator[tuple[str, Channel]]:
        yield from channels_of(self.parameters)
        for index, shape in enumerate(self.shapes):
            for part, channel in zip("rgb", shape.color or (), strict=False):
                yield f"shapes.{index}.color.{part}", channel
            for target, channel in enumerate(shape.morph_weights):
                yield f"shapes.{index}.morph_weights.{target}", channel
            for place, channel in enumerate(shape.visibility):
                yield f"shapes.{index}.visibility.{place}", channel

    def parameter_name(self, label: str) -> str:
        """Name a channel for people: an operation's by what it does, not by its place."""
        name, _, rest = label.partition(".")
        if name != "operations":
            return label
        index, argument = map(int, rest.split("."))
        return str(self.get(name)[index].label(argument))

    def location_of(self, parameter: str = "") -> Location | None:
        return self.locations.get(parameter.partition(".")[0]) or self.locations.get("")

    def error(self, parameter: str, problem: str, location: Location | None = None) -> SceneError:
        subject = f"{brief(self.path())}: {parameter}" if parameter else brief(self.path())
        return SceneError(f"{subject}: {problem}", location or self.location_of(parameter))


def _shell() -> Definition:
    return object.__new__(Definition)


def brief(path: str) -> str:
    return path if len(path) <= 120 else f"{path[:40]}...{path[-70:]}"
