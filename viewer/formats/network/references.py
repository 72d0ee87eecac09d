"""The keys of a .toml file that name other files."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from viewer.formats.loading import find_file, find_scene, read_scene
from viewer.formats.network.draft import Draft
from viewer.formats.references import MODELS, options_of, reference
from viewer.scene.node import Node

Place: TypeAlias = tuple[str, ...]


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


def source_keys(
    subnet: Node, nodes: Iterable[Node], path: Path
) -> tuple[dict[str, Any], list[str]]:
    """Return the keys that bring in a subnet's source again, and the paths that they bring."""
    source = subnet.source
    assert source is not None
    assert source.file is not None
    suffix, options = source.file.suffix.lower(), options_of(subnet.scene)
    clip = source.clip if suffix in MODELS and source.clip else None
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
