"""`blobby export`."""

from __future__ import annotations

from pathlib import Path

import click

from viewer.cli import console, options
from viewer.cli.opener import SceneOpener, warn
from viewer.errors import Location, located
from viewer.files import check_extension
from viewer.io.table import EXPORT_SUFFIXES
from viewer.render.timing import Timing

_HELP = f"""Write the hierarchy and its animation for other programs.

OUT ends in {console.listed(EXPORT_SUFFIXES)}. Only a motion with --rig can be written as .blinn.
With --clip all, a .glb file gets every clip as an animation of its own.
"""


@click.command("export", help=_HELP)
@click.argument("name", metavar="SCENE")
@click.option(
    "-o", "--output", metavar="OUT", type=options.FILE, required=True, help="The file to write."
)
@click.option("--y-up", is_flag=True, help="Stand a .bvh file along y, as most programs expect.")
@options.timing
@options.opener
def command(*, name: str, output: Path, y_up: bool, timing: Timing, opener: SceneOpener) -> None:
    from viewer.formats.clips import ClipConflict
    from viewer.io import exporting

    check_extension(output, EXPORT_SUFFIXES)
    scene = opener.load(name)
    apart = exporting.keeps_clips_apart(scene, output)
    warn([w for w in scene.warnings if not (apart and isinstance(w, ClipConflict))])
    with located(Location(name)):
        warn(exporting.export(scene, output, timing.times(scene), y_up=y_up))
