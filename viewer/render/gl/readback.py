"""From a framebuffer to a packed array, top row first."""

from __future__ import annotations

from collections.abc import Sequence

import moderngl
import numpy as np
from numpy.typing import NDArray

from viewer.arrays import Pixels
from viewer.render.gl.context import flush
from viewer.render.regions import Region

_BAND_BYTES = 2**17  # read at once: it stays in the cache, and in memory that is already mapped


def read_rgb(
    target: moderngl.Framebuffer, drawn: Region, size: tuple[int, int], background: Sequence[int]
) -> Pixels:
    """Read a picture's region `drawn` from a target's bottom left; the rest is `background`.

    Whole RGBA pixels are stored three bytes apart, so that each overwrites the alpha of the one
    before. That takes half the time that OpenGL does to give RGB.
    """
    (width, height), (left, bottom, right, top) = size, drawn
    packed = np.empty(3 * height * width + 1, dtype=np.uint8)
    image = packed[:-1].reshape(height, width, 3)
    flush()  # the margins are filled while the region is still being drawn
    plain = np.array([background], dtype=np.uint8).repeat(width, axis=0)
    image[: height - top] = image[height - bottom :] = plain
    beside = image[height - top : height - bottom]
    beside[:, :left], beside[:, right:] = plain[:left], plain[right:]

    overlapping: NDArray[np.uint32] = np.ndarray(
        (height, width), np.uint32, packed.data, strides=(3 * width, 3)
    )
    rows = max(_BAND_BYTES // (4 * (right - left)), 1)
    for upper in range(top, bottom, -rows):
        band = _read(target, Region(0, max(upper - rows - bottom, 0), right - left, upper - bottom))
        overlapping[height - upper :, left:right][: len(band)] = band.view(np.uint32)[..., 0]
    last_alphas = 3 * (width * np.arange(height - top, height - bottom) + right)
    packed[last_alphas[-1:] if right - left == width else last_alphas] = background[0]
    return image


def read_rgba(target: moderngl.Framebuffer, size: tuple[int, int]) -> Pixels:
    """Read a premultiplied picture, and give its edges their full colour: no dark fringe."""
    pixels = _read(target, Region(0, 0, *size)).copy()
    partial = (pixels[..., 3] > 0) & (pixels[..., 3] < 255)
    values = pixels[partial].astype(np.float32)
    values[:, :3] = np.minimum(values[:, :3] * 255 / values[:, 3:] + 0.5, 255)
    pixels[partial] = values
    return pixels


def _read(target: moderngl.Framebuffer, region: Region) -> Pixels:
    pixels = np.empty((*region.size[::-1], 4), dtype=np.uint8)
    target.read_into(pixels, (*region[:2], *region.size), components=4)
    return pixels[::-1]
