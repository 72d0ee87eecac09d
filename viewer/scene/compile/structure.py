"""How a scene's objects stand to each other: contexts, parents, links, IK chains and figures."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from viewer import limits
from viewer.anim.channel import Channel
from viewer.anim.signal import Signal, Value, per_lane
from viewer.anim.table import evaluated
from viewer.arrays import Floats
from viewer.cook.recipe import Link, Unit
from viewer.errors import SceneError
from viewer.geometry.path import PathCurve
from viewer.geometry.primitives import SPHERE, Mesh
from viewer.scene.compile.scope import Copy, Scope
from viewer.scene.definition import Definition, Ref, brief

_PASSED_DOWN = frozenset(("copies", "time_offset", "display", "render", "cache", "blobby"))


class Context(NamedTuple):
    """What an object takes from the containers round it."""

    scope: Scope
    copied: tuple[Definition, ...] = ()  # the containers that have `copies`, outermost first
    lanes: int = 1  # the product of their counts
    copy: Copy = Copy()
    display: bool = True
    render: bool = True
    cache: bool = False
    blobby: float | None = None
    color_source: Definition | None = None  # the outermost subnet that gives all inside it a colour

    def bind(self, channel: Channel, reader: Definition | None = None) -> Value:
        return self.scope.bind(channel, reader, self.copy)

    def sample(self, channels: Sequence[Channel], times: Floats, lane: int = 0) -> Floats:
        """Return one copy's (channels, times) values."""
        values = [self.bind(channel) for channel in channels]
        if not any(isinstance(value, Signal) for value in values):
            return np.array(values)[:, None].repeat(len(times), axis=1)
        return evaluated(values, self.lanes, times)[:, lane].copy()


def _contexts_of(definition: Definition, around: Context) -> tuple[Context, Context]:
    """Return the context of an object's own parameters, and that of its contents."""
    own = around
    if not _PASSED_DOWN.isdisjoint(definition.parameters):
        own = _with_settings(definition, around)
    offset = definition.get("time_offset")
    if definition.kind != "subnet":
        if offset != 0:
            outer = around.scope
            own = own._replace(scope=Scope({}, {}, outer.fps, outer.up, outer, own.copy, offset))
        return own, own
    source = definition.source or around.scope
    locations = definition.source.locations if definition.source else {}
    variables = definition.variables()
    scope = Scope(variables, locations, source.fps, source.up, around.scope, own.copy, offset)
    color_source = own.color_source or (definition if "color" in definition.parameters else None)
    return own, own._replace(scope=scope, color_source=color_source)


def _with_settings(definition: Definition, around: Context) -> Context:
    own = around._replace(
        display=around.display and definition.get("display"),
        render=around.render and definition.get("render"),
        cache=around.cache or definition.get("cache"),
        blobby=definition.get("blobby") or around.blobby,
    )
    if "copies" not in definition.parameters:
        return own
    copies = definition.get("copies")
    lanes = around.lanes * copies
    try:
        limits.COPIES.check(lanes)
    except SceneError as error:
        raise definition.error("copies", error.message) from None
    copy = Copy(per_lane(np.arange(lanes, dtype=np.float64) % copies), float(copies))
    return own._replace(copied=(*around.copied, definition), lanes=lanes, copy=copy)


class Helper(NamedTuple):
    """A matrix that cooks on an object's behalf."""

    definition: Definition
    purpose: str  # "output": T·W; "posed": a bone before IK; "solved": a chain after it


class Structure:
    """Derived from the definitions, whose links must all be pinned by now."""

    def __init__(self, definitions: Collection[Definition], root: Scope) -> None:
        self.contexts: dict[Definition, Context] = {}
        self.inner: dict[Definition | None, Context] = {None: Context(root)}
        instances = vertices = 0
        for definition in definitions:
            own, self.inner[definition] = _contexts_of(definition, self.inner[definition.container])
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
        self.hooked = any(definition.hooks for definition in definitions)
        self.chains: dict[Definition, tuple[Definition, ...]] = {}  # by each of their bones
        for definition in definitions:
            if "ik_goal" in definition.parameters:
                self._add_chain(definition)
        self._figures: dict[Definition, Definition | None] = {}

    def context_of(self, definition: Definition, label: str) -> Context:
        """Return the context in which one of an object's channels is read."""
        context = self.contexts[definition]
        if label != "time_offset":
            return context
        return context._replace(scope=self.inner[definition.container].scope)  # before the offset

    def link(self, reader: Definition, parameter: str, target: Ref, unit: Unit = None) -> Link:
        """Link each copy of `reader` to its own copy of `target`, or to one of its helpers."""
        definition = target.definition
        unit, theirs = unit or definition, self.contexts[definition]
        if theirs.lanes == 1:
            return Link(unit)
        pairs = zip(self.contexts[reader].copied, theirs.copied, strict=False)
        shared = math.prod(a.get("copies") for a, b in pairs if a is b)
        if shared == theirs.lanes:
            return Link(unit, shared)
        if target.lane is None or target.lane >= theirs.lanes:
            problem = f"{brief(definition.path())} has {theirs.lanes} copies; name one"
            raise reader.error(parameter, f"{problem}, such as {brief(definition.path(0))}")
        return Link(unit, shared, target.lane % (theirs.lanes // shared))

    def parent_link(self, definition: Definition) -> Link | None:
        """Link an object to its parent in the hierarchy: its input, or else its subnet."""
        parent = definition.parent
        return None if parent is None else self.link(definition, "parent", parent)

    @cached_property
    def children(self) -> defaultdict[Definition | None, list[Definition]]:
        children = defaultdict(list)
        for definition in self.contexts:
            parent = definition.parent
            children[None if parent is None else parent.definition].append(definition)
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
            parent = definition.parent
        if parent is None or definition.get("figure") or "blobby" in definition.parameters:
            return None
        above: Definition = parent.definition
        mine, theirs = self.contexts[definition], self.contexts[above]
        together = definition.enclosure in (above.enclosure, above) and mine.copied == theirs.copied
        return above if together else None

    def _add_chain(self, last: Definition) -> None:
        bones, wanted = [last], last.get("ik_bones")
        while len(bones) != wanted and (above := bones[-1].parent_bone) not in (None, *bones):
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


def _curve(path: Definition) -> PathCurve:
    try:
        return PathCurve(path.get("points"), path.get("closed"), path.get("smooth"))
    except SceneError as error:
        raise path.error("points", error.message) from None
