"""Telling what differs between a scene and the reading of a file that should hold it."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from viewer.anim.curve import RotationTrack, TrackComponent
from viewer.geometry.primitives import Mesh, Texture
from viewer.scene.camera import View
from viewer.scene.definition import Ref, Shape
from viewer.scene.node import Node
from viewer.scene.operations import Operation
from viewer.scene.scene import Scene

_MOST_LISTED = 8


def same(one: Any, other: Any) -> bool:
    """Compare parameter values by content, and objects by path."""
    if one is other:
        return True
    if isinstance(one, Node | Ref) and isinstance(other, Node | Ref):
        return one.path == other.path
    if type(one) is not type(other):
        return bool(np.isscalar(one) and np.isscalar(other) and one == other)
    if isinstance(one, np.ndarray):
        return np.array_equal(one, other)
    if isinstance(one, Mapping):
        return one.keys() == other.keys() and all(same(one[key], other[key]) for key in one)
    if isinstance(one, tuple | list):
        return len(one) == len(other) and all(map(same, one, other))
    if isinstance(one, RotationTrack):
        return same((one.frames, one.quaternions), (other.frames, other.quaternions))
    if isinstance(one, Operation | TrackComponent | Shape | Mesh | Texture | View):
        names = {field.name for field in dataclasses.fields(one) if field.compare} - {"order"}
        return all(same(getattr(one, name), getattr(other, name)) for name in names)
    return bool(one == other)


def listed(losses: Iterable[str]) -> str:
    """Name the first few of what a file cannot hold; no losses give an empty string."""
    first = list(itertools.islice(losses, _MOST_LISTED + 1))
    return ", ".join(first[:_MOST_LISTED]) + " and more" * (len(first) > _MOST_LISTED)


def by_path(scene: Scene) -> dict[str, Node]:
    """Return the objects, with every link resolved."""
    nodes = scene.definitions
    if nodes:
        nodes[0].links()  # resolves those of the whole scene
    return {node.path: node for node in nodes}


def own_variables(owner: Scene | Node) -> dict[str, Any]:
    """Return the variables of a scene without its subnets', or all those of a subnet."""
    if isinstance(owner, Scene):
        return {name: value for name, value in owner.variables.items() if "/" not in name}
    return {**(owner.source.variables if owner.source else {}), **owner.get("variables")}


def added_shapes(node: Node) -> list[Shape]:
    return [shape for shape in node.shapes if not shape.from_draw]


def changed_parameters(node: Node, written: Node) -> list[str]:
    """Name what `written` has otherwise than `node`, counting `shapes` as a parameter."""
    now, then = dict(node.parameters), dict(written.parameters)
    now["variables"], then["variables"] = own_variables(node), own_variables(written)
    now["kind"], then["kind"] = node.kind, written.kind
    now["shapes"], then["shapes"] = added_shapes(node), added_shapes(written)
    return [name for name in now | then if not same(now.get(name), then.get(name))]


def settings_of(scene: Scene) -> dict[str, Any]:
    timing = {"fps": scene.fps, "frames": scene.frames}
    return timing | {key: getattr(scene, key) for key in ("up", "floor", "camera", "follow")}


def differences(scene: Scene, written: Scene) -> Iterator[str]:
    """Name all that would be lost if `written` took the place of `scene`."""
    now = settings_of(scene) | own_variables(scene)
    then = settings_of(written) | own_variables(written)
    yield from (name for name in now | then if not same(now.get(name), then.get(name)))
    yield from object_differences(scene, written)


def object_differences(scene: Scene, written: Scene) -> Iterator[str]:
    """As `differences`, leaving out the scene's settings and its own variables."""
    if scene.view is not None and not same(scene.view, written.view):
        yield "the PERS view"
    others = by_path(written)
    for path, node in by_path(scene).items():
        other = others.pop(path, None)
        if other is None:
            yield f"the new object {path}"
            continue
        for name in changed_parameters(node, other):
            # A parameter that is set to its default loses nothing by being left unset.
            if name in ("shapes", "variables") or not same(node.get(name), other.get(name)):
                yield f"{name} of {path}"
        if node.name != other.name:
            yield f"the name of {path}"
        if type(node) is not Node:
            yield f"the class {type(node).__name__} of {path}"
        if node.source and (other.source is None or node.source.fps != other.source.fps):
            yield f"the source of {path}"
    yield from (f"the removal of {path}" for path in others)
