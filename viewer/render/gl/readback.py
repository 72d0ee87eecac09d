"""From a framebuffer to a packed array, top row first."""

from __future__ import annotations

from collections.abc import Sequence

import moderngl
import numpy as np

from viewer.arrays import Pixels
from viewer.render.gl.context import flush
from viewer.render.view import Region

_BAND_BYTES = 2**18  # read at once: it stays in the cache, and in memory that is already mapped


def read_rgb(
    framebuffer: moderngl.Framebuffer,
    drawn: Region,
    size: tuple[int, int],
    background: Sequence[int],
) -> Pixels:
    """Read a picture's region `drawn` from a framebuffer's corner; the rest is `background`."""
    (width, height), (left, bottom, right, top) = size, drawn
    image = np.empty((height, width, 3), dtype=np.uint8)
    flush()  # the margins are filled while the region is still being drawn
    plain = np.array([background], dtype=np.uint8).repeat(width, axis=0)
    image[: height - top] = image[height - bottom :] = plain
    beside = image[height - top : height - bottom]
    beside[:, :left], beside[:, right:] = plain[:left], plain[right:]

    inside = beside[::-1, left:right]  # bottom row first, as OpenGL gives it
    rows = max(_BAND_BYTES // (3 * (right - left)), 1)
    for start in range(0, top - bottom, rows):
        band = inside[start : start + rows]
        band[:] = _read(framebuffer, start, band.shape)
    return image


def read_rgba(framebuffer: moderngl.Framebuffer, size: tuple[int, int]) -> Pixels:
    """Read a premultiplied picture, and give its edges their full colour: no dark fringe."""
    pixels = _read(framebuffer, 0, (size[1], size[0], 4))[::-1].copy()
    partial = (pixels[..., 3] > 0) & (pixels[..., 3] < 255)
    values = pixels[partial].astype(np.float32)
    values[:, :3] = np.minimum(values[:, :3] * 255 / values[:, 3:] + 0.5, 255)
    pixels[partial] = values
    return pixels


def _read(framebuffer: moderngl.Framebuffer, row: int, shape: tuple[int, ...]) -> Pixels:
    """Return (height, width, 3 or 4) pixels from a row upwards, bottom row first."""
    pixels = np.empty(shape, dtype=np.uint8)
    framebuffer.read_into(pixels, (0, row, shape[1], shape[0]), components=shape[2])
    return pixels
