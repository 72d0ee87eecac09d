"""Text on small dark plates, drawn over the picture."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from viewer.arrays import Floats, Pixels
from viewer.render.frame import Frame, View
from viewer.render.gl.device import Blend
from viewer.render.gl.shaders import Shader
from viewer.render.gl.tables import uploaded_table
from viewer.render.overlays import ink
from viewer.resources import font_file

HEIGHT = 17  # points

_FONT_SIZE = 12
_PADDING = 5
_FINEST = 4.0  # texels a point; a still larger picture magnifies them
_LONGEST = 32  # characters
_BASIC = ImageFont.Layout.BASIC
_SHADER = Shader("overlay_label.vert", "overlay_label.frag")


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


def draw_labels(frame: Frame, labels: Sequence[Label], corners: Floats) -> None:
    """Draw labels with their bottom left corners at (n, 2) pixels of the picture."""
    if not labels:
        return
    height = len(labels[0].pixels)
    widths = np.array([label.pixels.shape[1] for label in labels])
    atlas = np.zeros((len(labels), height + 1, widths.max() + 1, 4), dtype=np.uint8)
    for row, label, width in zip(atlas, labels, widths, strict=True):
        row[:height, :width] = label.pixels
    rectangles = np.stack([corners, corners + [label.size for label in labels]], axis=1)
    on_screen = 2 * (rectangles - frame.region[:2]) / frame.region.size - 1
    tops = np.arange(len(labels)) * (height + 1)
    texels = np.stack([0 * tops, tops + height, widths, tops], axis=1)
    entries = np.concatenate([on_screen.reshape(-1, 4), texels], axis=1)

    device = frame.device
    texture = device.ctx.texture((atlas.shape[2], len(labels) * (height + 1)), 4, atlas)
    try:
        uniforms = {"u_atlas": texture, "u_labels": uploaded_table(device, "labels", entries)}
        frame.use(Blend.OVER)
        device.draw_quads(frame.program(_SHADER, uniforms), np.arange(len(labels)))
    finally:
        texture.release()


@lru_cache(maxsize=512)
def _plate(text: str, selected: bool, scale: float) -> Pixels:
    font = _font(_FONT_SIZE * scale)
    size = math.ceil(font.getlength(text) + 2 * _PADDING * scale), round(HEIGHT * scale)
    plate, letters = (ink.SELECTED, ink.CASING[:3]) if selected else (ink.CASING, ink.PLAIN[:3])
    outline = Image.new("L", (4 * size[0], 4 * size[1]))  # Pillow draws shapes with hard edges
    ImageDraw.Draw(outline).rounded_rectangle((0, 0, *outline.size), 16 * scale, 255)
    glyphs = Image.new("L", size)
    ImageDraw.Draw(glyphs).text((size[0] / 2, size[1] / 2), text, 255, font, "mm")
    behind = np.asarray(outline.reduce(4))[..., None] * plate[3] * np.append(plate[:3], 1)
    cover = np.asarray(glyphs)[..., None] / 255
    return np.asarray(np.rint(behind + cover * (255 * np.append(letters, 1) - behind)), np.uint8)


@lru_cache(maxsize=4)
def _font(size: float) -> ImageFont.FreeTypeFont:
    """The panels' font, laid out without system libraries so that all machines draw alike."""
    return ImageFont.truetype(font_file("Roboto/Roboto-Regular.ttf"), size, layout_engine=_BASIC)
