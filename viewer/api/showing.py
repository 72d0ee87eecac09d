"""Playing a scene: in the window, or inside a notebook."""

from __future__ import annotations

import base64
import copy
import html
import importlib
import math
import sys
import tempfile
import threading
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from viewer.api.keywords import Frames, as_look, as_timing, passing_on_warnings
from viewer.app.run import has_display, play
from viewer.camera.framing import check_one_camera
from viewer.camera.viewpoint import as_viewpoint
from viewer.errors import BlobbyError, RenderError
from viewer.io.loading import load_with
from viewer.render.job import RenderJob
from viewer.render.renderer import checked_size
from viewer.scene.camera import Camera
from viewer.scene.scene import Scene, check_scene

_WINDOW_SIZE, _INLINE_SIZE = (1280, 720), (640, 480)
# A notebook holds its pictures, so unless it is asked for more, it gets this much.
_INLINE_SECONDS, _INLINE_FPS = 20, 30


def show(
    scene: Scene,
    *,
    size: tuple[int, int] | None = None,
    time: float | None = None,
    frame: float | None = None,
    frames: Frames | None = None,
    fps: float | None = None,
    camera: str | Camera | None = None,
    view: str | tuple[float, float] | None = None,
    window: bool = False,
    **look: Any,
) -> None:
    """Play a scene in the window until that is closed; in a notebook, as an inline animation.

    The window gets a copy, so edits there leave `scene` as it is. A notebook needs no display, and
    shows up to 20 seconds at up to 30 frames a second, unless `frames` or `fps` says otherwise.

    Args:
        scene: What to play.
        size: Width and height: 1280x720 for the window, and 640x480 in a notebook.
        time: Stands still at this moment, in seconds.
        frame: Stands still at this frame.
        frames: The first and the last frame to play.
        fps: Counts and samples frames at this rate; the speed is kept.
        camera: As for `Renderer.render`. The window starts from there.
        view: As for `Renderer.render`.
        window: Opens the window even from a notebook.
        look: Any other keyword of `Renderer.render`, such as `style` or `background`.

    Raises:
        RenderError: There is neither a notebook nor a display, or OpenGL fails.
        SceneError: The scene cannot be cooked.
        BlobbyError: Keywords contradict each other.
    """
    check_scene(scene)
    timing, style = as_timing(time, frame, frames, fps), as_look(look)
    viewpoint = None if view is None else as_viewpoint(view)
    check_one_camera(camera, viewpoint)
    if _in_notebook() and not window:
        job = RenderJob(Path("inline.webp"), size or _INLINE_SIZE, timing, style, camera)
        with passing_on_warnings(scene):
            page = _animation(scene, replace(job, view=viewpoint))
        bundle = {"text/html": page, "text/plain": repr(scene)}
        importlib.import_module("IPython.display").display(bundle, raw=True)
        return
    if not has_display():
        raise RenderError(
            "there is no display to open a window on (DISPLAY is not set); "
            'viewer.record(scene, "take.gif") needs none'
        )
    if threading.current_thread() is not threading.main_thread():
        raise RenderError("only the main thread can open the window")
    size = checked_size(size or _WINDOW_SIZE)
    if isinstance(camera, Camera):
        camera = camera.for_size(size)
    play(scene, partial(_afresh, scene), size, timing, style, camera, viewpoint)


def inline_html(scene: Scene) -> str:
    """Return what a notebook shows for a bare scene. A failure is said, and raises nothing."""
    try:
        return _animation(scene, RenderJob(Path("inline.webp"), _INLINE_SIZE))
    except BlobbyError as error:
        return f"<pre>{html.escape(f'{scene!r} cannot be shown: {error}')}</pre>"


def _afresh(scene: Scene, clip: str | int | None = None) -> Scene:
    """Return the scene as it was given, or another clip of its file."""
    origin = scene.origin.motion or scene.origin
    if clip is None or origin.file is None:
        return copy.deepcopy(scene)
    return load_with(origin.file, replace(origin.options, clip=clip), scene.origin.contents)


def _in_notebook() -> bool:
    """A terminal's IPython has no kernel. Nothing is imported to find out."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _animation(scene: Scene, job: RenderJob) -> str:
    """Return HTML that holds a WebP, which every browser plays and which needs no video codec."""
    timing, caption = job.timing, ""
    if timing.is_whole:
        if timing.fps is None:
            step = max(1, math.ceil(scene.fps / _INLINE_FPS - 1e-3))
            timing = replace(timing, fps=scene.fps / step)
        whole, most = timing.span(scene), math.ceil(_INLINE_SECONDS * timing.rate(scene))
        if len(whole) > most + 1:
            timing = replace(timing, frames=whole[:most])
            caption = (
                f"<p>The first {_INLINE_SECONDS} of {scene.duration:.0f} seconds; "
                "<code>viewer.show(scene, frames=(first, last))</code> plays others.</p>"
            )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "inline.webp")
        replace(job, output=path, timing=timing).run(scene)
        data = base64.b64encode(path.read_bytes()).decode()
    return f'<img src="data:image/webp;base64,{data}" alt="{html.escape(repr(scene))}">{caption}'
