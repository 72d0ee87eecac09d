"""`blobby render`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import click
from numpy.typing import NDArray

from viewer.camera.viewpoint import Viewpoint
from viewer.cli import console, options
from viewer.cli.opener import SceneOpener
from viewer.errors import BlobbyError, Location
from viewer.files import same_file
from viewer.render.look import AOVS, Look
from viewer.render.timing import Timing


@click.command("render")
@click.argument("scenes", metavar="SCENE...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="OUT", type=options.FILE, help="The file to write.")
@options.resolution
@options.timing
@options.camera
@options.view
@options.look
@options.compare
@click.option("--transparent", is_flag=True, help="Leave out the background and the floor.")
@click.option("--aov", type=options.one_of(*AOVS), default="color", help="Which pass to draw.")
@click.option("--turntable", is_flag=True, help="Carry the camera once round the scene.")
@click.option("--contact-sheet", is_flag=True, help="Lay frames side by side in one picture.")
@click.option(
    "--reference", metavar="IMAGE", type=options.FILE, help="Fail unless it looks like this."
)
@click.option("--update-reference", is_flag=True, help="Write --reference; do not check it.")
@options.opener
def command(
    *,
    scenes: tuple[str, ...],
    output: Path | None,
    size: tuple[int, int],
    timing: Timing,
    camera: str | None,
    view: Viewpoint | None,
    look: Look,
    compare: str | None,
    transparent: bool,
    aov: str,
    turntable: bool,
    contact_sheet: bool,
    reference: Path | None,
    update_reference: bool,
    opener: SceneOpener,
) -> None:
    """Render a picture, a sequence or a movie, with no window.

    OUT ends in .png, .jpg, .npy, .gif, .webp, .mp4 or .webm. A name such as shot.{frame:04}.png
    gives one file a frame.
    """
    from viewer.render.job import RenderJob

    options.check_view(camera, view)
    look = replace(look, transparent=transparent)
    job = RenderJob(
        output,
        size,
        timing,
        look,
        camera,
        aov,
        turntable,
        contact_sheet,
        console.note,
        console.progress,
        view=view,
    )
    _check_reference(reference, update_reference, output, job.kind)
    with replace(opener, compare=compare).opened(*scenes) as scene:
        picture = job.run(scene)
    if reference is not None and picture is not None:
        _compare(picture, reference, update_reference)


def _check_reference(reference: Path | None, update: bool, output: Path | None, kind: str) -> None:
    if reference is None:
        if update:
            raise click.UsageError("--update-reference needs --reference IMAGE")
        if output is None:
            raise click.UsageError("say where to write the picture, as in -o picture.png")
    elif kind != "picture":
        raise click.UsageError(f"--reference compares one picture, not a {kind}")
    elif output is not None and same_file(output, reference):
        raise click.UsageError("-o would replace the reference; for that, use --update-reference")


def _compare(picture: NDArray[Any], reference: Path, update: bool) -> None:
    from viewer.media.stills import viewable
    from viewer.testing import images

    if update:
        images.update_reference(viewable(picture), reference)
    elif failure := images.mismatch(viewable(picture), reference):
        message = f"{failure}; if the picture is right, add --update-reference"
        raise BlobbyError(message, Location(str(reference)))
