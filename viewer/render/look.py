"""How a picture looks, apart from what is in it. Importing this needs no OpenGL."""

from __future__ import annotations

import math
import re
import sys
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from viewer.errors import RenderError, shown, suggestion

Color: TypeAlias = tuple[float, float, float]  # sRGB, 0 to 1

STYLES = ("shaded", "cue", "blobby")
AOVS = ("color", "depth", "id")
OVERLAYS: tuple[str, ...] = ("skeleton", "axes", "names", "paths", "trails", "onion", "recooked")
RESTYLING = ("weights", "see-through", "isolate")  # overlays that change how shapes are drawn
OVERLAYS += (*RESTYLING, "wireframe", "contacts", "labels")

_SLATE: Color = (0.105, 0.12, 0.16)
_BLACK: Color = (0.0, 0.0, 0.0)


def check_choice(what: str, name: object, known: tuple[str, ...]) -> None:
    """Refuse a name that is not one of `known`."""
    if not isinstance(name, str) or name not in known:
        hint = suggestion(str(name), known) or f"; choose from {', '.join(known)}"
        raise RenderError(f"there is no {what} {name!r}{hint}")


def named_color(text: str) -> Color:
    """Read a CSS colour, or sRGB from 0 to 1 as scene files give it."""
    from PIL import ImageColor

    try:
        if re.fullmatch(r"[\d.\s]+,[\d.\s]+,[\d.\s]+", text):
            red, green, blue = map(float, text.split(","))
        else:
            red, green, blue = (level / 255 for level in ImageColor.getrgb(text.strip()))
    except ValueError:
        red = green = blue = math.inf
    if max(red, green, blue) > 1:
        raise RenderError(f"{text!r} is not a colour, such as white, '#203040' or 0.1,0.2,0.3")
    return red, green, blue


@dataclass(frozen=True, slots=True)
class Look:
    """The options of one picture."""

    style: str = "shaded"
    antialias: bool = True
    shadows: bool = True
    background: Color | None = None  # None: the style's own
    transparent: bool = False  # no background and no floor; shadows stay
    depth_cue: float | None = None  # 0 to 1: how far the far plane fades; None: the style's own
    blobbiness: float = 1.0  # how readily the `blobby` style melts shapes together
    overlays: tuple[str, ...] = ()
    joint: str | None = None  # whose weights show, or what is isolated; None: the selection
    morphs: tuple[tuple[str, float], ...] = ()  # weights in place of the file's, by target
    rest: bool = False  # the bind or rest pose, whatever the time

    def __post_init__(self) -> None:
        check_choice("style", self.style, STYLES)
        for overlay in self.overlays:
            check_choice("overlay", overlay, OVERLAYS)
        for name in ("antialias", "shadows", "transparent", "rest"):
            if not _is_flag(getattr(self, name)):
                raise _refusal(name, "True or False", getattr(self, name))
        if self.background is not None:
            if not _is_color(self.background):
                raise _refusal("the background", "three numbers from 0 to 1", self.background)
            # A tuple, so that looks compare, and nobody can change one.
            object.__setattr__(self, "background", tuple(map(float, self.background)))
        if self.depth_cue is not None and not _is_within(self.depth_cue, 0, 1):
            raise _refusal("the depth cue strength", "from 0 to 1", self.depth_cue)
        if not _is_within(self.blobbiness, 0, sys.float_info.max) or self.blobbiness == 0:
            raise _refusal("the blobbiness", "above 0", self.blobbiness)
        if not isinstance(self.joint, str | None):
            raise _refusal("the joint", "an object's name or path", self.joint)
        object.__setattr__(self, "morphs", _checked_morphs(self.morphs))

    @property
    def background_color(self) -> Color:
        """The colour behind everything, which depth cueing fades towards."""
        if self.background is not None:
            return self.background
        return _BLACK if self.style == "cue" else _SLATE

    @property
    def background_levels(self) -> list[int]:
        """The same, as the levels of 255 that a picture holds."""
        return [round(255 * channel) for channel in self.background_color]

    @property
    def clear_color(self) -> tuple[float, float, float, float]:
        """What a picture holds where nothing is drawn, premultiplied."""
        red, green, blue = (level / 255 for level in self.background_levels)
        return (0, 0, 0, 0) if self.transparent else (red, green, blue, 1)

    @property
    def cue_strength(self) -> float:
        """How much of the background shows in a shape at the far plane."""
        if self.depth_cue is not None:
            return self.depth_cue
        return 0.85 if self.style == "cue" else 0.25


def _checked_morphs(given: Any) -> tuple[tuple[str, float], ...]:
    try:
        weights = dict(given)
    except (TypeError, ValueError):
        weights = {None: None}
    if not all(isinstance(k, str | int) and _is_within(w, -1e6, 1e6) for k, w in weights.items()):
        raise _refusal("morphs", 'weights by target, such as {"smile": 0.5}', given)
    return tuple((str(name), float(weight)) for name, weight in weights.items())


def _refusal(what: str, wanted: str, given: object) -> RenderError:
    return RenderError(f"{what} must be {wanted}, not {shown(given)}")


def _is_flag(value: object) -> bool:
    return isinstance(value, int | np.bool_) and value in (0, 1)


def _is_within(value: object, least: float, most: float) -> bool:
    number = value.item() if isinstance(value, np.generic) else value
    return isinstance(number, int | float) and least <= number <= most


def _is_color(color: object) -> bool:
    channels = color.tolist() if isinstance(color, np.ndarray) else color
    if not isinstance(channels, tuple | list) or len(channels) != 3:
        return False
    return all(_is_within(channel, 0, 1) for channel in channels)
