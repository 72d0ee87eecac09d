"""The filters that follow meshopt's attribute stream, from Appendix B of its specification.

Each takes (elements, stride) bytes, and returns the values that the accessors then read. What
the specification leaves open for invalid input comes out as some finite value.
"""

from __future__ import annotations

from collections.abc import Callable, Container
from typing import Any

import numpy as np
from numpy.typing import NDArray

from viewer.arrays import Floats
from viewer.xform.matrix import normalized


def _octahedral(elements: NDArray[np.uint8]) -> NDArray[Any]:
    """A unit vector folded onto a square: x, y, the number that stands for 1, and a spare."""
    stored = elements.view(f"<i{elements.shape[1] // 4}")
    xy = stored[:, :2] / np.maximum(stored[:, 2:3], 1)
    z = 1 - np.abs(xy).sum(axis=1, keepdims=True)
    vectors = normalized(np.hstack([xy - np.copysign(np.minimum(z, 0), xy), z]))
    return np.hstack([_quantized(vectors, stored.dtype), stored[:, 3:]])


def _quaternion(elements: NDArray[np.uint8]) -> NDArray[Any]:
    """The three smallest components, and a number with their scale and the largest one's place."""
    stored = elements.view("<i2")
    smallest = stored[:, :3] / (stored[:, 3:] | 3) * 0.5**0.5
    largest = np.sqrt(np.maximum(0, 1 - (smallest**2).sum(axis=1, keepdims=True)))
    order = (np.arange(4) - (stored[:, 3:] & 3)) % 4
    return _quantized(np.take_along_axis(np.hstack([largest, smallest]), order, 1), stored.dtype)


def _exponential(elements: NDArray[np.uint8]) -> NDArray[Any]:
    """Floats as 8 bits of exponent over 24 of mantissa, both signed."""
    stored = elements.view("<i4")
    exponents = np.clip(stored >> 24, -128, 104)  # valid ones lie within 100 of 0
    floats: NDArray[Any] = np.ldexp((stored << 8 >> 8).astype(np.float64), exponents)
    with np.errstate(under="ignore"):
        return floats.astype("<f4")


def _color(elements: NDArray[np.uint8]) -> NDArray[Any]:
    """YCoCg, and an alpha whose highest set bit gives the precision of all four."""
    size = elements.shape[1] // 4
    unsigned = elements.view(f"<u{size}")
    luma, marked = unsigned[:, ::3].astype(np.int32).T
    orange, green = elements.view(f"<i{size}")[:, 1:3].astype(np.int32).T
    one = (1 << np.frexp(np.maximum(marked, 1))[1]) - 1
    alpha = marked & one >> 1
    channels = (luma + orange - green, luma + green, luma - orange - green, alpha << 1 | alpha & 1)
    return _quantized(np.column_stack(channels).clip(min=0) / one[:, None], unsigned.dtype)


def _quantized(values: Floats, kind: np.dtype[Any]) -> NDArray[Any]:
    """Return normalised integers, with halves rounded away from zero."""
    scaled = values.clip(-1, 1) * np.iinfo(kind).max
    rounded: Floats = np.trunc(scaled + np.copysign(0.5, scaled))
    return rounded.astype(kind)


_ANY_STRIDE = range(4, 257, 4)
# By name: the function, and the strides that it takes.
FILTERS: dict[str, tuple[Callable[[NDArray[np.uint8]], NDArray[Any]], Container[int]]] = {
    "NONE": (np.asarray, _ANY_STRIDE),
    "OCTAHEDRAL": (_octahedral, (4, 8)),
    "QUATERNION": (_quaternion, (8,)),
    "EXPONENTIAL": (_exponential, _ANY_STRIDE),
    "COLOR": (_color, (4, 8)),
}
