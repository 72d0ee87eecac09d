"""Writing a scene as .toml text.

Each step compares the scene with what the text reads as so far, and mends the difference, so
text that already says the right thing is never touched.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from viewer.errors import SceneError
from viewer.formats.likeness import listed, same
from viewer.formats.network import comparing
from viewer.formats.network.building import UNSET
from viewer.formats.network.draft import Draft
from viewer.formats.network.outline import VERSION
from viewer.formats.network.reader import read_from
from viewer.formats.network.references import Place, move_references, source_keys
from viewer.formats.network.spelling import UnspeakableError, spelled
from viewer.formats.references import options_of
from viewer.formats.text import Text
from viewer.geometry.primitives import Mesh
from viewer.scene.directory import Directory
from viewer.scene.node import Node
from viewer.scene.scene import Scene

EMPTY = f"version = {VERSION}\n"


def written_text(scene: Scene, path: Path, text: str = EMPTY, origin: Path | None = None) -> str:
    """Return `text`, which lies at `origin`, changed so that at `path` it reads as the scene."""
    draft = Draft(text)
    if origin is not None and origin != path:
        move_references(draft, origin, path)
    untouched = draft.text

    def read(text: str) -> Scene:
        return read_from(Text(text), path, options_of(scene).entering(path))

    writer, current = _Writer(scene, draft, path), untouched
    written = read(current)
    for step in (writer.add_objects, writer.change_objects, writer.change_settings):
        step(written)
        if draft.text != current:
            current = draft.text
            written = read(current)
    if lost := listed(comparing.differences(scene, written)):
        raise SceneError(f"a .toml file cannot hold {lost}; undo that, or export as .glb or .usda")
    written.cook(written.time_range[0])
    return text if current == untouched and origin == path else current


class _Writer:
    def __init__(self, scene: Scene, draft: Draft, path: Path) -> None:
        self._scene, self._draft, self._path = scene, draft, path
        self._nodes = comparing.by_path(scene)
        self._tables: dict[str, Place] = {}  # by path, of each object that has one of its own
        self._find_tables((), "")

    def add_objects(self, written: Scene) -> None:
        """Give each new object a table that says no more than what it is."""
        brought = set(comparing.by_path(written))
        for path, node in self._nodes.items():
            around, _, name = path.rpartition("/")
            if path in brought or (around and around not in self._tables):
                continue
            place = self._tables[path] = (*self._tables.get(around, ()), "objects", name)
            self._draft.table(place)
            if node.source is not None and node.source.file is not None:
                keys, names = source_keys(node, self._nodes.values(), self._path)
                brought.update(path + inner for inner in names)
            else:
                keys = {} if node.kind == "geo" else {"kind": node.kind}
            for key, value in keys.items():
                self._put((*place, key), value)

    def change_objects(self, written: Scene) -> None:
        self._change_variables((), self._scene, written, {})
        others = comparing.by_path(written)
        for path in [path for path in reversed(self._tables) if path not in self._nodes]:
            self._draft.drop(self._tables.pop(path))
        for path, other in others.items():
            if node := self._nodes.get(path):
                for name in comparing.changed_parameters(node, other):
                    self._change(node, other, name)

    def change_settings(self, written: Scene) -> None:
        before = comparing.settings_of(written)
        for key, value in comparing.settings_of(self._scene).items():
            if key == "fps" and value != before[key]:
                written.fps = value  # the range of the sources' frames depends on it
                before["frames"] = written.frames
            if not same(value, before[key]):
                self._put((key,), value)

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
        shapes, before = comparing.added_shapes(node), comparing.added_shapes(written)
        grown = before and same(before, shapes[: len(before)])
        self._put(place, [*self._draft.get(place), *shapes[len(before) :]] if grown else shapes)

    def _change_variables(
        self, place: Place, owner: Scene | Node, written: Scene | Node, brought: Mapping[str, Any]
    ) -> None:
        now, then = comparing.variables_of(owner), comparing.variables_of(written)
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
        with suppress(UnspeakableError):  # the last comparison names what is missing
            self._draft.put(place, spelled(value, self._draft.get(place), self._name))

    def _name(self, node: Node | Mesh) -> str:
        """Return the shortest of the usual names that finds an object, or a primitive's name."""
        if isinstance(node, Mesh):
            if node.name not in map(str.upper, self._draft.names(["primitives"])):
                raise UnspeakableError
            return node.name
        first, *rest = node.path[1:].split("/")
        names = [f"{first}/{rest[-1]}" if rest else first, node.path[1:]]
        return next((name for name in names if self._finds(name, node)), node.path)

    def _finds(self, query: str, node: Node) -> bool:
        with suppress(SceneError):
            return self._scene.node(query).path == node.path
        return False

    def _find_tables(self, place: Place, around: str) -> None:
        for name in self._draft.names((*place, "objects")):
            path = f"{around}/{Directory().free_segment(name, None)}"
            self._tables[path] = (*place, "objects", name)
            self._find_tables(self._tables[path], path)


def _is_held(node: Node) -> bool:
    """Tell whether its container would be its parent if its table named none."""
    return node.subnet is not None and node.subnet.kind != "subnet"
