"""Paths, cameras, and dashed lines from constrained objects to what they follow."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from viewer.arrays import Floats, Ints
from viewer.geometry.path import PathCurve
from viewer.render.gl.target import RenderTarget
from viewer.render.overlays import lines
from viewer.render.overlays.objects import PoseInView
from viewer.scene.node import Node
from viewer.xform.decompose import decompose
from viewer.xform.matrix import length, normalized, transform_points

_MOST_GUIDES = 64
_MOST_PATH_POINTS = 2000
_DASH = 9.0  # points from one dash to the next
_MOST_DASHES = 150
_CAMERA_SIZE = 40.0  # points from a camera to the corners of its frame
_ASPECT = 16 / 9

_PATH, _LOOK_AT = (0.45, 0.78, 1.0, 1.0), (0.62, 0.95, 0.5, 1.0)
_IK, _BLEND = (1.0, 0.6, 0.25, 1.0), (0.8, 0.62, 1.0, 1.0)
_LINK_COLORS = {
    "look_at": _LOOK_AT,
    "look_up_object": (*_LOOK_AT[:3], 0.55),
    "ik_goal": _IK,
    "ik_twist": (*_IK[:3], 0.55),
    "inputs": _BLEND,
}
_TURN = np.linspace(0, 2 * np.pi, 25)
_CIRCLE = np.stack([np.cos(_TURN), np.sin(_TURN)], axis=1)
_CAMERA_OUTLINE = np.array(
    [(-1, 1), (-1, -1), (1, -1), (1, 1), (-1, 1), (-0.4, 1), (0, 1.6), (0.4, 1)]
)

_Stroke = tuple[Floats, tuple[float, ...]]  # (n, 2, 3) segments and their colour


def draw_guides(target: RenderTarget, posed: PoseInView) -> None:
    """Draw the guides of the selection and of what links to it in gold, and the rest in colour."""
    by_color: defaultdict[tuple[float, ...], list[Floats]] = defaultdict(list)
    for index in _chosen(posed).tolist():
        node = posed.scene.node_at(index)
        if node.get("display" if posed.interactive else "render") or posed.selected[index]:
            for ends, color in _strokes(posed, node):
                by_color[color].append(ends)
    for color, parts in by_color.items():
        lines.draw_cased(target, np.concatenate(parts), color, 1.6)


def _chosen(posed: PoseInView) -> Ints:
    """Return the guides in the rigs that are drawn, and then others: a path can reach far."""
    guides, objects = posed.traits.guides, posed.objects
    others = guides & posed.visible
    others[objects] = False
    near = objects[guides[objects]][: _MOST_GUIDES * 3 // 4]
    return np.concatenate([near, np.flatnonzero(others)])[:_MOST_GUIDES]


def _strokes(posed: PoseInView, node: Node) -> Iterator[_Stroke]:
    index, selected = node.index, posed.selected
    origin = posed.origins[index]
    if node.kind == "path":
        yield _path(posed, node), lines.SELECTED if selected[index] else _PATH
    if posed.at_eye(origin):
        return
    if node.kind == "camera":
        yield _camera(posed, node), lines.SELECTED if selected[index] else lines.PLAIN
    for parameter, linked in node.links():
        active = selected[index] or selected[linked.index]
        if parameter == "path":
            yield _ring(posed, origin, 5.0), lines.SELECTED if active else _PATH
        elif parameter in _LINK_COLORS:
            color = lines.SELECTED if active else _LINK_COLORS[parameter]
            start = posed.tips(np.array([index]))[0] if parameter == "ik_goal" else origin
            end = posed.origins[linked.index]
            if not posed.at_eye(end):
                yield _dashes(posed, start, end), color
                yield _ring(posed, end, 7.0), color


def _path(posed: PoseInView, node: Node) -> Floats:
    points = _polyline(node.get("points"), node.get("closed"), node.get("smooth"))
    return lines.segments(transform_points(points, posed.worlds[node.index]))


@lru_cache(maxsize=_MOST_GUIDES)
def _polyline(points: tuple[tuple[float, ...], ...], closed: bool, smooth: bool) -> Floats:
    line = PathCurve(points, closed, smooth).polyline()
    step = math.ceil(len(line) / _MOST_PATH_POINTS)
    return np.concatenate([line[:-1:step], line[-1:]])


def _camera(posed: PoseInView, node: Node) -> Floats:
    """Return a pyramid as wide as the lens, or a box, with a peak on top."""
    parts = decompose(posed.worlds[node.index])
    perspective = node.get("projection") == "perspective"
    fov = posed.number(node.index, "fov") if perspective else 45.0
    half = math.radians(min(max(fov, 1.0), 179.0)) / 2
    flat = _CAMERA_OUTLINE * [_ASPECT, 1] * math.sin(half)
    front = np.column_stack([flat, np.full(len(flat), -math.cos(half))])
    back = front[:5] * (0 if perspective else [1, 1, 0])
    sides = np.stack([back[:4], front[:4]], axis=1)
    edges = np.concatenate([lines.segments(front), lines.segments(back), sides])
    size = _CAMERA_SIZE * posed.point_size(parts.translation[None])[0] / np.linalg.norm(front[0])
    return np.asarray(parts.translation + size * edges @ parts.rotation)


def _dashes(posed: PoseInView, start: Floats, end: Floats) -> Floats:
    period = _DASH * posed.point_size(np.array([start, end])).mean()
    count = math.ceil(min(float(length(end - start)[0]) / period, _MOST_DASHES))
    along = (np.arange(count)[:, None] + [0.25, 0.75]) / max(count, 1)
    return np.asarray(start + along[..., None] * (end - start))


def _ring(posed: PoseInView, centre: Floats, radius: float) -> Floats:
    """Return a circle that faces the eye, with a radius in points."""
    across = normalized(np.linalg.inv(posed.view.camera.world_to_eye[:3, :3])[:2])
    size = radius * posed.point_size(centre[None])[0]
    return lines.segments(centre + size * _CIRCLE @ across)
