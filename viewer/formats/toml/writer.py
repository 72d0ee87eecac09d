"""Writing a scene as .toml text.

Each step compares the scene with what the text reads as so far, and mends the difference, so
text that already says the right thing is never touched.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from viewer import limits
from viewer.anim.channel import as_number
from viewer.errors import SceneError
from viewer.formats import compare
from viewer.formats.arrays.npy import npz_bytes
from viewer.formats.compare import listed, same
from viewer.formats.loader import Loader
from viewer.formats.toml.building import UNSET, Tables
from viewer.formats.toml.draft import Draft
from viewer.formats.toml.outline import VERSION
from viewer.formats.toml.reader import read_draft
from viewer.formats.toml.spelling import UnwritableError, spelled
from viewer.geometry.primitives import Mesh
from viewer.scene.definition import Source
from viewer.scene.directory import path_segment
from viewer.scene.node import Node
from viewer.scene.origin import LoadOptions, Origin
from viewer.scene.placement import fitted_placement
from viewer.scene.scene import Scene
from viewer.xform import matrix
from viewer.xform.tree import depth_first

Place: TypeAlias = tuple[str, ...]  # the keys that lead to a value from the top of the file

_EMPTY = f"version = {VERSION}\n"


def saved_bytes(scene: Scene, path: Path, loader: Loader) -> bytes:
    """A scene from a .toml file keeps its text. One from another format becomes a subnet."""
    file = scene.file
    if file is None or file.suffix.lower() != ".toml":
        network = _wrapped(scene, (file or path).stem) if becomes_subnet(scene) else scene
        return _updated_text(network, path, _EMPTY, None, loader).encode()
    stored = loader.read_text(file, limits.SCRIPT_BYTES)
    return stored.encode(_updated_text(scene, path, stored.text, file, loader))


def becomes_subnet(scene: Scene) -> bool:
    """Tell whether its .toml file holds the scene as a subnet, which changes every path."""
    if scene.file is None:
        return scene.origin.arrays is not None
    return scene.file.suffix.lower() != ".toml"


def with_files_renamed(text: str, rename: Callable[[str], str]) -> str:
    """Return the text of a .toml file with other names for the files that it brings in."""
    draft = Draft(text)
    for place in _file_places(draft):
        if isinstance(name := draft.get(place), str):
            draft.put(place, rename(name))
    return draft.text


def _updated_text(scene: Scene, path: Path, text: str, origin: Path | None, loader: Loader) -> str:
    """Return `text`, which lies at `origin`, changed so that at `path` it reads as the scene."""
    draft = Draft(text)
    if origin is not None and origin != path:
        for place in _file_places(draft):
            if isinstance(name := draft.get(place), str):
                draft.put(place, loader.moved_name(name, origin, path, place[0] == "objects"))
    options = LoadOptions(allow_outside=scene.origin.options.allow_outside)
    current = untouched = draft.text
    written, tables = read_draft(current, path, options, loader)
    writer = _Writer(scene, draft, tables, path, loader)
    for step in (writer.add_objects, writer.change_objects, writer.change_settings):
        step(written)
        if draft.text != current:
            current = draft.text
            written, _ = read_draft(current, path, options, loader)
    if lost := listed(compare.differences(scene, written)):
        raise SceneError(f"a .toml file cannot hold {lost}; undo that, or export as .glb or .usda")
    written.cook(written.time_range[0])
    return text if current == untouched and origin == path else current


def _file_places(draft: Draft) -> Iterator[Place]:
    """Yield the places that may name another file."""

    def inside(around: Place) -> list[Place]:
        return [(*around, "objects", name) for name in draft.names((*around, "objects"))]

    yield from (("primitives", name, "mesh") for name in draft.names(["primitives"]))
    for place, _ in depth_first(inside(()), inside):
        yield from ((*place, key) for key in ("source", "rig", "rig_map"))


class _Writer:
    def __init__(
        self, scene: Scene, draft: Draft, tables: Tables, path: Path, loader: Loader
    ) -> None:
        self._scene, self._draft, self._path, self._loader = scene, draft, path, loader
        self._nodes = compare.by_path(scene)
        self._tables = tables  # objects that a source brings in have none

    def add_objects(self, written: Scene) -> None:
        """Give each new object a table that says no more than what it is."""
        brought = set(compare.by_path(written))
        for path, node in self._nodes.items():
            around, _, segment = path.rpartition("/")
            if path in brought or (around and around not in self._tables):
                continue
            # Two tables cannot have one key, so an object that repeats a name states it inside.
            repeats = path_segment(node.name) != segment
            place = (*self._tables.get(around, ()), "objects", segment if repeats else node.name)
            self._tables[path] = place
            self._draft.table(place)
            if repeats:
                self._put((*place, "name"), node.name)
            if node.source is not None and (found := self._bringing(node.source)):
                keys, names = found
                brought.update(path + inner for inner in names)
            else:
                keys = {} if node.kind == "geo" else {"kind": node.kind}
            for key, value in keys.items():
                self._put((*place, key), value)

    def change_objects(self, written: Scene) -> None:
        self._change_variables((), self._scene, written, {})
        others = compare.by_path(written)
        for path in [path for path in reversed(self._tables) if path not in self._nodes]:
            self._draft.drop(self._tables.pop(path))
        for path, other in others.items():
            if node := self._nodes.get(path):
                for name in compare.changed_parameters(node, other):
                    self._change(node, other, name)

    def change_settings(self, written: Scene) -> None:
        before = compare.settings_of(written)
        for key, value in compare.settings_of(self._scene).items():
            if key == "fps" and value != before[key]:
                written.fps = value  # the range of the sources' frames depends on it
                before["frames"] = written.frames
            if not same(value, before[key]):
                self._put((key,), value)

    def _bringing(self, source: Source) -> tuple[dict[str, Any], list[str]] | None:
        """Return the keys that bring in a source again, and the paths that they bring."""
        origin = source.origin
        if origin.motion is not None and origin.is_character_performance:
            return self._performance_keys(source, origin.motion)
        file = self._file_of(origin)
        return None if file is None else self._source_keys(source, file)

    def _performance_keys(self, source: Source, motion: Origin) -> tuple[dict[str, Any], list[str]]:
        """A character's keys are too many for text, so the file names its motion and its rig."""
        file, rig, options = self._file_of(motion), source.origin.file, motion.options
        if file is None or rig is None:
            problem = "a .toml file cannot hold a performance of a motion that has no file"
            raise SceneError(f"{problem}; save the motion first, or export as .glb or .usda")
        scene = self._loader.read_scene(file, replace(options, rig=rig, fps=None))
        name = partial(self._loader.name_for, beside=self._path)
        keys = {
            key: getattr(options, key) for key in ("clip", "entry", "layout", "bvh_positions", "up")
        }
        keys = {"source": name(file), "rig": name(rig)} | keys
        keys["rig_map"] = None if options.rig_map is None else name(Path(options.rig_map))
        keys["pin_feet"] = None if options.pin_feet else False
        keys["fps"] = None if source.fps == scene.fps else source.fps
        return keys, [node.path for node in scene.definitions]

    def _file_of(self, origin: Origin) -> Path | None:
        """Return a source's file. Arrays get one, whose name is a hash: it replaces no other."""
        if origin.file is not None or origin.arrays is None:
            return origin.file
        data = npz_bytes(origin.arrays)
        file = self._path.with_suffix(f".{hashlib.sha256(data).hexdigest()[:12]}.npz")
        self._loader.add_companion(file, data)
        return file

    def _source_keys(self, source: Source, file: Path) -> tuple[dict[str, Any], list[str]]:
        origin = source.origin
        clip = source.clip if origin.motion is None else None  # Blobby Man's is saved as keys
        options = LoadOptions(
            origin.options.entry, clip or None, allow_outside=origin.options.allow_outside
        )
        options = replace(
            options, layout=origin.options.layout, bvh_positions=origin.options.bvh_positions
        )
        scene = self._loader.read_scene(file, options)
        if clip == 0 and scene.clip != 0:  # the file's default is not its first clip
            options = replace(options, clip=0)
            scene = self._loader.read_scene(file, options)
        up = None if source.up == scene.up else source.up
        if up is not None:
            scene = self._loader.read_scene(file, replace(options, up=up))
        keys = {
            "source": self._loader.name_for(file, self._path),
            "clip": options.clip,
            "entry": options.entry,
            "layout": options.layout,
            "bvh_positions": options.bvh_positions,
            "up": up,
            "fps": None if source.fps == scene.fps else source.fps,
        }
        return keys, [node.path for node in scene.definitions]

    def _change(self, node: Node, written: Node, name: str) -> None:
        own = node.path in self._tables
        place = self._tables[node.path] if own else self._override(node, written)
        value = node.parameters.get(name)
        if name == "shapes":
            if own:
                self._change_shapes((*place, name), node, written)
        elif name == "variables" and own:
            brought = written.source.variables if written.source else {}
            self._change_variables(place, node, written, brought)
        elif value is None and (not own or (name == "parent" and _is_held(node))):
            self._put((*place, name), UNSET)
        elif name == "draw" and value is not None and len(value) == 1:
            self._put((*place, name), value[0])
        else:
            self._put((*place, name), value)

    def _change_shapes(self, place: Place, node: Node, written: Node) -> None:
        shapes, before = compare.added_shapes(node), compare.added_shapes(written)
        grown = before and same(before, shapes[: len(before)])
        self._put(place, [*self._draft.get(place), *shapes[len(before) :]] if grown else shapes)

    def _change_variables(
        self, place: Place, owner: Scene | Node, written: Scene | Node, brought: Mapping[str, Any]
    ) -> None:
        now, then = compare.own_variables(owner), compare.own_variables(written)
        for name in now | then:
            if not same(now.get(name), then.get(name)):
                original = same(now.get(name), brought.get(name))
                self._put((*place, "variables", name), None if original else now.get(name))

    def _override(self, node: Node, written: Node) -> Place:
        """Return the table for changes to an object that a source brought in."""
        subnet = node.path
        while subnet not in self._tables:
            subnet = subnet.rpartition("/")[0]
        place = (*self._tables[subnet], "overrides")
        for query in reversed(self._draft.names(place)):
            if self._finds(f"{subnet}/{query}", written):
                return (*place, query)
        short = self._finds(f"{subnet}/{node.name}", written)
        return (*place, node.name if short else node.path.removeprefix(f"{subnet}/"))

    def _put(self, place: Place, value: Any) -> None:
        if value is None:
            self._draft.drop(place)
            return
        with suppress(UnwritableError):  # the last comparison names what is missing
            self._draft.put(place, spelled(value, self._draft.get(place), self._name))

    def _name(self, node: Node | Mesh) -> str:
        """Return the shortest of the usual names that finds an object, or a primitive's name."""
        if isinstance(node, Mesh):
            if node.name not in map(str.upper, self._draft.names(["primitives"])):
                raise UnwritableError
            return node.name
        first, *rest = node.path[1:].split("/")
        names = [f"{first}/{rest[-1]}" if rest else first, node.path[1:]]
        return next((name for name in names if self._finds(name, node)), node.path)

    def _finds(self, query: str, node: Node) -> bool:
        with suppress(SceneError):
            return self._scene.node(query).path == node.path
        return False


