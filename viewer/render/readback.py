"""From a framebuffer to a packed array, top row first."""

from __future__ import annotations

import moderngl
import numpy as np
from numpy.typing import NDArray

from viewer.arrays import Pixels
from viewer.render.regions import Region


def read_rgb(target: moderngl.Framebuffer, drawn: Region) -> Pixels:
    """Read a picture that is of one colour outside the region `drawn`."""
    width, height = target.size
    whole = Region(0, 0, width, height)
    if drawn == whole:
        return without_alpha(_read(target, whole))
    x, y = (0, 0) if drawn.left or drawn.bottom else (width - 1, height - 1)
    image = np.empty((height, width, 3), dtype=np.uint8)
    image[:] = np.tile(_read(target, Region(x, y, x + 1, y + 1))[0, :, :3], (width, 1))
    if not drawn.empty:
        rows = slice(height - drawn.top, height - drawn.bottom)
        image[rows, drawn.left : drawn.right] = without_alpha(_read(target, drawn))
    return image


def read_rgba(target: moderngl.Framebuffer) -> Pixels:
    """Read a premultiplied picture, and give its edges their full colour: no dark fringe."""
    pixels = _read(target, Region(0, 0, *target.size)).copy()
    partial = (pixels[..., 3] > 0) & (pixels[..., 3] < 255)
    values = pixels[partial].astype(np.float32)
    values[:, :3] = np.minimum(values[:, :3] * 255 / values[:, 3:] + 0.5, 255)
    pixels[partial] = values
    return pixels


def _read(target: moderngl.Framebuffer, region: Region) -> Pixels:
    pixels = np.empty((*region.size[::-1], 4), dtype=np.uint8)
    target.read_into(pixels, (*region[:2], *region.size), components=4)
    return pixels[::-1]


def without_alpha(pixels: Pixels) -> Pixels:
    """Return a packed RGB copy of RGBA pixels, in half the time that OpenGL takes.

    Whole pixels are stored three bytes apart, so that each overwrites the last one's alpha.
    """
    height, width, _ = pixels.shape
    packed = np.empty(3 * height * width + 1, dtype=np.uint8)
    overlapping: NDArray[np.uint32] = np.ndarray(
        (height, width), np.uint32, packed.data, strides=(3 * width, 3)
    )
    overlapping[...] = pixels.view(np.uint32)[..., 0]
    return packed[:-1].reshape(height, width, 3)
