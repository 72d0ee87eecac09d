"""`blobby diff`."""

from __future__ import annotations

import json
from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from viewer.cli import console, options
from viewer.cli.opener import SceneOpener, warn
from viewer.rig.lint.findings import figures

if TYPE_CHECKING:
    from viewer.rig.diff.comparing import Diff

_MOST_LINES = 20  # of each list; --json has all


@click.command("diff")
@click.argument("a")
@click.argument("b")
@click.option("--json", "as_json", is_flag=True, help="Print every pair of joints as JSON.")
@click.option(
    "--tolerance",
    metavar="DISTANCE",
    type=options.number,
    help="In A's unit; a thousandth of the figure's size by default.",
)
@click.option("--angle-tolerance", metavar="DEGREES", type=options.number, help="0.1 by default.")
@click.option("--clip-b", metavar="NAME_OR_INDEX", help="B's animation, if not that of --clip.")
@options.opener
def command(
    *, a: str, b: str, as_json: bool, clip_b: str | None, opener: SceneOpener, **given: float | None
) -> None:
    """Say how two motions differ, joint by joint. Exit 1 past a tolerance, or if B lost a joint.

    --set, --rig and --up apply to A, so that B can be what `blobby export` made with them.
    """
    from viewer.rig.diff.comparing import diff

    first = opener.load(a)
    second = opener.load_other(b, clip_b)
    warn([*first.warnings, *second.warnings])
    found = diff(first, second, **{key: value for key, value in given.items() if value is not None})
    if as_json:
        console.result(json.dumps(asdict(found), indent=2))
    else:
        _print(found, a, b)
    click.get_current_context().exit(int(not found.matches))


def _print(found: Diff, a: str, b: str) -> None:
    for note in found.notes:
        console.result(f"note: {note}")
    differing = found.differing
    rows = [
        (
            figures(round(pair.angle, 3)),
            str(pair.angle_frame) if pair.angle > found.angle_tolerance else "",
            figures(pair.position) if pair.position > found.tolerance / 100 else "0",
            str(pair.position_frame) if pair.position > found.tolerance else "",
            pair.a,
        )
        for pair in differing[:_MOST_LINES]
    ]
    if rows:
        for line in console.columns([("degrees", "frame", found.unit, "frame", "object"), *rows]):
            console.result(line)
    if len(differing) > _MOST_LINES:
        console.result(f"and {len(differing) - _MOST_LINES:,} more; --json lists all")
    for name, paths in ((a, found.only_a), (b, found.only_b)):
        if paths:
            names = [path.rpartition("/")[2] for path in paths[:_MOST_LINES]]
            more = f" and {len(paths) - _MOST_LINES:,} more" if len(paths) > _MOST_LINES else ""
            console.result(f"only in {name}: {', '.join(names)}{more}")
    limits = f"{figures(found.tolerance)} {found.unit} or {figures(found.angle_tolerance)} degrees"
    pairs = console.counted(len(found.objects), "object")
    count = f"{len(differing):,}" if differing else "none"
    facts = [f"{count} of {pairs} in common past {limits}" if found.objects else "no pairs"]
    if found.lost:
        facts.insert(0, f"{b} lacks {console.counted(len(found.lost), 'object')}")
    console.result(f"they {'match' if found.matches else 'differ'}: {'; '.join(facts)}")
