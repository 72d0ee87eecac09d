"""What the engine is told about each matrix that it must cook."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from typing import Literal, NamedTuple, TypeAlias

from viewer.anim.signal import Value
from viewer.arrays import Floats
from viewer.geometry.primitives import Geometry

Unit: TypeAlias = Hashable  # identifies a recipe; the engine only hashes and compares it
Slot: TypeAlias = Literal["Id", "Ii", "P", "L", "K", "T"]
SLOTS: tuple[Slot, ...] = ("Id", "Ii", "P", "L", "K")  # in the order that they are multiplied in


class Link(NamedTuple):
    """Another recipe's result, lane by lane.

    Both ends' lanes fall into `shared` equal groups, one for each copy of the subnets that hold
    both. Every lane of a group reads lane `offset` of the same group of the target.
    """

    unit: Unit
    shared: int = 1
    offset: int = 0


class Step(NamedTuple):
    """One factor. Steps with the same kernel and options can cook together."""

    slot: Slot
    kernel: Callable[..., Floats]  # (planes, Arguments, *options) -> planes
    options: tuple[Hashable, ...] = ()
    values: tuple[Value, ...] = ()
    links: tuple[Link, ...] = ()
    matrix: bytes = b""  # a constant (4, 4) float64 matrix


class DrawState(NamedTuple):
    """What the shapes of one draw call have in common."""

    geometry: Geometry
    display: bool
    render: bool
    blobbiness: float | None


class ShapeData(NamedTuple):
    """What a shape's recipe holds besides its matrix."""

    draw_state: DrawState
    color: tuple[Value, ...]  # sRGB
    figure: Link  # the object at the top of the figure that it belongs to
    morph_weights: tuple[Value, ...] = ()
    joints: tuple[Link, ...] = ()
    visibility: tuple[Value, ...] = ()  # it is drawn while all of these are above 0


class Recipe(NamedTuple):
    """A matrix for each lane: the parent's, with each step multiplied in."""

    unit: Unit
    role: Literal["object", "shape", "helper"]  # a helper is a result that only recipes read
    lanes: int
    parent: Link | None
    steps: tuple[Step, ...]
    cached: bool = False
    shape: ShapeData | None = None

    def links(self) -> list[Link]:
        found = [self.parent] if self.parent else []
        for step in self.steps:
            found += step.links
        return found + list(self.shape.joints) if self.shape else found

    def values(self) -> Iterator[Value]:
        for step in self.steps:
            yield from step.values
        if self.shape:
            yield from self.shape.color + self.shape.morph_weights + self.shape.visibility

    def signature(self) -> Hashable:
        """Equal for recipes that can share a batch."""
        steps = [(*step[:3], len(step.values), len(step.links)) for step in self.steps]
        data = self.shape
        shape = data and (data.draw_state, len(data.morph_weights), len(data.visibility))
        return self.role, self.lanes, self.cached, shape, *steps


class NotFiniteError(Exception):
    """A value of a recipe, or its result, is not finite at one or more of these times."""

    def __init__(self, unit: Unit, times: Floats) -> None:
        self.unit = unit
        self.times = times
