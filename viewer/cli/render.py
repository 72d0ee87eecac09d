"""`blobby render`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import click

from viewer.cli import options
from viewer.cli.outputs import check_extension, check_not_read, same_file
from viewer.cli.source import Source
from viewer.cli.timing import Timing
from viewer.errors import BlobbyError, Location
from viewer.files import check_writable
from viewer.media import MOVIE_EXTENSIONS, OPAQUE_EXTENSIONS, STILL_EXTENSIONS
from viewer.render.look import AOVS, Look

if TYPE_CHECKING:
    from viewer.arrays import Pixels


@click.command("render")
@click.argument("scenes", metavar="SCENE...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="OUT", type=options.FILE, help="The file to write.")
@options.resolution
@options.timing
@options.camera
@options.look
@click.option("--transparent", is_flag=True, help="Leave out the background and the floor.")
@click.option("--aov", type=options.one_of(*AOVS), default="color", help="Which pass to draw.")
@click.option("--turntable", is_flag=True, help="Carry the camera once round the scene.")
@click.option("--contact-sheet", is_flag=True, help="Lay frames side by side in one picture.")
@click.option(
    "--reference", metavar="IMAGE", type=options.FILE, help="Fail unless it looks like this."
)
@click.option("--update-reference", is_flag=True, help="Write --reference; do not check it.")
@options.source
def command(
    *,
    scenes: tuple[str, ...],
    output: Path | None,
    size: tuple[int, int],
    timing: Timing,
    camera: str | None,
    look: Look,
    transparent: bool,
    aov: str,
    turntable: bool,
    contact_sheet: bool,
    reference: Path | None,
    update_reference: bool,
    source: Source,
) -> None:
    """Render a picture, a sequence or a movie, with no window.

    OUT ends in .png, .jpg, .npy, .gif, .webp, .mp4 or .webm. A name such as shot.{frame:04}.png
    gives one file a frame.
    """
    from viewer.cli import saving
    from viewer.cli.shot import Shot
    from viewer.media.stills import viewable, write_still

    kind = _kind_of(output, transparent)
    _check_reference(reference, update_reference, output, kind)
    _check_frames(timing, contact_sheet, kind)
    with source.opened(*scenes) as scene:
        shot = Shot(scene, timing, replace(look, transparent=transparent), camera, aov, turntable)
        if output is not None:
            check_not_read(output, scene)
            if kind != "picture":
                save = saving.save_movie if kind == "movie" else saving.save_sequence
                save(shot, size, output)
                return
            check_writable(output)
        picture = (saving.draw_sheet if contact_sheet else saving.draw_still)(shot, size)
    if output is not None:
        write_still(picture, output)
    if reference is not None:
        _compare(viewable(picture), reference, update_reference)


def _kind_of(output: Path | None, transparent: bool) -> Literal["picture", "sequence", "movie"]:
    from viewer.cli.saving import is_sequence

    if output is None:
        return "picture"
    check_extension(output, (*STILL_EXTENSIONS, *MOVIE_EXTENSIONS))
    extension = output.suffix.lower()
    if transparent and extension in OPAQUE_EXTENSIONS:
        raise click.UsageError(f"{extension} cannot be --transparent; use .png, .webp or .webm")
    if not is_sequence(output):
        return "movie" if extension in MOVIE_EXTENSIONS else "picture"
    if extension in MOVIE_EXTENSIONS:
        raise click.UsageError(f"one {extension} file holds all the frames; drop {{frame}}")
    return "sequence"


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


def _check_frames(timing: Timing, contact_sheet: bool, kind: str) -> None:
    if contact_sheet and kind != "picture":
        raise click.UsageError(f"--contact-sheet makes one picture, not a {kind}")
    if kind == "picture" and not contact_sheet and len(timing.frames or ()) > 1:
        raise click.UsageError(
            "one picture cannot hold --frames; write shot.{frame:04}.png or a movie, "
            "or add --contact-sheet"
        )


def _compare(picture: Pixels, reference: Path, update: bool) -> None:
    from viewer.testing import images

    if update:
        images.update_reference(picture, reference)
    elif failure := images.mismatch(picture, reference):
        message = f"{failure}; if the picture is right, add --update-reference"
        raise BlobbyError(message, Location(str(reference)))
