"""Several scenes in one: equally tall and side by side, or two takes in the same place."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from viewer.arrays import Floats
from viewer.camera.facing import turning_spin
from viewer.errors import SceneError
from viewer.scene.parameters import one_or_many
from viewer.scene.scene import Scene, check_scene
from viewer.xform.matrix import rotation, scaling, transform_points, translation
from viewer.xform.up_axis import upright

_HEIGHT = 2.0
_GAP = 0.4
_POSES = 16  # per scene, to measure the room that its motion takes


def side_by_side(scenes: Iterable[Scene] | Mapping[str, Scene]) -> Scene:
    """Return a scene in which several play side by side, equally tall, as `blobby A B` does.

    It has z up, and a subnet for each, in order along x. A lone scene is returned as it is.

    Args:
        scenes: A list of scenes, or a dict of them by the names that their subnets get.

    Raises:
        SceneError: There is no scene, or one cannot be cooked.
    """
    names = list(scenes) if isinstance(scenes, Mapping) else None
    scenes = list(one_or_many(scenes.values() if isinstance(scenes, Mapping) else scenes))
    if not scenes:
        raise SceneError("there is no scene to stand beside another")
    for scene in scenes:
        check_scene(scene)
    names = names or ["scene" if scene.file is None else scene.file.stem for scene in scenes]
    if len(scenes) == 1:
        return scenes[0]
    fps = max(scene.fps for scene in scenes)
    duration = max(scene.duration for scene in scenes)
    lineup = Scene(fps=fps, frames=(1, 1 + round(duration * fps)), up="z")
    lineup.floor = 0.0
    contents = {path: data for scene in scenes for path, data in scene.origin.contents.items()}
    lineup.origin = replace(lineup.origin, contents=contents, line_up=True)
    fits = [_fitted(scene) for scene in scenes]
    edge = -(sum(width for _, width in fits) + _GAP * (len(fits) - 1)) / 2
    for name, scene, (fit, width) in zip(names, scenes, fits, strict=True):
        lineup.add(
            name,
            source=scene,
            pre_transform=fit @ translation([edge + width / 2, 0, 0]),
            time_offset=scene.time_range[0],
        )
        edge += width + _GAP
    return lineup


def in_one_place(first: Scene, second: Scene) -> Scene:
    """Return a scene in which two takes play together, in the first's axes, unit and frames."""
    from viewer.rig.diff.comparing import alignment

    placing, shift = alignment(first, second)
    end = max(first.frames[1], first.frame_at(second.time_range[1] - shift))
    both = Scene(fps=first.fps, frames=(first.frames[0], round(end, 3)), up=first.up)
    both.floor, both.unit = first.floor, first.unit
    both.clips, both.clip = first.clips, first.clip
    both.warnings += [*first.warnings, *second.warnings]
    contents = first.origin.contents | second.origin.contents
    both.origin = replace(both.origin, contents=contents, line_up=True, compared=True)
    names = [(scene.origin.opened_file or Path("scene")).stem for scene in (first, second)]
    own = both.add(names[0], source=first)
    other = both.add(names[1], source=second, pre_transform=placing, time_offset=shift)
    if first.follow is not None and second.follow is not None:
        followed = [
            both.node(top.path + take.follow.path)
            for top, take in ((own, first), (other, second))
            if take.follow
        ]
        places = both.sample(np.linspace(*both.time_range, _POSES), followed)[..., 3, :3]
        box = first.peek(first.time_range[0]).bounds()
        # Following one would lose the other, if they part.
        if box is not None and np.ptp(places, axis=1).max() < np.ptp(box, axis=0).max() / 3:
            both.follow = followed[0]
    return both


def _fitted(scene: Scene) -> tuple[Floats, float]:
    """Return the matrix that stands a scene on the origin, and the width that it then takes."""
    times = np.unique(np.linspace(*scene.time_range, _POSES))
    found = [box for time in times if (box := scene.cook(time).bounds(ground=False)) is not None]
    turn = upright(scene.up, "z") @ rotation(2, _facing_turn(scene))
    if not found:
        return turn, 0.0
    corners = transform_points([list(itertools.product(*box.T)) for box in found], turn)
    boxes = np.stack([corners.min(axis=1), corners.max(axis=1)], axis=1)  # (poses, 2, 3)
    low, high = boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)
    scale = _HEIGHT / (float(np.median((boxes[:, 1] - boxes[:, 0]).max(axis=1))) or _HEIGHT)
    foot = (low + high) / 2
    foot[2] = low[2] if scene.floor is None else scene.floor
    return turn @ translation(-foot) @ scaling([scale] * 3), float(scale * (high[0] - low[0]))


def _facing_turn(scene: Scene) -> float:
    """Return the degrees that turn a human's back away from the one camera that all share."""
    spin = turning_spin(scene)
    if spin is None:
        return 0.0
    return 180 - spin if scene.up.endswith("x") else -spin  # with x up, SPIN counts from the back
