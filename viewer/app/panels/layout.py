"""Dividing the window between the panels and the picture."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from viewer.app.studio import Studio

# In ems.
_TOOLBAR, _STATUS = 2.3, 1.6
TIMELINE, LOWEST_PLOT = 4.8, 5.0
_OUTLINER = 14.5
_INSPECTOR = 21.5
_TRANSPORT = 42.0  # the width of the timeline's buttons and menus
NARROWEST_OUTLINER = 10.0
_LEAST_PICTURE = 18.0
_FAIR_PICTURE = 27.0  # wide; the outliner leaves this much unless the user has widened it
_LOWEST_PICTURE = 20.0  # with the bars and the timeline; the plot leaves this much


class Rect(NamedTuple):
    """In window units, from the top left."""

    x: float
    y: float
    width: float
    height: float

    def contains(self, x: float, y: float) -> bool:
        return 0 <= x - self.x < self.width and 0 <= y - self.y < self.height


@dataclass(frozen=True)
class Layout:
    """A panel that is hidden has no width or no height."""

    picture: Rect
    toolbar: Rect
    outliner: Rect
    inspector: Rect
    timeline: Rect
    status: Rect


def arrange(studio: Studio, width: float, height: float, em: float) -> Layout:
    """Place the panels. In a small window they give way to the picture, the outliner first."""
    shown = studio.shown
    unit = em if shown.panels else 0
    top, status = round(_TOOLBAR * unit), round(_STATUS * unit)
    plot = min(shown.plot_height, height / em - _LOWEST_PICTURE) if studio.plotted else 0
    timeline = round((TIMELINE + plot * (plot >= LOWEST_PLOT)) * unit)
    spare = width - _LEAST_PICTURE * em
    right = round(_INSPECTOR * unit) if shown.inspector and spare >= _INSPECTOR * em else 0
    if shown.outliner_width is None and right:
        spare = width - _FAIR_PICTURE * em
    left = round(min((shown.outliner_width or _OUTLINER) * unit, spare - right))
    left = left if shown.outliner and left >= NARROWEST_OUTLINER * em else 0
    sides = max(1, height - top - status)
    middle = max(1, sides - timeline)
    under = bool(right) and width - right < _TRANSPORT * em  # the timeline runs under the inspector
    return Layout(
        picture=Rect(left, top, max(1, width - left - right), middle),
        toolbar=Rect(0, 0, width, top),
        outliner=Rect(0, top, left, middle),
        inspector=Rect(width - right, top, right, middle if under else sides),
        timeline=Rect(0, top + middle, width if under else width - right, timeline),
        status=Rect(0, top + sides, width, status),
    )
