"""A scene: objects, variables and a clock."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from viewer import limits
from viewer.anim.channel import Channel, as_list, as_number
from viewer.anim.signal import varies
from viewer.arrays import Floats
from viewer.cook.pose import Pose
from viewer.cook.sampling import sample_worlds
from viewer.errors import Location, SceneError, SceneWarning
from viewer.scene import drivers, editing, sources, values
from viewer.scene.camera import Camera
from viewer.scene.compiler import Compiler
from viewer.scene.diagnosis import definition_of
from viewer.scene.directory import Directory
from viewer.scene.links import Links
from viewer.scene.node import Node
from viewer.scene.parameters import SOURCE_OPTIONS
from viewer.scene.variables import Variables
from viewer.scene.view import View, object_camera

_NodeType = TypeVar("_NodeType", bound=Node)
_Where = Location | Mapping[str, Location] | None


class Scene:
    """Objects, variables and a clock. Frame 1 is time 0. Not for several threads at once."""

    def __init__(
        self, fps: float = 24.0, frames: tuple[float, float] | None = None, up: str = "z"
    ) -> None:
        self._directory = Directory()
        self._variables = Variables(self)
        self._links = Links(self)
        self._compiler = Compiler(self)
        self._size = 0  # objects and shapes, not counting copies
        self._next_order = 0
        self._sources: dict[tuple[object, ...], Scene] = {}  # files already read for subnets
        self._key_range: tuple[int, tuple[float, float]] | None = None  # with its version
        self.fps, self.up = fps, up
        self.frames = frames
        self.camera: Node | str | None = None  # the camera object to look through
        self.view: View | None = None  # Blinn's camera, used where there is no camera object
        self.floor: float | None = None  # the height of a floor that is drawn but is not a shape
        self.follow: Node | None = None  # what the default camera keeps in view
        self.file: Path | None = None
        self.files: list[Path] = []  # everything that was read to make it
        self.warnings: list[SceneWarning] = []
        self.clips: tuple[str, ...] = ()  # the animations in its file
        self.clip: int | None = None  # the one that was loaded

    # Time

    @property
    def fps(self) -> float:
        return self._fps

    @fps.setter
    def fps(self, fps: float) -> None:
        if not 1e-6 <= as_number(fps) <= 1e6:
            raise SceneError(f"fps must be between a millionth and a million, not {fps:g}")
        self._compiler.invalidate()
        self._fps = float(fps)

    @property
    def up(self) -> str:
        """The axis that points up: "x", "y" or "z"."""
        return self._up

    @up.setter
    def up(self, axis: str) -> None:
        self._up: str = values.choice("x", "y", "z")(axis, None)
        self._compiler.invalidate()

    @property
    def frames(self) -> tuple[float, float]:
        """The first and last frame to play: as set, or else those of its keys and its sources."""
        if self._frames is not None:
            return self._frames
        if self._key_range is None or self._key_range[0] != self.version:
            self._key_range = self.version, self._range_of_keys()
        return self._key_range[1]

    @frames.setter
    def frames(self, frames: tuple[float, float] | None) -> None:
        if frames is not None:
            first, last = map(as_number, as_list(frames, "a first and a last frame", (2,)))
            if not -1e12 < first <= last < 1e12:
                raise SceneError(f"frames must run forwards, not from {first:g} to {last:g}")
            limits.FRAMES.check(last - first + 1)
            frames = first, last
        self._compiler.invalidate(())
        self._frames: tuple[float, float] | None = frames

    @property
    def time_range(self) -> tuple[float, float]:
        first, last = self.frames
        return self.time_of(first), self.time_of(last)

    @property
    def duration(self) -> float:
        """Seconds from the first frame to the last."""
        first, last = self.frames
        return (last - first) / self.fps

    def time_of(self, frame: float) -> float:
        return (frame - 1) / self.fps

    def frame_at(self, time: float) -> float:
        return round(time * self.fps + 1, 9)

    @property
    def time_dependent(self) -> bool:
        """Whether any object, shape or camera may change with time."""
        structure, view = self._compiler.structure, self.view.channels() if self.view else []
        return (
            bool(self._compiler.plan.varying)
            or any(varies(structure.inner[None].bind(channel)) for channel in view)
            or any(
                varies(context.bind(channel))
                for camera, context in structure.cameras
                for _, channel in camera.channels()
            )
        )

    def key_frames(self, node: Node | None = None) -> list[float]:
        """Return the frames of the keys that one object reads, or of all the scene's keys."""
        chosen = self._directory.definitions if node is None else [node._present]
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
        seconds = np.asarray(times, dtype=np.float64)
        return self._variables.sample(name, seconds.ravel()).reshape(seconds.shape)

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
        inside: Node | None = None,
        location: _Where = None,
        source: Scene | str | Path | None = None,
        **parameters: Any,
    ) -> Node:
        """Add an object, with the parameters of a .toml object. Links may name later objects.

        `inside` is its network parent; `node_type` is a subclass that overrides hooks.
        `location` is for errors: one place, or one for each parameter and "" for the rest.
        """
        locations = {"": location} if isinstance(location, Location) else location or {}
        brought = None
        if source is not None:
            options = {key: parameters.pop(key) for key in SOURCE_OPTIONS if key in parameters}
            brought = source if isinstance(source, Scene) else self._source(source, options)
            if (options and brought is source) or parameters.setdefault(
                "kind", "subnet"
            ) != "subnet":
                problem = "a source makes a subnet, and only a file has an entry, clip or rig"
                raise SceneError(f"{name}: {problem}", locations.get("source", locations.get("")))
        definition = editing.new_definition(self, name, inside, parameters, locations)
        originals = list(brought._directory.definitions) if brought else []
        definition.source = sources.source_of(brought) if brought else None
        editing.reserve(self, 1 + (brought._size if brought else 0), locations.get(""))
        editing.install(self, definition, node_type())
        if brought:
            sources.bring_in(self, definition, brought, originals)
        return definition.node

    def _source(self, name: str | Path, options: dict[str, Any]) -> Scene:
        from viewer.formats.loading import LoadOptions, read_scene  # readers build on this class

        key = (name, *sorted(options.items()))
        if key not in self._sources:
            self._sources[key] = read_scene(name, LoadOptions(**options))
        return self._sources[key]

    def remove(self, node: Node | str) -> None:
        """Remove an object and what is inside it. Nothing else may still link to them."""
        editing.remove(self, self._resolved(node)._present)

    def node(self, query: str) -> Node:
        """Find an object by its path, or by a name or parts of a path that only it has."""
        definition, lane = self._directory.find(query)
        return definition.node._at(lane)

    def nodes(self) -> Iterator[Node]:
        """Yield every object, each copy by itself, in the order of `Node.index`."""
        for definition, context in self._compiler.structure.contexts.items():
            yield from definition.node._copies(range(context.lanes), context.lanes)

    def node_at(self, index: int) -> Node:
        unit, lane = self._compiler.plan.numbering.object_at(index)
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

    def _resolved(self, node: Node | str) -> Node:
        found = self.node(node) if isinstance(node, str) else node
        if found._scene is not self:
            raise SceneError(f"{found.path} is not in this scene")
        return found

    # Cooking

    def cook(self, time: float = 0.0) -> Pose:
        """Compute every world and shape matrix that the time, or an edit, has outdated."""
        return self._pose(self._compiler.engine.cook, time)

    def peek(self, time: float) -> Pose:
        """Return the pose at another time, leaving the current one alone."""
        return self._pose(self._compiler.engine.peek, time)

    def _pose(self, cook: Callable[[float], Pose], time: float) -> Pose:
        compiler = self._compiler
        if compiler.running is not None:
            raise SceneError("a hook cannot cook the scene; query its hook_inputs instead")
        if not math.isfinite(time):
            raise SceneError(f"the time must be a finite number of seconds, not {time}")
        _ = compiler.structure
        with compiler.reporting():
            return cook(float(time))

    def sample(self, times: ArrayLike, nodes: Iterable[Node | str] | None = None) -> Floats:
        """Return (times, nodes, 4, 4) world matrices. The current pose is left alone."""
        chosen = self.nodes() if nodes is None else map(self._resolved, nodes)
        objects = [(node._present, node._copy) for node in chosen]
        seconds = np.asarray(times, dtype=np.float64).ravel()
        if not np.isfinite(seconds).all():
            raise SceneError("every time must be a finite number of seconds")
        with self._compiler.reporting():
            return sample_worlds(self._compiler.plan, seconds, objects)

    @property
    def cache_limit(self) -> int:
        """The most bytes that the transform cache may hold."""
        return self._compiler.engine.cache.limit

    @cache_limit.setter
    def cache_limit(self, size: int) -> None:
        self._compiler.engine.cache.limit = size
        self._compiler.engine.cache.forget()

    def camera_at(self, time: float = 0.0, camera: Node | str | None = None) -> Camera | None:
        """Return a camera object's view, or else the scene's own if it has one."""
        camera = camera or self.camera
        if camera is not None:
            node = self._resolved(camera)
            world = node.world_transform(time)
            return object_camera(node._definition, node._context, node._copy, world, time)
        return self.view.camera(self._compiler.structure.inner[None], time) if self.view else None
