"""Reading the values of options."""

from __future__ import annotations

import math
import re

from click import BadParameter

from viewer import limits
from viewer.render.look import Color

_DASHES = "-\u2013\u2014\u2212"


def number(text: str) -> float:
    try:
        value = float(text.replace("\u2212", "-"))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e9:
        hint = "; the decimal mark is a point" if "," in text else ""
        raise BadParameter(f"{text!r} is not a number between -1e9 and 1e9{hint}")
    return value


def rate(text: str) -> float:
    """Frames a second: 24, 29.97 or 30000/1001."""
    above, slash, below = text.partition("/")
    fps = number(above) / ((number(below) or math.nan) if slash else 1)
    if not 0.01 <= fps <= 10_000:
        raise BadParameter(f"{text!r} is not a rate from 0.01 to 10000 frames a second")
    return fps


def frame_range(text: str) -> range:
    found = re.fullmatch(rf"(-?\d{{1,9}})(?:\s*[{_DASHES}]\s*(-?\d{{1,9}}))?", text.strip())
    if not found:
        raise BadParameter(f"{text!r} is not a range of whole frames, such as 1-48")
    first, last = int(found[1]), int(found[2] or found[1])
    if first > last:
        raise BadParameter(f"{text!r} runs backwards; write {last}-{first}")
    return range(first, last + 1)


def resolution(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"(\d{1,30})\s*[xX\u00d7]\s*(\d{1,30})", text.strip())
    if not found or not int(found[1]) or not int(found[2]):
        raise BadParameter(f"{text!r} is not a width and a height, such as 1280x720")
    width, height = int(found[1]), int(found[2])
    limits.PICTURE_SIDE.check(max(width, height))
    limits.PICTURE_PIXELS.check(width * height)
    return width, height


def setting(text: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise BadParameter(f"{text!r} is not NAME=VALUE, such as LKNEE=-30")
    return name, value


def color(text: str) -> Color:
    """A CSS colour, or sRGB from 0 to 1 as scene files give it."""
    from PIL import ImageColor

    try:
        if re.fullmatch(r"[\d.\s]+,[\d.\s]+,[\d.\s]+", text):
            red, green, blue = map(float, text.split(","))
        else:
            red, green, blue = (level / 255 for level in ImageColor.getrgb(text.strip()))
    except ValueError:
        red = green = blue = math.inf
    if max(red, green, blue) > 1:
        raise BadParameter(f"{text!r} is not a colour, such as white, '#203040' or 0.1,0.2,0.3")
    return red, green, blue
