"""What the panels add to a frame of the window, measured without a display."""

from __future__ import annotations

import time
from functools import partial

import moderngl
import numpy as np
from imgui_bundle import ImVec2, imgui

from viewer.app.editing.controls import Control
from viewer.app.files.document import Document
from viewer.app.interface import Interface
from viewer.app.studio import Studio, ViewerOptions
from viewer.io.loading import load
from viewer.render.gl.context import HeadlessContext

_WINDOW = (1280, 720)
_ROUNDS, _SETTLING, _FRAMES = 12, 2, 12


def measure() -> dict[str, float]:
    """Return the milliseconds of a frame of `dance`, with a joint selected and plotted.

    The panels shrink the picture, which pays for some of them, so the other side is a bare window
    no larger than that picture. Each figure is the median of the rounds' means, because the panels
    are redrawn only in some frames.
    """
    studio = Studio(Document(partial(load, "dance")), ViewerOptions())
    studio.select(studio.scene.node("HEAD").index)
    studio.plotted = [Control("NOD"), Control("NECK")]
    context = HeadlessContext()
    with context.current() as ctx:
        interface = Interface(ctx, studio)
        run = partial(_frames, ctx, interface, ctx.simple_framebuffer(_WINDOW))
        times: dict[str, list[float]] = {"with panels": [], "the picture alone": []}
        for turn in range(_ROUNDS):
            start = 1 + turn * 7.3
            times["with panels"] += run(start, _WINDOW, True)
            picture = interface.layout.picture[2:]
            times["the picture alone"] += run(start, picture, False)
        interface.release()
    context.release()
    means = {
        name: np.reshape(seconds, (_ROUNDS, -1)).mean(axis=1) for name, seconds in times.items()
    }
    return {name: 1000 * float(np.median(rounds)) for name, rounds in means.items()}


def _frames(
    ctx: moderngl.Context,
    interface: Interface,
    target: moderngl.Framebuffer,
    start: float,
    size: tuple[float, float],
    panels: bool,
) -> list[float]:
    interface.studio.shown.panels, interface.studio.playback.frame = panels, start
    imgui.get_io().display_size = ImVec2(*size)
    seconds = []
    for _ in range(_SETTLING + _FRAMES):
        began = time.perf_counter()
        interface.frame(target, 1 / 60)
        ctx.finish()
        seconds.append(time.perf_counter() - began)
    return seconds[_SETTLING:]


if __name__ == "__main__":
    for name, milliseconds in measure().items():
        print(f"{name:20}{milliseconds:6.1f} ms")
