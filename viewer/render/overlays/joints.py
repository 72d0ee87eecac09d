"""The skeleton, and each object's local axes."""

from __future__ import annotations

import numpy as np

from viewer.arrays import Floats, Ints
from viewer.render.gl.target import RenderTarget
from viewer.render.overlays import lines
from viewer.render.overlays.objects import PoseInView
from viewer.xform.matrix import length, normalized

_AXIS_COLORS = np.array([(1.0, 0.3, 0.32, 1.0), (0.45, 0.92, 0.3, 1.0), (0.3, 0.6, 1.0, 1.0)])
_FINE = 22.0  # points; shorter bones, such as fingers and a crowd's, are drawn more lightly
_AXIS_LENGTHS = (5.0, 24.0)  # points, for the shortest bones and the longest
_SELECTED_AXIS_LENGTH = 52.0


def draw_skeleton(target: RenderTarget, posed: PoseInView) -> None:
    """Draw a line from each object to its parent, and a dot at each."""
    objects = posed.objects[~posed.at_eye(posed.origins[posed.objects])]
    origins, parents = posed.origins[objects], posed.pose.parents[objects]
    bones = objects[posed.traits.bones[objects]]
    ends = np.concatenate(
        [
            np.stack([posed.bone_starts(objects), origins], axis=1),
            np.stack([posed.origins[bones], posed.tips(bones)], axis=1),
        ]
    )
    colors = _colors(posed, np.concatenate([parents, bones]))[:, None]  # of what swings each
    sizes = length(ends[:, 1] - ends[:, 0])[:, 0] / posed.point_size(ends[:, 1])
    for chosen, width in (((sizes > 0) & (sizes < _FINE), 1.0), (sizes >= _FINE, 2.0)):
        lines.draw_cased(target, ends[chosen], colors[chosen], width)

    sizes, colors = _span_points(posed, objects), _colors(posed, objects)
    for chosen, width in (((sizes > _FINE / 3) & (sizes < _FINE), 2.6), (sizes >= _FINE, 5.5)):
        lines.draw_dots(target, origins[chosen], colors[chosen], width)
    lines.draw_dots(target, origins[posed.selected[objects]], lines.SELECTED, 8.0)


def draw_axes(target: RenderTarget, posed: PoseInView) -> None:
    """Draw x, y and z in red, green and blue, at a length that suits the bones nearby."""
    objects = posed.focus[~posed.at_eye(posed.origins[posed.focus])]
    origins, selected = posed.origins[objects], posed.selected[objects]
    sizes = np.clip(0.45 * _span_points(posed, objects), *_AXIS_LENGTHS)
    sizes[selected] = _SELECTED_AXIS_LENGTH
    lengths = sizes * posed.point_size(origins)
    axes = normalized(posed.worlds[objects, :3, :3]) * lengths[:, None, None]
    ends = origins[:, None, None] + axes[:, :, None] * [[0], [1]]
    for chosen, width in ((~selected, 1.5), (selected, 2.6)):
        colors = np.tile(_AXIS_COLORS, (int(chosen.sum()), 1))[:, None]
        lines.draw_cased(target, ends[chosen].reshape(-1, 2, 3), colors, width)


def _span_points(posed: PoseInView, objects: Ints) -> Floats:
    """Return, in points, the longest bone at each object. One on its own counts as long."""
    spans = posed.spans[objects]
    return np.where(spans > 0, spans / posed.point_size(posed.origins[objects]), np.inf)


def _colors(posed: PoseInView, objects: Ints) -> Floats:
    colors = np.tile(lines.PLAIN, (len(objects), 1))
    colors[posed.family[objects]] = lines.SELECTED
    if "recooked" in posed.view.look.overlays:
        colors[posed.recooked[objects]] = lines.RECOOKED
    return colors
