"""Opening the viewer. Every command imports this, so the rest of the app loads only in `run`."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from viewer.app.studio import ViewerOptions
    from viewer.camera.viewpoint import Viewpoint
    from viewer.render.look import Look
    from viewer.render.timing import Timing
    from viewer.scene.camera import Camera
    from viewer.scene.scene import Scene


def has_display() -> bool:
    """Return False where no window can open, such as over a plain SSH connection."""
    return sys.platform in ("win32", "darwin") or bool(os.environ.get("DISPLAY"))


def play(
    scene: Scene,
    read_scene: Callable[..., Scene],
    size: tuple[int, int],
    timing: Timing,
    look: Look,
    camera: str | Camera | None,
    view: Viewpoint | None,
    overrides: tuple[str, ...] = (),
    hold_rate: bool = True,
) -> None:
    """As `run`, with the options as they were given. `timing` is read on the clock of `scene`."""
    from viewer.app.studio import ViewerOptions

    time = timing.moment(scene) if timing.is_moment else None
    frames = None
    if timing.frames is not None:
        first, last = (timing.time_of(scene, timing.frames[end]) for end in (0, -1))
        frames = scene.frame_at(first), scene.frame_at(last)
    options = ViewerOptions(
        size, look, camera, time, frames, timing.fps, overrides, view, hold_rate
    )
    run(read_scene, options)


def run(read_scene: Callable[..., Scene], options: ViewerOptions) -> None:
    """Play a scene until the window is closed.

    `read_scene` is called again at each reload, and takes `clip=`.
    Raises SceneError if the first reading fails, and RenderError if no window opens.
    """
    from viewer.app.files.document import Document
    from viewer.app.studio import Studio
    from viewer.app.window import Window
    from viewer.render.gl.context import check_process

    check_process()
    studio = Studio(Document(read_scene, options.overrides), options)
    Window(studio, options.size).run()
