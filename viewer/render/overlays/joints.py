"""The skeleton, and each object's local axes."""

from __future__ import annotations

import numpy as np

from viewer.arrays import Floats, Ints
from viewer.render.frame import Frame
from viewer.render.overlays import ink
from viewer.render.overlays.recooked import recooked_objects
from viewer.render.overlays.subject import Subject
from viewer.xform.matrix import length, normalized

_AXIS_COLORS = np.array([(1.0, 0.3, 0.32, 1.0), (0.45, 0.92, 0.3, 1.0), (0.3, 0.6, 1.0, 1.0)])
_FINE = 22.0  # points; shorter bones, such as fingers and a crowd's, are drawn more lightly
_AXIS_LENGTHS = (5.0, 24.0)  # points, for the shortest bones and the longest
_SELECTED_AXIS_LENGTH = 52.0


def draw_skeleton(frame: Frame, subject: Subject) -> None:
    """Draw a line from each object to its parent, and a dot at each."""
    objects = subject.objects[~subject.at_eye(subject.origins[subject.objects])]
    origins, parents = subject.origins[objects], subject.pose.parents[objects]
    bones = objects[subject.roster.bones[objects]]
    ends = np.concatenate(
        [
            np.stack([subject.bone_starts(objects), origins], axis=1),
            np.stack([subject.origins[bones], subject.tips(bones)], axis=1),
        ]
    )
    colors = _colors(subject, np.concatenate([parents, bones]))[:, None]  # of what swings each
    looks = length(ends[:, 1] - ends[:, 0])[:, 0] / subject.point_size(ends[:, 1])
    for chosen, width in (((looks > 0) & (looks < _FINE), 1.0), (looks >= _FINE, 2.0)):
        ink.draw_cased(frame, ends[chosen], colors[chosen], width)

    looks, colors = _span_looks(subject, objects), _colors(subject, objects)
    for chosen, width in (((looks > _FINE / 3) & (looks < _FINE), 2.6), (looks >= _FINE, 5.5)):
        ink.draw_dots(frame, origins[chosen], colors[chosen], width)
    ink.draw_dots(frame, origins[subject.selected[objects]], ink.SELECTED, 8.0)


def draw_axes(frame: Frame, subject: Subject) -> None:
    """Draw x, y and z in red, green and blue, at a length that suits the bones nearby."""
    objects = subject.focus[~subject.at_eye(subject.origins[subject.focus])]
    origins, selected = subject.origins[objects], subject.selected[objects]
    looks = np.clip(0.45 * _span_looks(subject, objects), *_AXIS_LENGTHS)
    looks[selected] = _SELECTED_AXIS_LENGTH
    lengths = looks * subject.point_size(origins)
    axes = normalized(subject.worlds[objects, :3, :3]) * lengths[:, None, None]
    ends = origins[:, None, None] + axes[:, :, None] * [[0], [1]]
    for chosen, width in ((~selected, 1.5), (selected, 2.6)):
        colors = np.tile(_AXIS_COLORS, (int(chosen.sum()), 1))[:, None]
        ink.draw_cased(frame, ends[chosen].reshape(-1, 2, 3), colors, width)


def _span_looks(subject: Subject, objects: Ints) -> Floats:
    """Return, in points, the longest bone at each object. One on its own counts as long."""
    spans = subject.spans[objects]
    return np.where(spans > 0, spans / subject.point_size(subject.origins[objects]), np.inf)


def _colors(subject: Subject, objects: Ints) -> Floats:
    colors = np.tile(ink.PLAIN, (len(objects), 1))
    colors[subject.family[objects]] = ink.SELECTED
    if "recooked" in subject.view.look.overlays:
        colors[recooked_objects(subject.pose, subject.interactive)[objects]] = ink.RECOOKED
    return colors
