"""Animated GIF, written a frame at a time. Pillow's `save_all` would gather them all."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import GifImagePlugin, Image

from viewer.arrays import Floats, Pixels
from viewer.errors import RenderError
from viewer.media.movies import Reel

_LONGEST_DELAY = 0xFFFF  # centiseconds
_INVISIBLE_CHANGE = 2  # levels of 255
_CLEAR = 255  # the transparent index
_KEEP, _ERASE = 1, 2  # what becomes of a frame when the next is shown
_PALETTE_SAMPLES = 8  # frames
_PALETTE_SIZE = 255
_CANDIDATES = 30_000  # the most colours that a palette is chosen from
_REFINEMENTS = 4
_CHUNK = 8192  # colours matched at once, which bounds the distance table
_BAYER = np.array([[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]])
_DITHER = np.rint((_BAYER - 7.5) / 3.1).astype(np.int16)  # levels; fixed to the screen


def write(reel: Reel, path: Path) -> None:
    """Write a GIF that loops for ever."""
    delays = [max(2, delay) for delay in reel.delays(100)]
    if max(delays) > _LONGEST_DELAY:
        raise RenderError("a GIF cannot hold one frame for so long; raise --fps")
    colors = _Palette(reel.draw(frame) for frame in reel.spread(_PALETTE_SAMPLES))
    with path.open("wb") as file:
        file.writelines(_blocks(reel, colors, delays))


def _blocks(reel: Reel, colors: _Palette, delays: list[int]) -> Iterator[bytes]:
    shown = None
    for picture, delay in zip(_steadied(reel), delays, strict=True):
        indices = colors.indices(picture)
        if shown is None:
            yield from _header(indices, colors)
        transparent = picture.shape[2] == 4
        if transparent:
            indices[picture[..., 3] < 128] = _CLEAR
        patch, corner = indices, (0, 0)
        if shown is not None and not transparent:
            patch, corner = _changed_patch(shown, indices)
        blocks = GifImagePlugin.getdata(
            Image.fromarray(patch),
            corner,
            duration=10 * delay,
            transparency=_CLEAR if transparent or shown is not None else None,
            disposal=_ERASE if transparent else _KEEP,
        )
        yield from blocks
        blocks.clear()  # Pillow keeps the list alive until the next garbage collection
        shown = indices
    yield b";"


def _steadied(reel: Reel) -> Iterator[Pixels]:
    """Hold each pixel until it has visibly changed; a slow gradient would shimmer and bloat."""
    held = None
    for picture in reel:
        if held is not None:
            moved = np.maximum(picture, held) - np.minimum(picture, held) > _INVISIBLE_CHANGE
            changed = np.logical_or.reduce([*np.moveaxis(moved, 2, 0)])
            picture = np.where(changed[..., None], picture, held)
        held = picture
        yield picture


def _header(indices: NDArray[np.uint8], colors: _Palette) -> list[bytes]:
    canvas = Image.new("P", (indices.shape[1], indices.shape[0]))
    canvas.putpalette(colors.colors.tobytes().ljust(3 * 256, b"\0"))
    return GifImagePlugin.getheader(canvas, info={"loop": 0, "background": _CLEAR})[0]


def _changed_patch(
    shown: NDArray[np.uint8], wanted: NDArray[np.uint8]
) -> tuple[NDArray[np.uint8], tuple[int, int]]:
    """Return the rectangle that changes, clear where it does not, and its top left corner."""
    changed = shown != wanted
    left, top, right, bottom = Image.fromarray(changed).getbbox() or (0, 0, 1, 1)
    box = np.s_[top:bottom, left:right]
    return np.where(changed[box], wanted[box], np.uint8(_CLEAR)), (left, top)


class _Palette:
    """One palette for a whole animation, so that what stands still never flickers."""

    def __init__(self, samples: Iterable[Pixels]) -> None:
        self.colors = _choose(*_histogram(samples))  # (up to _PALETTE_SIZE, 3)
        # Pillow's own matching drops two bits a channel, which bands every gradient.
        self._index_after = np.zeros(2**24, np.uint8)  # by packed colour: index + 1, 0 unknown

    def indices(self, picture: Pixels) -> NDArray[np.uint8]:
        """Return each pixel's index. Colours that the palette lacks are dithered a little."""
        packed = _pack(picture)
        indices = self._match(packed)
        rows, columns = np.nonzero(_pack(self.colors)[indices] != packed)
        dithered = picture[rows, columns, :3] + _DITHER[rows % 4, columns % 4, None]
        indices[rows, columns] = self._match(_pack(dithered.clip(0, 255).astype(np.uint8)))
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


def _histogram(samples: Iterable[Pixels]) -> tuple[Pixels, Floats]:
    """Return colours, and how many pixels each stands for."""
    tallies = [np.unique(_pack(sample), return_counts=True) for sample in samples]
    packed, which = np.unique(np.concatenate([seen for seen, _ in tallies]), return_inverse=True)
    area = np.bincount(which, np.concatenate([counts for _, counts in tallies])).astype(np.float64)
    if len(packed) <= _CANDIDATES:
        return _unpack(packed), area
    # Sampling by the square root of the area keeps rare colours beside a large background.
    votes = np.cumsum(np.sqrt(area))
    drawn = np.searchsorted(votes, np.linspace(0, votes[-1], _CANDIDATES))
    kept, times = np.unique(drawn, return_counts=True)
    return _unpack(packed[kept]), np.sqrt(area[kept]) * times.astype(np.float64)


def _choose(colors: Pixels, area: Floats) -> Pixels:
    """Add the worst matched colour until the palette is full; then refine it by k-means."""
    if len(colors) <= _PALETTE_SIZE:
        return colors
    bands = colors.T.astype(np.float32, order="C")
    chosen, error = np.empty((_PALETTE_SIZE, 3), np.uint8), np.full(len(colors), 1e6, np.float32)
    for entry in range(_PALETTE_SIZE):
        worst = (area * error).argmax()
        chosen[entry] = colors[worst]
        np.minimum(error, ((bands - bands[:, worst, None]) ** 2).sum(axis=0), out=error)
    for _ in range(_REFINEMENTS):
        nearest = _nearest(colors, chosen)
        totals = np.bincount(nearest, area, _PALETTE_SIZE)
        sums = np.stack(
            [np.bincount(nearest, area * band, _PALETTE_SIZE) for band in bands], axis=1
        )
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
