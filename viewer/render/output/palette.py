"""One palette for a whole animation, so that what stands still never flickers."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from viewer.arrays import Pixels

SIZE = 255  # GIF's 256th index is kept for transparency
_SAMPLE = 30_000  # weighted colours that the palette is chosen from
_REFINEMENTS = 6
_CHUNK = 8192  # colours matched at once, which bounds the distance table


class Palette:
    """The colours that suit some sample pictures, and the nearest of them to any other."""

    def __init__(self, samples: Iterable[Pixels]) -> None:
        self.colors = _choose(_weighted_colors(samples))  # (up to SIZE, 3)
        # Pillow's own matching drops two bits a channel, which bands every gradient.
        self._index_after = np.zeros(2**24, np.uint8)  # by packed colour: index + 1, 0 unknown

    def indices(self, picture: Pixels) -> NDArray[np.uint8]:
        """Return the index of the nearest colour to each pixel."""
        packed = _pack(picture)
        fresh = np.unique(packed[self._index_after[packed] == 0])
        self._index_after[fresh] = _nearest(_unpack(fresh), self.colors) + 1
        return self._index_after[packed] - np.uint8(1)


def _pack(picture: Pixels) -> NDArray[np.int32]:
    red, green, blue = (picture[..., channel].astype(np.int32) for channel in range(3))
    return red << 16 | green << 8 | blue


def _unpack(packed: NDArray[np.int32]) -> Pixels:
    return np.stack([packed >> 16, packed >> 8, packed], axis=-1).astype(np.uint8)


def _weighted_colors(samples: Iterable[Pixels]) -> Pixels:
    """Repeat each colour by the root of its area, so that a small figure outvotes its backdrop."""
    tallies = [np.unique(_pack(sample), return_counts=True) for sample in samples]
    packed, which = np.unique(np.concatenate([seen for seen, _ in tallies]), return_inverse=True)
    if len(packed) <= SIZE:
        return _unpack(packed)
    area = np.bincount(which, np.concatenate([counts for _, counts in tallies]))
    votes = np.cumsum(np.sqrt(area))
    return _unpack(packed[np.searchsorted(votes, np.linspace(0, votes[-1], _SAMPLE))])


def _choose(colors: Pixels) -> Pixels:
    """Cover the colours, then move each entry to the mean of those that it stands for."""
    if len(colors) <= SIZE:
        return colors
    cut = Image.fromarray(colors[None]).quantize(SIZE, Image.Quantize.MAXCOVERAGE)
    chosen = np.array(cut.getpalette(), np.uint8).reshape(-1, 3)[:SIZE]
    for _ in range(_REFINEMENTS):
        nearest = _nearest(colors, chosen)
        counts = np.bincount(nearest, minlength=len(chosen))
        sums = np.stack([np.bincount(nearest, band, len(chosen)) for band in colors.T], axis=1)
        chosen[counts > 0] = np.rint(sums[counts > 0] / counts[counts > 0, None])
    return chosen


def _nearest(colors: Pixels, palette: Pixels) -> NDArray[np.intp]:
    entries = palette.astype(np.float32)  # sums of these products are exact in float32
    lengths = (entries**2).sum(axis=1)
    nearest = np.empty(len(colors), np.intp)
    for start in range(0, len(colors), _CHUNK):
        chunk = colors[start : start + _CHUNK].astype(np.float32)
        nearest[start : start + _CHUNK] = (lengths - 2 * chunk @ entries.T).argmin(axis=1)
    return nearest
