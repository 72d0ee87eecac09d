"""Telling a real change in a picture from the noise between OpenGL drivers.

Drivers disagree by a few levels everywhere, and by any amount along edges. So a pixel that differs
is still accepted if, with both pictures softened, it lies among the other's colours around the same
place. What is left is judged by patch and never by average, which would hide a small part.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from viewer.arrays import Bools, Pixels

_Levels: TypeAlias = NDArray[np.int16]

TOLERANCE = 12  # levels of 255
_PATCH = 3  # this many unexplained pixels within a 3x3 square are a change
_STRAYS = 1 / 5000  # the share of the picture that may be unexplained outside any patch
_EDGE_SLACK = 2  # one part in this many of the contrast that both pictures have is forgiven
_BLUR = (1, 2, 1, 2, 4, 2, 1, 2, 1)
_GAIN = 8


def wrong_pixels(actual: Pixels, expected: Pixels, tolerance: int = TOLERANCE) -> Bools:
    """Return where two pictures of one size really differ; nowhere if they match."""
    first, second = _premultiplied(actual), _premultiplied(expected)
    unexplained: Bools = np.abs(first - second).max(axis=2) > tolerance
    if unexplained.any():
        pairs = zip(_soft_planes(first), _soft_planes(second), strict=True)
        unexplained &= np.any([_excess(*pair) > tolerance * sum(_BLUR) for pair in pairs], axis=0)
    crowding = np.sum(list(_neighbours(unexplained, "constant")), axis=0, dtype=np.uint8)
    if crowding.max() >= _PATCH or unexplained.mean() > _STRAYS:
        return unexplained
    return np.zeros_like(unexplained)


def difference_picture(actual: Pixels, expected: Pixels, wrong: Bools) -> Pixels:
    """Show the difference amplified in grey, with the wrong pixels in red."""
    difference = np.abs(_premultiplied(actual) - _premultiplied(expected)).max(axis=2)
    grey = np.minimum(difference * _GAIN, 255).astype(np.uint8)
    return np.where(wrong[..., None], np.array([255, 0, 0], np.uint8), grey[..., None])


def _premultiplied(picture: Pixels) -> _Levels:
    """As RGBA in which the colour of what cannot be seen does not count."""
    result = np.full((*picture.shape[:2], 4), 255, np.int16)
    result[..., : picture.shape[2]] = picture
    if picture.shape[2] == 4:
        result[..., :3] = picture[..., :3].astype(np.uint16) * picture[..., 3:] // 255
    return result


def _soft_planes(picture: _Levels) -> Iterator[_Levels]:
    """Yield each channel, and each difference of colours, blurred and times sum(_BLUR).

    A blurred thin line is as bright on a pixel as between two. The differences show a change of
    hue at an outline, where any brightness is plausible.
    """
    red, green, blue, alpha = np.moveaxis(picture, 2, 0)
    for plane in (red, green, blue, alpha, red - green, green - blue, blue - red):
        weighted = [by * view for by, view in zip(_BLUR, _neighbours(plane, "edge"), strict=True)]
        yield np.sum(weighted, axis=0, dtype=np.int16)


def _excess(first: _Levels, second: _Levels) -> _Levels:
    """Return how far either plane lies outside the range of the other's 3x3 pixels."""
    (low_1, high_1), (low_2, high_2) = _range(first), _range(second)
    outside = np.max([low_2 - first, first - high_2, low_1 - second, second - high_1], axis=0)
    return np.asarray(outside - np.minimum(high_1 - low_1, high_2 - low_2) // _EDGE_SLACK)


def _range(plane: _Levels) -> tuple[_Levels, _Levels]:
    around = np.array(list(_neighbours(plane, "edge")))
    return around.min(axis=0), around.max(axis=0)


def _neighbours(plane: NDArray[Any], border: Any) -> Iterator[NDArray[Any]]:
    """Yield a plane shifted by up to one pixel each way: nine views."""
    height, width = plane.shape
    padded = np.pad(plane, 1, mode=border)
    for row, column in np.ndindex(3, 3):
        yield padded[row : row + height, column : column + width]
