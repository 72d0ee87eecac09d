"""Writing a scene as pictures, or in another program's format."""

from __future__ import annotations

import os
from typing import Any

from viewer.api.keywords import Frames, as_look, as_timing, passing_on_warnings
from viewer.camera.viewpoint import as_viewpoint
from viewer.errors import SceneWarning
from viewer.files import as_path
from viewer.io import exporting
from viewer.scene.camera import Camera
from viewer.scene.scene import Scene


def record(
    scene: Scene,
    path: str | os.PathLike[str],
    *,
    size: tuple[int, int] = (1280, 720),
    time: float | None = None,
    frame: float | None = None,
    frames: Frames | None = None,
    fps: float | None = None,
    camera: str | Camera | None = None,
    view: str | tuple[float, float] | None = None,
    aov: str = "color",
    turntable: bool = False,
    contact_sheet: bool = False,
    **look: Any,
) -> None:
    """Write a picture, a sequence or a movie, as `blobby render` does. It needs no display.

    Whatever the format forces to change, and a blank picture, give a Python warning.

    Args:
        scene: What to draw.
        path: Ends in .png, .jpg, .npy, .gif, .webp, .mp4 or .webm. A name such as
            "shot.{frame:04}.png" gives one file a frame.
        size: Width and height, in pixels.
        time: One moment, in seconds.
        frame: One moment, as a frame.
        frames: The first and the last frame. A movie has all by default.
        fps: Counts and samples frames at this rate; the speed is kept.
        camera: As for `Renderer.render`.
        view: As for `Renderer.render`.
        aov: As for `Renderer.render`.
        turntable: Carries the camera once round the scene.
        contact_sheet: Lays frames side by side in one picture.
        look: Any other keyword of `Renderer.render`, such as `style` or `background`.

    Raises:
        RenderError: A picture cannot be made.
        SceneError: The scene cannot be cooked.
        BlobbyError: Keywords contradict each other, or the file cannot be written.
    """
    from viewer.render.job import RenderJob

    with passing_on_warnings(scene) as notes:
        job = RenderJob(
            as_path(path),
            size,
            as_timing(time, frame, frames, fps),
            as_look(look),
            camera,
            aov,
            turntable,
            contact_sheet,
            notes.append,
            view=None if view is None else as_viewpoint(view),
        )
        job.run(scene)


def export(
    scene: Scene,
    path: str | os.PathLike[str],
    *,
    time: float | None = None,
    frame: float | None = None,
    frames: Frames | None = None,
    fps: float | None = None,
    y_up: bool = False,
) -> list[SceneWarning]:
    """Write the hierarchy and its animation for other programs, as `blobby export` does.

    Args:
        scene: What to write.
        path: Ends in .glb, .usda or .bvh; for a motion that Blobby Man performs, also .blinn.
        time: One moment, in seconds.
        frame: One moment, as a frame.
        frames: The first and the last frame; all by default.
        fps: Counts and samples frames at this rate; the speed is kept.
        y_up: Stands a .bvh file along y.

    Returns:
        What the format could not hold. Each is also given as a Python warning.

    Raises:
        SceneError: The format is unknown, or cannot hold the scene at all.
        BlobbyError: Keywords contradict each other, or the file cannot be written.
    """
    with passing_on_warnings(scene) as notes:
        times = as_timing(time, frame, frames, fps).times(scene)
        losses = exporting.export(scene, as_path(path), times, y_up=y_up)
        notes += [loss.message for loss in losses]
    return losses
