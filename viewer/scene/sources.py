"""Bringing one scene into a subnet of another."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from viewer.scene.definition import Definition, Source
from viewer.scene.editing import install, reserve
from viewer.scene.parameters import LINKS

if TYPE_CHECKING:
    from viewer.scene.node import Node
    from viewer.scene.scene import Scene


def source_of(scene: Scene) -> Source:
    """Take what a subnet keeps of a scene, as it is now."""
    scene._links.pin_all()
    variables = scene._variables
    own, locations = dict(variables.own), dict(variables.locations)
    return Source(own, locations, scene.fps, scene.up, scene.time_range, scene.file, scene.clip)


def bring_in(scene: Scene, subnet: Definition, source: Scene, originals: list[Definition]) -> None:
    """Fill a subnet with twins of a scene's objects. They share all that never changes."""
    first_order = reserve(scene, 0, None)
    scene._next_order += source._next_order
    twins: dict[Definition | None, Definition] = {None: subnet}
    for original in originals:
        twin = twins[original] = Definition(
            original.name,
            original.segment,
            twins[original.container],
            {},
            original.locations,
            source=original.source,
            source_index=original.source_index,
        )
        twin.parameters = {"kind": original.kind}  # all that its contents need of it for now
        install(scene, twin, copy.copy(original.node))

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
    scene.files += [file for file in source.files if file not in scene.files]
    scene.warnings += [warning for warning in source.warnings if warning not in scene.warnings]
