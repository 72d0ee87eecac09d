"""Objects' names on small dark plates, each beside its object wherever there is room for it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from viewer.arrays import Bools, Floats, Ints, Pixels
from viewer.fonts import ROBOTO, fallback_for
from viewer.render.gl.device import Blend
from viewer.render.gl.shaders import Shader
from viewer.render.gl.target import RenderTarget
from viewer.render.overlays import lines
from viewer.render.overlays.objects import PoseInView
from viewer.render.view import View
from viewer.resources import font_file
from viewer.xform.matrix import normalized

_HEIGHT = 17  # points, of a label
_FONT_SIZE = 12
_PADDING = 5  # points
_FINEST = 4.0  # texels a point; a still larger picture magnifies them
_LONGEST = 32  # characters
_SHADER = Shader("overlay_label.vert", "overlay_label.frag")

_MOST_NAMES = 48
_MOST_TRIED = 120
_MOST_COPIES = 12
_SMALLEST_SPAN = 22.0  # points; a joint among shorter bones is named only from closer up
_GAP = 1.0  # points between labels
_CLEARANCE = 7.0  # points that a label keeps from bones if it can

# Where a label's near end may go, in points outwards and upwards of its object, and at what cost.
_PLACES = np.array([(x, row * (_HEIGHT + 2) / 2) for x in (26, 52, -26) for row in range(-5, 6)])
_COSTS = np.abs(_PLACES) @ (1, 1.2) + 45 * (_PLACES[:, 0] < 0)
_COST_OF_COVERING = 70
_HIGHEST_COST = 125  # beyond it a name is left out, unless it is the selection's


def draw_names(target: RenderTarget, posed: PoseInView) -> None:
    objects, labels, corners = place_names(posed)
    if not labels:
        return
    origins = posed.origins[objects]
    anchors = posed.pixels(origins)
    nearest = np.clip(anchors, corners, corners + [label.size for label in labels])
    colors = np.where(posed.selected[objects, None], lines.SELECTED, lines.PLAIN)
    leaders = np.stack([origins, _moved(posed, origins, nearest - anchors)], axis=1)
    lines.draw_cased(target, leaders, colors[:, None] * (1, 1, 1, 0.65), 1.0)
    lines.draw_dots(target, origins, colors, 3.0)
    draw_labels(target, labels, corners)


def place_names(posed: PoseInView) -> tuple[Ints, list[Label], Floats]:
    """Return the objects whose names fit, their labels, and (n, 2) bottom left corners."""
    view, texts = posed.view, _worth_naming(posed)
    objects = np.fromiter(texts, dtype=np.intp)
    anchors = posed.pixels(posed.origins[objects])
    sides, bones = _outward_sides(posed, objects), _bone_pixels(posed, objects)
    taken = np.empty((0, 2, 2))
    named, labels = [], []
    for index, anchor, side in zip(objects.tolist(), anchors, sides, strict=True):
        selected = bool(posed.selected[index])
        label = make_label(texts[index], selected, view)
        offsets = _PLACES * (side, 1) * view.point
        ends = np.where(offsets[:, :1] < 0, (1, 0.5), (0, 0.5))
        lows = np.floor(np.clip(anchor + offsets - ends * label.size, 0, view.size - label.size))
        boxes = np.stack([lows, lows + label.size], axis=1)
        free = ((boxes >= 0) & (boxes <= view.size)).all(axis=(1, 2))
        free &= ~_touch(boxes, taken, _GAP * view.point)
        costs = _COSTS + _COST_OF_COVERING * _touch(boxes, bones, _CLEARANCE * view.point)
        if (free & (selected | (costs <= _HIGHEST_COST))).any():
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


def _bone_pixels(posed: PoseInView, objects: Ints) -> Floats:
    """Return places along the objects' bones, as (n, 2, 2) boxes of no size."""
    points = np.linspace(posed.origins[objects], posed.bone_starts(objects), 4, endpoint=False)
    return posed.pixels(points.reshape(-1, 3))[:, None].repeat(2, axis=1)


def _worth_naming(posed: PoseInView) -> dict[int, str]:
    """Return texts by object, most wanted first. Only one copy of a rig has named joints."""
    texts: dict[int, str] = {}
    copies: set[str] = set()
    rigs, first_of_copies = posed.traits.rigs, None
    for index in _by_priority(posed).tolist():
        node = posed.scene.node_at(index)
        if node.copy_index is not None and first_of_copies is None and rigs[index] != index:
            first_of_copies = rigs[index]
        if node.copy_index is None or posed.selected[index]:
            texts[index] = node.name
        elif rigs[index] != index:
            texts |= {index: node.name} if rigs[index] == first_of_copies else {}
        elif len(copies) < _MOST_COPIES and (copy := _copy_name(node.path)) not in copies:
            texts[index] = copy
            copies.add(copy)
        if len(texts) == _MOST_TRIED:
            break
    return texts


