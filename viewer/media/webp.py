"""Animated WebP. The encoder keeps only the compressed frames."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from PIL import Image

from viewer.arrays import Pixels
from viewer.errors import RenderError
from viewer.media.movies import Reel

_LONGEST_SIDE = 16_383
_LONGEST_DELAY = 0xFFFFFF  # milliseconds


class _LaterFrames:
    """Stands in for a multi-frame image, and draws each frame as Pillow seeks to it.

    Given a generator of images, Pillow would gather them all in a list.
    """

    def __init__(self, first: Image.Image, later: Iterator[Pixels], count: int) -> None:
        self._current, self._later, self.n_frames = first, later, count

    def seek(self, frame: int) -> None:
        self._current = Image.fromarray(next(self._later))

    def __getattr__(self, name: str) -> object:
        return getattr(self._current, name)


def write(reel: Reel, path: Path) -> None:
    """Write a WebP that loops for ever."""
    delays = reel.delays(1000)
    if max(delays) > _LONGEST_DELAY:
        raise RenderError("a WebP cannot hold one frame for so long; raise --fps")
    pictures = iter(reel)
    first = Image.fromarray(next(pictures))
    if max(first.size) > _LONGEST_SIDE:
        raise RenderError(f"a WebP's sides are at most {_LONGEST_SIDE:,} pixels")
    first.save(
        path,
        "WEBP",
        save_all=True,
        append_images=[_LaterFrames(first, pictures, len(reel.frames) - 1)],
        duration=delays,
        loop=0,
        quality=90,
        method=3,
    )
