"""`blobby export`."""

from __future__ import annotations

from pathlib import Path

import click

from viewer.cli import options
from viewer.cli.outputs import check_extension
from viewer.cli.source import Source, warn
from viewer.cli.timing import Timing
from viewer.io.table import EXPORT_SUFFIXES


@click.command("export")
@click.argument("name", metavar="SCENE")
@click.option(
    "-o", "--output", metavar="OUT", type=options.FILE, required=True, help="The file to write."
)
@options.timing
@options.source
def command(*, name: str, output: Path, timing: Timing, source: Source) -> None:
    """Write the hierarchy and its animation for other programs.

    OUT ends in .glb, .usda or .bvh; with --rig, also in .blinn.
    """
    import numpy as np

    from viewer.io import exporting

    check_extension(output, EXPORT_SUFFIXES)
    with source.opened(name) as scene:
        times = np.array([timing.time_for(scene, frame) for frame in timing.span(scene)])
        warn(exporting.export(scene, output, times))
