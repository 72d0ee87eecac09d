"""Footprints: where feet are planted, and in red where they slide."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np

from viewer.arrays import Floats
from viewer.errors import SceneError
from viewer.render.gl.target import RenderTarget
from viewer.render.overlays import lines
from viewer.render.overlays.objects import PoseInView
from viewer.rig.footprints import Footprint, footprints_of
from viewer.scene.scene import Scene

_SECONDS = 3.0  # each way, over which prints fade
_FAINTEST = 0.25


def _sole() -> Floats:
    """Return a closed outline in metres, inwards and forwards of the ankle."""
    turn = np.linspace(0, 2 * np.pi, 33)
    along = np.cos(turn)
    forwards = np.sign(along) * np.abs(along) ** 0.8
    side = np.sign(np.sin(turn)) * np.abs(np.sin(turn)) ** 0.7
    arch = 0.016 * np.exp(-(((forwards + 0.15) / 0.35) ** 2)) * (side > 0)
    inwards = side * (0.042 + 0.012 * forwards - arch) + 0.008 * forwards
    return np.stack([inwards, 0.07 + 0.13 * forwards], axis=1)


_SOLE = _sole()
_kept: WeakKeyDictionary[Scene, tuple[int, list[Footprint]]] = WeakKeyDictionary()


def draw_footprints(target: RenderTarget, posed: PoseInView) -> None:
    """Draw the prints near this time: bold while the foot is on them, and fading with time."""
    now, half_frame = posed.pose.time, 0.5 / posed.scene.fps
    groups: dict[tuple[bool, bool], list[tuple[Floats, Floats]]] = {}
    for footprint in _footprints(posed.scene):
        away = max(footprint.start - now, now - footprint.end, 0)
        if away < _SECONDS:
            present = away <= half_frame
            color = np.array(lines.SLIDING if footprint.sliding else lines.PLAIN)
            color[3] = 1 if present else _FAINTEST + 0.5 * (1 - away / _SECONDS)
            ends = _segments(footprint, now)
            colors = np.broadcast_to(color, (len(ends), 2, 4))
            groups.setdefault((footprint.sliding, present), []).append((ends, colors))
    for (sliding, present), parts in sorted(groups.items()):
        ends, colors = map(np.concatenate, zip(*parts, strict=True))
        lines.draw_cased(target, ends, colors, 1.3 + 0.9 * present + 0.4 * sliding)


def _segments(footprint: Footprint, now: float) -> Floats:
    """Return the outline of its first and last place, and the way between them."""
    places = footprint.places + np.outer(now - footprint.times, footprint.ground_velocity)
    outlines = [places[end] + _SOLE @ footprint.axes[end] for end in {0, len(places) - 1}]
    middles = places + _SOLE.mean(axis=0) @ footprint.axes
    return np.concatenate([lines.segments(points) for points in (*outlines, middles)])


def _footprints(scene: Scene) -> list[Footprint]:
    if scene not in _kept or _kept[scene][0] != scene.version:
        try:
            found = footprints_of(scene)
        except SceneError:  # a frame that cannot be cooked is reported when it is drawn
            found = []
        _kept[scene] = scene.version, found
    return _kept[scene][1]
