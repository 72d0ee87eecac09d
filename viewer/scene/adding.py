"""Adding objects and shapes. All is checked before anything changes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from viewer import limits
from viewer.anim.channel import as_channel, shown
from viewer.arrays import frozen
from viewer.errors import Location, SceneError
from viewer.geometry.primitives import Mesh
from viewer.scene import values
from viewer.scene.definition import Definition, Shape
from viewer.scene.parameters import updated

if TYPE_CHECKING:
    from viewer.scene.node import Node
    from viewer.scene.scene import Scene

_IDENTITY = frozen(np.eye(4))


def new_definition(
    scene: Scene,
    name: str,
    inside: Node | str | None,
    parameters: Mapping[str, Any],
    locations: Mapping[str, Location],
) -> Definition:
    """Check a new object, without yet putting it in the scene."""
    if not isinstance(name, str) or not name:
        raise SceneError(f"an object needs a name, not {shown(name)}", locations.get(""))
    try:
        container = None if inside is None else scene.node(inside)._definition
    except SceneError as error:
        raise SceneError(f"{name}: inside: {error.message}", locations.get("")) from None
    if container is not None and container.kind != "subnet":
        parameters = {"parent": container.node, **parameters}
    try:
        checked = updated({}, parameters, locations)
    except SceneError as error:
        raise SceneError(f"{name}: {error.message}", error.location) from None
    segment = scene._directory.free_segment(name, container)
    definition = Definition(name, segment, container, checked, locations)
    for parameter, target in definition.references():
        if not isinstance(target, str):
            scene._links.target(definition, parameter, target)
    definition.shapes = drawn_shapes(scene, definition)
    return definition


def install(scene: Scene, definition: Definition, node: Node) -> None:
    scene._compiler.invalidate()
    scene._compiler.defer_checks()
    node._scene, node._definition, node._lane, node._inverse = scene, definition, None, None
    definition.node = node
    scene._links.register(definition)
    scene._directory.add(definition)


def check_room(scene: Scene, count: int, location: Location | None) -> None:
    """Refuse more objects and shapes than the limit leaves room for."""
    limits.OBJECTS.check(scene._directory.size + count, location)


def next_orders(scene: Scene, count: int) -> int:
    """Take some places at the end of the drawing order, and return the first."""
    scene._next_order += count
    return scene._next_order - count


def drawn_shapes(scene: Scene, definition: Definition) -> list[Shape]:
    """Return the shapes that the `draw` parameter asks for."""
    geometries = definition.get("draw")
    return [
        Shape(geometry, _IDENTITY, order, morph_weights=_rest_weights(geometry), from_draw=True)
        for order, geometry in enumerate(geometries, next_orders(scene, len(geometries)))
    ]


def _rest_weights(geometry: object) -> tuple[float, ...]:
    morphs = geometry.morph_positions if isinstance(geometry, Mesh) else None
    return () if morphs is None else (0.0,) * len(morphs)


def add_shape(
    scene: Scene,
    definition: Definition,
    primitive: object,
    matrix: object,
    color: object,
    joints: Sequence[Node],
    morph_weights: Sequence[object],
) -> None:
    location = definition.location_of()
    try:
        (geometry,) = values.geometries([primitive], location)
        placed = _IDENTITY if matrix is None else values.affine_matrix(matrix)
        colors = None if color is None else values.vector(color, location)
        weights = tuple(as_channel(weight, location) for weight in morph_weights)
        weights, rest = weights or _rest_weights(geometry), _rest_weights(geometry)
        bind = geometry.inverse_bind if isinstance(geometry, Mesh) else None
        if len(weights) != len(rest):
            raise SceneError(f"{len(rest)} morph targets need as many weights, not {len(weights)}")
        if len(joints) not in (0, 0 if bind is None else len(bind)):
            raise SceneError(f"{len(joints)} joints need as many inverse bind matrices")
    except SceneError as error:
        raise definition.error("shape", error.message) from None
    skin = tuple(scene._links.target(definition, "joints", joint) for joint in joints)
    check_room(scene, 1, location)
    shape = Shape(geometry, placed, next_orders(scene, 1), colors, skin, weights)
    compiler, count = scene._compiler, len(definition.shapes)

    def apply() -> None:
        compiler.invalidate()
        definition.shapes.append(shape)

    def undo() -> None:
        del definition.shapes[count:]

    compiler.edit(apply, undo, harmless=not skin and values.plain((*(colors or ()), *weights)))
    scene._directory.size += 1
