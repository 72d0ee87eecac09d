"""Which pixels things may cover. Passes keep to those: software OpenGL pays for every pixel."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from viewer.arrays import Bools, Floats, Ints

_EVERYWHERE = 1e9  # pixels


class Region(NamedTuple):
    """A rectangle of a picture's pixels, from its bottom left; right and top are excluded."""

    left: int
    bottom: int
    right: int
    top: int

    @property
    def size(self) -> tuple[int, int]:
        return self.right - self.left, self.top - self.bottom

    @property
    def empty(self) -> bool:
        return min(self.size) <= 0

    def grown(self, by: int, multiple: int = 1) -> Region:
        """Return it wider by `by` on every side, and then out to multiples of `multiple`."""
        left, bottom = ((side - by) // multiple * multiple for side in self[:2])
        right, top = (-((-side - by) // multiple) * multiple for side in self[2:])
        return Region(left, bottom, right, top)

    def within(self, other: Region) -> Region:
        return Region(*map(max, self[:2], other[:2]), *map(min, self[2:], other[2:]))

    def tiles(self, side: int) -> Iterator[Region]:
        for bottom in range(self.bottom, self.top, side):
            for left in range(self.left, self.right, side):
                yield Region(left, bottom, left + side, bottom + side).within(self)


def union(regions: Iterable[Region]) -> Region:
    """Return the least region that holds them all."""
    filled = [region for region in regions if not region.empty] or [Region(0, 0, 0, 0)]
    lefts, bottoms, rights, tops = zip(*filled, strict=True)
    return Region(min(lefts), min(bottoms), max(rights), max(tops))


@dataclass(frozen=True, eq=False)
class Spots:
    """Rectangles of a picture that hold the images of some balls."""

    centres: NDArray[np.float32]  # (2, n) pixels
    reaches: NDArray[np.float32]  # (2, n) half sides in pixels; huge at the eye's plane
    distances: NDArray[np.float32]  # (n,) of their centres from the eye, in any unit
    cut: Bools  # (n,) those that the near plane may cut

    @cached_property
    def widths(self) -> NDArray[np.float32]:
        """(n,) their longer sides."""
        return np.asarray(2 * np.maximum(self.reaches[0], self.reaches[1]))

    @property
    def bounded(self) -> Bools:
        """Which of them keep well clear of the eye's plane."""
        return np.asarray(self.reaches[0] < _EVERYWHERE)

    @cached_property
    def region(self) -> Region:
        """The region that holds them all."""
        low, high = (self.centres - self.reaches).min(1), (self.centres + self.reaches).max(1)
        return Region(*map(math.floor, low.tolist()), *map(math.ceil, high.tolist()))

    def furthest_first(self, indices: Ints) -> Ints:
        """Return the order that sorts some of them."""
        return np.argsort(-self.distances[indices])

    def touching(self, region: Region) -> Bools:
        """Return which of them may cover a pixel of a region."""
        width, height = region.size
        across = np.abs(self.centres[0] - (region.left + width / 2)) - self.reaches[0]
        up = np.abs(self.centres[1] - (region.bottom + height / 2)) - self.reaches[1]
        touching: Bools = (across < width / 2) & (up < height / 2)
        return touching


def project_balls(
    centres: Floats, radii: Floats, to_screen: Floats, size: tuple[int, int]
) -> Spots:
    """Bound the images of balls, with centres (3, n), in a picture of a size."""
    half = np.array(size) / 2
    to_pixels = to_screen[:, [0, 1, 3, 2]] * [*half, 1, 1]  # from the picture's middle
    with np.errstate(all="ignore"):
        gains = np.sqrt(np.square(to_pixels[:3]).sum(axis=0)).astype(np.float32)
        # Not `@`: waking the BLAS threads would take the cores from the rasteriser.
        seen = np.einsum("ij,in->jn", to_pixels[:3], centres)
        seen += to_pixels[3, :, None]
        seen, sizes = seen.astype(np.float32), radii.astype(np.float32)
        nearest = seen[2] - gains[2] * sizes
        cut = np.abs(seen[3]) <= gains[3] * sizes
        pixels = seen[:2] / seen[2]
        offsets = np.abs(pixels)
        reaches = (gains[:2, None] + gains[2] * offsets) * (sizes / nearest)
        bounded = (nearest > 0.1 * seen[2]) & ((offsets + reaches).max(axis=0) < _EVERYWHERE)
    if not bounded.all():
        pixels[:, ~bounded] = 0
        reaches[:, ~bounded] = _EVERYWHERE
    return Spots(pixels + half[:, None].astype(np.float32), reaches, seen[3], cut)
