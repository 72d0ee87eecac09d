"""How a saved file names the files that it needs."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from viewer.errors import SceneError
from viewer.formats.loading import LoadOptions, bundled_scenes, find_file, find_scene, read_scene
from viewer.formats.network.draft import Draft
from viewer.scene.node import Node
from viewer.scene.scene import Scene

Place: TypeAlias = tuple[str, ...]
_MODELS = (".gltf", ".glb")
_NAMED = (*_MODELS, ".blinn", ".toml", ".bvh", ".obj", ".stl", ".ply")  # not a model's own parts


def reference(file: Path, reader: Path, written: str | None = None) -> str:
    """Return a name by which the file `reader` finds `file`: if it can be, the one `written`."""
    real, folder = file.resolve(), reader.parent.resolve()
    names = [] if written is None else [written]
    names += [name for name, bundled in bundled_scenes().items() if bundled.resolve() == real]
    with suppress(ValueError):  # on another drive
        names.append(Path(os.path.relpath(real, folder)).as_posix())
    for name in names:
        with suppress(SceneError):
            hidden = (folder / name).resolve() == reader.resolve()  # once `reader` is written
            if not hidden and find_scene(name, folder).resolve() == real:
                return name
    return real.as_posix()


def move_references(draft: Draft, origin: Path, path: Path) -> None:
    """Keep the names of files working in text that moves from `origin` to `path`."""
    meshes = [("primitives", name, "mesh") for name in draft.names(["primitives"])]
    for place in (*meshes, *_source_places(draft, ())):
        if isinstance(written := draft.get(place), str):
            find = find_file if place[0] == "primitives" else find_scene
            draft.put(place, reference(find(written, origin), path, written))


def _source_places(draft: Draft, around: Place) -> Iterator[Place]:
    for name in draft.names((*around, "objects")):
        place = (*around, "objects", name)
        yield from ((*place, "source"), (*place, "rig"), *_source_places(draft, place))


def options_of(scene: Scene) -> LoadOptions:
    """Return the options for reading its files again: what it was allowed, it still is."""
    files = [file.resolve() for file in scene.files]
    folders = {file.parent for file in files if file.suffix.lower() in _MODELS}
    parts = (file for file in files if file.suffix.lower() not in _NAMED)
    return LoadOptions(allow_outside=any(folders.isdisjoint(file.parents) for file in parts))


def source_keys(
    subnet: Node, nodes: Iterable[Node], path: Path
) -> tuple[dict[str, Any], list[str]]:
    """Return the keys that bring in a subnet's source again, and the paths that they bring."""
    source = subnet.source
    assert source is not None
    assert source.file is not None
    suffix, options = source.file.suffix.lower(), options_of(subnet.scene)
    clip = source.clip if suffix in _MODELS and source.clip else None
    keys: dict[str, Any] = {} if clip is None else {"clip": clip}
    scene = read_scene(source.file, replace(options, **keys))
    first = next((node.name for node in nodes if node.subnet == subnet), None)
    if suffix == ".blinn" and first not in (None, *(root.name for root in scene.roots)):
        keys["entry"] = first
    if source.up != scene.up:
        keys["up"] = source.up
    if keys.keys() - {"clip"}:
        scene = read_scene(source.file, replace(options, **keys))
    if source.fps != scene.fps:
        keys["fps"] = source.fps
    return {"source": reference(source.file, path), **keys}, [n.path for n in scene.definitions]
