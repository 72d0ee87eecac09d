"""An object's identity, its place in the hierarchy, and its parameters."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

from numpy.typing import ArrayLike

from viewer.anim.channel import Channel, as_channel, shown
from viewer.arrays import Floats
from viewer.cook.recipe import Link
from viewer.errors import Location, SceneError
from viewer.geometry.primitives import Geometry
from viewer.scene import adding, drivers, editing, values
from viewer.scene.clock import checked_times
from viewer.scene.context import Context
from viewer.scene.definition import Definition, Shape, Source
from viewer.scene.parameters import parameter_named
from viewer.scene.structure import parent_of

if TYPE_CHECKING:
    from viewer.scene.node import Node
    from viewer.scene.scene import Scene


class Handle:
    """The part of `Node` that has nothing to do with matrices.

    Copies of an object share one definition, so an edit through any of them changes all.
    A handle that names no particular copy answers queries for the first.
    """

    __slots__ = ("_definition", "_lane", "_scene")  # so that `node.translate = ...` is an error
    _scene: Scene
    _definition: Definition
    _lane: int | None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Handle):
            return NotImplemented
        return self._definition is other._definition and (self._lane or 0) == (other._lane or 0)

    def __hash__(self) -> int:
        return hash((self._definition, self._lane or 0))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.path}>"

    @property
    def scene(self) -> Scene:
        return self._scene

    @property
    def name(self) -> str:
        return self._definition.name

    @property
    def path(self) -> str:
        """Unique, and unchanged by reparenting: it lists network parents, not hierarchy ones."""
        return self._definition.path(self._lane)

    @property
    def kind(self) -> str:
        return self._definition.kind

    @property
    def location(self) -> Location | None:
        """The file and line that it came from."""
        return self._definition.location_of()

    @property
    def source(self) -> Source | None:
        """For a subnet that brought in a scene: that scene's file, clock and variables."""
        return self._definition.source

    @property
    def source_index(self) -> int | None:
        """Its index among the nodes of a glTF file."""
        return self._definition.source_index

    @source_index.setter
    def source_index(self, index: int | None) -> None:
        self._definition.source_index = index

    @property
    def index(self) -> int:
        """Its place in `Scene.nodes()` and in a pose's arrays, until objects come or go."""
        return self._scene._compiler.plan.numbering.first[self._present] + self._copy

    @property
    def copy_count(self) -> int:
        return math.prod(part.get("copies") for part in self._definition.lineage())

    @property
    def copy_index(self) -> int | None:
        return self._lane

    def copy(self, index: int) -> Self:
        """Return the handle of one of its copies."""
        if not values.is_index(index, count := self.copy_count):
            raise self._definition.error("copies", f"there is no copy {shown(index)} of {count}")
        return self._at(int(index) if count > 1 else None)

    @property
    def parent(self) -> Node | None:
        """Its parent in the hierarchy: its input, or without one the subnet that holds it."""
        self._scene._links.pin_all()
        parent = parent_of(self._definition)
        return None if parent is None else self._seen(parent)

    @property
    def subnet(self) -> Node | None:
        """Its network parent: the object that it is inside."""
        container = self._definition.container
        return None if container is None else self._seen(container.node)

    @property
    def children(self) -> list[Node]:
        """The objects whose parent it is, each copy by itself."""
        structure = self._scene._compiler.structure
        found: list[Node] = []
        for child in structure.children.get(self._definition, ()):
            link, lanes = structure.parent_link(child), structure.contexts[child].lanes
            assert link is not None
            group, offset = divmod(self._copy, self._context.lanes // link.shared)
            size = lanes // link.shared if offset == link.offset else 0
            found += child.node._copies(range(group * size, (group + 1) * size), lanes)
        return found

    def links(self) -> list[tuple[str, Node]]:
        """Return each parameter that names an object, with that object."""
        self._scene._links.pin_all()
        named = self._definition.references()
        return [(name, self._seen(node)) for name, node in named if not isinstance(node, str)]

    @property
    def parameters(self) -> Mapping[str, Any]:
        """The parameters that have been set. Any of them can be passed to `set` again."""
        return MappingProxyType(self._definition.parameters)

    def get(self, name: str) -> Any:
        """Return a parameter's value, or its default."""
        try:
            if parameter_named(name).link:
                self._scene._links.pin_possible([self._definition])
        except SceneError as error:
            raise self._definition.error("", error.message) from None
        value = self._definition.get(name)
        return dict(value) if name == "variables" else value

    def set(self, **parameters: Any) -> None:
        """Change parameters; None resets one. An edit that fails changes nothing."""
        editing.set_parameters(self._scene, self._present, parameters)

    @property
    def shapes(self) -> tuple[Shape, ...]:
        shapes = self._definition.shapes
        if self._lane is None:
            return tuple(shapes)
        return tuple(
            replace(shape, joints=tuple(map(self._seen, shape.joints))) for shape in shapes
        )

    def add_shape(
        self,
        primitive: Geometry | str,
        matrix: ArrayLike | Mapping[str, Any] | None = None,
        color: Sequence[Channel | str] | None = None,
        *,
        joints: Sequence[Node] = (),
        morph_weights: Sequence[Channel | str] = (),
    ) -> None:
        """Draw a primitive or a mesh, placed within the object by a constant matrix."""
        adding.add_shape(
            self._scene, self._present, primitive, matrix, color, joints, morph_weights
        )

    @property
    def time_dependent(self) -> bool:
        """Whether its matrix may change with time."""
        return self._scene._compiler.plan.varies(self._present)

    def time_causes(self) -> list[str]:
        """Say why it is time-dependent."""
        if not self.time_dependent:
            return []
        node = self._definition.node._at(self._lane)
        causes = drivers.time_causes(node, self._scene._compiler.structure)
        return list(dict.fromkeys(causes)) or ["its IK chain, or what its parent passes on, moves"]

    def channels(self) -> dict[str, Channel]:
        """Return the numbers, expressions and curves that have been set, by label."""
        return dict(self._definition.channels())

    def variables_read(self) -> list[str]:
        """Return the variables that its channels read, directly or through others."""
        return drivers.variables_read(self._present, self._scene._compiler.structure)

    def evaluate(self, expression: Channel | str, times: ArrayLike = 0.0) -> Floats:
        """Evaluate an expression as one of its parameters would be, at one time or at many."""
        seconds, context, lane = checked_times(times), self._context, self._copy
        self._scene._compiler.note_reading()
        try:
            found = context.sample([as_channel(expression)], seconds.ravel(), lane)
        except SceneError as error:
            raise self._definition.error("", error.message, error.location) from None
        return found.reshape(seconds.shape)[()]

    @property
    def _present(self) -> Definition:
        if self._definition.removed:
            raise self._definition.error("", "it has been removed from its scene")
        return self._definition

    @property
    def _context(self) -> Context:
        return self._scene._compiler.structure.contexts[self._present]

    @property
    def _copy(self) -> int:
        """The lane that queries are answered for."""
        if self._lane and self._lane >= self._context.lanes:
            raise self._definition.error("copies", f"there is no longer a copy {self._lane}")
        return self._lane or 0

    def _at(self, lane: int | None) -> Self:
        if lane == self._lane:
            return self
        twin = copy.copy(self)
        twin._lane = lane
        return twin

    def _copies(self, lanes: Iterable[int], count: int) -> list[Self]:
        return [self._at(lane if count > 1 else None) for lane in lanes]

    def _seen(self, target: Node) -> Node:
        """Return the copy of a linked object that this copy reads."""
        if self._lane is None:
            return target
        structure = self._scene._compiler.structure
        link: Link = structure.link(self._definition, "parent", target)
        theirs = structure.contexts[target._definition].lanes
        group = self._copy // (self._context.lanes // link.shared)
        return target._copies([group * (theirs // link.shared) + link.offset], theirs)[0]
