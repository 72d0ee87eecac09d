"""One palette for a whole animation, so that what stands still never flickers."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from viewer.arrays import Floats, Pixels

SIZE = 255  # GIF's 256th index is kept for transparency
_CANDIDATES = 30_000  # the most colours that a palette is chosen from
_REFINEMENTS = 4
_CHUNK = 8192  # colours matched at once, which bounds the distance table
_BAYER = np.array([[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]])
_DITHER = np.rint((_BAYER - 7.5) / 3.1).astype(np.int16)  # levels; fixed to the screen


class Palette:
    """The colours that suit some sample pictures, and the nearest of them to any other."""

    def __init__(self, samples: Iterable[Pixels]) -> None:
        self.colors = _choose(*_census(samples))  # (up to SIZE, 3)
        # Pillow's own matching drops two bits a channel, which bands every gradient.
        self._index_after = np.zeros(2**24, np.uint8)  # by packed colour: index + 1, 0 unknown

    def indices(self, picture: Pixels) -> NDArray[np.uint8]:
        """Return each pixel's index. Colours that the palette lacks are dithered a little."""
        packed = _pack(picture)
        indices = self._match(packed)
        rows, columns = np.nonzero(_pack(self.colors)[indices] != packed)
        shaken = picture[rows, columns, :3] + _DITHER[rows % 4, columns % 4, None]
        indices[rows, columns] = self._match(_pack(shaken.clip(0, 255).astype(np.uint8)))
        return indices

    def _match(self, packed: NDArray[np.int32]) -> NDArray[np.uint8]:
        fresh = np.unique(packed[self._index_after[packed] == 0])
        self._index_after[fresh] = _nearest(_unpack(fresh), self.colors) + 1
        return self._index_after[packed] - np.uint8(1)


def _pack(picture: Pixels) -> NDArray[np.int32]:
    red, green, blue = (picture[..., channel].astype(np.int32) for channel in range(3))
    return red << 16 | green << 8 | blue


def _unpack(packed: NDArray[np.int32]) -> Pixels:
    return np.stack([packed >> 16, packed >> 8, packed], axis=-1).astype(np.uint8)


def _census(samples: Iterable[Pixels]) -> tuple[Pixels, Floats]:
    """Return colours, and how many pixels each stands for."""
    tallies = [np.unique(_pack(sample), return_counts=True) for sample in samples]
    packed, which = np.unique(np.concatenate([seen for seen, _ in tallies]), return_inverse=True)
    area = np.bincount(which, np.concatenate([counts for _, counts in tallies])).astype(np.float64)
    if len(packed) <= _CANDIDATES:
        return _unpack(packed), area
    # Drawing by the root of the area keeps rare colours in the running beside a vast backdrop.
    votes = np.cumsum(np.sqrt(area))
    drawn = np.searchsorted(votes, np.linspace(0, votes[-1], _CANDIDATES))
    kept, times = np.unique(drawn, return_counts=True)
    return _unpack(packed[kept]), np.sqrt(area[kept]) * times.astype(np.float64)


def _choose(colors: Pixels, area: Floats) -> Pixels:
    """Add the worst served colour again and again; then centre each entry among its own."""
    if len(colors) <= SIZE:
        return colors
    bands = colors.T.astype(np.float32, order="C")
    chosen, error = np.empty((SIZE, 3), np.uint8), np.full(len(colors), 1e6, np.float32)
    for entry in range(SIZE):
        worst = (area * error).argmax()
        chosen[entry] = colors[worst]
        np.minimum(error, ((bands - bands[:, worst, None]) ** 2).sum(axis=0), out=error)
    for _ in range(_REFINEMENTS):
        nearest = _nearest(colors, chosen)
        totals = np.bincount(nearest, area, SIZE)
        sums = np.stack([np.bincount(nearest, area * band, SIZE) for band in bands], axis=1)
        chosen[totals > 0] = np.rint(sums[totals > 0] / totals[totals > 0, None])
    return chosen


def _nearest(colors: Pixels, palette: Pixels) -> NDArray[np.intp]:
    entries = palette.astype(np.float32)  # sums of these products are exact in float32
    lengths = (entries**2).sum(axis=1)
    nearest = np.empty(len(colors), np.intp)
    for start in range(0, len(colors), _CHUNK):
        chunk = colors[start : start + _CHUNK].astype(np.float32)
        nearest[start : start + _CHUNK] = (lengths - 2 * chunk @ entries.T).argmin(axis=1)
    return nearest