def _by_priority(posed: PoseInView) -> Ints:
    """Return the selection, what is below it, and then rig by rig the joints of long bones."""
    objects = posed.objects
    objects = objects[~np.isnan(posed.pixels(posed.origins[objects])[:, 0])]
    spans, rigs = posed.spans[objects], posed.traits.rigs[objects]
    large = (spans == 0) | (spans > _SMALLEST_SPAN * posed.point_size(posed.origins[objects]))
    selected = posed.selected[objects]
    ranks = np.cumsum(np.diff(rigs, prepend=-1) != 0)
    lengths = np.round(spans / (spans.max(initial=0) or 1), 3)  # equal limbs keep their order
    order = np.lexsort((-lengths, rigs != objects, ranks, ~posed.family[objects], ~selected))
    return np.asarray(objects[order[(selected | (rigs == objects) | large)[order]]])


def _copy_name(path: str) -> str:
    """Return "crowd[7]" for "/crowd[7]/TORSO"."""
    return path[: path.rfind("]") + 1].rpartition("/")[2]


def _outward_sides(posed: PoseInView, objects: Ints) -> Floats:
    """Return 1 for objects on the right of their rig's top, or about on it, and -1 for the left."""
    origins = posed.origins[objects]
    right = posed.view.world_to_screen[:3, 0]
    tops = posed.origins[posed.traits.rigs[objects]]
    offsets = (origins - tops) @ normalized(right)
    return np.where(offsets < -4 * posed.point_size(origins), -1.0, 1.0)


def _moved(posed: PoseInView, points: Floats, pixels: Floats) -> Floats:
    """Return (n, 3) points at the same depth as some, but (n, 2) pixels away from them."""
    world_to_screen = posed.view.world_to_screen
    screen = points @ world_to_screen[:3] + world_to_screen[3]
    screen[:, :2] += 2 * pixels / posed.view.size * screen[:, 3:]
    moved = screen @ np.linalg.inv(world_to_screen)
    return np.asarray(moved[:, :3] / moved[:, 3:])


@dataclass(frozen=True, eq=False)
class Label:
    pixels: Pixels  # premultiplied RGBA
    size: Floats  # (2,) in the picture's pixels


def make_label(text: str, selected: bool, view: View) -> Label:
    scale = min(view.point, _FINEST)
    if len(text) > _LONGEST:
        text = f"{text[: _LONGEST // 4]}…{text[_LONGEST // 4 - _LONGEST + 1 :]}"
    pixels = _plate("".join(c if c.isprintable() else " " for c in text), selected, scale)
    return Label(pixels, np.array(pixels.shape[1::-1]) * (view.point / scale))


def draw_labels(target: RenderTarget, labels: Sequence[Label], corners: Floats) -> None:
    """Draw labels with their bottom left corners at (n, 2) pixels of the picture."""
    height = len(labels[0].pixels)
    widths = np.array([label.pixels.shape[1] for label in labels])
    atlas = np.zeros((len(labels), height + 1, widths.max() + 1, 4), dtype=np.uint8)
    for row, label, width in zip(atlas, labels, widths, strict=True):
        row[:height, :width] = label.pixels
    rectangles = np.stack([corners, corners + [label.size for label in labels]], axis=1)
    on_screen = 2 * (rectangles - target.region[:2]) / target.region.size - 1
    tops = np.arange(len(labels)) * (height + 1)
    texels = np.stack([0 * tops, tops + height, widths, tops], axis=1)
    entries = np.concatenate([on_screen.reshape(-1, 4), texels], axis=1)

    device = target.device
    texture = device.ctx.texture((atlas.shape[2], len(labels) * (height + 1)), 4, atlas)
    try:
        uniforms = {"u_atlas": texture, "u_labels": device.upload_table("labels", entries)}
        target.use(Blend.OVER)
        device.draw_quads(target.program(_SHADER, uniforms), np.arange(len(labels)))
    finally:
        texture.release()


@lru_cache(maxsize=512)
def _plate(text: str, selected: bool, scale: float) -> Pixels:
    fallback = next(filter(None, map(fallback_for, text)), None)  # such fonts have Latin too
    font = _font(fallback or font_file(ROBOTO), _FONT_SIZE * scale)
    size = math.ceil(font.getlength(text) + 2 * _PADDING * scale), round(_HEIGHT * scale)
    plate, letters = (
        (lines.SELECTED, lines.CASING[:3]) if selected else (lines.CASING, lines.PLAIN[:3])
    )
    outline = Image.new("L", (4 * size[0], 4 * size[1]))  # Pillow draws shapes with hard edges
    ImageDraw.Draw(outline).rounded_rectangle((0, 0, *outline.size), 16 * scale, 255)
    glyphs = Image.new("L", size)
    ImageDraw.Draw(glyphs).text((size[0] / 2, size[1] / 2), text, 255, font, "mm")
    behind = np.asarray(outline.reduce(4))[..., None] * plate[3] * np.append(plate[:3], 1)
    cover = np.asarray(glyphs)[..., None] / 255
    return np.asarray(np.rint(behind + cover * (255 * np.append(letters, 1) - behind)), np.uint8)


@lru_cache(maxsize=4)
def _font(file: Path, size: float) -> ImageFont.FreeTypeFont:
    """Lay text out without system libraries, so that all machines draw alike."""
    return ImageFont.truetype(file, size, layout_engine=ImageFont.Layout.BASIC)
