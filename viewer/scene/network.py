"""The objects of a scene, and every edit to them. An edit that fails changes nothing."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from viewer import limits
from viewer.anim.channel import Channel, as_channel, as_list
from viewer.arrays import frozen
from viewer.errors import Location, SceneError, SceneWarning, shown
from viewer.geometry.primitives import Geometry, Mesh
from viewer.scene.compile.compiler import Compiler
from viewer.scene.compile.diagnosis import cycle_error
from viewer.scene.compile.scope import Scope
from viewer.scene.compile.structure import Structure
from viewer.scene.definition import Definition, Ref, Shape, brief
from viewer.scene.directory import Directory, Links
from viewer.scene.parameters import (
    PARAMETERS,
    affine_matrix,
    are_plain_numbers,
    channels_of,
    geometries,
    updated,
    vector,
    with_links_mapped,
)
from viewer.scene.repairs import Repair
from viewer.scene.variables import Variables

_IDENTITY = frozen(np.eye(4))
_WORLD_SPACE_PARAMETERS = frozenset(("look_at", "path", "inputs", "inherit"))


class Network:
    """What `Scene` and `Node` stand in front of. It works on definitions, and knows no `Node`."""

    def __init__(self) -> None:
        self.directory = Directory()
        self.links = Links(self.directory)
        self.compiler = Compiler(self._structure)
        self.variables = Variables(self.directory, self.compiler)
        self.fps = 24.0
        self.up = "z"
        self.camera: Ref | None = None
        self.follow: Ref | None = None
        self.warnings: list[SceneWarning] = []
        self.repairs: list[Repair] = []
        self._next_order = 0  # in the drawing order
        self._warned_of_color: set[Definition] = set()

    def _structure(self) -> Structure:
        self.links.pin_all()
        root = Scope(self.variables.own, self.variables.locations, self.fps, self.up)
        return Structure(self.directory.definitions, root)

    # Adding

    def new_definition(
        self,
        name: str,
        segment: str | None,
        inside: object,
        parameters: Mapping[str, Any],
        locations: Mapping[str, Location],
    ) -> Definition:
        """Check a new object, without yet putting it in the scene."""
        location = locations.get("")
        if not isinstance(name, str) or not name:
            raise SceneError(f"an object needs a name, not {shown(name)}", location)
        try:
            container = None if inside is None else self.directory.resolve(inside).definition
        except SceneError as error:
            raise SceneError(f"{name}: inside: {error.message}", location) from None
        if container is not None and container.kind != "subnet":
            parameters = {"parent": Ref(container), **parameters}
        try:
            checked = updated({}, parameters, locations)
        except SceneError as error:
            raise error.about(name) from None
        segment = self.directory.free_segment(segment or name, container)
        definition = Definition(name, segment, container, checked, locations)
        for parameter, target in definition.references():
            if not isinstance(target, str):
                self.links.target(definition, parameter, target)
        definition.shapes = self._drawn_shapes(definition)
        self._check_room(definition.size, location)
        return definition

    def add(self, definition: Definition) -> None:
        """Put a new definition in the scene. The next cook checks what it names."""
        self._install(definition)
        self._check_color(definition, definition.get("color"), definition.location_of("color"))

    def add_source(self, subnet: Definition, source: Network) -> dict[Definition, Definition]:
        """Add a subnet filled with twins of another network's objects; return each one's twin.

        Twins share all that never changes, such as meshes and curves.
        """
        originals = list(source.directory.definitions)  # a scene may be its own source
        self._check_room(subnet.size + source.directory.size, subnet.location_of())
        source.links.pin_all()
        self.add(subnet)
        first_order = self._take_orders(source._next_order)
        twins: dict[Definition, Definition] = {}
        for original in originals:
            twin = twins[original] = Definition(
                original.name,
                original.segment,
                twins[original.container] if original.container else subnet,
                {"kind": original.kind},  # the rest may link to twins that are not made yet
                original.locations,
                original.shapes,
                original.source,
                original.source_index,
                original.is_joint,
                original.rest_poses,
                original.role,
            )
            if not _WORLD_SPACE_PARAMETERS.isdisjoint(original.parameters):
                twin.home = twins[original.home] if original.home else subnet
            self._install(twin)

        def relinked(target: Ref) -> Ref:
            twins[target.definition].referenced = True
            return Ref(twins[target.definition], target.lane)

        for original, twin in twins.items():
            twin.parameters = with_links_mapped(original.parameters, relinked)
            twin.shapes = [
                replace(
                    shape,
                    order=first_order + shape.order,
                    joints=tuple(map(relinked, shape.joints)),
                )
                for shape in original.shapes
            ]
        self.warnings += [warning for warning in source.warnings if warning not in self.warnings]
        self.repairs += [replace(r, object=subnet.path() + r.object) for r in source.repairs]
        return twins

    def add_shape(
        self,
        definition: Definition,
        primitive: object,
        matrix: object,
        color: object,
        joints: Sequence[object],
        morph_weights: Sequence[object],
        visibility: Sequence[object],
    ) -> None:
        location = definition.location_of()
        try:
            (geometry,) = geometries([primitive], location)
            shape_to_object = _IDENTITY if matrix is None else affine_matrix(matrix)
            colors = None if color is None else vector(color, location)
            rest = _rest_weights(geometry)
            weights = tuple(as_channel(weight, location) for weight in morph_weights) or rest
            switches = tuple(
                as_channel(given, location) for given in as_list(visibility, "a list of channels")
            )
            bind = geometry.inverse_bind if isinstance(geometry, Mesh) else None
            if len(weights) != len(rest):
                raise SceneError(
                    f"{len(rest)} morph targets need as many weights, not {len(weights)}"
                )
            if len(joints) not in (0, 0 if bind is None else len(bind)):
                raise SceneError(f"{len(joints)} joints need as many inverse bind matrices")
        except SceneError as error:
            raise definition.error("shape", error.message) from None
        skin = tuple(self.links.target(definition, "joints", joint) for joint in joints)
        self._check_room(1, location)
        order = self._take_orders(1)
        shape = Shape(geometry, shape_to_object, order, colors, skin, weights, visibility=switches)
        count = len(definition.shapes)

        def apply() -> None:
            self.compiler.invalidate()
            definition.shapes.append(shape)

        def undo() -> None:
            del definition.shapes[count:]

        harmless = not skin and are_plain_numbers((*(colors or ()), *weights, *switches))
        self.compiler.edit(apply, undo, harmless=harmless)
        self.directory.size += 1
        self._check_color(definition, colors)

    def _install(self, definition: Definition) -> None:
        self.compiler.invalidate()
        self.compiler.defer_checks()
        self.links.register(definition)
        self.directory.add(definition)

    def _check_room(self, count: int, location: Location | None) -> None:
        """Refuse more objects and shapes than the limit leaves room for."""
        limits.OBJECTS.check(self.directory.size + count, location)

    def _take_orders(self, count: int) -> int:
        """Take some places at the end of the drawing order, and return the first."""
        self._next_order += count
        return self._next_order - count

    def _drawn_shapes(self, definition: Definition) -> list[Shape]:
        """Return the shapes that the `draw` parameter asks for."""
        drawn = definition.get("draw")
        return [
            Shape(geometry, _IDENTITY, order, morph_weights=_rest_weights(geometry), from_draw=True)
            for order, geometry in enumerate(drawn, self._take_orders(len(drawn)))
        ]

    def _check_color(
        self,
        definition: Definition,
        color: Sequence[Channel] | None,
        location: Location | None = None,
    ) -> None:
        """Warn, once for each object, of a colour such as (255, 128, 0)."""
        in_range = (0 <= round(level, 6) <= 1 for level in color or () if isinstance(level, float))
        if not all(in_range) and definition not in self._warned_of_color:
            self._warned_of_color.add(definition)
            advice = "the numbers run from 0 to 1; divide those that run to 255 by 255"
            self.warnings.append(
                SceneWarning(f"{brief(definition.path())}: color: {advice}", location)
            )

    # Changing

    def set(self, definition: Definition, changes: Mapping[str, Any]) -> None:
        """Change parameters; None resets one."""
        relinked = any(name in PARAMETERS and PARAMETERS[name].link for name in changes)
        if relinked:
            self.links.pin_new()
        parameters = self._changed(definition, changes)
        edited = {name: parameters.get(name) for name in changes}
        local = all(PARAMETERS[name].local for name in changes)
        named = [(ref, ref.path) for ref in self._named_copies()] if "copies" in changes else []
        before, shapes, revision = definition.parameters, definition.shapes, definition.revision

        def undo() -> None:
            definition.parameters, definition.shapes, definition.revision = before, shapes, revision

        def apply() -> None:
            self.compiler.invalidate([definition] if local else None)
            definition.parameters = parameters
            definition.revision += 1
            if "draw" in changes:
                added = [shape for shape in shapes if not shape.from_draw]
                definition.shapes = self._drawn_shapes(definition) + added
                growth = len(definition.shapes) - len(shapes)
                self._check_room(growth, definition.location_of("draw"))
            if relinked:
                _check_for_cycle(definition)
            for ref, path in named:
                if ref.path.replace("[0]", "") != path.replace("[0]", ""):
                    problem = f"a link names {brief(path)}; change that first"
                    raise definition.error("copies", problem)

        self.compiler.edit(apply, undo, harmless=self._is_harmless(edited))
        self.directory.size += len(definition.shapes) - len(shapes)
        self._check_color(definition, edited.get("color"))

    def _changed(self, definition: Definition, changes: Mapping[str, Any]) -> dict[str, Any]:
        """Return the object's parameters as they would be, with the changed links pinned."""
        try:
            parameters = updated(definition.parameters, changes, {})
        except SceneError as error:
            raise error.about(brief(definition.path())) from None
        kind = parameters.get("kind")
        if (kind == "subnet") != (definition.kind == "subnet"):
            raise definition.error("kind", "an object cannot become a subnet, or stop being one")
        if kind != "camera" and self.camera is not None and self.camera.definition is definition:
            raise definition.error("kind", "it is the scene's camera; change that first")
        return parameters | self.links.pinned(definition, {n: parameters.get(n) for n in changes})

    def _named_copies(self) -> list[Ref]:
        """Return the copies that links hold, which a new count of copies could renumber."""
        held = [ref for other in self.directory.definitions for _, ref in _needed_by(other)]
        return [ref for ref in (*held, self.camera, self.follow) if ref and ref.lane]

    def _is_harmless(self, edited: Mapping[str, Any]) -> bool:
        """Tell whether an edit cannot break the scene, so that checking it can be skipped."""
        structure = self.compiler.last_compiled
        if structure is None or not all(PARAMETERS[name].harmless for name in edited):
            return False
        # `_check_for_cycle` sees neither through IK chains nor through hooks.
        if "parent" in edited and (structure.chains or structure.hooked):
            return False
        if (parent := edited.get("parent")) and structure.contexts[parent.definition].lanes > 1:
            return False
        return are_plain_numbers(channel for _, channel in channels_of(edited))

    # Removing

    def remove(self, definition: Definition) -> None:
        """Remove an object and all that is inside it, unless something else still needs them."""
        self.links.pin_possible(self.directory.definitions)
        doomed = {definition}
        for other in self.directory.definitions:
            if other.container in doomed:
                doomed.add(other)
        for other in self.directory.definitions:
            for parameter, target in () if other in doomed else _needed_by(other):
                if target.definition in doomed:
                    problem = f"it needs {brief(target.path)}; change that first"
                    raise other.error(parameter, problem)
        self.compiler.invalidate()
        gone = f"{definition.path()}/"
        self.repairs = [r for r in self.repairs if not f"{r.object}/".startswith(gone)]
        self.links.discard(doomed)
        self.directory.remove(doomed)
        self._warned_of_color -= doomed
        if self.camera is not None and self.camera.definition in doomed:
            self.camera = None
        if self.follow is not None and self.follow.definition in doomed:
            self.follow = None


