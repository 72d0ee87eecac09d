"""Adding, changing and removing objects and their shapes."""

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
from viewer.scene.definition import Definition, Shape, brief
from viewer.scene.links import check_for_cycle
from viewer.scene.parameters import PARAMETERS, updated

if TYPE_CHECKING:
    from viewer.scene.node import Node
    from viewer.scene.scene import Scene

_IDENTITY = frozen(np.eye(4))


def new_definition(
    scene: Scene,
    name: str,
    inside: Node | None,
    parameters: Mapping[str, Any],
    locations: Mapping[str, Location],
) -> Definition:
    """Check a new object, without yet putting it in the scene."""
    if not isinstance(name, str) or not name:
        raise SceneError(f"an object needs a name, not {shown(name)}", locations.get(""))
    if inside is not None and (inside._scene is not scene or inside._definition.removed):
        raise SceneError(f"{name}: {brief(inside.path)} is not in this scene", locations.get(""))
    if inside is not None and inside.kind != "subnet":
        parameters = {"parent": inside, **parameters}
    try:
        checked = updated({}, parameters, locations)
    except SceneError as error:
        raise SceneError(f"{name}: {error.message}", error.location) from None
    container = None if inside is None else inside._definition
    segment = scene._directory.free_segment(name, container)
    definition = Definition(name, segment, container, checked, locations)
    definition.shapes = _drawn(scene, definition)
    return definition


def install(scene: Scene, definition: Definition, node: Node) -> None:
    node._scene, node._definition, node._lane = scene, definition, None
    definition.node = node
    scene._compiler.invalidate()
    scene._links.register(definition)
    scene._directory.add(definition)


def reserve(scene: Scene, count: int, location: Location | None) -> int:
    """Count new objects and shapes against the limit; return a place in the drawing order."""
    limits.OBJECTS.check(scene._size + count, location)
    scene._size += count
    scene._next_order += count
    return scene._next_order - count


def set_parameters(scene: Scene, definition: Definition, changes: Mapping[str, Any]) -> None:
    try:
        parameters = updated(definition.parameters, changes, {})
    except SceneError as error:
        raise SceneError(f"{brief(definition.path())}: {error.message}") from None
    if (parameters.get("kind") == "subnet") != (definition.kind == "subnet"):
        raise definition.error("kind", "an object cannot become a subnet, or stop being one")
    relinked = any(PARAMETERS[name].link for name in changes)
    if relinked:
        scene._links.pin_possible()
        edited = {name: parameters.get(name) for name in changes}
        parameters = updated(definition.parameters, edited, {})
        parameters |= scene._links.pinned(definition, edited)
    local = all(PARAMETERS[name].local for name in changes)
    before = definition.parameters, definition.shapes, definition.revision

    def undo() -> None:
        definition.parameters, definition.shapes, definition.revision = before

    def apply() -> None:
        scene._compiler.invalidate([definition] if local else None)
        definition.parameters = parameters
        definition.revision += 1
        if "draw" in changes:
            added = [shape for shape in definition.shapes if not shape.from_draw]
            definition.shapes = _drawn(scene, definition) + added
        if relinked:
            check_for_cycle(definition)

    scene._compiler.edit(apply, undo)


def _drawn(scene: Scene, definition: Definition) -> list[Shape]:
    geometries = definition.get("draw")
    first = reserve(scene, len(geometries), definition.location_of("draw")) if geometries else 0
    return [
        Shape(geometry, _IDENTITY, order, morph_weights=_rest_weights(geometry), from_draw=True)
        for order, geometry in enumerate(geometries, first)
    ]


def _rest_weights(geometry: object) -> tuple[float, ...]:
    morphs = geometry.morph_positions if isinstance(geometry, Mesh) else None
    return () if morphs is None else (0.0,) * len(morphs)


def add_shape(
    scene: Scene,
    definition: Definition,
    given: object,
    matrix: object,
    color: object,
    joints: Sequence[Node],
    morph_weights: Sequence[object],
) -> None:
    location = definition.location_of()
    try:
        (geometry,) = values.geometries([given], location)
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
    scene._compiler.invalidate()
    order = reserve(scene, 1, location)
    definition.shapes.append(Shape(geometry, placed, order, colors, skin, weights))


def remove(scene: Scene, definition: Definition) -> None:
    """Remove an object and all that is inside it, unless something else still needs them."""
    scene._links.pin_possible()
    doomed = {definition}
    for other in scene._directory.definitions:
        if other.container in doomed:
            doomed.add(other)
    for other in scene._directory.definitions:
        joints = [("joints", joint) for shape in other.shapes for joint in shape.joints]
        for parameter, target in () if other in doomed else (*other.references(), *joints):
            if not isinstance(target, str) and target._definition in doomed:
                raise other.error(parameter, f"it needs {brief(target.path)}; change that first")
    scene._compiler.invalidate()
    scene._links.discard(doomed)
    scene._directory.remove(doomed)
    scene._size -= sum(1 + len(other.shapes) for other in doomed)
