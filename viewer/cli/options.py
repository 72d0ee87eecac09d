"""The options that commands share. Each group reaches a command as one object."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import click

from viewer.cli import values
from viewer.cli.source import Source
from viewer.cli.timing import Timing
from viewer.errors import BlobbyError
from viewer.render.look import OVERLAYS, STYLES, Look, check_choice

Decorator: TypeAlias = Callable[[Callable[..., Any]], Callable[..., Any]]

FILE = click.Path(path_type=Path, readable=False)


def _group(name: str, build: Callable[..., object], *options: click.Option) -> Decorator:
    """Add the options to a command, which receives `build(**their values)` as `name`."""

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(command)
        def gathered(**given: Any) -> Any:
            fields = {str(option.name): given.pop(str(option.name)) for option in options}
            try:
                given[name] = build(**fields)
            except BlobbyError as error:
                raise click.UsageError(str(error)) from error
            return command(**given)

        vars(gathered).setdefault("__click_params__", []).extend(reversed(options))
        return gathered

    return decorate


def _option(names: str, metavar: str | None, help_text: str, **settings: Any) -> click.Option:
    return click.Option(names.split(), metavar=metavar, help=help_text, **settings)


def _flag(names: str, help_text: str, **settings: Any) -> click.Option:
    return _option(names, None, help_text, is_flag=True, **settings)


def one_of(*names: str) -> click.Choice[str]:
    return click.Choice(names, case_sensitive=False)


source = _group(
    "source",
    Source,
    _option(
        "--set settings",
        "NAME=VALUE",
        "Give a variable a number or an expression. Repeatable.",
        type=values.setting,
        multiple=True,
    ),
    _option("--clip", "NAME_OR_INDEX", "Which animation of a glTF file; the first is 0."),
    _option("--rig", "RIG", "Let this figure, such as blobby_man, perform the file's motion."),
    _option("--rig-map", "FILE", "Say which joint is which, for --rig."),
    _option("--up", None, "Override the up axis.", type=one_of("x", "y", "z")),
    _flag("--allow-outside", "Let a glTF file use buffers and images outside its folder."),
)

_TIME = _option("--time", "SECONDS", "One moment; frame 1 is time 0.", type=values.number)
_FRAME = _option("--frame", "N", "One moment, as a frame.", type=values.number)
_FRAMES = _option("--frames", "A-B", "A range of frames, with both ends.", type=values.frame_range)
_FPS = _option(
    "--fps", "RATE", "Count and sample frames at this rate; speed is kept.", type=values.rate
)
moment = _group("timing", Timing, _TIME, _FRAME, _FPS)
timing = _group("timing", Timing, _TIME, _FRAME, _FRAMES, _FPS)


def _look(*, no_antialias: bool, no_shadows: bool, overlay: tuple[str, ...], **fields: Any) -> Look:
    overlays = tuple(name.strip().lower() for names in overlay for name in names.split(","))
    for name in overlays:
        check_choice("overlay", name, OVERLAYS)
    given = {name: value for name, value in fields.items() if value is not None}
    return Look(antialias=not no_antialias, shadows=not no_shadows, overlays=overlays, **given)


look = _group(
    "look",
    _look,
    _option("--style", None, "How shapes are drawn; shaded by default.", type=one_of(*STYLES)),
    _option("--overlay", "NAME,...", f"Also draw any of: {', '.join(OVERLAYS)}.", multiple=True),
    _option("--background", "COLOUR", "As white, '#203040' or 0.1,0.2,0.3.", type=values.color),
    _option("--depth-cue", "STRENGTH", "How much distance fades, 0 to 1.", type=values.number),
    _option("--blobbiness", "AMOUNT", "How readily --style blobby melts.", type=values.number),
    _flag("--no-antialias", "Leave edges hard."),
    _flag("--no-shadows", "Cast no shadows."),
)

camera = click.option("--camera", metavar="OBJECT", help="Look through this camera object.")
resolution = click.option(
    "--resolution",
    "size",
    metavar="WxH",
    type=values.resolution,
    default="1280x720",
    help="In pixels; 1280x720 by default.",
)