def _rest_weights(geometry: Geometry) -> tuple[float, ...]:
    if isinstance(geometry, Mesh) and geometry.vertex_frames is not None:
        return (0.0,)
    morphs = geometry.morph_positions if isinstance(geometry, Mesh) else None
    return () if morphs is None else (0.0,) * len(morphs)


def _needed_by(definition: Definition) -> Iterator[tuple[str, Ref]]:
    yield from definition.links()
    yield from (("joints", joint) for shape in definition.shapes for joint in shape.joints)
    if definition.hooks:
        with suppress(SceneError):  # a broken object must not keep others from being removed
            yield from (("hook_inputs", target) for target in definition.hooks.inputs())


def _check_for_cycle(start: Definition) -> None:
    """Refuse if an object now waits for itself. This needs no compiled scene."""
    if not start.referenced:
        return
    trail, seen = [(start, _awaited(start))], {start}
    while trail:
        following = next(trail[-1][1], None)
        if following is start:
            raise cycle_error([definition for definition, _ in trail])
        if following is None:
            trail.pop()
        elif following not in seen:
            seen.add(following)
            trail.append((following, _awaited(following)))


def _awaited(definition: Definition) -> Iterator[Definition]:
    yield from (target.definition for _, target in definition.links())
    if "parent" not in definition.parameters and definition.enclosure is not None:
        yield definition.enclosure