def _is_held(node: Node) -> bool:
    """Tell whether its container would be its parent if its table named none."""
    return node.subnet is not None and node.subnet.kind != "subnet"


def _wrapped(scene: Scene, name: str) -> Scene:
    """Return a scene that plays and looks the same, with all objects in the subnet `name`."""
    network = Scene(scene.fps, scene.frames, scene.up)
    network.floor = scene.floor
    subnet = network.add(name, source=scene)

    def twin(node: Node | None) -> Node | None:
        return None if node is None else network.node(subnet.path + node.path)

    network.camera, network.follow = twin(scene.camera), twin(scene.follow)
    if network.camera is None and scene.view is not None:
        network.camera = _camera_of_view(network, scene)
    return network


def _camera_of_view(network: Scene, scene: Scene) -> Node | None:
    """A source comes without its PERS view. A camera can stand in for one that keeps still."""
    cameras = [scene.camera_at(time) for time in np.linspace(*scene.time_range, 7).tolist()]
    eyes = np.array([camera.world_to_eye for camera in cameras if camera])
    camera, axes = cameras[0], eyes[0, :3, :3]
    rigid = np.allclose(axes @ axes.T, np.eye(3)) and np.linalg.det(axes) < 0
    if camera is None or not rigid or not np.allclose(eyes, eyes[0]):
        return None
    placed = fitted_placement(matrix.inverse(eyes[0] @ matrix.scaling((1, 1, -1))), {}, as_number)
    pose = {key: np.round(placed[key], 6) + 0.0 for key in ("translate", "rotate")}
    lens = {"fov": camera.fov, "near": camera.near, "far": camera.far}
    return network.add("view", kind="camera", **pose, **lens)
