"""Animated GIF, written a frame at a time. Pillow's `save_all` would gather them all."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import GifImagePlugin, Image

from viewer.arrays import Pixels
from viewer.errors import RenderError
from viewer.media import palette
from viewer.media.reel import Reel

MOST_FPS = 50  # browsers slow a delay of under 2 centiseconds down to 10
_LONGEST_DELAY = 0xFFFF  # centiseconds
_PALETTE_SAMPLES = 8
_UNSEEN = 2  # levels
_CLEAR = palette.SIZE  # the transparent index
_KEEP, _ERASE = 1, 2  # what becomes of a frame when the next is shown


def write(reel: Reel, path: Path) -> None:
    """Write a GIF that loops for ever."""
    delays = [max(2, delay) for delay in reel.delays(100)]
    if max(delays) > _LONGEST_DELAY:
        raise RenderError("a GIF cannot hold one frame for so long; raise --fps")
    colors = palette.Palette(reel.draw(frame) for frame in reel.spread(_PALETTE_SAMPLES))
    with path.open("wb") as file:
        file.writelines(_blocks(reel, colors, delays))


def _blocks(reel: Reel, colors: palette.Palette, delays: list[int]) -> Iterator[bytes]:
    shown = None
    for picture, delay in zip(_steadied(reel), delays, strict=True):
        indices = colors.indices(picture)
        if shown is None:
            yield from _header(indices, colors)
        transparent = picture.shape[2] == 4
        if transparent:
            indices[picture[..., 3] < 128] = _CLEAR
        patch, corner = (indices, (0, 0)) if transparent or shown is None else _news(shown, indices)
        blocks = GifImagePlugin.getdata(
            Image.fromarray(patch),
            corner,
            duration=10 * delay,
            transparency=_CLEAR if transparent or shown is not None else None,
            disposal=_ERASE if transparent else _KEEP,
        )
        yield from blocks
        blocks.clear()  # a class made for this call holds the list until the next collection
        shown = indices
    yield b";"


def _steadied(reel: Reel) -> Iterator[Pixels]:
    """Hold each pixel until it has visibly changed; a slow gradient would shimmer and bloat."""
    held = None
    for picture in reel:
        if held is not None:
            moved = np.maximum(picture, held) - np.minimum(picture, held) > _UNSEEN
            changed = np.logical_or.reduce([*np.moveaxis(moved, 2, 0)])
            picture = np.where(changed[..., None], picture, held)
        held = picture
        yield picture


def _header(indices: NDArray[np.uint8], colors: palette.Palette) -> list[bytes]:
    canvas = Image.new("P", (indices.shape[1], indices.shape[0]))
    canvas.putpalette(colors.colors.tobytes().ljust(3 * 256, b"\0"))
    return GifImagePlugin.getheader(canvas, info={"loop": 0, "background": _CLEAR})[0]


def _news(
    shown: NDArray[np.uint8], wanted: NDArray[np.uint8]
) -> tuple[NDArray[np.uint8], tuple[int, int]]:
    """Return the rectangle that changes, clear where it does not, and its top left corner."""
    changed = shown != wanted
    left, top, right, bottom = Image.fromarray(changed).getbbox() or (0, 0, 1, 1)
    box = np.s_[top:bottom, left:right]
    return np.where(changed[box], wanted[box], np.uint8(_CLEAR)), (left, top)
