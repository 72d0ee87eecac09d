"""Rendering a shot into the kind of file that the output's name asks for."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
from numpy.typing import NDArray

from viewer.arrays import Pixels
from viewer.cli import console
from viewer.cli.outputs import check_not_read
from viewer.cli.shot import Shot
from viewer.media.reel import Reel
from viewer.media.stills import viewable, write_still
from viewer.render.renderer import Renderer

_FIELD = re.compile(r"\{frame(?::(\d{1,2})d?)?\}")
_SHEET_FRAMES = 12
_MOST_SHEET_FRAMES = 48  # of a range that was asked for


def is_sequence(output: Path) -> bool:
    """Whether a name holds the frame number. Any other braces are part of the name."""
    if "{frame" in _FIELD.sub("", str(output)):
        raise click.UsageError(f"{output}: write the frame number as {{frame}} or {{frame:04}}")
    return bool(_FIELD.search(str(output)))


def save_sequence(shot: Shot, size: tuple[int, int], pattern: Path) -> None:
    frames = shot.frames()
    with Renderer(size) as renderer, console.progress(pattern.name, len(frames)) as advance:
        for frame in frames:
            path = _numbered(pattern, frame)
            check_not_read(path, shot.scene)
            write_still(shot.frame(renderer, frame), path)
            advance()


def _numbered(pattern: Path, frame: int) -> Path:
    return Path(_FIELD.sub(lambda field: str(frame).zfill(int(field[1] or 0)), str(pattern)))


def save_movie(shot: Shot, size: tuple[int, int], path: Path) -> None:
    from viewer.media.movies import movie_format

    movie = movie_format(path.suffix.lower())
    with Renderer(size) as renderer:
        frames = shot.loop_frames(renderer) if movie.loops else shot.frames()
        reel = _reel(shot, renderer, frames).thinned(movie.most_fps)
        if len(reel.frames) < len(frames):
            console.note(
                f"{path}: keeping 1 frame in {reel.frames.step}, because browsers play "
                f"{path.suffix} files at no more than {movie.most_fps:g} frames a second"
            )
        if movie.even and (size[0] % 2 or size[1] % 2):
            console.note(f"{path}: each odd side gains a pixel, because players need even ones")
        with console.progress(path.name, len(reel.frames)) as advance:
            movie.write(replace(reel, on_frame=advance), path)


def draw_still(shot: Shot, size: tuple[int, int]) -> NDArray[Any]:
    scene, timing = shot.scene, shot.timing
    time = timing.time_of(scene, timing.frames[0]) if timing.frames else timing.moment(scene)
    with Renderer(size) as renderer:
        return shot.at(renderer, time)


def draw_sheet(shot: Shot, size: tuple[int, int]) -> Pixels:
    from viewer.media.sheet import Grid, contact_sheet

    frames = shot.frames()
    most = _SHEET_FRAMES if shot.timing.is_whole else _MOST_SHEET_FRAMES
    grid = Grid.holding(min(most, len(frames)), size)
    with Renderer(grid.cell) as renderer:
        if len(frames) > most:
            frames = shot.loop_frames(renderer)
        reel = _reel(shot, renderer, frames)
        return contact_sheet(grid, reel.spread(most), reel.draw)


def _reel(shot: Shot, renderer: Renderer, frames: range) -> Reel:
    def draw(frame: int) -> Pixels:
        return viewable(shot.frame(renderer, frame))

    return Reel(frames, shot.timing.rate(shot.scene), draw)
