"""The options that commands share, and their parsers. A group reaches a command as one object."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import click

from viewer import limits
from viewer.camera.viewpoint import VIEWPOINTS, Viewpoint, as_viewpoint
from viewer.cli.opener import SceneOpener
from viewer.errors import BlobbyError, OptionError
from viewer.render.look import OVERLAYS, STYLES, Color, Look, named_color
from viewer.render.timing import Timing
from viewer.rig.lint.findings import Thresholds
from viewer.scene.origin import BVH_POSITIONS

Decorator: TypeAlias = Callable[[Callable[..., Any]], Callable[..., Any]]

FILE = click.Path(path_type=Path, readable=False)
_DASHES = "-\u2013\u2014\u2212"


def _parse_number(text: str) -> float:
    try:
        value = float(text.replace("\u2212", "-"))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e9:
        hint = "; the decimal mark is a point" if "," in text else ""
        raise click.BadParameter(f"{text!r} is not a number between -1e9 and 1e9{hint}")
    return value


def _parse_rate(text: str) -> float:
    """Frames a second: 24, 29.97 or 30000/1001."""
    above, slash, below = text.partition("/")
    fps = _parse_number(above) / ((_parse_number(below) or math.nan) if slash else 1)
    if not 0.01 <= fps <= 10_000:
        raise click.BadParameter(f"{text!r} is not a rate from 0.01 to 10000 frames a second")
    return fps


def _parse_frame_range(text: str) -> range:
    found = re.fullmatch(rf"(-?\d{{1,9}})(?:\s*[{_DASHES}]\s*(-?\d{{1,9}}))?", text.strip())
    if not found:
        raise click.BadParameter(f"{text!r} is not a range of whole frames, such as 1-48")
    first, last = int(found[1]), int(found[2] or found[1])
    if first > last:
        raise click.BadParameter(f"{text!r} runs backwards; write {last}-{first}")
    return range(first, last + 1)


def _parse_resolution(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"(\d{1,30})\s*[xX\u00d7]\s*(\d{1,30})", text.strip())
    if not found or not int(found[1]) or not int(found[2]):
        raise click.BadParameter(f"{text!r} is not a width and a height, such as 1280x720")
    width, height = int(found[1]), int(found[2])
    limits.PICTURE_SIDE.check(max(width, height))
    limits.PICTURE_PIXELS.check(width * height)
    return width, height


def _parse_setting(text: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise click.BadParameter(f"{text!r} is not NAME=VALUE, such as LKNEE=-30")
    return name, value


def _parse_morph(text: str) -> tuple[str, float]:
    name, _, weight = text.rpartition("=")
    if not name.strip():
        raise click.BadParameter(f"{text!r} is not TARGET=WEIGHT, such as smile=0.5")
    return name.strip(), _parse_number(weight)


def _parse_color(text: str) -> Color:
    try:
        return named_color(text)
    except BlobbyError as error:
        raise click.BadParameter(str(error)) from None


def _parse_view(text: str) -> Viewpoint:
    try:
        return as_viewpoint(text)
    except BlobbyError as error:
        raise click.BadParameter(str(error)) from None


def check_view(camera: str | None, view: Viewpoint | None) -> None:
    if camera is not None and view is not None:
        raise click.UsageError("--camera and --view both say where to look from; give only one")


def _group(name: str, build: Callable[..., object], *options: click.Option) -> Decorator:
    """Add the options to a command, which receives `build(**their values)` as `name`.

    A refusal by `build`, or an OptionError from the command, is reported as wrong usage.
    """

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(command)
        def gathered(**given: Any) -> Any:
            fields = {str(option.name): given.pop(str(option.name)) for option in options}
            try:
                given[name] = build(**fields)
            except BlobbyError as error:
                raise click.UsageError(str(error)) from error
            try:
                return command(**given)
            except OptionError as error:
                raise click.UsageError(str(error)) from error

        vars(gathered).setdefault("__click_params__", []).extend(reversed(options))
        return gathered

    return decorate


def _option(names: str, metavar: str | None, help_text: str, **settings: Any) -> click.Option:
    return click.Option(names.split(), metavar=metavar, help=help_text, **settings)


def _flag(names: str, help_text: str, **settings: Any) -> click.Option:
    return _option(names, None, help_text, is_flag=True, **settings)


def one_of(*names: str) -> click.Choice[str]:
    return click.Choice(names, case_sensitive=False)


opener = _group(
    "opener",
    SceneOpener,
    _option(
        "--set settings",
        "NAME=VALUE",
        "Give a variable a number or an expression. Repeatable.",
        type=_parse_setting,
        multiple=True,
    ),
    _option("--clip", "NAME_OR_INDEX", "Which animation of the file; the first is 0. Or all."),
    _option("--rig", "RIG", "Let blobby_man, or a character's file, perform the motion."),
    _option("--rig-map", "FILE", "Say which joint is which, for --rig."),
    _flag("--no-pin-feet", "Leave the rig's feet as the angles put them."),
    _option("--up", None, "Override the up axis.", type=one_of("x", "y", "z", "-x", "-y", "-z")),
    _option(
        "--bvh-positions",
        None,
        "Whether a BVH file's position channels replace each OFFSET or add to it.",
        type=one_of(*BVH_POSITIONS),
    ),
    _flag("--rest", "Stand it in its bind or rest pose."),
    _flag("--allow-outside", "Let a model use files outside its folder."),
    _option("--input-fps", "RATE", "The rate of a .npy or .npz file's frames.", type=_parse_rate),
    _option("--layout", "NAME", "Its joints: smpl, kit, h36m, coco, mediapipe or points."),
)

_TIME = _option("--time", "SECONDS", "One moment; frame 1 is time 0.", type=_parse_number)
_FRAME = _option("--frame", "N", "One moment, as a frame.", type=_parse_number)
_FRAMES = _option("--frames", "A-B", "A range of frames, with both ends.", type=_parse_frame_range)
_FPS = _option(
    "--fps", "RATE", "Count and sample frames at this rate; speed is kept.", type=_parse_rate
)
moment = _group("timing", Timing, _TIME, _FRAME, _FPS)
timing = _group("timing", Timing, _TIME, _FRAME, _FRAMES, _FPS)


def _look(*, no_antialias: bool, no_shadows: bool, overlay: tuple[str, ...], **fields: Any) -> Look:
    overlays = tuple(name.strip().lower() for names in overlay for name in names.split(","))
    given = {name: value for name, value in fields.items() if value is not None}
    return Look(antialias=not no_antialias, shadows=not no_shadows, overlays=overlays, **given)


look = _group(
    "look",
    _look,
    _option("--style", None, "How shapes are drawn; shaded by default.", type=one_of(*STYLES)),
    _option("--overlay", "NAME,...", f"Also draw any of: {', '.join(OVERLAYS)}.", multiple=True),
    _option("--joint", "NAME", "The joint whose weights show, or that is isolated."),
    _option(
        "--morph morphs",
        "TARGET=WEIGHT",
        "Give a morph target, by name or number, a weight. Repeatable.",
        type=_parse_morph,
        multiple=True,
    ),
    _option("--background", "COLOUR", "As white, '#203040' or 0.1,0.2,0.3.", type=_parse_color),
    _option("--depth-cue", "STRENGTH", "How much distance fades, 0 to 1.", type=_parse_number),
    _option("--blobbiness", "AMOUNT", "How readily --style blobby melts.", type=_parse_number),
    _flag("--no-antialias", "Leave edges hard."),
    _flag("--no-shadows", "Cast no shadows."),
)


def _threshold(name: str, metavar: str, help_text: str) -> click.Option:
    default = getattr(Thresholds, name.replace("-", "_"))
    help_text = f"{help_text}; {default:g} by default."
    return _option(f"--{name}", metavar, help_text, type=_parse_number, default=str(default))


thresholds = _group(
    "thresholds",
    Thresholds,
    _threshold("pop-angle", "DEGREES", "The least turn that is a pop"),
    _threshold("pop-distance", "METRES", "The least move that is a pop"),
    _threshold("slide-speed", "METRES", "A second: a foot that is faster slides"),
    _threshold("contact-height", "METRES", "A foot that is lower is on the ground"),
    _threshold("floor-depth", "METRES", "How far a joint may go below the floor"),
    _threshold("stretch", "PERCENT", "How much a bone's length may change"),
    _threshold("uneven-scale", "PERCENT", "How much a joint's scales may differ"),
)

number = _parse_number
compare = click.option(
    "--compare", metavar="OTHER", help="Show a second take in the same place, in another colour."
)
camera = click.option("--camera", metavar="OBJECT", help="Look through this camera object.")
view = click.option(
    "--view",
    metavar="SIDE",
    type=_parse_view,
    help=f"Look from the figure's {', '.join(VIEWPOINTS)}, or AZIMUTH,ELEVATION in degrees.",
)
resolution = click.option(
    "--resolution",
    "size",
    metavar="WxH",
    type=_parse_resolution,
    default="1280x720",
    help="In pixels; 1280x720 by default.",
)
