"""`blobby lint`."""

from __future__ import annotations

import json
from typing import Any

import click

from viewer.cli import console, options
from viewer.cli.opener import SceneOpener
from viewer.errors import BlobbyError
from viewer.rig.lint.findings import KINDS, Finding, Thresholds

_MOST_LINES = 50  # of one file; --json has all


def _parse_kinds(text: str) -> list[str]:
    kinds = [kind.strip().lower() for kind in text.split(",")]
    if unknown := [kind for kind in kinds if kind not in KINDS]:
        raise click.BadParameter(f"{unknown[0]!r} is not {console.listed(KINDS)}")
    return kinds


@click.command("lint")
@click.argument("names", metavar="SCENE...", nargs=-1, required=True)
@click.option("--json", "as_json", is_flag=True, help="Print the findings as JSON.")
@click.option(
    "--ignore",
    metavar="KIND,...",
    type=_parse_kinds,
    multiple=True,
    help=f"Leave out any of: {', '.join(KINDS)}.",
)
@click.option(
    "--floor", metavar="HEIGHT", type=options.number, help="Where the floor is, in the file's unit."
)
@options.thresholds
@options.opener
def command(
    *,
    names: tuple[str, ...],
    as_json: bool,
    ignore: tuple[list[str], ...],
    floor: float | None,
    thresholds: Thresholds,
    opener: SceneOpener,
) -> None:
    """Find faults of rig and motion, worst first. Exit 1 if there are any.

    Thresholds in metres are for a figure 1.7 m tall, and follow the size of any other.
    """
    from viewer.rig.lint.linting import lint

    ignored = {kind for kinds in ignore for kind in kinds}
    results: list[tuple[str, list[Finding]]] = []
    errors = []
    with console.progress("linting", len(names)) as advance:
        for name in names:
            try:
                with opener.opened(name) as scene:
                    found = lint(scene, floor=floor, **vars(thresholds))
                    if opener.clip is None and isinstance(scene.clip, int) and scene.clips[1:]:
                        clip = f"{scene.clips[scene.clip]!r}, of {len(scene.clips)} clips"
                        console.note(f"{name}: linted {clip}; --clip picks another")
                results.append((name, [each for each in found if each.kind not in ignored]))
            except BlobbyError as error:
                console.note(str(error))
                errors.append({"file": name, "message": str(error)})
            advance()
    if as_json:
        rows = [(name, finding) for name, findings in results for finding in findings]
        rows.sort(key=lambda row: -row[1].severity)
        report = {"findings": [_record(*row) for row in rows]}
        console.result(json.dumps(report | ({"errors": errors} if errors else {}), indent=2))
    else:
        _print(results)
    click.get_current_context().exit(int(bool(errors) or any(found for _, found in results)))


def _record(file: str, finding: Finding) -> dict[str, Any]:
    keys = ("kind", "object", "frames", "amount", "unit", "message")
    return {"file": file} | {key: getattr(finding, key) for key in keys}


def _print(results: list[tuple[str, list[Finding]]]) -> None:
    for name, findings in results:
        count = console.counted(len(findings), "finding") if findings else "ok"
        console.result(f"{name}: {count}")
        rows = [
            (each.kind, each.when, f"{each.object} {each.message}")
            for each in findings[:_MOST_LINES]
        ]
        for line in console.columns(rows):
            console.result(f"  {line}")
        if len(findings) > _MOST_LINES:
            console.result(f"  and {len(findings) - _MOST_LINES:,} lesser ones; --json lists all")
    if len(results) > 1:
        total = console.counted(sum(len(found) for _, found in results), "finding")
        faulty = sum(bool(found) for _, found in results)
        console.result(f"{total} in {faulty:,} of {len(results):,} files")
