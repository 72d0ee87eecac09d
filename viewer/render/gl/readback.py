"""From a framebuffer to a packed array, top row first."""

from __future__ import annotations

from collections.abc import Sequence

import moderngl
import numpy as np

from viewer.arrays import Pixels
from viewer.render.gl.context import top_row_first
from viewer.render.view import Region

_BAND_BYTES = 2**18  # read at once: it stays in the cache, and in memory that is already mapped


def read_rgb(
    framebuffer: moderngl.Framebuffer,
    drawn: Region,
    size: tuple[int, int],
    background: Sequence[int] | Pixels,
    corner: tuple[int, int] = (0, 0),
) -> Pixels:
    """Read a picture's region `drawn`, which starts at `corner` of the framebuffer.

    The rest is `background`: one colour, or a whole picture.
    """
    (width, height), (left, bottom, right, top) = size, drawn
    image = np.empty((height, width, 3), dtype=np.uint8)
    behind = np.asarray(background, dtype=np.uint8)
    if behind.ndim == 1:
        behind = np.broadcast_to(behind[None].repeat(width, axis=0), image.shape)
    rows = slice(height - top, height - bottom)
    for margin in (
        np.s_[: rows.start],
        np.s_[rows.stop :],
        np.s_[rows, :left],
        np.s_[rows, right:],
    ):
        image[margin] = behind[margin]
    if drawn.empty:
        return image
    with top_row_first(framebuffer.ctx, width) as direct:
        if direct:
            start = 3 * (rows.start * width + left)
            framebuffer.read_into(image, (*corner, *drawn.size), write_offset=start)
            return image
    inside = image[rows][::-1, left:right]  # bottom row first, as OpenGL gives it
    step = max(_BAND_BYTES // (3 * (right - left)), 1)
    for start in range(0, top - bottom, step):
        band = inside[start : start + step]
        band[:] = _read(framebuffer, (corner[0], corner[1] + start), band.shape)
    return image


def read_rgba(framebuffer: moderngl.Framebuffer, size: tuple[int, int]) -> Pixels:
    """Read a premultiplied picture, and give its edges their full colour: no dark fringe."""
    pixels = _read(framebuffer, (0, 0), (size[1], size[0], 4))[::-1].copy()
    partial = (pixels[..., 3] > 0) & (pixels[..., 3] < 255)
    values = pixels[partial].astype(np.float32)
    values[:, :3] = np.minimum(values[:, :3] * 255 / values[:, 3:] + 0.5, 255)
    pixels[partial] = values
    return pixels


def _read(
    framebuffer: moderngl.Framebuffer, corner: tuple[int, int], shape: tuple[int, ...]
) -> Pixels:
    """Return (height, width, 3 or 4) pixels from a corner upwards, bottom row first."""
    pixels = np.empty(shape, dtype=np.uint8)
    framebuffer.read_into(pixels, (*corner, shape[1], shape[0]), components=shape[2])
    return pixels
