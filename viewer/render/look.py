"""How a picture looks, apart from what is in it. Importing this needs no OpenGL."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TypeAlias

from viewer.errors import RenderError, suggestion

Color: TypeAlias = tuple[float, float, float]  # sRGB, 0 to 1

STYLES = ("shaded", "cue", "blobby")
AOVS = ("color", "depth", "id")
OVERLAYS = ("skeleton", "axes", "names", "paths", "trails", "onion", "recooked")

_SLATE: Color = (0.105, 0.12, 0.16)
_BLACK: Color = (0.0, 0.0, 0.0)


def check_choice(what: str, name: str, known: tuple[str, ...]) -> None:
    """Refuse a name that is not one of `known`."""
    if name not in known:
        hint = suggestion(str(name), known) or f"; choose from {', '.join(known)}"
        raise RenderError(f"there is no {what} {name!r}{hint}")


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

    def __post_init__(self) -> None:
        check_choice("style", self.style, STYLES)
        for overlay in self.overlays:
            check_choice("overlay", overlay, OVERLAYS)
        if self.background is not None and not _is_color(self.background):
            raise RenderError(
                f"the background must be three numbers from 0 to 1, not {self.background!r}"
            )
        if self.background is not None:  # so that looks compare, and nobody can change one
            object.__setattr__(self, "background", tuple(map(float, self.background)))
        if self.depth_cue is not None and not 0 <= self.depth_cue <= 1:
            raise RenderError(f"the depth cue strength must be from 0 to 1, not {self.depth_cue:g}")
        if not 0 < self.blobbiness < math.inf:
            raise RenderError(f"the blobbiness must be above 0, not {self.blobbiness:g}")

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
    def cue_strength(self) -> float:
        """How much of the background shows in a shape at the far plane."""
        if self.depth_cue is not None:
            return self.depth_cue
        return 0.85 if self.style == "cue" else 0.25


def _is_color(color: Color) -> bool:
    try:
        return len(color) == 3 and all(0 <= channel <= 1 for channel in color)
    except TypeError:
        return False
