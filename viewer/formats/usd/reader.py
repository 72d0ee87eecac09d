"""A .usd, .usda, .usdc or .usdz file as a scene of ordinary objects."""

from __future__ import annotations

import importlib.util
from collections import ChainMap
from dataclasses import dataclass, field
from pathlib import Path

from viewer.anim.channel import Channel
from viewer.errors import Location, SceneError
from viewer.files import real_path
from viewer.formats.loader import Loader
from viewer.formats.usd.content import Item, Tree
from viewer.formats.usd.process import read_apart
from viewer.scene.node import Node
from viewer.scene.origin import LoadOptions
from viewer.scene.repairs import Repair, gaps_of, record_repairs
from viewer.scene.scene import Scene


def read(path: Path, options: LoadOptions, loader: Loader) -> Scene:
    """Read the whole stage, with its payloads loaded and its variants as the file selects them."""
    if importlib.util.find_spec("pxr") is None:
        raise SceneError(
            'reading USD needs usd-core: run `pip install ".[usd]"` in your clone of Blobby, '
            "or `pip install usd-core`"
        )
    content = read_apart(path, options.allow_outside, loader)
    loader.contents.update(content.files)
    scene = Scene(content.fps, content.frames, options.up or content.up)
    scene.unit = content.unit
    scene.files += [file for file in content.files if file != real_path(path)]
    scene.warnings += content.warnings
    builder = _Builder(scene, Location(str(path)))
    builder.add_tree(content.tree, _Place(), ChainMap())
    record_repairs(scene, builder.repairs, builder.location)
    return scene


@dataclass(frozen=True, slots=True)
class _Place:
    """An object, and what it hands down to the shapes inside it."""

    node: Node | None = None
    visibility: tuple[Channel, ...] = ()
    color: tuple[Channel, ...] | None = None


@dataclass(eq=False)
class _Builder:
    scene: Scene
    location: Location
    repairs: list[Repair] = field(default_factory=list)

    def add_tree(self, tree: Tree, top: _Place, joints: ChainMap[str, Node]) -> None:
        """Add the stage, or one instance of a prototype, whose skins use its own joints."""
        places: dict[Item | None, _Place] = {None: top}
        for item in tree.items:
            around = places[item.container]
            node = self._add_object(item, around, around if item.follows_container else top)
            visibility = around.visibility + item.visibility
            places[item] = _Place(node, visibility, item.color or around.color)
            if item.key:
                joints[item.key] = node
        for item in tree.items:  # a skeleton may come after its skin
            self._add_shapes(item, places[item], joints)
            if item.prototype is not None:
                self.add_tree(item.prototype, places[item], joints.new_child())

    def _add_object(self, item: Item, container: _Place, parent: _Place) -> Node:
        parameters = {"kind": "geo" if item.drawings else "null"} | item.parameters
        node = self.scene.add(
            item.name,
            inside=container.node,
            parent=parent.node,
            location=self.location,
            operations=item.operations,
            **parameters,
        )
        if item.rest_poses is not None:
            self.scene.mark_joint(node)
            self.scene.set_rest_poses(node, item.rest_poses)
        for missing, frames in item.gaps:
            self.repairs += gaps_of(node, missing, frames)
        damage = (item.damage or {}).items()
        self.repairs += [Repair(kind, node.path, None, count) for kind, count in damage if count]
        return node

    def _add_shapes(self, item: Item, place: _Place, joints: ChainMap[str, Node]) -> None:
        assert place.node is not None
        for drawing in item.drawings:
            if any(key not in joints for key in drawing.joints):
                raise SceneError(f"{place.node.path}: its skeleton is not a defined, active prim")
            place.node.add_shape(
                drawing.geometry,
                drawing.matrix,
                drawing.color or place.color,
                joints=[joints[key] for key in drawing.joints],
                morph_weights=drawing.morph_weights,
                visibility=place.visibility + drawing.visibility,
            )
