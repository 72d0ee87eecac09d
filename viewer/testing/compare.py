"""Telling a real change in a picture from the noise between OpenGL drivers.

Drivers disagree by a few levels everywhere, and by any amount along edges. So a pixel is
accepted if it lies among the colours of the other picture's pixels around the same place, in both
directions. What is left is judged by patch and never by average, which would hide a small part.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from viewer.arrays import Bools, Pixels

TOLERANCE = 8  # levels of 255
_PATCH = 3  # this many unexplained pixels within a 3x3 square are a change
_STRAYS = 1 / 5000  # the share of the picture that may be unexplained outside any patch
_GAIN = 8


def wrong_pixels(actual: Pixels, expected: Pixels, tolerance: int = TOLERANCE) -> Bools:
    """Return where two pictures of one size really differ; nowhere if they match."""
    first, second = _premultiplied(actual), _premultiplied(expected)
    unexplained = _outside(first, second, tolerance) | _outside(second, first, tolerance)
    crowding = np.sum(list(_neighbours(unexplained, "constant")), axis=0, dtype=np.uint8)
    if crowding.max() >= _PATCH or unexplained.mean() > _STRAYS:
        return unexplained
    return np.zeros_like(unexplained)


def difference_picture(actual: Pixels, expected: Pixels, wrong: Bools) -> Pixels:
    """Show the difference amplified in grey, with the wrong pixels in red."""
    difference = np.abs(_premultiplied(actual) - _premultiplied(expected)).max(axis=2)
    grey = np.minimum(difference * _GAIN, 255).astype(np.uint8)
    return np.where(wrong[..., None], np.array([255, 0, 0], np.uint8), grey[..., None])


def _premultiplied(picture: Pixels) -> NDArray[np.int16]:
    """As RGBA in which the colour of what cannot be seen does not count."""
    result = np.full((*picture.shape[:2], 4), 255, np.int16)
    result[..., : picture.shape[2]] = picture
    if picture.shape[2] == 4:
        result[..., :3] = picture[..., :3].astype(np.uint16) * picture[..., 3:] // 255
    return result


def _outside(picture: NDArray[np.int16], other: NDArray[np.int16], tolerance: int) -> Bools:
    low, high = other.copy(), other.copy()
    for neighbour in _neighbours(other, "edge"):
        np.minimum(low, neighbour, out=low)
        np.maximum(high, neighbour, out=high)
    return np.asarray(np.maximum(low - picture, picture - high).max(axis=2) > tolerance)


def _neighbours(picture: NDArray[Any], border: Any) -> Iterator[NDArray[Any]]:
    """Yield the picture shifted by up to one pixel each way: nine views."""
    height, width = picture.shape[:2]
    padded = np.pad(picture, [(1, 1), (1, 1), (0, 0)][: picture.ndim], mode=border)
    for row, column in np.ndindex(3, 3):
        yield padded[row : row + height, column : column + width]
