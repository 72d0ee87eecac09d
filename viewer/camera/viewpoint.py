"""Where the camera stands, counted from a figure's front. Importing this needs no scene."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, NamedTuple

from viewer.errors import RenderError, shown, suggestion


class Viewpoint(NamedTuple):
    """In degrees."""

    azimuth: float  # from the front, round to the figure's own left
    elevation: float  # above the horizon


VIEWPOINTS = {
    "front": Viewpoint(0, 0),
    "back": Viewpoint(180, 0),
    "left": Viewpoint(90, 0),
    "right": Viewpoint(-90, 0),
    "top": Viewpoint(0, 90),
}


def as_viewpoint(view: Any) -> Viewpoint:
    """Read a name, "AZIMUTH,ELEVATION", or a pair of numbers."""
    angles, hint = view, ""
    if isinstance(view, str):
        if (name := view.strip().lower()) in VIEWPOINTS:
            return VIEWPOINTS[name]
        angles, hint = name.replace("\u2212", "-").split(","), suggestion(name, VIEWPOINTS)
    with suppress(TypeError, ValueError, OverflowError):
        azimuth, elevation = map(float, angles)
        if abs(azimuth) < 1e9 and abs(elevation) <= 90:
            return Viewpoint(azimuth, elevation)
    choices = f"{', '.join(VIEWPOINTS)}, or an azimuth and an elevation (-90 to 90) such as 45,20"
    raise RenderError(f"there is no view {shown(view)}{hint or f'; give {choices}'}")
