"""From a framebuffer to a packed array, top row first."""

from __future__ import annotations

from collections.abc import Sequence

import moderngl
import numpy as np
from numpy.lib.stride_tricks import as_strided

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
    """Read a picture's region `drawn` from a framebuffer's corner; the rest is `background`.

    RGBA is read and packed here: OpenGL's own RGB is slower, and comes bottom row first.
    """
    (width, height), (left, bottom, right, top) = size, drawn
    image = np.empty((height, width, 3), dtype=np.uint8)
    flush()  # the margins are filled while the region is still being drawn
    plain = np.array([background], dtype=np.uint8).repeat(width, axis=0)
    image[: height - top] = image[height - bottom :] = plain
    beside = image[height - top : height - bottom]
    beside[:, :left], beside[:, right:] = plain[:left], plain[right:]

    rows = max(_BAND_BYTES // (4 * (right - left)), 1)
    for start in range(0, top - bottom, rows):
        band = _read(framebuffer, Region(0, start, right - left, min(start + rows, top - bottom)))
        _pack_rgb(band, beside[::-1][start : start + rows, left:right])
    return image


def _pack_rgb(rgba: Pixels, rgb: Pixels) -> None:
    """Copy the colours of contiguous (h, w, 4) pixels, which it spoils, into (h, w, 3).

    Storing a pixel as one 32-bit word is three times as fast as storing its bytes. The word's
    fourth byte lands on the next pixel's red, so it is first set to that red: the result is then
    the same in whatever order numpy stores the words.
    """
    words = rgba.view("<u4").reshape(-1)
    words &= 0xFFFFFF
    words[:-1] |= words[1:] << 24
    height, width = rgb.shape[:2]
    windows = as_strided(rgb, (height, width - 1, 4), rgb.strides)  # a row's last pixel has no next
    windows.view("<u4")[..., 0] = words.reshape(height, width)[:, :-1]
    rgb[:, -1] = rgba[:, -1, :3]


def read_rgba(framebuffer: moderngl.Framebuffer, size: tuple[int, int]) -> Pixels:
    """Read a premultiplied picture, and give its edges their full colour: no dark fringe."""
    pixels = _read(framebuffer, Region(0, 0, *size))[::-1].copy()
    partial = (pixels[..., 3] > 0) & (pixels[..., 3] < 255)
    values = pixels[partial].astype(np.float32)
    values[:, :3] = np.minimum(values[:, :3] * 255 / values[:, 3:] + 0.5, 255)
    pixels[partial] = values
    return pixels


def _read(framebuffer: moderngl.Framebuffer, region: Region) -> Pixels:
    """Return a region as RGBA, bottom row first."""
    pixels = np.empty((*region.size[::-1], 4), dtype=np.uint8)
    framebuffer.read_into(pixels, (*region[:2], *region.size), components=4)
    return pixels
