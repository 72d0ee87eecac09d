"""An object of the transform model, W = K·L·P·Ii·Id·T0·W0, as users see it."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, wraps
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from viewer.anim.channel import Channel, as_channel
from viewer.arrays import Floats, frozen
from viewer.cook.batch import Workspace
from viewer.cook.pose import Factors
from viewer.cook.recipe import SLOTS, Slot
from viewer.errors import BlobbyError, Location, SceneError, SceneWarning, shown
from viewer.geometry.primitives import Geometry
from viewer.scene.compile import drivers
from viewer.scene.compile.compiler import Compiler
from viewer.scene.compile.structure import Context, Helper
from viewer.scene.definition import Definition, Ref, Shape, Source
from viewer.scene.network import Network
from viewer.scene.operations import Operation
from viewer.scene.parameters import (
    affine_matrix,
    checked_time,
    checked_times,
    is_index,
    one_or_many,
    parameter_named,
    with_links_mapped,
)
from viewer.scene.pre_transform import Transfer, placing_pre_transform
from viewer.xform.matrix import inverse, quotient, refusing_overflow, singular

if TYPE_CHECKING:
    from viewer.scene.scene import Scene

_HOOK_METHODS: dict[Slot, str] = {
    "K": "build_look_at",
    "L": "parm_transform",
    "P": "apply_pre_transform",
    "Ii": "apply_input_independent_transform",
    "Id": "apply_input_dependent_transform",
    "T": "apply_output_transform",
}

_Method = TypeVar("_Method", bound=Callable[..., Any])


def _finite(method: _Method) -> _Method:
    """A cook checks only W. A method that works out other matrices must refuse overflow itself."""

    @wraps(method)
    def checked(node: Node, /, *arguments: Any, **keywords: Any) -> Any:
        with refusing_overflow("a matrix made from it", partial(node._definition.error, "")):
            return method(node, *arguments, **keywords)

    return cast("_Method", checked)


class Node:
    """An object in a scene. Make one with `Scene.add`; find one with `Scene.node`.

    Queries take a time in seconds, cook if they must, and return read-only (4, 4) matrices.
    Copies of an object share one definition, so an edit through any of them changes all.
    A node that names no particular copy answers queries for the first.

    Attributes:
        time_dependent_hooks: `bool`. A subclass whose hooks ignore the time sets it False.

    Raises:
        SceneError: From any member: an argument is wrong, an edit would break the scene, or it
            cannot be cooked.
    """

    # With slots, `node.translate = ...` is an error instead of a silent mistake.
    __slots__ = ("__weakref__", "_definition", "_inverse", "_lane", "_node_table")
    _node_table: NodeTable
    _definition: Definition
    _lane: int | None
    _inverse: tuple[bytes, Floats] | None  # the last W that was inverted, and its inverse
    time_dependent_hooks: bool = True  # set it False in a subclass whose hooks ignore the time

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Node):
            return NotImplemented
        return self._definition is other._definition and (self._lane or 0) == (other._lane or 0)

    def __hash__(self) -> int:
        return hash((self._definition, self._lane or 0))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.path}>"

    # What it is

    @property
    def scene(self) -> Scene:
        """The scene that it is in."""
        return self._node_table.scene

    @property
    def name(self) -> str:
        """Its name, which other objects may have too."""
        return self._definition.name

    @property
    def path(self) -> str:
        """Unique, and unchanged by reparenting: it lists network parents, not hierarchy ones."""
        return self._definition.path(self._lane)

    @property
    def kind(self) -> str:
        """Its `kind` parameter, such as "geo", "null" or "subnet"."""
        return self._definition.kind

    @property
    def location(self) -> Location | None:
        """The file and line that it came from."""
        return self._definition.location_of()

    @property
    def source(self) -> Source | None:
        """For a subnet that brought in a scene: that scene's origin, clock and variables."""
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
        return self._compiler.plan.numbering.first[self._present] + self._copy

    @property
    def copy_count(self) -> int:
        """How many copies it has, with those of the objects that it is inside."""
        return math.prod(part.get("copies") for part in self._definition.lineage())

    @property
    def copy_index(self) -> int | None:
        """Which copy this node stands for; None if it names none."""
        return self._lane

    def copy(self, index: int) -> Self:
        """Return the node of one of its copies."""
        if not is_index(index, count := self.copy_count):
            raise self._definition.error("copies", f"there is no copy {shown(index)} of {count}")
        return self._at(int(index) if count > 1 else None)

    # The hierarchy

    @property
    def parent(self) -> Node | None:
        """Its parent in the hierarchy: its input, or without one the subnet that holds it."""
        self._node_table.network.links.pin_all()
        parent = self._definition.parent
        return None if parent is None else self._linked(parent)

    @property
    def subnet(self) -> Node | None:
        """Its network parent: the object that it is inside."""
        container = self._definition.container
        return None if container is None else self._linked(Ref(container))

    @property
    def children(self) -> list[Node]:
        """The objects whose parent it is, each copy by itself."""
        structure = self._compiler.structure
        found: list[Node] = []
        for child in structure.children.get(self._definition, ()):
            link, lanes = structure.parent_link(child), structure.contexts[child].lanes
            assert link is not None
            group, offset = divmod(self._copy, self._context.lanes // link.shared)
            size = lanes // link.shared if offset == link.offset else 0
            found += self._node_table.copies(child, range(group * size, (group + 1) * size), lanes)
        return found

    def links(self) -> list[tuple[str, Node]]:
        """Return each parameter that names an object, with that object."""
        self._node_table.network.links.pin_all()
        return [(name, self._linked(target)) for name, target in self._definition.links()]

    # Parameters and shapes

    @property
    def parameters(self) -> Mapping[str, Any]:
        """The parameters that have been set. Any of them can be passed to `set` again."""
        return MappingProxyType(self._node_table.with_nodes(self._definition.parameters))

    def get(self, name: str) -> Any:
        """Return a parameter's value, or its default."""
        try:
            is_link = parameter_named(name).link
        except SceneError as error:
            raise self._definition.error("", error.message) from None
        if is_link:
            self._node_table.network.links.pin_possible([self._definition])
            return self._node_table.with_nodes({name: self._definition.get(name)})[name]
        value = self._definition.get(name)
        return dict(value) if name == "variables" else value

    def set(self, **parameters: Any) -> None:
        """Change parameters; None resets one. An edit that fails changes nothing."""
        self._node_table.network.set(self._present, with_links_mapped(parameters, as_ref))

    @property
    def shapes(self) -> tuple[Shape, ...]:
        return tuple(self._definition.shapes)

    def skin_joints(self, shape: Shape) -> list[Node]:
        """Return the joints that deform one of its shapes."""
        return [self._linked(joint) for joint in shape.joints]

    def add_shape(
        self,
        primitive: Geometry | str,
        matrix: ArrayLike | Mapping[str, Any] | None = None,
        color: Sequence[Channel | str] | None = None,
        *,
        joints: Sequence[Node] = (),
        morph_weights: Sequence[Channel | str] = (),
        visibility: Sequence[Channel | str] = (),
    ) -> None:
        """Draw a primitive or a mesh, placed within the object by a constant matrix.

        The shape is hidden at the times when any channel of `visibility` is 0 or less.
        """
        skin = [as_ref(joint) for joint in joints]
        self._node_table.network.add_shape(
            self._present, primitive, matrix, color, skin, morph_weights, visibility
        )

    # What drives it

    @property
    def time_dependent(self) -> bool:
        """Whether its matrix may change with time."""
        return self._compiler.plan.varies(self._present)

    def time_causes(self) -> list[str]:
        """Say why it is time-dependent."""
        if not self.time_dependent:
            return []
        compiler = self._compiler
        causes = drivers.time_causes(self._definition, compiler.structure, compiler.plan)
        return list(dict.fromkeys(causes)) or ["its IK chain, or what its parent passes on, moves"]

    def channels(self) -> dict[str, Channel]:
        """Return the numbers, expressions and curves that have been set, by label."""
        return dict(self._definition.channels())

    def variables_read(self) -> list[str]:
        """Return the variables that its channels read, directly or through others."""
        return drivers.variables_read(self._present, self._compiler.structure)

    def evaluate(
        self, expression: Channel | str, times: ArrayLike = 0.0, *, label: str = ""
    ) -> Floats:
        """Evaluate an expression as one of its parameters would be, at one time or at many.

        `label` says which parameter: `time_offset` alone is read on the clock before the offset.
        """
        seconds, lane = checked_times(times), self._copy
        context = self._compiler.structure.context_of(self._present, label)
        self._compiler.note_reading()
        try:
            found = context.sample([as_channel(expression)], seconds.ravel(), lane)
        except SceneError as error:
            raise self._definition.error("", error.message, error.location) from None
        return found.reshape(seconds.shape)[()]

    # Queries

    def world_transform(self, time: float = 0.0) -> Floats:
        """Return W."""
        return frozen(self._workspace(time).result(self._definition, self._copy))

    @_finite
    def inverse_world_transform(self, time: float = 0.0) -> Floats:
        """Return the inverse of W, which no cook computes until it is asked for."""
        world = self.world_transform(time)
        if self._inverse is None or self._inverse[0] != world.tobytes():
            if singular(world):
                problem = f"its world matrix is singular at time {time:g}; is a scale 0?"
                raise self._definition.error("scale", problem)
            self._inverse = world.tobytes(), frozen(inverse(world))
        return self._inverse[1]

    @_finite
    def local_transform(self, time: float = 0.0) -> Floats:
        """Return K·L·P·Ii."""
        return self._own(self._factors(time).local)

    @_finite
    def parent_to_world(self, time: float = 0.0) -> Floats:
        """Return Id·T0·W0."""
        return self._own(self._factors(time).parent_to_world)

    @_finite
    def object_to_world(self, time: float = 0.0) -> Floats:
        """Return P·Ii·Id·T0·W0."""
        return self._own(self._factors(time).object_to_world)

    @_finite
    def pre_local_transform(self, time: float = 0.0) -> Floats:
        """Return P·Ii."""
        return self._own(self._factors(time).pre_local)

    def child_to_world(self, time: float = 0.0) -> Floats:
        """Return its own T·W, which is T0·W0 to its children."""
        definition = self._definition
        unit = Helper(definition, "output") if definition.has_output else definition
        return frozen(self._workspace(time).result(unit, self._copy))

    @_finite
    def relative_transform(self, other: Node | str | None, time: float = 0.0) -> Floats:
        """Return W·inverse(W of `other`). With the parent, that is 3ds Max's local matrix."""
        if other is None:
            return self.world_transform(time)
        other = other if isinstance(other, Node) else self.scene.node(other)
        return frozen(self.world_transform(time) @ other.inverse_world_transform(time))

    @_finite
    def breakdown(self, time: float = 0.0) -> dict[str, Floats]:
        """Return K, L, P, Ii, Id, T0 and W0, whose product in that order is the last entry, W."""
        factors, parent = self._factors(time), self.parent
        found: dict[str, Floats] = {slot: self._own(factors.slot(slot)) for slot in SLOTS[::-1]}
        found["T0"] = found["W0"] = frozen(np.eye(4))
        if parent is not None:
            found["W0"] = parent.world_transform(time)
            if "parent" in self._definition.parameters and parent._definition.has_output:
                workspace = self._workspace(time)
                output = workspace.alone(Helper(parent._definition, "output"))
                found["T0"] = parent._own(output.run_slot("T", np.eye(4), workspace))
        return found | {"W": self.world_transform(time)}

    # The pre-transform

    @property
    def pre_transform(self) -> Floats:
        """P. Setting it moves the object."""
        matrix: Floats = self.get("pre_transform")
        return matrix

    @pre_transform.setter
    def pre_transform(self, matrix: ArrayLike | Mapping[str, Any]) -> None:
        self.set(pre_transform=matrix)

    def reset_pre_transform(self) -> None:
        """Make P the identity, which moves the object."""
        self.set(pre_transform=None)

    @_finite
    def transfer_local_to_pre_transform(
        self,
        time: float = 0.0,
        parts: str | Iterable[str] | None = None,
        *,
        discard_animation: bool = False,
    ) -> None:
        """Clean L, or only its "translate", "rotate" or "scale" `parts`, into P. W stays.

        It refuses to lose animation, unless told to keep only the pose at `time`.
        """
        transfer, scene = self._transfer(time, discard_animation), self.scene
        key_times = [scene.time_of(frame) for frame in scene.key_frames(self)]
        self._replace_placement(transfer.clean(parts, key_times, scene.time_range))

    @_finite
    def transfer_pre_to_local_transform(
        self, time: float = 0.0, *, discard_animation: bool = False
    ) -> None:
        """Extract P into the parameters, leaving only shear in P. W stays."""
        self._replace_placement(self._transfer(time, discard_animation).extract())

    @_finite
    def keep_world_transform(self, world: ArrayLike, time: float = 0.0) -> None:
        """Set P so that the object has this world matrix at `time`. A look-at still aims it."""
        try:
            wanted = affine_matrix(world)
        except SceneError as error:
            raise self._definition.error("keep_world_transform", error.message) from None
        factors = self.breakdown(time)
        outer = factors["Ii"] @ self.parent_to_world(time)
        self.pre_transform = placing_pre_transform(self._definition, wanted, factors["L"], outer)

    @_finite
    def set_parent(
        self, parent: Node | str | None, keep_world: bool = False, time: float = 0.0
    ) -> None:
        """Reparent. With `keep_world`, P changes so that the object stays where it is at `time`."""
        before = self.parameters.get("parent")
        world = self._own(self._factors(time).unaimed) if keep_world else None
        self.set(parent=parent)
        try:
            if world is not None:
                self.keep_world_transform(world, time)
        except SceneError:
            self.set(parent=before)
            raise

    # Hooks: a subclass overrides any of these, and may call the inherited one

    @_finite
    def build_look_at(self, world: Floats, time: float) -> Floats | None:
        """Return K, given L·P·Ii·Id·T0·W0; or None for no look-at."""
        if "look_at" not in self._definition.parameters:
            return None
        return quotient(self._standard("K", world, time), np.asarray(world))

    def parm_transform(self, time: float) -> Floats:
        """Return L."""
        return self._standard("L", np.eye(4), time)

    def apply_pre_transform(self, matrix: Floats, time: float) -> Floats:
        """Return P·matrix."""
        return self._standard("P", matrix, time)

    def apply_input_independent_transform(self, matrix: Floats, time: float) -> Floats:
        """Return Ii·matrix."""
        return self._standard("Ii", matrix, time)

    def apply_input_dependent_transform(self, matrix: Floats, time: float) -> Floats:
        """Return Id·matrix, where the matrix is T0·W0."""
        return self._standard("Id", matrix, time)

    def apply_output_transform(self, matrix: Floats, time: float) -> Floats:
        """Return T·matrix, which only children feel."""
        return self._standard("T", matrix, time)

    def hook_inputs(self) -> Iterable[Node | str]:
        """Name the other objects that the hooks query, so that those cook first."""
        return ()

    def invalidate(self) -> None:
        """Say that something outside the scene, which the hooks read, has changed."""
        self._compiler.invalidate()
        self._compiler.defer_checks()
        self._definition.revision += 1

    # Internals

    @property
    def _compiler(self) -> Compiler:
        return self._node_table.network.compiler

    @property
    def _present(self) -> Definition:
        """Its definition, which must still be in the scene."""
        if self._definition.removed:
            raise self._definition.error("", "it has been removed from its scene")
        return self._definition

    @property
    def _context(self) -> Context:
        return self._compiler.structure.contexts[self._present]

    @property
    def _copy(self) -> int:
        """The lane that queries are answered for."""
        return self._compiler.lane_of(self._definition, self._lane)

    def _at(self, lane: int | None) -> Self:
        """Return the node of the same object for another lane."""
        if lane == self._lane:
            return self
        # A plain node has no other state, and making one is much faster than copying it.
        twin = type(self)() if type(self) is Node else copy.copy(self)
        twin._node_table, twin._definition = self._node_table, self._definition
        twin._lane, twin._inverse = lane, None
        return twin

    def _linked(self, target: Ref) -> Node:
        """Return the copy of a linked object that this copy reads."""
        if self._lane is None:
            return self._node_table.node(target)
        structure = self._compiler.structure
        link = structure.link(self._definition, "parent", target)
        theirs = structure.contexts[target.definition].lanes
        group = self._copy // (self._context.lanes // link.shared)
        lane = group * (theirs // link.shared) + link.offset
        return self._node_table.copies(target.definition, [lane], theirs)[0]

    @_finite
    def _standard(self, slot: Slot, matrix: Floats, time: float) -> Floats:
        applied = self._compiler.apply_standard(Ref(self._present, self._lane), slot, matrix, time)
        return applied[0, self._copy, ...]

    def _workspace(self, time: float) -> Workspace:
        return self._compiler.workspace(Ref(self._present, self._lane), time)

    def _factors(self, time: float) -> Factors:
        workspace = self._workspace(time)
        return Factors(workspace.alone(self._definition), workspace)

    def _own(self, matrices: Floats) -> Floats:
        """Pick this copy's matrix out of (1, lanes, 4, 4)."""
        return frozen(matrices[0, self._copy, ...].copy())

    def _transfer(self, time: float, discard: bool) -> Transfer:
        return Transfer(self._definition, self._context, self._copy, checked_time(time), discard)

    def _replace_placement(self, changes: dict[str, Any]) -> None:
        read = self.variables_read()
        self.set(**changes)
        if lost := [name for name in read if name not in self.variables_read()]:
            message = f"{self.path} no longer follows {', '.join(lost)}"
            self.scene.warnings.append(SceneWarning(message, self.location))


def replace_operations(node: Node, operations: Iterable[Operation]) -> None:
    """Set a node's operations, leaving the scene to compile once after many such edits."""
    node._compiler.invalidate()
    node._compiler.defer_checks()
    node.set(operations=list(operations))


def replace_shapes(node: Node, shapes: Iterable[Shape]) -> None:
    """Give a node changed copies of its shapes, in their places. They are not checked."""
    node._compiler.invalidate()
    node._present.shapes[:] = list(shapes)


def as_ref(value: object) -> object:
    """Turn a Node into the Ref that a network takes. Names and mistakes pass through."""
    return Ref(value._definition, value._lane) if isinstance(value, Node) else value


class NodeTable:
    """The one Node of each of a scene's objects. A plain one is made when first asked for."""

    def __init__(self, scene: Scene, network: Network) -> None:
        self.scene = scene
        self.network = network
        self._nodes: dict[Definition, Node] = {}

    def node(self, ref: Ref) -> Node:
        return self.whole(ref.definition)._at(ref.lane)

    def whole(self, definition: Definition) -> Node:
        """Return the node that names no particular copy."""
        node = self._nodes.get(definition)
        return self.attach(Node(), definition) if node is None else node

    def copies(self, definition: Definition, lanes: Iterable[int], count: int) -> list[Node]:
        """Return the nodes of some lanes of an object that has `count` copies."""
        node = self.whole(definition)
        return [node._at(lane) if count > 1 else node for lane in lanes]

    def with_nodes(self, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """Return parameters as users get them, with a Node for each Ref."""
        return with_links_mapped(
            parameters, lambda to: self.node(to) if isinstance(to, Ref) else to
        )

    def attach(self, node: Node, definition: Definition) -> Node:
        """Make a node stand for a definition, which then cooks with the node's hooks."""
        node._node_table, node._definition, node._lane, node._inverse = self, definition, None, None
        if type(node) is not Node:
            slots = {
                slot: name
                for slot, name in _HOOK_METHODS.items()
                if getattr(type(node), name) is not getattr(Node, name)
            }
            definition.hooks = _NodeHooks(node, slots) if slots else None
        if not definition.removed:
            self._nodes[definition] = node
        return node

    def attach_twins(self, source: NodeTable, twins: Mapping[Definition, Definition]) -> None:
        """Give the twins of a source's objects shallow copies of its subclass instances."""
        for original, twin in twins.items():
            node = source._nodes.get(original)
            if node is not None and type(node) is not Node:
                self.attach(copy.copy(node), twin)

    def forget_removed(self) -> None:
        self._nodes = {key: node for key, node in self._nodes.items() if not key.removed}


def new_node(node_type: object, definition: Definition) -> Node:
    if not (isinstance(node_type, type) and issubclass(node_type, Node)):
        raise definition.error("node_type", f"expected a subclass of Node, not {shown(node_type)}")
    try:
        return node_type()
    except Exception as error:
        raise _failure(definition, "node_type", error) from error


@dataclass(frozen=True, eq=False)
class _NodeHooks:
    """A subclass's overrides, as the `Hooks` of its definition."""

    node: Node
    slots: Mapping[Slot, str]

    @property
    def class_name(self) -> str:
        return type(self.node).__name__

    @property
    def time_dependent(self) -> bool:
        return self.node.time_dependent_hooks

    def inputs(self) -> list[Ref]:
        definition, links = self.node._definition, self.node._node_table.network.links
        try:
            named = list(one_or_many(self.node.hook_inputs()))
        except Exception as error:
            raise _failure(definition, "hook_inputs", error) from error
        return [links.target(definition, "hook_inputs", as_ref(target)) for target in named]

    def call(self, slot: Slot, matrix: Floats, workspace: Workspace) -> Floats:
        time = float(workspace.times[0])
        with self.node._compiler.hook_running(self.node._definition, workspace):
            try:
                return self._applied(slot, matrix, time)
            except Exception as error:
                when = f"; at frame {self.node.scene.frame_at(time):g} (time {time:g})"
                raise _failure(self.node._definition, self.slots[slot], error, when) from error

    def _applied(self, slot: Slot, matrix: Floats, time: float) -> Floats:
        hook = getattr(self.node, self.slots[slot])
        with np.errstate(all="warn", under="ignore"):  # the user's code runs as it would alone
            if slot == "L":
                returned = hook(time)
            else:  # P, Ii and T start from the identity, so that they cannot depend on the parent
                returned = hook(matrix.copy() if slot in ("K", "Id") else np.eye(4), time)
        if returned is None and slot == "K":
            return matrix
        if returned is None:
            raise SceneError("it must return a 4x4 matrix, not None")
        return affine_matrix(returned) if slot == "Id" else affine_matrix(returned) @ matrix


def _failure(definition: Definition, method: str, error: Exception, when: str = "") -> SceneError:
    """Name the object whose own code raised an error."""
    known = isinstance(error, BlobbyError)
    problem = str(error) if known else f"{type(error).__name__}: {error}"
    return definition.error(method, problem + when)
