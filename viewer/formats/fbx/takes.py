"""A file's takes, and the channels of those that play."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from viewer import limits
from viewer.anim.channel import Channel
from viewer.anim.curve import Curve
from viewer.anim.expression import parse_expression
from viewer.arrays import Bools, Floats
from viewer.errors import SceneError
from viewer.formats.clips import ClipSummary, Selection, choose_clips, merge_clips
from viewer.formats.fbx import curves
from viewer.formats.fbx.document import Document, Element, readable
from viewer.formats.fbx.records import Record

Keyed: TypeAlias = Curve | float
_Track: TypeAlias = dict[int, Record | float]  # by component: a curve, or the take's own value
_Tracks: TypeAlias = dict[tuple[Element, str], _Track]  # by object and property

_COMPONENTS = {"Y": 1, "Z": 2, "d|Y": 1, "d|Z": 2}  # any other name is the first
_PLACEMENT = {"T": "Lcl Translation", "R": "Lcl Rotation", "S": "Lcl Scaling"}  # by old name


@dataclass(eq=False)
class _Take:
    document: Document
    name: str
    stack: Element | None  # from version 7000
    listed: Record | None  # in the Takes section, which held the keys before that

    @cached_property
    def tracks(self) -> _Tracks:
        if self.stack is None:
            return dict(self._listed_tracks())
        return {
            (target, name): _track(node)
            for layer in self.layers[:1]
            for node in layer.connected("AnimationCurveNode")
            for target, name in node.outputs
            if name
        }

    @property
    def layers(self) -> list[Element]:
        return self.stack.connected("AnimationLayer") if self.stack else []

    @cached_property
    def frames(self) -> tuple[float, float]:
        """The range that the file states for it, or else that of its keys."""
        stated = list(self._stated_ends())
        for ends in stated:
            first, last = curves.frames_of(np.array(ends), self.document).tolist()
            if 0 < last - first < limits.FRAMES.most:
                return first, last
        every = (curves.read_keys(curve, self.document).ticks for curve in self._curves())
        ticks = [float(tick) for keys in every for tick in (*keys[:1], *keys[-1:])]
        ticks = ticks or [stated[0][0] if stated else 0.0]
        first, last = curves.frames_of(np.array([min(ticks), max(ticks)]), self.document).tolist()
        return first, last

    def summary(self) -> ClipSummary:
        first, last = self.frames
        objects = {target for target, _ in self.tracks}
        return ClipSummary(self.name, (last - first) / self.document.fps, objects, self.moves)

    def moves(self) -> bool:
        return any(_moves(track, self.document) for track in self.tracks.values())

    def _curves(self) -> Iterator[Record]:
        parts = (part for track in self.tracks.values() for part in track.values())
        return (part for part in parts if isinstance(part, Record))

    def _stated_ends(self) -> Iterator[tuple[float, float]]:
        for span in ("Local", "Reference"):
            if self.stack:
                yield self.stack.number(f"{span}Start"), self.stack.number(f"{span}Stop")
            if self.listed and (record := self.listed.find(f"{span}Time")):
                yield record.number(0), record.number(1)

    def _listed_tracks(self) -> Iterator[tuple[tuple[Element, str], _Track]]:
        for owner in self.listed.children if self.listed else ():
            if not owner.find("Channel") or (target := self.document.named_by(owner)) is None:
                continue
            for channel in owner.every("Channel"):
                if channel.text() == "Transform":
                    for part in channel.every("Channel"):
                        yield (target, _PLACEMENT.get(part.text(), "")), _listed_track(part)
                else:
                    yield (target, channel.text()), _listed_track(channel)


def _track(node: Element) -> _Track:
    track: _Track = {
        _COMPONENTS.get(name, 0): node.number(name)
        for name in node.properties
        if name != "d" and node.has(name)
    }
    keyed = ((curve, fed) for curve, fed in node.inputs if curve.kind == "AnimationCurve")
    return track | {_COMPONENTS.get(fed, 0): curve.record for curve, fed in keyed}


def _listed_track(channel: Record) -> _Track:
    track: _Track = {}
    for part in list(channel.every("Channel")) or [channel]:
        place = 0 if part is channel else _COMPONENTS.get(part.text(), 0)
        if (keys := part.find("Key")) and keys.values:
            track.setdefault(place, part)
        elif default := part.find("Default"):
            track.setdefault(place, default.number())
    return track


def _moves(track: _Track, document: Document) -> bool:
    for part in track.values():
        if isinstance(part, Record):
            try:
                values = curves.read_keys(part, document).values
            except SceneError:  # reported only if its take is played
                continue
            if np.ptp(values if len(values) else 0) > 1e-5 * np.abs(values).max(initial=1):
                return True
    return False


class Animation:
    """Every property's channels while the chosen takes play."""

    def __init__(self, document: Document, wanted: str | int | None) -> None:
        self._document = document
        takes = self._takes = _takes(document)
        moving = (n for n, take in enumerate(takes) if len(takes) == 1 or take.moves())
        default = next(moving, 0) if wanted is None else 0
        summaries = [take.summary() for take in takes]
        self.selection: Selection = choose_clips(summaries, wanted, document.location, default)
        played = [takes[index] for index in self.selection.played]
        self._tracks, warnings = merge_clips(
            (take.tracks for take in played), lambda t: _moves(t, document), document.location
        )
        document.warnings += warnings
        ends = [end for take in played for end in take.frames] or [1.0]
        self.frames = min(ends), max(ends)
        self.variables: dict[str, Channel] = {}
        self.gaps: list[tuple[Element, Bools, Floats]] = []  # keys that are lost, among all frames
        self._curves: dict[Record, Keyed | None] = {}
        self._repeats: dict[str, int] = {}
        for take in played:
            if extra := [layer for layer in take.layers[1:] if layer.inputs]:
                names = ", ".join(repr(layer.name) for layer in extra[:5])
                document.warn(
                    f"only the base layer of the take {take.name!r} plays, without {names}; "
                    "merge the animation layers before exporting"
                )

    def channels(self, owner: Element, name: str, default: tuple[float, ...]) -> tuple[Keyed, ...]:
        """Return as many components of a property as `default` has."""
        own = owner.numbers(name, default)
        track = self._tracks.get((owner, name))
        if track is None:
            return own
        parts = (self._keyed(owner, track.get(index, value)) for index, value in enumerate(own))
        return tuple(
            value if part is None else part for part, value in zip(parts, own, strict=True)
        )

    def channel(self, owner: Element, name: str, default: float = 0.0) -> Keyed:
        return self.channels(owner, name, (default,))[0]

    def is_keyed(self, owner: Element, name: str) -> bool:
        return (owner, name) in self._tracks

    def ever_moves(self, models: list[Element]) -> bool:
        """Tell whether any take, played or not, moves any of some models."""
        tracks = (
            take.tracks.get((model, name))
            for take in self._takes
            for model in models
            for name in _PLACEMENT.values()
        )
        return any(_moves(track, self._document) for track in tracks if track)

    def variable(self, wanted: str, channel: Keyed) -> str:
        """Give a channel a name, like the one `wanted`, by which formulas can read it."""
        name = stem = re.sub(r"[^A-Z0-9]+", "_", wanted.upper()).strip("_")[:80]
        while name in self.variables:
            self._repeats[stem] = self._repeats.get(stem, 1) + 1
            name = f"{stem}_{self._repeats[stem]}"
        self.variables[name] = channel
        return name

    def formula(self, text: str, wanted: str, channel: Keyed) -> Channel:
        """Return a formula in which `{0}` stands for a channel, which keeps its own keys."""
        return parse_expression(text.format(self.variable(wanted, channel)))

    def _keyed(self, owner: Element, part: Record | float) -> Keyed | None:
        """None is a curve without keys."""
        if not isinstance(part, Record):
            return part
        if part not in self._curves:
            keys = curves.read_keys(part, self._document)
            if (lost := ~np.isfinite(keys.values)).any():
                self.gaps.append((owner, lost, curves.frames_of(keys.ticks, self._document)))
                keys = curves.Keys._make(column[~lost] for column in keys)
            made = curves.as_curve(keys, part, self._document) if len(keys.values) else None
            self._curves[part] = made
        return self._curves[part]


def _takes(document: Document) -> Sequence[_Take]:
    listed = {readable(r.text()): r for r in document.root.inside("Takes") if r.name == "Take"}
    if document.version < 7000:
        return [_Take(document, name, None, record) for name, record in listed.items()]
    return [
        _Take(document, stack.name or f"clip {index}", stack, listed.get(stack.name))
        for index, stack in enumerate(document.of_kind("AnimationStack"))
    ]
