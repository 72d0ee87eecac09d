"""What an object takes from the containers round it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from viewer import limits
from viewer.anim.channel import Channel
from viewer.anim.signal import Signal, Value, per_lane
from viewer.anim.table import evaluated
from viewer.arrays import Floats
from viewer.errors import SceneError
from viewer.scene.definition import Definition
from viewer.scene.scope import Copy, Scope

_PASSED_DOWN = frozenset(("copies", "time_offset", "display", "render", "cache", "blobby"))


class Context(NamedTuple):
    scope: Scope
    copied: tuple[Definition, ...] = ()  # the containers that have `copies`, outermost first
    lanes: int = 1  # the product of their counts
    copy: Copy = Copy()
    display: bool = True
    render: bool = True
    cache: bool = False
    blobby: float | None = None
    painter: Definition | None = None  # the outermost subnet that gives all inside it a colour

    def bind(self, channel: Channel, reader: Definition | None = None) -> Value:
        return self.scope.bind(channel, reader, self.copy)

    def sample(self, channels: Sequence[Channel], times: Floats, lane: int = 0) -> Floats:
        """Return one copy's (channels, times) values."""
        values = [self.bind(channel) for channel in channels]
        if not any(isinstance(value, Signal) for value in values):
            return np.array(values)[:, None].repeat(len(times), axis=1)
        return evaluated(values, self.lanes, times)[:, lane].copy()


def contexts_of(definition: Definition, around: Context) -> tuple[Context, Context]:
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
    scope = Scope(
        definition.variables(),
        locations,
        source.fps,
        source.up,
        around.scope,
        own.copy,
        offset,
    )
    painter = own.painter or (definition if "color" in definition.parameters else None)
    return own, own._replace(scope=scope, painter=painter)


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
