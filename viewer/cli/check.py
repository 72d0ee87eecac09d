"""`blobby check`."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import click

from viewer.cli import console, options
from viewer.cli.opener import SceneOpener
from viewer.errors import BlobbyError, shown
from viewer.render.timing import Timing

if TYPE_CHECKING:
    from viewer.scene.scene import Scene

_MOST_FRAMES = 5000  # cooked of a range that was not asked for


@click.command("check")
@click.argument("names", metavar="SCENE...", nargs=-1, required=True)
@options.timing
@options.opener
def command(*, names: tuple[str, ...], timing: Timing, opener: SceneOpener) -> None:
    """Load and cook every frame; print errors and warnings."""
    failed = False
    for name in names:
        try:
            with opener.opened(name) as scene:
                console.result(f"{name}: ok, {_cook_through(scene, timing)}{_other_clips(scene)}")
        except BlobbyError as error:
            console.note(str(error))
            failed = True
    click.get_current_context().exit(int(failed))


def _other_clips(scene: Scene) -> str:
    if len(scene.clips) < 2 or not isinstance(scene.clip, int):
        return ""
    others = console.counted(len(scene.clips) - 1, "more clip")
    return f" in the clip {shown(scene.clips[scene.clip])}; {others}, which `blobby info` lists"


def _cook_through(scene: Scene, timing: Timing) -> str:
    """Cook the frames, and say what was covered."""
    from viewer.camera.framing import scene_camera

    frames = timing.span(scene)
    step = math.ceil(len(frames) / _MOST_FRAMES) if timing.is_whole else 1
    cooked = frames[::step]
    with console.progress("cooking", len(cooked)) as advance:
        for frame in cooked:
            time = timing.time_for(scene, frame)
            pose = scene.cook(time)
            scene_camera(scene, time)
            advance()
    counts = {"object": scene.object_count, "shape": pose.shape_count, "frame": len(frames)}
    summary = ", ".join(console.counted(count, noun) for noun, count in counts.items())
    return summary if step == 1 else f"{summary} (1 in {step} cooked; --frames cooks them all)"
