"""Motion trails: where objects have been over the last second, and will be over the next."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from viewer.arrays import Floats, Ints
from viewer.errors import SceneError
from viewer.render.gl.target import RenderTarget
from viewer.render.overlays import lines
from viewer.render.overlays.objects import PoseInView
from viewer.scene.scene import Scene
from viewer.xform.matrix import length

_SECONDS = 1.0  # each way
_RATE = 48  # samples a second, about
_MOST_COOKED = 200_000  # samples times copies: sampling one copy cooks them all
_FEWEST_SAMPLES = 16
_MOST_TRAILS = 15
_MOST_OF_A_RIG = 5
_STUB = 0.25  # of a rig's longest limb; shorter branches, such as fingers, get no trail


@dataclass
class _Samples:
    """Points already sampled. In playback each frame then needs only the newest."""

    key: object
    points: dict[float, Floats]  # (objects, 3) by time


_kept: WeakKeyDictionary[Scene, _Samples] = WeakKeyDictionary()


def draw_trails(target: RenderTarget, posed: PoseInView) -> None:
    """Draw the trails of the selection, or else of the extremities, with a dot at each frame."""
    objects = np.sort(trailed_objects(posed))
    if not len(objects):
        return
    scene, now = posed.scene, posed.pose.time
    times = _times(scene, now, max(scene.node_at(index).copy_count for index in objects))
    times, points = _sampled(scene, objects, times, now)
    origins = posed.origins[objects]
    for side, color in ((times < now, lines.PAST), (times > now, lines.FUTURE)):
        outwards = np.flatnonzero(side)[np.argsort(np.abs(times[side] - now))]
        _draw_side(target, posed, origins, points[:, outwards], times[outwards], color)
    lines.draw_dots(target, origins, lines.PLAIN, 5.0)


def _draw_side(
    target: RenderTarget,
    posed: PoseInView,
    origins: Floats,
    points: Floats,
    times: Floats,
    color: tuple[float, ...],
) -> None:
    """Draw lines from (n, 3) origins through (n, times, 3) points, fading as they go."""
    colors = np.tile(color, (len(origins), len(times) + 1, 1))
    colors[:, 1:, 3] = 1 - 0.9 * ((times - posed.pose.time) / _SECONDS) ** 2
    line = np.concatenate([origins[:, None], points], axis=1)
    ends, shades = lines.segments(line).reshape(-1, 2, 3), lines.segments(colors).reshape(-1, 2, 4)
    lines.draw_cased(target, ends, shades, 1.6)
    frames = times * posed.scene.fps
    whole = np.tile(np.abs(frames - frames.round()) < 1e-6, len(origins))
    clear = length(ends[:, 1] - ends[:, 0])[:, 0] > 2.5 * posed.point_size(ends[:, 1])
    lines.draw_dots(target, ends[whole & clear, 1], shades[whole & clear, 1], 3.2)


def trailed_objects(posed: PoseInView) -> Ints:
    """Return the selection, or else the ends of the longest limbs of the first rigs."""
    objects = posed.objects
    objects = objects[posed.traits.moving[objects] & ~posed.at_eye(posed.origins[objects])]
    if posed.selection:
        return objects[posed.selected[objects]][:_MOST_TRAILS]
    rigs = posed.traits.rigs[objects]
    found: list[int] = []
    for rig in dict.fromkeys(rigs.tolist()):
        found += _extremities(posed, objects[rigs == rig])
        if len(found) >= _MOST_TRAILS:
            break
    return np.array(found[:_MOST_TRAILS], dtype=np.intp)


def _extremities(posed: PoseInView, rig: Ints) -> list[int]:
    """Choose objects one by one, each the furthest along the bones from those chosen so far.

    Bones keep their lengths, so the choice holds still while the rig moves.
    """
    places = {index: place for place, index in enumerate(rig.tolist())}
    parents = np.array([places.get(parent, -1) for parent in posed.pose.parents[rig].tolist()])
    bones = length(posed.origins[rig] - posed.bone_starts(rig))[:, 0] * (parents >= 0)
    bones[:] = np.round(bones / (bones.max() or 1), 6) + 1e-6  # equal limbs stay equal
    chosen: list[int] = []
    longest = 0.0
    while len(chosen) < _MOST_OF_A_RIG:
        reaches = _summed_upwards(parents, bones)
        place = int(reaches.argmax())
        longest = max(longest, reaches[place])
        if reaches[place] <= _STUB * longest:
            break
        chosen.append(int(rig[place]))
        while place >= 0:
            bones[place], place = 0, parents[place]
    return chosen


def _summed_upwards(parents: Ints, values: Floats) -> Floats:
    sums, above = np.append(values, 0), np.append(parents, -1)  # the extra entry is "no parent"
    while (above >= 0).any():
        sums, above = sums + sums[above], above[above]
    return sums[:-1]


def _times(scene: Scene, now: float, copies: int) -> Floats:
    """Return rising times about now, on a grid that is fixed to the frames."""
    most = min(max(_MOST_COOKED / copies, _FEWEST_SAMPLES), 2 * _SECONDS * _RATE)
    per_frame = most / (2 * _SECONDS) / scene.fps
    rate = scene.fps * (round(per_frame) if per_frame >= 1 else 1 / round(1 / per_frame))
    start, end = nearby_times(scene, now, _SECONDS)
    steps = np.arange(math.ceil(start * rate - 1e-6), math.floor(end * rate + 1e-6) + 1)
    return np.asarray(steps / rate, dtype=np.float64)


def nearby_times(scene: Scene, now: float, seconds: float) -> tuple[float, float]:
    """Return a stretch about now, kept within the scene's range if it has one and now is in it."""
    start, end = scene.time_range
    if start < end and start <= now <= end:
        return max(start, now - seconds), min(end, now + seconds)
    return now - seconds, now + seconds


def _sampled(scene: Scene, objects: Ints, times: Floats, now: float) -> tuple[Floats, Floats]:
    """Return the times and their (objects, times, 3) origins, less a side that fails to cook."""
    key = (scene.version, objects.tobytes())
    kept = _kept.get(scene)
    known = kept.points if kept and kept.key == key else {}
    nodes = [scene.node_at(index) for index in objects.tolist()]
    points: dict[float, Floats] = {}
    for side in (times[times < now].tolist(), times[times > now].tolist()):
        with suppress(SceneError):  # reported only if that time itself is drawn
            if missing := [time for time in side if time not in known]:
                known.update(zip(missing, scene.sample(missing, nodes)[:, :, 3, :3], strict=True))
            points |= {time: known[time] for time in side}
    _kept[scene] = _Samples(key, points)
    by_time = np.reshape(list(points.values()), (-1, len(objects), 3))
    return np.array(list(points)), by_time.swapaxes(0, 1)
