"""Onion skin: ghosts of the moving shapes a little earlier and a little later."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from viewer.arrays import Bools
from viewer.cook.pose import Pose
from viewer.errors import SceneError
from viewer.render.frame import Frame
from viewer.render.gl.batches import BatchStore, GpuBatch, subset
from viewer.render.gl.shaders import Shader
from viewer.render.layers import LayerKind
from viewer.render.overlays import ink
from viewer.render.overlays.subject import Subject, carried_shapes
from viewer.render.overlays.trails import nearby_times
from viewer.render.passes.selection import draw_mask
from viewer.render.regions import union
from viewer.render.shapes import covered_region

_SPACING = 1 / 8  # seconds between ghosts, rounded to whole frames
_OPACITIES = (0.85, 0.45)  # of the nearer ghost on each side and the further
_LARGE = 50_000  # objects; a larger scene has only the nearer ghosts
_EDGE = 1.2  # points

_PRESENT, _GHOST = LayerKind("present"), LayerKind("ghost")
_SHADER = Shader("rectangle.vert", "overlay_ghost.frag")


def draw_onion(frame: Frame, subject: Subject) -> None:
    """Draw ghosts of the selection, or else of all that moves, around its present shape."""
    chosen = _chosen_shapes(subject)
    if not chosen:
        return
    ghosts = [
        (_uploaded(frame, place, pose, chosen), color)
        for place, (pose, color) in enumerate(_ghost_poses(subject), start=1)
    ]
    margin = math.ceil(_EDGE * frame.view.point) + 1
    region = union(covered_region(frame, batches) for batches, _ in ghosts)
    if region.empty:
        return
    region = region.grown(margin)
    present = draw_mask(frame, _PRESENT, _uploaded(frame, 0, subject.pose, chosen), region)
    for batches, color in ghosts:
        ghost = draw_mask(frame, _GHOST, batches, region)
        uniforms = {
            "u_present": present.texture,
            "u_color": color,
            "u_edge": ghost.frame.line_width(_EDGE),
        }
        ghost.lay_over(frame, _SHADER, uniforms)


def _chosen_shapes(subject: Subject) -> dict[int, Bools]:
    """Return, by place in `Pose.shapes`, which shapes of each moving batch have ghosts."""
    wanted = np.zeros(len(subject.pose.parents), dtype=bool)
    wanted[subject.focus] = True
    chosen = {
        place: carried_shapes(subject.scene, batch, wanted)
        for place, batch in enumerate(subject.pose.shapes)
        if batch.layout.time_dependent
        and (batch.layout.display if subject.interactive else batch.layout.render)
    }
    return {place: flags for place, flags in chosen.items() if flags.any()}


def _ghost_poses(subject: Subject) -> Iterator[tuple[Pose, tuple[float, ...]]]:
    """Yield poses with their colours, the furthest from now first."""
    scene, now = subject.scene, subject.pose.time
    spacing = max(round(_SPACING * scene.fps), 1) / scene.fps
    count = len(_OPACITIES) if scene.object_count <= _LARGE else 1
    start, end = nearby_times(scene, now, count * spacing)
    for step in range(count, 0, -1):
        for time, color in ((now - step * spacing, ink.PAST), (now + step * spacing, ink.FUTURE)):
            if start - 1e-9 <= time <= end + 1e-9:
                try:
                    pose = scene.peek(time)
                except SceneError:  # that is an error only for whoever asks for the time
                    continue
                yield pose, (*color[:3], _OPACITIES[step - 1])


def _uploaded(frame: Frame, slot: int, pose: Pose, chosen: dict[int, Bools]) -> Sequence[GpuBatch]:
    store = frame.device.keep(("onion", slot), lambda: BatchStore(frame.device))
    return store.upload(subset(pose.shapes[place], flags) for place, flags in chosen.items())
