"""How a scene's objects stand to each other: contexts, parents, links, chains and figures."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from viewer import limits
from viewer.cook.recipe import Link, Unit
from viewer.errors import SceneError
from viewer.geometry.path import PathCurve
from viewer.geometry.primitives import SPHERE, Mesh
from viewer.scene.context import Context, contexts_of
from viewer.scene.definition import Definition, brief
from viewer.scene.scope import Scope

if TYPE_CHECKING:
    from viewer.scene.node import Node


class Helper(NamedTuple):
    """A matrix that cooks on an object's behalf."""

    definition: Definition
    purpose: str  # "output": T·W; "posed": a bone before IK; "solved": a chain after it


class Structure:
    """Derived from the definitions, whose links must all be Nodes by now."""

    def __init__(self, definitions: Sequence[Definition], root: Scope) -> None:
        self.contexts: dict[Definition, Context] = {}
        self.inner: dict[Definition | None, Context] = {None: Context(root)}
        instances = vertices = 0
        for definition in definitions:
            own, self.inner[definition] = contexts_of(definition, self.inner[definition.container])
            self.contexts[definition] = own
            instances += own.lanes * definition.size
            for shape in definition.shapes:
                if isinstance(mesh := shape.geometry, Mesh):
                    vertices += own.lanes * max(len(mesh.positions), len(mesh.indices))
            if instances > limits.INSTANCES.most or vertices > limits.DRAWN_VERTICES.most:
                location = (*own.copied, definition)[0].location_of("copies")
                limits.INSTANCES.check(instances, location)
                limits.DRAWN_VERTICES.check(vertices, location)
        self.curves = {path: _curve(path) for path in definitions if path.kind == "path"}
        self.cameras = [(d, context) for d, context in self.contexts.items() if d.kind == "camera"]
        self.hooked = any(definition.node._hooked_slots for definition in definitions)
        self.chains: dict[Definition, tuple[Definition, ...]] = {}  # by each of their bones
        for definition in definitions:
            if "ik_goal" in definition.parameters:
                self._add_chain(definition)
        self._figures: dict[Definition, Definition | None] = {}

    def link(self, reader: Definition, parameter: str, target: Node, unit: Unit = None) -> Link:
        """Link each copy of `reader` to its own copy of `target`, or to one of its helpers."""
        definition = target._definition
        unit, theirs = unit or definition, self.contexts[definition]
        if theirs.lanes == 1:
            return Link(unit)
        pairs = zip(self.contexts[reader].copied, theirs.copied, strict=False)
        shared = math.prod(a.get("copies") for a, b in pairs if a is b)
        if shared == theirs.lanes:
            return Link(unit, shared)
        if target.copy_index is None or target.copy_index >= theirs.lanes:
            problem = f"{brief(definition.path())} has {theirs.lanes} copies; name one"
            raise reader.error(parameter, f"{problem}, such as {brief(definition.path(0))}")
        return Link(unit, shared, target.copy_index % (theirs.lanes // shared))

    def parent_link(self, definition: Definition) -> Link | None:
        """Link an object to its parent in the hierarchy: its input, or else its subnet."""
        parent = parent_of(definition)
        return None if parent is None else self.link(definition, "parent", parent)

    @cached_property
    def children(self) -> defaultdict[Definition | None, list[Definition]]:
        children = defaultdict(list)
        for definition in self.contexts:
            parent = parent_of(definition)
            children[None if parent is None else parent._definition].append(definition)
        return children

    def figure_of(self, definition: Definition) -> Definition:
        """Return the highest ancestor that draws a sphere, or that is marked as a figure.

        The search stays within one subnet and one copy.
        """
        trail: dict[Definition, None] = {}
        above: Definition | None = definition
        while above is not None and above not in self._figures and above not in trail:
            trail[above] = None
            above = self._figure_parent(above)
        top = None if above is None else self._figures.get(above)
        for member in reversed(trail):
            whole = "blobby" in member.parameters or member.get("figure")
            if top is None and (whole or any(s.geometry is SPHERE for s in member.shapes)):
                top = member
            self._figures[member] = top
        return top or definition

    def _figure_parent(self, definition: Definition) -> Definition | None:
        parent = definition.get("parent")
        if parent is None and "blobby" in (definition.enclosure or definition).parameters:
            parent = parent_of(definition)
        if parent is None or definition.get("figure") or "blobby" in definition.parameters:
            return None
        above: Definition = parent._definition
        mine, theirs = self.contexts[definition], self.contexts[above]
        together = definition.enclosure in (above.enclosure, above) and mine.copied == theirs.copied
        return above if together else None

    def _add_chain(self, last: Definition) -> None:
        bones, wanted = [last], last.get("ik_bones")
        while len(bones) != wanted and (above := parent_bone(bones[-1])) not in (None, *bones):
            assert above is not None
            bones.append(above)
            limits.IK_BONES.check(len(bones), last.location_of("ik_goal"))
        if wanted not in (None, len(bones)):
            raise last.error("ik_bones", f"the chain has only {len(bones)} bones, not {wanted}")
        chain = tuple(reversed(bones))
        for bone in chain:
            if bone in self.chains:
                other = brief(self.chains[bone][-1].path())
                problem = f"{bone.name} is in the chain of {other} too; shorten one with ik_bones"
                raise last.error("ik_goal", problem)
            if self.contexts[bone].copied != self.contexts[last].copied:
                raise last.error("ik_goal", "the bones of a chain must be copied together")
            self.chains[bone] = chain


def parent_of(definition: Definition) -> Node | None:
    parent: Node | None = definition.parameters.get("parent")
    return definition.enclosure.node if parent is None and definition.enclosure else parent


def parent_bone(definition: Definition) -> Definition | None:
    """Return the bone at whose tip this one starts."""
    parent: Node | None = definition.parameters.get("parent")
    both = parent is not None and definition.kind == parent.kind == "bone"
    return parent._definition if parent is not None and both else None


def _curve(path: Definition) -> PathCurve:
    try:
        return PathCurve(path.get("points"), path.get("closed"), path.get("smooth"))
    except SceneError as error:
        raise path.error("points", error.message) from None
