"""Telling what differs between a scene and another reading of it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from viewer.formats.likeness import same
from viewer.scene.definition import Shape
from viewer.scene.node import Node
from viewer.scene.scene import Scene


def by_path(scene: Scene) -> dict[str, Node]:
    """Return the objects, with every link resolved."""
    nodes = scene.definitions
    for node in nodes[:1]:
        node.links()
    return {node.path: node for node in nodes}


def variables_of(owner: Scene | Node) -> dict[str, Any]:
    """Return the variables of a scene without its subnets', or all those of a subnet."""
    if isinstance(owner, Scene):
        return {name: value for name, value in owner.variables.items() if "/" not in name}
    return {**(owner.source.variables if owner.source else {}), **owner.get("variables")}


def added_shapes(node: Node) -> list[Shape]:
    return [shape for shape in node.shapes if not shape.from_draw]


def changed_parameters(node: Node, written: Node) -> list[str]:
    """Name what `written` has otherwise than `node`, counting `shapes` as a parameter."""
    now, then = dict(node.parameters), dict(written.parameters)
    now["variables"], then["variables"] = variables_of(node), variables_of(written)
    now["kind"], then["kind"] = node.kind, written.kind
    now["shapes"], then["shapes"] = added_shapes(node), added_shapes(written)
    return [name for name in now | then if not same(now.get(name), then.get(name))]


def settings_of(scene: Scene) -> dict[str, Any]:
    timing = {"fps": scene.fps, "frames": scene.frames}
    return timing | {key: getattr(scene, key) for key in ("up", "floor", "camera", "follow")}


def differences(scene: Scene, written: Scene) -> Iterator[str]:
    """Name all that would be lost if `written` took the place of `scene`."""
    now = settings_of(scene) | variables_of(scene)
    then = settings_of(written) | variables_of(written)
    yield from (name for name in now | then if not same(now.get(name), then.get(name)))
    if scene.view is not None:
        yield "the PERS view"
    others = by_path(written)
    for path, node in by_path(scene).items():
        other = others.pop(path, None)
        if other is None:
            yield f"the new object {path}"
            continue
        yield from (f"{name} of {path}" for name in changed_parameters(node, other))
        if type(node) is not Node:
            yield f"the class {type(node).__name__} of {path}"
        if node.source and (other.source is None or node.source.fps != other.source.fps):
            yield f"the source of {path}"
    yield from (f"the removal of {path}" for path in others)
