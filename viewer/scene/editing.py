"""Changing and removing objects."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from viewer.errors import SceneError
from viewer.scene import values
from viewer.scene.adding import check_room, drawn_shapes
from viewer.scene.definition import Definition, brief
from viewer.scene.links import check_for_cycle
from viewer.scene.parameters import PARAMETERS, channels_of, updated
from viewer.scene.structure import Structure

if TYPE_CHECKING:
    from viewer.scene.node import Node
    from viewer.scene.scene import Scene


def set_parameters(scene: Scene, definition: Definition, changes: Mapping[str, Any]) -> None:
    relinked = any(name in PARAMETERS and PARAMETERS[name].link for name in changes)
    if relinked:
        scene._links.pin_new()
    parameters = _checked(scene, definition, changes)
    edited = {name: parameters.get(name) for name in changes}
    local = all(PARAMETERS[name].local for name in changes)
    named = _named_copies(scene) if "copies" in changes else []
    before, shapes, revision = definition.parameters, definition.shapes, definition.revision

    def undo() -> None:
        definition.parameters, definition.shapes, definition.revision = before, shapes, revision

    def apply() -> None:
        scene._compiler.invalidate([definition] if local else None)
        definition.parameters = parameters
        definition.revision += 1
        if "draw" in changes:
            added = [shape for shape in shapes if not shape.from_draw]
            definition.shapes = drawn_shapes(scene, definition) + added
            check_room(scene, len(definition.shapes) - len(shapes), definition.location_of("draw"))
        if relinked:
            check_for_cycle(definition)
        for node, path in named:
            if node.path.replace("[0]", "") != path.replace("[0]", ""):
                raise definition.error("copies", f"a link names {brief(path)}; change that first")

    scene._compiler.edit(apply, undo, harmless=_harmless(edited, scene._compiler.sound))
    scene._directory.size += len(definition.shapes) - len(shapes)


def _checked(scene: Scene, definition: Definition, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the object's parameters as they would be, with the changed links pinned."""
    try:
        parameters = updated(definition.parameters, changes, {})
    except SceneError as error:
        raise SceneError(f"{brief(definition.path())}: {error.message}") from None
    kind, camera = parameters.get("kind"), scene.camera
    if (kind == "subnet") != (definition.kind == "subnet"):
        raise definition.error("kind", "an object cannot become a subnet, or stop being one")
    if kind != "camera" and camera is not None and camera._definition is definition:
        raise definition.error("kind", "it is the scene's camera; change that first")
    return parameters | scene._links.pinned(definition, {n: parameters.get(n) for n in changes})


def _named_copies(scene: Scene) -> list[tuple[Node, str]]:
    """Return the copies that links hold, with their paths, which new counts could renumber."""
    held = [node for other in scene._directory.definitions for _, node in _needed_by(other)]
    return [(n, n.path) for n in (*held, scene.camera, scene.follow) if n and n.copy_index]


def _harmless(edited: Mapping[str, Any], sound: Structure | None) -> bool:
    """Tell whether an edit cannot break a sound scene, so that a long run of them stays linear."""
    if sound is None or not all(PARAMETERS[name].harmless for name in edited):
        return False
    # `check_for_cycle` sees neither through IK chains nor through hooks.
    if "parent" in edited and (sound.chains or sound.hooked):
        return False
    if (parent := edited.get("parent")) and sound.contexts[parent._definition].lanes > 1:
        return False
    return values.plain(channel for _, channel in channels_of(edited))


def remove(scene: Scene, node: Node) -> None:
    """Remove an object and all that is inside it, unless something else still needs them."""
    definition = node._present
    if node.copy_index is not None:
        whole = brief(definition.path())
        raise definition.error("copies", f"one copy cannot go alone; remove {whole}, or set copies")
    scene._links.pin_possible(scene._directory.definitions)
    doomed = {definition}
    for other in scene._directory.definitions:
        if other.container in doomed:
            doomed.add(other)
    for other in scene._directory.definitions:
        for parameter, target in () if other in doomed else _needed_by(other):
            if target._definition in doomed:
                raise other.error(parameter, f"it needs {brief(target.path)}; change that first")
    scene._compiler.invalidate()
    scene._links.discard(doomed)
    scene._directory.remove(doomed)
    if scene.camera is not None and scene.camera._definition in doomed:
        scene.camera = None
    if scene.follow is not None and scene.follow._definition in doomed:
        scene.follow = None


def _needed_by(definition: Definition) -> Iterator[tuple[str, Node]]:
    yield from ((name, to) for name, to in definition.references() if not isinstance(to, str))
    yield from (("joints", joint) for shape in definition.shapes for joint in shape.joints)
    if definition.node._hooked_slots:
        with suppress(SceneError):  # a broken object must not keep others from being removed
            yield from (("hook_inputs", target) for target in definition.node._hook_targets())
