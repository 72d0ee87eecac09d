"""Objects' names, each beside its object wherever there is room for it."""

from __future__ import annotations

import numpy as np

from viewer.arrays import Bools, Floats, Ints
from viewer.render.frame import Frame
from viewer.render.overlays import ink
from viewer.render.overlays.labels import HEIGHT, Label, draw_labels, make_label
from viewer.render.overlays.subject import Subject

_MOST_NAMES = 48
_MOST_TRIED = 120
_MOST_COPIES = 12
_SMALLEST_SPAN = 22.0  # points; a joint among shorter bones is named only from closer up
_GAP = 1.0  # points between labels
_CLEARANCE = 7.0  # points that a label would rather keep from bones

# Where a label's near end may go, in points outwards and upwards of its object, and at what cost.
_PLACES = np.array([(x, row * (HEIGHT + 2) / 2) for x in (26, 52, -26) for row in range(-5, 6)])
_COSTS = np.abs(_PLACES) @ (1, 1.2) + 45 * (_PLACES[:, 0] < 0)
_COST_OF_COVERING = 70
_DEAREST = 125  # beyond it a name is left out, unless it is the selection's


def draw_names(frame: Frame, subject: Subject) -> None:
    objects, labels, corners = place_names(subject)
    if not labels:
        return
    origins = subject.origins[objects]
    anchors = subject.pixels(origins)
    nearest = np.clip(anchors, corners, corners + [label.size for label in labels])
    colors = np.where(subject.selected[objects, None], ink.SELECTED, ink.PLAIN)
    leaders = np.stack([origins, _moved(subject, origins, nearest - anchors)], axis=1)
    ink.draw_cased(frame, leaders, colors[:, None] * (1, 1, 1, 0.65), 1.0)
    ink.draw_dots(frame, origins, colors, 3.0)
    draw_labels(frame, labels, corners)


def place_names(subject: Subject) -> tuple[Ints, list[Label], Floats]:
    """Return the objects whose names fit, their labels, and (n, 2) bottom left corners."""
    view, texts = subject.view, _worth_naming(subject)
    objects = np.fromiter(texts, dtype=np.intp)
    anchors = subject.pixels(subject.origins[objects])
    sides, bones = _outward_sides(subject, objects), _bone_pixels(subject, objects)
    taken = np.empty((0, 2, 2))
    named, labels = [], []
    for index, anchor, side in zip(objects.tolist(), anchors, sides, strict=True):
        selected = bool(subject.selected[index])
        label = make_label(texts[index], selected, view)
        offsets = _PLACES * (side, 1) * view.point
        ends = np.where(offsets[:, :1] < 0, (1, 0.5), (0, 0.5))
        lows = np.floor(np.clip(anchor + offsets - ends * label.size, 0, view.size - label.size))
        boxes = np.stack([lows, lows + label.size], axis=1)
        free = ((boxes >= 0) & (boxes <= view.size)).all(axis=(1, 2))
        free &= ~_touch(boxes, taken, _GAP * view.point)
        costs = _COSTS + _COST_OF_COVERING * _touch(boxes, bones, _CLEARANCE * view.point)
        if (free & (selected | (costs <= _DEAREST))).any():
            taken = np.concatenate([taken, boxes[None, np.where(free, costs, np.inf).argmin()]])
            named.append(index)
            labels.append(label)
        if len(named) == _MOST_NAMES:
            break
    return np.array(named, dtype=np.intp), labels, taken[:, 0]


def _touch(boxes: Floats, others: Floats, margin: float) -> Bools:
    """Tell which of (n, 2, 2) boxes come within a margin of any of some others."""
    (left, bottom), (right, top) = boxes.transpose(1, 2, 0)[..., None]
    (lefts, bottoms), (rights, tops) = (others + np.array([[-margin], [margin]])).transpose(1, 2, 0)
    return np.asarray(
        ((left < rights) & (right > lefts) & (bottom < tops) & (top > bottoms)).any(1)
    )


def _bone_pixels(subject: Subject, objects: Ints) -> Floats:
    """Return places along the objects' bones, as (n, 2, 2) boxes of no size."""
    points = np.linspace(subject.origins[objects], subject.bone_starts(objects), 4, endpoint=False)
    return subject.pixels(points.reshape(-1, 3))[:, None].repeat(2, axis=1)


def _worth_naming(subject: Subject) -> dict[int, str]:
    """Return texts by object, in order of need. Of many copies, only the first has named joints."""
    texts: dict[int, str] = {}
    copies: set[str] = set()
    rigs, first_of_copies = subject.roster.rigs, None
    for index in _by_need(subject).tolist():
        node = subject.scene.node_at(index)
        if node.copy_index is not None and first_of_copies is None and rigs[index] != index:
            first_of_copies = rigs[index]
        if node.copy_index is None or subject.selected[index]:
            texts[index] = node.name
        elif rigs[index] != index:
            texts |= {index: node.name} if rigs[index] == first_of_copies else {}
        elif len(copies) < _MOST_COPIES and (copy := _copy_name(node.path)) not in copies:
            texts[index] = copy
            copies.add(copy)
        if len(texts) == _MOST_TRIED:
            break
    return texts


def _by_need(subject: Subject) -> Ints:
    """Return the selection, what is below it, and then rig by rig the joints of long bones."""
    objects = subject.objects
    objects = objects[~np.isnan(subject.pixels(subject.origins[objects])[:, 0])]
    spans, rigs = subject.spans[objects], subject.roster.rigs[objects]
    large = (spans == 0) | (spans > _SMALLEST_SPAN * subject.point_size(subject.origins[objects]))
    selected = subject.selected[objects]
    ranks = np.cumsum(np.diff(rigs, prepend=-1) != 0)
    lengths = np.round(spans / (spans.max(initial=0) or 1), 3)  # equal limbs keep their order
    order = np.lexsort((-lengths, rigs != objects, ranks, ~subject.family[objects], ~selected))
    return np.asarray(objects[order[(selected | (rigs == objects) | large)[order]]])


def _copy_name(path: str) -> str:
    """Return "crowd[7]" for "/crowd[7]/TORSO"."""
    return path[: path.rfind("]") + 1].rpartition("/")[2]


def _outward_sides(subject: Subject, objects: Ints) -> Floats:
    """Return 1 for objects on the right of their rig's top, or about on it, and -1 for the left."""
    origins = subject.origins[objects]
    right = subject.view.world_to_screen[:3, 0]
    offsets = (
        (origins - subject.origins[subject.roster.rigs[objects]]) @ right / np.linalg.norm(right)
    )
    return np.where(offsets < -4 * subject.point_size(origins), -1.0, 1.0)


def _moved(subject: Subject, points: Floats, pixels: Floats) -> Floats:
    """Return (n, 3) points at the same depth as some, but (n, 2) pixels away from them."""
    to_screen = subject.view.world_to_screen
    screen = points @ to_screen[:3] + to_screen[3]
    screen[:, :2] += 2 * pixels / subject.view.size * screen[:, 3:]
    moved = screen @ np.linalg.inv(to_screen)
    return np.asarray(moved[:, :3] / moved[:, 3:])
