"""The real window under Xvfb, playing with its panels open, with and without shedding."""

from __future__ import annotations

import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

from benchmarks.characters import character
from benchmarks.rows import Row, listed
from benchmarks.timing import in_fresh_process
from tests.app.desktop import virtual_screen
from viewer.app.files.document import Document
from viewer.app.studio import Studio, ViewerOptions
from viewer.app.window import Window
from viewer.io.loading import load
from viewer.resources import bundled_scenes

_SIZE = (1280, 720)
_TURNS, _TURN_SECONDS = 3, 0.3
_SETTLED, _MOST_SETTLING = 0.7, 5.0  # seconds: at one quality, and in all
_SPIN = 30.0  # degrees a second, round a scene that does not move


@dataclass
class _Result:
    orbited: bool
    milliseconds: dict[str, float] = field(default_factory=dict)
    losses: list[str] = field(default_factory=list)


def rows() -> Iterator[Row]:
    if shutil.which("Xvfb") is None:
        yield Row("The window", "not run: Xvfb is not installed")
        return
    scenes = {f"`{name}`": name for name in bundled_scenes()}
    if character("Xbot.glb").exists():
        scenes["Xbot.glb"] = str(character("Xbot.glb"))
    else:
        yield Row("Window, Xbot.glb", "not run: BLOBBY_CORPUS does not hold characters/Xbot.glb")
    with virtual_screen() as display, tempfile.TemporaryDirectory() as state:
        results = in_fresh_process(partial(_measure, display, state, list(scenes.values())))
    for label, result in zip(scenes, results, strict=True):
        figures = f"{listed(result.milliseconds)} ({', '.join(result.losses) or 'nothing shed'})"
        rate = 1000 / result.milliseconds["shedding"]
        yield Row(f"Window, {label}{', orbiting' * result.orbited}", figures, rate, " fps", 30)


def _measure(display: str, state: str, names: list[str]) -> list[_Result]:
    os.environ.update(DISPLAY=display, BLOBBY_STATE=state)
    documents = (Document(partial(load, name)) for name in names)
    studio = Studio(Document(partial(load, "blobby_man")), ViewerOptions(_SIZE))
    window, results = Window(studio, _SIZE), []
    try:
        for document in documents:
            studio.show(document)
            results.append(_time_scene(window, studio))
    finally:
        window.close()
    return results


def _time_scene(window: Window, studio: Studio) -> _Result:
    """Let the quality settle, and then take turns with shedding off and on."""
    result, shedding = _Result(orbited=not studio.playback.moving), studio.shedding
    if result.orbited:
        studio.playback.set_range(1, 100)  # playing is what marks it as moving, with no hand here
    play = partial(_play, window, studio, _SPIN * result.orbited)
    shedding.enabled = False
    play(_TURN_SECONDS)  # compiles shaders, and lints the scene
    shedding.enabled = True
    began = changed = time.perf_counter()
    while (now := time.perf_counter()) < min(changed + _SETTLED, began + _MOST_SETTLING):
        before = shedding.quality
        play(0.0)
        changed = changed if shedding.quality == before else now
    frames: dict[str, list[float]] = {"in full": [], "shedding": []}
    for _ in range(_TURNS):
        for name, seconds in frames.items():
            shedding.enabled = name == "shedding"
            seconds += play(_TURN_SECONDS)
    result.milliseconds = {name: 1000 * sum(each) / len(each) for name, each in frames.items()}
    result.losses = shedding.quality.losses
    return result


def _play(window: Window, studio: Studio, spin: float, duration: float) -> list[float]:
    """Return the seconds of each frame but the first, which may have buffers to make."""
    seconds = [1 / 60]
    while len(seconds) < 3 or sum(seconds[2:]) < duration:
        began = time.perf_counter()
        if spin:
            studio.navigator.tumble(spin=spin * seconds[-1])
        window.frame(seconds[-1])
        seconds.append(time.perf_counter() - began)
    return seconds[2:]
