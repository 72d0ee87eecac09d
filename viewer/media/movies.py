"""The formats that hold many frames in one file, and the frames that go into them."""

from __future__ import annotations

import importlib.util
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from pkgutil import resolve_name

import numpy as np

from viewer.arrays import Pixels
from viewer.errors import RenderError
from viewer.files import atomic_path


@dataclass(frozen=True)
class Reel:
    """Numbered frames, which are drawn when they are asked for, so that none is kept."""

    frames: range
    fps: float  # frame numbers a second, whatever the step of `frames`
    draw: Callable[[int], Pixels]
    on_frame: Callable[[], None] = lambda: None  # called as iteration draws each picture

    def __iter__(self) -> Iterator[Pixels]:
        for frame in self.frames:
            picture = self.draw(frame)
            self.on_frame()
            yield picture

    def spread(self, most: int) -> list[int]:
        """Return up to `most` evenly spread frames, the first and the last among them."""
        places = np.linspace(0, len(self.frames) - 1, min(most, len(self.frames)))
        return [self.frames[round(place)] for place in places]

    def thinned(self, most_fps: float) -> Reel:
        """Keep every second, third... frame, so that at most `most_fps` are shown a second."""
        step = max(1, math.ceil(self.fps / most_fps - 1e-3))  # 1 / 0.0083333 still counts as 120
        return replace(self, frames=self.frames[::step])

    def delays(self, ticks_per_second: int) -> list[int]:
        """Return each frame's length in whole ticks. Starts are rounded, so nothing drifts."""
        starts = np.arange(len(self.frames) + 1) * self.frames.step
        ticks = np.floor(starts * (ticks_per_second / self.fps) + 0.5)
        return [int(delay) for delay in np.diff(ticks)]


@dataclass(frozen=True)
class MovieFormat:
    """What a kind of file can hold, and how it is written."""

    encoder: str  # `module:function`, of (reel, path); imported when it is first used
    loops: bool  # players repeat it by themselves
    most_fps: float = math.inf
    even: bool = False  # an odd side gains a pixel
    needs_pyav: bool = False

    def write(self, reel: Reel, path: Path) -> None:
        """Stream the frames into a file that appears only once it is whole."""
        with atomic_path(path) as temporary:
            resolve_name(self.encoder)(reel, temporary)


MOVIE_FORMATS = {
    # Browsers slow a GIF's delay of under 20 ms, and a WebP's of 10 ms or less, down to 100.
    ".gif": MovieFormat("viewer.media.gif:write", loops=True, most_fps=50),
    ".webp": MovieFormat("viewer.media.webp:write", loops=True, most_fps=60),
    ".mp4": MovieFormat("viewer.media.video:write_mp4", loops=False, even=True, needs_pyav=True),
    ".webm": MovieFormat("viewer.media.video:write_webm", loops=False, needs_pyav=True),
}


def movie_format(extension: str) -> MovieFormat:
    """Return a row of MOVIE_FORMATS, or say how to install what it needs."""
    if MOVIE_FORMATS[extension].needs_pyav and importlib.util.find_spec("av") is None:
        raise RenderError(
            f'{extension} needs PyAV: run `pip install ".[video]"` in your clone of Blobby, '
            "or `pip install av`; .gif and .webp need nothing more"
        )
    return MOVIE_FORMATS[extension]
