"""Animated WebP. The encoder keeps only the compressed frames."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from PIL import Image

from viewer.arrays import Pixels
from viewer.errors import RenderError
from viewer.media.reel import Reel

MOST_FPS = 60  # browsers slow a delay of 10 milliseconds or less down to 100
_LONGEST_SIDE = 16_383
_LONGEST_DELAY = 0xFFFFFF  # milliseconds


class _Following(Image.Image):
    """Frames drawn as Pillow seeks to each in turn. Given a generator, it would make a list."""

    def __init__(self, pictures: Iterator[Pixels], count: int) -> None:
        super().__init__()
        self._pictures = pictures
        self.n_frames = count

    def seek(self, frame: int) -> None:
        image = Image.fromarray(next(self._pictures))
        self.im, self._mode, self._size = image.im, image.mode, image.size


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
        append_images=[_Following(pictures, len(reel.frames) - 1)],
        duration=delays,
        loop=0,
        quality=90,
        method=3,
    )
