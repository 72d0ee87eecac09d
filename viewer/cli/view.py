"""`blobby view`, which is also what `blobby` does without a command."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from viewer.app.run import has_display, play
from viewer.camera.viewpoint import Viewpoint
from viewer.cli import console, options
from viewer.cli.opener import SceneOpener
from viewer.errors import RenderError
from viewer.render.look import Look
from viewer.render.timing import Timing

if TYPE_CHECKING:
    from viewer.scene.scene import Scene

DEMO = "dance"
_DEMO_FILE = Path("blobby-demo.gif")
_DEMO_SIZE = (640, 360)


@click.command("view")
@click.argument("scenes", metavar="[SCENE]...", nargs=-1)
@options.resolution
@options.timing
@options.camera
@options.view
@options.look
@click.option(
    "--no-hold-rate",
    is_flag=True,
    help="Draw every frame in full, even if things then move at under 30 frames a second.",
)
@options.compare
@options.opener
def command(
    *,
    scenes: tuple[str, ...],
    size: tuple[int, int],
    timing: Timing,
    camera: str | None,
    view: Viewpoint | None,
    look: Look,
    no_hold_rate: bool,
    compare: str | None,
    opener: SceneOpener,
) -> None:
    """Play a scene in a window, or several side by side.

    H in the window shows the keys. --time and --frame open it paused. With no SCENE it plays the
    demo, or, with no display either, renders the demo to blobby-demo.gif.
    """
    options.check_view(camera, view)
    # The window can leave the rest pose again, so the scene is read as it is.
    look, opener = replace(look, rest=opener.rest), replace(opener, rest=False)
    opener = replace(opener, compare=compare)
    if not scenes and not has_display():
        from viewer.render.job import RenderJob

        if click.get_current_context().get_parameter_source("size") is ParameterSource.DEFAULT:
            size = _DEMO_SIZE
        console.note(f"There is no display, so the demo goes to {_DEMO_FILE} instead of a window.")
        job = RenderJob(
            _DEMO_FILE,
            size,
            timing,
            look,
            camera,
            note=console.note,
            progress=console.progress,
            view=view,
        )
        with opener.opened(DEMO) as scene:
            job.run(scene)
        return
    names = scenes or (DEMO,)
    with opener.opened(*names) as scene:
        if not has_display():
            raise RenderError(
                "there is no display to open a window on (DISPLAY is not set); "
                "`blobby render SCENE -o out.gif` needs none"
            )
        loaded = [scene]

        def load(clip: str | int | None = None) -> Scene:
            if clip is not None:
                return replace(opener, clip=clip).load(*names)
            return loaded.pop() if loaded else opener.load(*names)

        play(scene, load, size, timing, look, camera, view, opener.overrides, not no_hold_rate)
