"""Paths, cameras, and dashed lines from constrained objects to what they follow."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from viewer.arrays import Floats, Ints
from viewer.geometry.path import PathCurve
from viewer.render.frame import Frame
from viewer.render.overlays import ink
from viewer.render.overlays.subject import Subject
from viewer.scene.node import Node
from viewer.xform.decompose import decompose
from viewer.xform.matrix import length, normalized, transform_points

_MOST_GUIDES = 64
_MOST_PATH_POINTS = 2000
_DASH = 9.0  # points from one dash to the next
_MOST_DASHES = 150
_CAMERA_SIZE = 40.0  # points from a camera to the corners of its frame
_ASPECT = 16 / 9

_PATH, _AIM = (0.45, 0.78, 1.0, 1.0), (0.62, 0.95, 0.5, 1.0)
_IK, _BLEND = (1.0, 0.6, 0.25, 1.0), (0.8, 0.62, 1.0, 1.0)
_LINK_COLORS = {
    **{"look_at": _AIM, "look_up_object": (*_AIM[:3], 0.55)},
    **{"ik_goal": _IK, "ik_twist": (*_IK[:3], 0.55), "inputs": _BLEND},
}
_TURN = np.linspace(0, 2 * np.pi, 25)
_CIRCLE = np.stack([np.cos(_TURN), np.sin(_TURN)], axis=1)
_FRAME = np.array([(-1, 1), (-1, -1), (1, -1), (1, 1), (-1, 1), (-0.4, 1), (0, 1.6), (0.4, 1)])

_Stroke = tuple[Floats, tuple[float, ...]]  # (n, 2, 3) segments and their colour


def draw_guides(frame: Frame, subject: Subject) -> None:
    """Draw the guides of the selection and of what links to it in gold, and the rest in colour."""
    by_color: defaultdict[tuple[float, ...], list[Floats]] = defaultdict(list)
    for index in _chosen(subject).tolist():
        node = subject.scene.node_at(index)
        if node.get("display" if subject.interactive else "render") or subject.selected[index]:
            for ends, color in _strokes(subject, node):
                by_color[color].append(ends)
    for color, parts in by_color.items():
        ink.draw_cased(frame, np.concatenate(parts), color, 1.6)


def _chosen(subject: Subject) -> Ints:
    """Return those of the rigs that are drawn, and then others, whose origins may be far off."""
    guides, objects = subject.roster.guides, subject.objects
    others = guides & subject.visible
    others[objects] = False
    near = objects[guides[objects]][: _MOST_GUIDES * 3 // 4]
    return np.concatenate([near, np.flatnonzero(others)])[:_MOST_GUIDES]


def _strokes(subject: Subject, node: Node) -> Iterator[_Stroke]:
    index, selected = node.index, subject.selected
    origin = subject.origins[index]
    if node.kind == "path":
        yield _path(subject, node), ink.SELECTED if selected[index] else _PATH
    if subject.at_eye(origin):
        return
    if node.kind == "camera":
        yield _camera(subject, node), ink.SELECTED if selected[index] else ink.PLAIN
    for parameter, target in node.links():
        active = selected[index] or selected[target.index]
        if parameter == "path":
            yield _ring(subject, origin, 5.0), ink.SELECTED if active else _PATH
        elif parameter in _LINK_COLORS:
            color = ink.SELECTED if active else _LINK_COLORS[parameter]
            start = subject.tips(np.array([index]))[0] if parameter == "ik_goal" else origin
            end = subject.origins[target.index]
            if not subject.at_eye(end):
                yield _dashes(subject, start, end), color
                yield _ring(subject, end, 7.0), color


def _path(subject: Subject, node: Node) -> Floats:
    points = _polyline(node.get("points"), node.get("closed"), node.get("smooth"))
    return ink.segments(transform_points(points, subject.worlds[node.index]))


@lru_cache(maxsize=_MOST_GUIDES)
def _polyline(points: tuple[tuple[float, ...], ...], closed: bool, smooth: bool) -> Floats:
    line = PathCurve(points, closed, smooth).polyline()
    step = math.ceil(len(line) / _MOST_PATH_POINTS)
    return np.concatenate([line[:-1:step], line[-1:]])


def _camera(subject: Subject, node: Node) -> Floats:
    """Return a pyramid as wide as the lens, or a box, with a peak on top."""
    parts = decompose(subject.worlds[node.index])
    perspective = node.get("projection") == "perspective"
    fov = subject.number(node.index, "fov") if perspective else 45.0
    half = math.radians(min(max(fov, 1.0), 179.0)) / 2
    flat = _FRAME * [_ASPECT, 1] * math.sin(half)
    front = np.column_stack([flat, np.full(len(flat), -math.cos(half))])
    back = front[:5] * (0 if perspective else [1, 1, 0])
    sides = np.stack([back[:4], front[:4]], axis=1)
    edges = np.concatenate([ink.segments(front), ink.segments(back), sides])
    size = _CAMERA_SIZE * subject.point_size(parts.translation[None])[0] / np.linalg.norm(front[0])
    return np.asarray(parts.translation + size * edges @ parts.rotation)


def _dashes(subject: Subject, start: Floats, end: Floats) -> Floats:
    period = _DASH * subject.point_size(np.array([start, end])).mean()
    count = math.ceil(min(float(length(end - start)[0]) / period, _MOST_DASHES))
    along = (np.arange(count)[:, None] + [0.25, 0.75]) / max(count, 1)
    return np.asarray(start + along[..., None] * (end - start))


def _ring(subject: Subject, centre: Floats, radius: float) -> Floats:
    """Return a circle that faces the eye, with a radius in points."""
    across = normalized(np.linalg.inv(subject.view.camera.world_to_eye[:3, :3])[:2])
    size = radius * subject.point_size(centre[None])[0]
    return ink.segments(centre + size * _CIRCLE @ across)
