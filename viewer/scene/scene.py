"""A scene: objects, variables and a clock."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Self, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from viewer import limits
from viewer.anim.channel import Channel, as_list, as_number
from viewer.arrays import Floats
from viewer.cook.pose import Pose
from viewer.errors import Location, SceneError, SceneWarning, shown
from viewer.scene.camera import Camera, View, check_camera, object_camera
from viewer.scene.compile import drivers
from viewer.scene.compile.diagnosis import definition_of
from viewer.scene.definition import Definition, Ref, Source, brief
from viewer.scene.network import Network
from viewer.scene.node import Node, NodeTable, as_ref, new_node
from viewer.scene.origin import ClipChoice, LoadOptions, Origin
from viewer.scene.parameters import (
    SOURCE_OPTIONS,
    checked_times,
    choice,
    is_index,
    one_or_many,
    with_links_mapped,
)
from viewer.scene.repairs import Repair
from viewer.xform.up_axis import UP_AXES

_NodeType = TypeVar("_NodeType", bound=Node)
_State: TypeAlias = tuple[dict[str, Any], dict[Definition, list[Any]]]  # as it is pickled


class Scene:
    """Objects, variables and a clock. Frame 1 is time 0. Not for several threads at once.

    It can be pickled and copied. In a notebook it shows as an animation.

    Attributes:
        files: `list[Path]`. Everything that was read to make it.
        clips: `tuple[str, ...]`. The animations in its file.
        clip_durations: `tuple[float, ...]`. Their lengths, in seconds.
        clip: `int`, "all" or None. The one that was loaded.
        unit: `float` or None. Metres in one unit, if its file says.

    Raises:
        SceneError: From any member: an argument is wrong, an edit would break the scene, or it
            cannot be cooked.
    """

    def __init__(
        self, fps: float = 24.0, frames: tuple[float, float] | None = None, up: str = "z"
    ) -> None:
        self._network = Network()
        self._compiler = self._network.compiler
        self._nodes = NodeTable(self, self._network)
        self._sources: dict[tuple[object, LoadOptions], Scene] = {}  # files read for subnets
        self._key_range: tuple[int, tuple[float, float]] | None = None  # for that `version`
        self.fps, self.up = fps, up
        self.frames = frames
        self.floor = None
        self.view: View | None = None  # Blinn's camera, used where there is no camera object
        self.origin = Origin()
        self.files: list[Path] = []  # everything that was read to make it
        self.up_is_guessed = False  # from how its figure stands, as its file does not say
        self.unit: float | None = None  # metres in one unit, if its file or format says
        self.clips: tuple[str, ...] = ()  # the animations in its file
        self.clip_durations: tuple[float, ...] = ()  # of each of `clips`, in seconds
        self.clip: ClipChoice = None  # the index of the one that was loaded, or "all"

    def __repr__(self) -> str:
        first, last = self.frames
        name = f" {self.origin.opened_file.name}" if self.origin.opened_file else ""
        return f"<Scene{name}: frames {first:g}-{last:g} at {self.fps:g} a second>"

    def _repr_html_(self) -> str:
        """A notebook calls this for a scene that ends a cell."""
        from viewer.api.showing import inline_html

        return inline_html(self)

    def __getstate__(self) -> _State:
        return vars(self), {each: each.state() for each in self._network.directory.definitions}

    def __setstate__(self, state: _State) -> None:
        attributes, definitions = state
        vars(self).update(attributes)
        for definition, fields in definitions.items():
            definition.__setstate__(fields)

    def __copy__(self) -> Self:
        """Two scenes cannot share objects, so every copy is a deep one."""
        return copy.deepcopy(self)

    @property
    def file(self) -> Path | None:
        """The file that it was read from; for a performance, the rig's."""
        return self.origin.file

    @file.setter
    def file(self, path: Path | None) -> None:
        self.origin = replace(self.origin, file=path)

    @property
    def warnings(self) -> list[SceneWarning]:
        """What was suspect in its files, or in edits since."""
        return self._network.warnings

    @warnings.setter
    def warnings(self, warnings: list[SceneWarning]) -> None:
        self._network.warnings = warnings

    @property
    def repairs(self) -> list[Repair]:
        """The damage that was mended when its files were read."""
        return self._network.repairs

    @property
    def version(self) -> int:
        """Changes at every edit."""
        return self._compiler.version

    # The clock

    @property
    def fps(self) -> float:
        """Frames a second."""
        return self._network.fps

    @fps.setter
    def fps(self, fps: float) -> None:
        rate = as_number(fps, "a number of frames a second")
        if not 1e-6 <= rate <= 1e6:
            raise SceneError(f"fps must be above 0, from a millionth to a million, not {rate:g}")
        self._compiler.invalidate()
        self._network.fps = rate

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
            if max(abs(first), abs(last)) >= 1e12:
                raise SceneError("a frame must lie between -1e12 and 1e12")
            if first > last:
                raise SceneError(f"frames must run forwards, not from {first:g} to {last:g}")
            limits.FRAMES.check(last - first + 1)
            frames = first, last
        self._compiler.invalidate(())
        self._frames: tuple[float, float] | None = frames

    @property
    def time_range(self) -> tuple[float, float]:
        """The times of the first and the last frame, in seconds."""
        first, last = self.frames
        return self.time_of(first), self.time_of(last)

    @property
    def duration(self) -> float:
        """Seconds from the first frame to the last."""
        first, last = self.frames
        return (last - first) / self.fps

    def time_of(self, frame: float) -> float:
        """Return the time of a frame, in seconds."""
        return (frame - 1) / self.fps

    def frame_at(self, time: float) -> float:
        """Return the frame at a time in seconds, which may lie between whole ones."""
        return round(time * self.fps + 1, 9)

    @property
    def time_dependent(self) -> bool:
        """Whether any object, shape or camera may change with time."""
        compiler = self._compiler
        return bool(compiler.plan.varying) or drivers.lens_varies(compiler.structure, self.view)

    def key_frames(self, node: Node | str | None = None) -> list[float]:
        """Return the frames of the keys that one object reads, or of all the scene's keys."""
        network = self._network
        chosen = network.directory.definitions if node is None else [self._ref(node).definition]
        frames = drivers.key_frames(chosen, self._compiler.structure, self.fps)
        unread = drivers.keys_of(network.variables.own.values() if node is None else ())
        return sorted({*frames, *(frame for keys in unread for frame in keys.tolist())})

    def _range_of_keys(self) -> tuple[float, float]:
        network = self._network
        own = [d for d in network.directory.definitions if not (d.enclosure and d.enclosure.source)]
        channels = [*network.variables.own.values(), *(c for d in own for _, c in d.channels())]
        ends = [float(end) for keys in drivers.keys_of(channels) for end in (keys[0], keys[-1])]
        ends += [self.frame_at(time) for d in own if d.source for time in d.source.time_range]
        return min(ends, default=1.0), max(ends, default=1.0)

    # The stage

    @property
    def up(self) -> str:
        """The axis that points up: "x", "y" or "z"; or, where y points down, "-y", and so on."""
        return self._network.up

    @up.setter
    def up(self, axis: str) -> None:
        checked: str = choice(*UP_AXES)(axis, None)
        self._compiler.invalidate()
        self._network.up = checked

    @property
    def camera(self) -> Node | None:
        """The camera object to look through."""
        return self._nodes.node(self._network.camera) if self._network.camera else None

    @camera.setter
    def camera(self, camera: Node | str | None) -> None:
        ref = None if camera is None else self._ref(camera)
        if ref is not None:
            check_camera(ref.definition)
        self._network.camera = ref

    @property
    def follow(self) -> Node | None:
        """The object that the default view keeps in the picture."""
        return self._nodes.node(self._network.follow) if self._network.follow else None

    @follow.setter
    def follow(self, node: Node | str | None) -> None:
        self._network.follow = None if node is None else self._ref(node)

    @property
    def floor(self) -> float | None:
        """The height of a floor that is drawn but is not a shape."""
        return self._floor

    @floor.setter
    def floor(self, height: float | None) -> None:
        if height is not None and abs(as_number(height, "the floor's height")) >= 1e30:
            raise SceneError("the floor's height is too far out")
        self._floor = None if height is None else float(height)

    def camera_at(self, time: float = 0.0, camera: Node | str | None = None) -> Camera | None:
        """Return a camera object's view, or else the scene's own if it has one."""
        ref = self._network.camera if camera is None else self._ref(camera)

        def evaluate(channels: Sequence[Channel]) -> list[float]:
            structure = self._compiler.structure
            context = structure.contexts[ref.definition] if ref else structure.inner[None]
            lane = self._compiler.lane_of(ref.definition, ref.lane) if ref else 0
            return list(context.sample(channels, np.array([time]), lane)[:, 0].tolist())

        if ref is not None:
            camera_to_world = self._nodes.node(ref).world_transform(time)
            return object_camera(ref.definition, camera_to_world, evaluate)
        return self.view.camera(evaluate, time) if self.view else None

    # Variables

    @property
    def variables(self) -> dict[str, Channel]:
        """Every variable; those of a subnet are named like `man/LKNEE`."""
        self._compiler.note_reading()
        return self._network.variables.all()

    def set(self, name: str, value: object) -> None:
        """Give a variable a number, an expression or keys. Only what reads it will recook.

        In a scene read from a file the variable must exist; `define` adds one.
        """
        self._network.variables.set(name, value, must_exist=self.file is not None)

    def define(self, name: str, value: object, location: Location | None = None) -> None:
        """Add or replace a variable. The next cook checks what it reads."""
        self._network.variables.define(name, value, location)

    def variable_value(self, name: str, times: ArrayLike = 0.0) -> Floats:
        """Return a variable's value at one time or at many."""
        seconds = checked_times(times)
        self._compiler.note_reading()
        return self._network.variables.sample(name, seconds.ravel()).reshape(seconds.shape)[()]

    def variable_frame(self, name: str, time: float) -> float:
        """Return the frame of a variable's own keys that plays at a time of the scene."""
        return self._network.variables.frame(name, time)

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
        location: Location | Mapping[str, Location] | None = None,
        source: Scene | str | Path | None = None,
        segment: str | None = None,
        **parameters: Any,
    ) -> Node:
        """Add an object, with the parameters of a .toml object. Links may name later objects.

        `inside` is its network parent; `node_type` is a subclass that overrides hooks.
        `source` is a file, a bundled name or a scene, which fills a subnet.
        """
        # For readers: `location` is for errors, one place, or one for each parameter and "" for
        # the rest. `segment` is its part of the path, where that is not to be made from its name.
        locations = {"": location} if isinstance(location, Location) else location or {}
        brought = None
        if source is not None:
            options = {key: parameters.pop(key) for key in SOURCE_OPTIONS if key in parameters}
            parameters = {"kind": "subnet"} | parameters
            try:
                brought = self._source_scene(source, parameters["kind"], options)
            except SceneError as error:
                if error.location is not None:
                    raise
                place = locations.get("source") or locations.get("")
                raise error.about(f"{name}: source", place) from None
        given = with_links_mapped(parameters, as_ref)
        definition = self._network.new_definition(name, segment, as_ref(inside), given, locations)
        node = new_node(node_type, definition)
        if brought is None:
            self._network.add(definition)
        else:
            self._bring_in(brought, definition)
        return self._nodes.attach(node, definition)

    def _source_scene(self, source: object, kind: object, options: Mapping[str, Any]) -> Scene:
        """Return the scene that the `source` of a new object stands for."""
        from viewer.io.loading import read_source  # from a layer above

        if str(kind).lower() != "subnet":
            raise SceneError(f"it makes a subnet, so the kind cannot be {shown(kind)}")
        how = LoadOptions(**options)
        if isinstance(source, Scene):
            if how != LoadOptions():
                raise SceneError(f"only a file has {', '.join(SOURCE_OPTIONS)}")
            return source
        if not isinstance(source, str | os.PathLike):
            raise SceneError(f"expected a file, a bundled name or a Scene, not {shown(source)}")
        if (source, how) not in self._sources:
            self._sources[source, how] = read_source(source, how)
        return self._sources[source, how]

    def _bring_in(self, source: Scene, subnet: Definition) -> None:
        """Add a subnet that holds another scene as it is now."""
        variables = source._network.variables
        subnet.source = Source(
            dict(variables.own),
            dict(variables.locations),
            source.fps,
            source.up,
            source.time_range,
            source.origin,
            source.clip,
        )
        self._nodes.attach_twins(source._nodes, self._network.add_source(subnet, source._network))
        self.files += [file for file in source.files if file not in self.files]
        if source.origin.options.allow_outside:  # saving reads the source again
            options = replace(self.origin.options, allow_outside=True)
            self.origin = replace(self.origin, options=options)

    def remove(self, node: Node | str) -> None:
        """Remove an object and what is inside it. Nothing else may still link to them."""
        ref = self._ref(node)
        if ref.lane is not None:
            advice = f"remove {brief(ref.definition.path())}, or set copies"
            raise ref.definition.error("copies", f"one copy cannot go alone; {advice}")
        self._network.remove(ref.definition)
        self._nodes.forget_removed()

    def node(self, query: Node | str) -> Node:
        """Find an object by its path, or by a name or parts of a path that only it has.

        A node stands for itself, if it is in this scene.
        """
        ref = self._ref(query)
        return query if isinstance(query, Node) else self._nodes.node(ref)

    def _ref(self, query: Node | str) -> Ref:
        return self._network.directory.resolve(as_ref(query))

    def nodes(self) -> Iterator[Node]:
        """Yield every object, each copy by itself, in the order of `Node.index`."""
        for definition, context in self._compiler.structure.contexts.items():
            if context.lanes == 1:
                yield self._nodes.whole(definition)
            else:
                yield from self._nodes.copies(definition, range(context.lanes), context.lanes)

    def node_at(self, index: int) -> Node:
        """Return the object whose `Node.index` this is."""
        numbering = self._compiler.plan.numbering
        if not is_index(index, numbering.object_count):
            raise SceneError(f"there is no object {shown(index)} of {numbering.object_count}")
        unit, lane = numbering.object_at(index)
        return self._nodes.whole(definition_of(unit)).copy(lane)

    @property
    def definitions(self) -> list[Node]:
        """One node for each object, however many copies it has."""
        return list(map(self._nodes.whole, self._network.directory.definitions))

    @property
    def roots(self) -> list[Node]:
        """The objects without a parent, each copy by itself."""
        structure = self._compiler.structure
        counts = ((root, structure.contexts[root].lanes) for root in structure.children[None])
        return [node for root, n in counts for node in self._nodes.copies(root, range(n), n)]

    @property
    def object_count(self) -> int:
        """How many objects it has, counting every copy."""
        return self._compiler.plan.numbering.object_count

    # Skeletons. These are not attributes of Node, where a user's subclass may have its own.

    @property
    def joints(self) -> list[Node]:
        """The objects that their files make part of a skeleton."""
        return [self._nodes.node(Ref(d)) for d in self._network.directory.definitions if d.is_joint]

    def mark_joint(self, node: Node) -> None:
        self._ref(node).definition.is_joint = True

    def rest_poses(self, node: Node) -> Floats | None:
        """Return (poses, 4, 4) matrices to its file's world, in the poses that the file states."""
        return self._ref(node).definition.rest_poses

    def set_rest_poses(self, node: Node, matrices: Floats) -> None:
        """Put the surest pose first: a skin's bind pose comes before its nodes' own."""
        self._ref(node).definition.rest_poses = matrices

    def role(self, node: Node) -> str | None:
        """Return the part of a human that an object's file says it is, such as `left_thigh`."""
        return self._ref(node).definition.role

    def set_role(self, node: Node, role: str | None) -> None:
        self._ref(node).definition.role = role

    # Cooking

    def cook(self, time: float = 0.0) -> Pose:
        """Compute every world and shape matrix that the time, or an edit, has outdated."""
        return self._compiler.cook(time)

    def peek(self, time: float) -> Pose:
        """Return the pose at another time, leaving the current one alone."""
        return self._compiler.cook(time, keep=False)

    def sample(self, times: ArrayLike, nodes: Iterable[Node | str] | None = None) -> Floats:
        """Return (times, nodes, 4, 4) world matrices. The current pose is left alone."""
        chosen = None if nodes is None else map(self._ref, one_or_many(nodes))
        return self._compiler.sample(checked_times(times).ravel(), chosen)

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


def check_scene(given: object) -> None:
    """Refuse anything else where a public function needs a scene."""
    if not isinstance(given, Scene):
        raise SceneError(
            f"expected a scene, as viewer.load or viewer.from_joints returns, not {shown(given)}"
        )


@contextmanager
def checked_together(scene: Scene) -> Iterator[None]:
    """Compile once after many edits, not after each. If that raises, the edits still stand."""
    scene._compiler.defer_checks()
    yield
    _ = scene._compiler.structure
