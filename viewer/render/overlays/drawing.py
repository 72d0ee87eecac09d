"""Draws the overlays that a look asks for, each over the ones before it."""

from __future__ import annotations

from viewer.render.frame import Frame
from viewer.render.overlays.guides import draw_guides
from viewer.render.overlays.joints import draw_axes, draw_skeleton
from viewer.render.overlays.onion import draw_onion
from viewer.render.overlays.subject import Subject
from viewer.render.overlays.trails import draw_trails


def _draw_names(frame: Frame, subject: Subject) -> None:
    from viewer.render.overlays.names import draw_names  # it loads Pillow's fonts

    draw_names(frame, subject)


# "recooked" is not drawn over anything: the painter tints the pose with recooked.py.
_PASSES = {
    "onion": draw_onion,
    "paths": draw_guides,
    "trails": draw_trails,
    "skeleton": draw_skeleton,
    "axes": draw_axes,
    "names": _draw_names,
}


def draw_overlays(frame: Frame, subject: Subject) -> None:
    for name, draw in _PASSES.items():
        if name in frame.view.look.overlays:
            draw(frame, subject)
