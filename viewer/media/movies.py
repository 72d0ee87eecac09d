"""The formats that hold many frames in one file."""

from __future__ import annotations

import importlib.util
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from viewer.errors import RenderError
from viewer.files import atomic_path
from viewer.media import gif, webp
from viewer.media.reel import Reel


@dataclass(frozen=True)
class MovieFormat:
    """What a kind of file can hold, and how it is written."""

    encode: Callable[[Reel, Path], None]
    loops: bool  # players repeat it by themselves
    most_fps: float = math.inf
    even: bool = False  # an odd side gains a pixel

    def write(self, reel: Reel, path: Path) -> None:
        """Stream the frames into a file that appears only once it is whole."""
        with atomic_path(path) as temporary:
            self.encode(reel, temporary)


def movie_format(extension: str) -> MovieFormat:
    """Return the format of one of MOVIE_EXTENSIONS, or say how to install what it needs."""
    if extension == ".gif":
        return MovieFormat(gif.write, loops=True, most_fps=gif.MOST_FPS)
    if extension == ".webp":
        return MovieFormat(webp.write, loops=True, most_fps=webp.MOST_FPS)
    if importlib.util.find_spec("av") is None:
        raise RenderError(
            f'{extension} needs PyAV: run `pip install ".[video]"` in your clone of Blobby, '
            "or `pip install av`; .gif and .webp need nothing more"
        )
    from viewer.media import video

    if extension == ".mp4":
        return MovieFormat(video.write_mp4, loops=False, even=True)
    return MovieFormat(video.write_webm, loops=False)
