"""Rendering a scene into the kind of file that the output's name asks for."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from viewer.arrays import Pixels
from viewer.camera.framing import scene_camera, turntable_camera
from viewer.camera.viewpoint import Viewpoint
from viewer.errors import BlobbyError, Location, OptionError
from viewer.files import check_extension, check_writable, same_file
from viewer.media import stills
from viewer.media.movies import MOVIE_FORMATS, Reel, movie_format
from viewer.render.look import Look
from viewer.render.renderer import Renderer, checked_size
from viewer.render.timing import Timing
from viewer.rig.at_rest import resting
from viewer.scene.camera import Camera
from viewer.scene.scene import Scene
from viewer.scene.span import shown_times

# Given a label and a number of steps, it yields a function to call after each step.
Progress: TypeAlias = Callable[[str, int], AbstractContextManager[Callable[[], None]]]

_OPAQUE_EXTENSIONS = (".jpg", ".jpeg", ".mp4")
_FRAME_FIELD = re.compile(r"\{frame(?::(\d{1,2})d?)?\}")
_SHEET_FRAMES = 12
_MOST_SHEET_FRAMES = 48  # of a range that was asked for
_SHORTEST_TURN = 4.0  # seconds
_ROUNDING = 1e-6  # plays
_SAME_LEVELS, _SAME_SHARE = 2, 0.9999  # rounding may change a few pixels of an equal pose


@dataclass(frozen=True)
class RenderJob:
    """What to render, and where to. Making one checks its options, before any scene is read.

    No picture depends on which other frames are drawn, so a range can be split anywhere.
    """

    output: Path | None  # None: one picture, which `run` only returns
    size: tuple[int, int]
    timing: Timing = field(default_factory=Timing)
    look: Look = field(default_factory=Look)
    camera: str | Camera | None = None
    aov: str = "color"
    turntable: bool = False
    contact_sheet: bool = False
    note: Callable[[str], None] = lambda message: None  # told of each change that a format forces
    progress: Progress = lambda label, steps: nullcontext(lambda: None)
    view: Viewpoint | None = None  # in place of a camera

    def __post_init__(self) -> None:
        checked_size(self.size)
        kind = self.kind
        if self.contact_sheet and kind != "picture":
            raise OptionError(f"--contact-sheet makes one picture, not a {kind}")
        if kind == "picture" and not self.contact_sheet and len(self.timing.frames or ()) > 1:
            raise OptionError(
                "one picture cannot hold --frames; write shot.{frame:04}.png or a movie, "
                "or add --contact-sheet"
            )

    @property
    def kind(self) -> Literal["picture", "sequence", "movie"]:
        """What the output's name asks for. Braces other than {frame} are part of the name."""
        if self.output is None:
            return "picture"
        check_extension(self.output, (*stills.STILL_EXTENSIONS, *MOVIE_FORMATS))
        name, extension = str(self.output), self.output.suffix.lower()
        if self.look.transparent and extension in _OPAQUE_EXTENSIONS:
            raise OptionError(f"{extension} cannot be --transparent; use .png, .webp or .webm")
        if "{frame" in _FRAME_FIELD.sub("", name):
            raise OptionError(f"{name}: write the frame number as {{frame}} or {{frame:04}}")
        if not _FRAME_FIELD.search(name):
            return "movie" if extension in MOVIE_FORMATS else "picture"
        if extension in MOVIE_FORMATS:
            raise OptionError(f"one {extension} file holds all the frames; drop {{frame}}")
        return "sequence"

    def run(self, scene: Scene) -> NDArray[Any] | None:
        """Write the output. If it is one picture, also return it."""
        if self.look.rest:  # once for all frames, and so that the framing sees it
            with resting(scene):
                return replace(self, look=replace(self.look, rest=False)).run(scene)
        if self.output is not None:
            _check_not_read(self.output, scene)
            if self.kind != "picture":
                save = self._save_movie if self.kind == "movie" else self._save_sequence
                save(scene, self.output)
                return None
            check_writable(self.output)
        picture = self._sheet(scene) if self.contact_sheet else self._still(scene)
        if self.output is not None:
            stills.write_still(picture, self.output)
        return picture

    def _still(self, scene: Scene) -> NDArray[Any]:
        timing = self.timing
        time = timing.time_of(scene, timing.frames[0]) if timing.frames else timing.moment(scene)
        with Renderer(self.size) as renderer:
            return self._draw(renderer, scene, time)

    def _sheet(self, scene: Scene) -> Pixels:
        most = _SHEET_FRAMES if self.timing.is_whole else _MOST_SHEET_FRAMES
        count = len(self._frames(scene))
        _, cell = stills.sheet_layout(min(most, count), self.size)
        with Renderer(cell) as renderer:
            reel = self._reel(renderer, scene, loops=count > most)
            return stills.contact_sheet(self.size, reel.spread(most), reel.draw)

    def _save_sequence(self, scene: Scene, pattern: Path) -> None:
        frames = self._frames(scene)
        with Renderer(self.size) as renderer, self.progress(pattern.name, len(frames)) as advance:
            for frame in frames:
                path, time = _numbered(pattern, frame), self.timing.time_for(scene, frame)
                _check_not_read(path, scene)
                stills.write_still(self._draw(renderer, scene, time), path)
                advance()

    def _save_movie(self, scene: Scene, path: Path) -> None:
        movie = movie_format(path.suffix.lower())
        with Renderer(self.size) as renderer:
            whole = self._reel(renderer, scene, loops=movie.loops)
            reel = whole.thinned(movie.most_fps)
            if len(reel.frames) < len(whole.frames):
                self.note(
                    f"{path}: keeping 1 frame in {reel.frames.step}, because browsers play "
                    f"{path.suffix} files at no more than {movie.most_fps:g} frames a second"
                )
            if movie.even and any(side % 2 for side in self.size):
                self.note(f"{path}: each odd side gains a pixel, because players need even ones")
            with self.progress(path.name, len(reel.frames)) as advance:
                movie.write(replace(reel, on_frame=advance), path)

    def _reel(self, renderer: Renderer, scene: Scene, *, loops: bool) -> Reel:
        """Return the frames. A loop drops its last one if that repeats the first."""

        def draw(time: float) -> Pixels:
            return stills.viewable(self._draw(renderer, scene, time))

        timing, frames = self.timing, self._frames(scene)
        if loops and timing.is_whole and len(frames) > 2:
            first, last = (draw(time).astype(np.int16) for time in self._times(scene))
            if (np.abs(first - last) <= _SAME_LEVELS).mean() >= _SAME_SHARE:
                frames = frames[:-1]
        return Reel(frames, timing.rate(scene), lambda frame: draw(timing.time_for(scene, frame)))

    def _frames(self, scene: Scene) -> range:
        return self.timing.span(scene, self._times(scene))

    def _times(self, scene: Scene) -> tuple[float, float]:
        """Return the whole shot's start and end. A turntable lasts whole plays of the animation."""
        if not self.turntable:
            return shown_times(scene)
        start, length, plays = _turntable_plays(scene)
        return start, start + length * plays

    def _draw(self, renderer: Renderer, scene: Scene, time: float) -> NDArray[Any]:
        # Intrinsics are for the whole picture, of which a sheet draws small copies.
        given = self.camera.for_size(self.size) if isinstance(self.camera, Camera) else self.camera
        if self.turntable:
            start, length, plays = _turntable_plays(scene)
            played = (time - start) / length
            time -= length * min(max(math.floor(played + _ROUNDING), 0), plays - 1)
            camera = turntable_camera(scene, time, 360 * played / plays, given, self.view)
        else:
            aspect = renderer.size[0] / renderer.size[1]
            camera = scene_camera(scene, time, given, aspect, self.view)
        return renderer.draw(scene, time, camera, self.look, self.aov)


def _turntable_plays(scene: Scene) -> tuple[float, float, int]:
    """Return the animation's start and length, and how often a turntable plays it."""
    start, end = shown_times(scene)
    length = end - start or _SHORTEST_TURN
    return start, length, max(1, math.ceil(_SHORTEST_TURN / length - _ROUNDING))


def _numbered(pattern: Path, frame: int) -> Path:
    return Path(_FRAME_FIELD.sub(lambda found: str(frame).zfill(int(found[1] or 0)), str(pattern)))


def _check_not_read(output: Path, scene: Scene) -> None:
    """Refuse to write over one of the files that the scene was read from."""
    if any(same_file(output, file) for file in scene.files):
        message = "the scene is read from this file; write to another name"
        raise BlobbyError(message, Location(str(output)))
