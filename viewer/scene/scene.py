"""A scene: objects, variables and a clock."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NoReturn, TypeVar, overload

from numpy.typing import ArrayLike

from viewer.anim.channel import Channel, as_number, shown
from viewer.arrays import Floats
from viewer.cook.pose import Pose
from viewer.cook.sampling import sample_worlds
from viewer.errors import Location, SceneError, SceneWarning
from viewer.scene import adding, drivers, editing, sources, values
from viewer.scene.camera import Camera
from viewer.scene.clock import Clock, checked_time, checked_times
from viewer.scene.compiler import Compiler
from viewer.scene.definition import brief
from viewer.scene.diagnosis import definition_of
from viewer.scene.directory import Directory
from viewer.scene.links import Links
from viewer.scene.node import Node, new_node
from viewer.scene.variables import Variables
from viewer.scene.view import View, check_camera, object_camera

_NodeType = TypeVar("_NodeType", bound=Node)
_Where = Location | Mapping[str, Location] | None


class Scene(Clock):
    """Objects, variables and a clock. Frame 1 is time 0. Not for several threads at once."""

    def __init__(
        self, fps: float = 24.0, frames: tuple[float, float] | None = None, up: str = "z"
    ) -> None:
        self._directory = Directory()
        self._variables = Variables(self)
        self._links = Links(self)
        self._compiler = Compiler(self)
        self._next_order = 0  # in the drawing order
        self._sources: dict[tuple[object, ...], Scene] = {}  # files already read for subnets
        self.fps, self.up = fps, up
        self.frames = frames
        self.camera = self.follow = self.floor = None
        self.view: View | None = None  # Blinn's camera, used where there is no camera object
        self.file: Path | None = None
        self.files: list[Path] = []  # everything that was read to make it
        self.warnings: list[SceneWarning] = []
        self.clips: tuple[str, ...] = ()  # the animations in its file
        self.clip: int | None = None  # the one that was loaded

    def __reduce__(self) -> NoReturn:
        advice = "load it again, or make it the source of a subnet in a new scene"
        raise SceneError(f"a scene cannot be copied or pickled; {advice}")

    # The stage

    @property
    def up(self) -> str:
        """The axis that points up: "x", "y" or "z"."""
        return self._up

    @up.setter
    def up(self, axis: str) -> None:
        checked: str = values.choice("x", "y", "z")(axis, None)
        self._compiler.invalidate()
        self._up = checked

    @property
    def camera(self) -> Node | None:
        """The camera object to look through."""
        return self._camera

    @camera.setter
    def camera(self, camera: Node | str | None) -> None:
        node = None if camera is None else self.node(camera)
        if node is not None:
            check_camera(node._definition)
        self._camera = node

    @property
    def follow(self) -> Node | None:
        """The object that the default view keeps in the picture."""
        return self._follow

    @follow.setter
    def follow(self, node: Node | str | None) -> None:
        self._follow = None if node is None else self.node(node)

    @property
    def floor(self) -> float | None:
        """The height of a floor that is drawn but is not a shape."""
        return self._floor

    @floor.setter
    def floor(self, height: float | None) -> None:
        if height is not None and abs(as_number(height, "the floor's height")) >= 1e30:
            raise SceneError("the floor's height is too far out")
        self._floor = None if height is None else float(height)

    # Animation

    @property
    def time_dependent(self) -> bool:
        """Whether any object, shape or camera may change with time."""
        compiler = self._compiler
        return bool(compiler.plan.varying) or drivers.lens_varies(compiler.structure, self.view)

    def key_frames(self, node: Node | str | None = None) -> list[float]:
        """Return the frames of the keys that one object reads, or of all the scene's keys."""
        chosen = self._directory.definitions if node is None else [self.node(node)._definition]
        frames = drivers.key_frames(chosen, self._compiler.structure, self.fps)
        unread = drivers.keys_of(self._variables.own.values() if node is None else ())
        return sorted({*frames, *(frame for keys in unread for frame in keys.tolist())})

    def _range_of_keys(self) -> tuple[float, float]:
        own = [d for d in self._directory.definitions if not (d.enclosure and d.enclosure.source)]
        channels = [*self._variables.own.values(), *(c for d in own for _, c in d.channels())]
        ends = [float(end) for keys in drivers.keys_of(channels) for end in (keys[0], keys[-1])]
        ends += [self.frame_at(time) for d in own if d.source for time in d.source.time_range]
        return min(ends, default=1.0), max(ends, default=1.0)

    # Variables

    @property
    def variables(self) -> dict[str, Channel]:
        """Every variable; those of a subnet are named like `man/LKNEE`."""
        self._compiler.note_reading()
        return self._variables.all()

    def set(self, name: str, value: object) -> None:
        """Give a variable a number, an expression or keys. Only what reads it will recook.

        In a scene read from a file the variable must exist; `define` adds one.
        """
        self._variables.set(name, value)

    def define(self, name: str, value: object, location: Location | None = None) -> None:
        """Add or replace a variable. The next cook checks what it reads."""
        self._variables.define(name, value, location)

    def variable_value(self, name: str, times: ArrayLike = 0.0) -> Floats:
        """Return a variable's value at one time or at many."""
        seconds = checked_times(times)
        self._compiler.note_reading()
        return self._variables.sample(name, seconds.ravel()).reshape(seconds.shape)[()]

    # Objects

    @overload
    def add(self, name: str, *, node_type: type[_NodeType], **parameters: Any) -> _NodeType: ...
    @overload
    def add(self, name: str, **parameters: Any) -> Node: ...
    def add(
        self,
        name: str,
        *,
        node_type: type[Node] = Node,
        inside: Node | str | None = None,
        location: _Where = None,
        source: Scene | str | Path | None = None,
        **parameters: Any,
    ) -> Node:
        """Add an object, with the parameters of a .toml object. Links may name later objects.

        `inside` is its network parent; `node_type` is a subclass that overrides hooks.
        `location` is for errors: one place, or one for each parameter and "" for the rest.
        """
        locations = {"": location} if isinstance(location, Location) else location or {}
        if source is None:
            definition = adding.new_definition(self, name, inside, parameters, locations)
            adding.check_room(self, definition.size, locations.get(""))
            adding.install(self, definition, new_node(node_type, definition))
        else:
            brought, parameters = sources.opened(self, name, source, parameters, locations)
            definition = adding.new_definition(self, name, inside, parameters, locations)
            sources.bring_in(self, definition, new_node(node_type, definition), brought)
        return definition.node

    def remove(self, node: Node | str) -> None:
        """Remove an object and what is inside it. Nothing else may still link to them."""
        editing.remove(self, self.node(node))

    def node(self, query: Node | str) -> Node:
        """Find an object by its path, or by a name or parts of a path that only it has.

        A node stands for itself, if it is in this scene.
        """
        if isinstance(query, str):
            definition, lane = self._directory.find(query)
            return definition.node._at(lane)
        if not isinstance(query, Node):
            raise SceneError(f"expected an object or its name, not {shown(query)}")
        if query._scene is not self:
            raise SceneError(f"{brief(query.path)} is not in this scene")
        _ = query._present
        return query

    def nodes(self) -> Iterator[Node]:
        """Yield every object, each copy by itself, in the order of `Node.index`."""
        for definition, context in self._compiler.structure.contexts.items():
            yield from definition.node._copies(range(context.lanes), context.lanes)

    def node_at(self, index: int) -> Node:
        """Return the object whose `Node.index` this is."""
        numbering = self._compiler.plan.numbering
        if not values.is_index(index, numbering.object_count):
            raise SceneError(f"there is no object {shown(index)} of {numbering.object_count}")
        unit, lane = numbering.object_at(index)
        node = definition_of(unit).node
        return node._copies([lane], node._context.lanes)[0]

    @property
    def definitions(self) -> list[Node]:
        """One node for each object, however many copies it has."""
        return [definition.node for definition in self._directory.definitions]

    @property
    def roots(self) -> list[Node]:
        """The objects without a parent, each copy by itself."""
        structure = self._compiler.structure
        counts = ((root, structure.contexts[root].lanes) for root in structure.children[None])
        return [node for root, n in counts for node in root.node._copies(range(n), n)]

    @property
    def object_count(self) -> int:
        return self._compiler.plan.numbering.object_count

    @property
    def version(self) -> int:
        """Changes at every edit."""
        return self._compiler.version

    # Cooking

    def cook(self, time: float = 0.0) -> Pose:
        """Compute every world and shape matrix that the time, or an edit, has outdated."""
        return self._pose(self._compiler.engine.cook, time)

    def peek(self, time: float) -> Pose:
        """Return the pose at another time, leaving the current one alone."""
        return self._pose(self._compiler.engine.peek, time)

    def _pose(self, cook: Callable[[float], Pose], time: float) -> Pose:
        compiler = self._compiler
        compiler.check_idle()
        _ = compiler.structure
        with compiler.reporting():
            return cook(checked_time(time))

    def sample(self, times: ArrayLike, nodes: Iterable[Node | str] | None = None) -> Floats:
        """Return (times, nodes, 4, 4) world matrices. The current pose is left alone."""
        self._compiler.check_idle()
        chosen = self.nodes() if nodes is None else map(self.node, values.one_or_many(nodes))
        objects = [(node._definition, node._copy) for node in chosen]
        with self._compiler.reporting():
            return sample_worlds(self._compiler.plan, checked_times(times).ravel(), objects)

    @property
    def cache_limit(self) -> int:
        """The most bytes that the transform cache may hold."""
        return self._compiler.engine.cache.limit

    @cache_limit.setter
    def cache_limit(self, size: int) -> None:
        if not 0 <= as_number(size, "a number of bytes") < 2**63:
            raise SceneError(f"cache_limit must be a number of bytes from 0 up, not {shown(size)}")
        self._compiler.engine.cache.limit = int(size)
        self._compiler.engine.cache.forget()

    def camera_at(self, time: float = 0.0, camera: Node | str | None = None) -> Camera | None:
        """Return a camera object's view, or else the scene's own if it has one."""
        camera = self.camera if camera is None else camera
        if camera is not None:
            node = self.node(camera)
            world = node.world_transform(time)
            return object_camera(node._definition, node._context, node._copy, world, time)
        return self.view.camera(self._compiler.structure.inner[None], time) if self.view else None
