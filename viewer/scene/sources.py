"""Bringing one scene into a subnet of another."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from viewer.anim.channel import shown
from viewer.errors import Location, SceneError
from viewer.scene.adding import check_room, install, next_orders
from viewer.scene.definition import Definition, Source
from viewer.scene.parameters import LINKS, SOURCE_OPTIONS

if TYPE_CHECKING:
    from viewer.scene.node import Node
    from viewer.scene.scene import Scene

_CONSTRAINTS = frozenset(("look_at", "path", "inputs", "inherit"))  # these speak of the world


def opened(
    scene: Scene,
    name: str,
    source: Scene | str | os.PathLike[str],
    parameters: Mapping[str, Any],
    locations: Mapping[str, Location],
) -> tuple[Scene, dict[str, Any]]:
    """Return the scene that `source` stands for, and the parameters of the subnet for it."""
    options = {key: parameters[key] for key in SOURCE_OPTIONS if parameters.get(key) is not None}
    rest = {"kind": "subnet"} | {k: v for k, v in parameters.items() if k not in SOURCE_OPTIONS}
    try:
        if str(rest["kind"]).lower() != "subnet":
            raise SceneError(f"it makes a subnet, so the kind cannot be {shown(rest['kind'])}")
        return _read(scene, source, options), rest
    except SceneError as error:
        if error.location is not None:
            raise
        location = locations.get("source") or locations.get("")
        raise SceneError(f"{name}: source: {error.message}", location) from None


def _read(scene: Scene, source: object, options: Mapping[str, Any]) -> Scene:
    from viewer.formats.loading import LoadOptions, read_scene  # readers build on scenes
    from viewer.scene.scene import Scene

    if isinstance(source, Scene):
        if options:
            raise SceneError("only a file has an entry, clip or rig")
        return source
    if not isinstance(source, str | os.PathLike):
        raise SceneError(f"expected a file, a bundled name or a Scene, not {shown(source)}")
    key = (source, how := LoadOptions(**options))
    if key not in scene._sources:
        scene._sources[key] = read_scene(source, how)
    return scene._sources[key]


def _source_of(scene: Scene) -> Source:
    """Take what a subnet keeps of a scene, as it is now."""
    scene._links.pin_all()
    variables = scene._variables
    own, locations = dict(variables.own), dict(variables.locations)
    return Source(own, locations, scene.fps, scene.up, scene.time_range, scene.file, scene.clip)


def bring_in(scene: Scene, subnet: Definition, node: Node, source: Scene) -> None:
    """Add a subnet, filled with twins of a scene's objects. They share all that never changes."""
    originals = list(source._directory.definitions)  # a scene may be its own source
    subnet.source = _source_of(source)
    check_room(scene, subnet.size + source._directory.size, subnet.location_of())
    install(scene, subnet, node)
    first_order = next_orders(scene, source._next_order)
    twins: dict[Definition | None, Definition] = {None: subnet}
    for original in originals:
        twin = twins[original] = Definition(
            original.name,
            original.segment,
            twins[original.container],
            {"kind": original.kind},  # all that its contents need of it for now
            original.locations,
            original.shapes,
            original.source,
            original.source_index,
        )
        if not _CONSTRAINTS.isdisjoint(original.parameters):
            twin.home = twins[original.home]
        install(scene, twin, copy.copy(original.node))
    _relink(twins, originals, first_order)
    scene.files += [file for file in source.files if file not in scene.files]
    scene.warnings += [warning for warning in source.warnings if warning not in scene.warnings]


def _relink(
    twins: Mapping[Definition | None, Definition], originals: list[Definition], first_order: int
) -> None:
    """Give twins their originals' parameters and shapes, with links that lead to twins."""

    def linked(nodes: Iterable[Node]) -> tuple[Node, ...]:
        for node in nodes:
            twins[node._definition].referenced = True
        return tuple(twins[node._definition].node._at(node._lane) for node in nodes)

    for original in originals:
        given, twin = original.parameters, twins[original]
        twin.parameters = given | {
            name: linked(given[name]) if name == "inputs" else linked([given[name]])[0]
            for name in LINKS
            if name in given
        }
        twin.shapes = [
            replace(shape, order=first_order + shape.order, joints=linked(shape.joints))
            for shape in original.shapes
        ]
