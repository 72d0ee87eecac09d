"""Onion skin: ghosts of the moving shapes a little earlier and a little later."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from viewer.arrays import Bools
from viewer.cook.pose import Pose
from viewer.errors import SceneError
from viewer.render.gl.batches import upload_batches
from viewer.render.gl.instances import GpuBatch
from viewer.render.gl.shaders import Shader
from viewer.render.gl.target import LayerKind, RenderTarget
from viewer.render.overlays import lines
from viewer.render.overlays.objects import PoseInView
from viewer.render.overlays.trails import nearby_times
from viewer.render.passes.draw_shapes import covered_region, draw_mask
from viewer.render.view import union

_SPACING = 1 / 8  # seconds between ghosts, rounded to whole frames
_OPACITIES = (0.85, 0.45)  # of the nearer ghost on each side and the further
_LARGE = 50_000  # objects; a larger scene has only the nearer ghosts
_EDGE = 1.2  # points

_PRESENT, _GHOST = LayerKind("present"), LayerKind("ghost")
_SHADER = Shader("rectangle.vert", "overlay_ghost.frag")


def draw_onion(target: RenderTarget, posed: PoseInView) -> None:
    """Draw ghosts of the selection, or else of all that moves, around its present shape."""
    chosen = _chosen_shapes(posed)
    if not chosen:
        return
    ghosts = [
        (_uploaded(target, place, pose, chosen), color)
        for place, (pose, color) in enumerate(_ghost_poses(posed), start=1)
    ]
    margin = math.ceil(_EDGE * target.view.point) + 1
    region = union(covered_region(target.view, batches) for batches, _ in ghosts)
    if region.empty:
        return
    region = region.grown(margin)
    present = draw_mask(target, _PRESENT, _uploaded(target, 0, posed.pose, chosen), region)
    for batches, color in ghosts:
        ghost = draw_mask(target, _GHOST, batches, region)
        uniforms = {
            "u_present": present.texture,
            "u_color": color,
            "u_edge": ghost.line_width(_EDGE),
        }
        ghost.lay_over(target, _SHADER, uniforms)


def _chosen_shapes(posed: PoseInView) -> dict[int, Bools]:
    """Return, by place in `Pose.shapes`, which shapes of each moving batch have ghosts."""
    wanted = np.zeros(len(posed.pose.parents), dtype=bool)
    wanted[posed.focus] = True
    chosen = {
        place: posed.moved_shapes(batch, wanted)
        for place, batch in enumerate(posed.pose.shapes)
        if batch.layout.time_dependent
        and (batch.layout.display if posed.interactive else batch.layout.render)
    }
    return {place: flags for place, flags in chosen.items() if flags.any()}


def _ghost_poses(posed: PoseInView) -> Iterator[tuple[Pose, tuple[float, ...]]]:
    """Yield poses with their colours, the furthest from now first."""
    scene, now = posed.scene, posed.pose.time
    spacing = max(round(_SPACING * scene.fps), 1) / scene.fps
    count = len(_OPACITIES) if scene.object_count <= _LARGE else 1
    start, end = nearby_times(scene, now, count * spacing)
    for step in range(count, 0, -1):
        for time, color in (
            (now - step * spacing, lines.PAST),
            (now + step * spacing, lines.FUTURE),
        ):
            if start - 1e-9 <= time <= end + 1e-9:
                try:
                    pose = scene.peek(time)
                except SceneError:  # reported only if that time itself is drawn
                    continue
                yield pose, (*color[:3], _OPACITIES[step - 1])


def _uploaded(
    target: RenderTarget, slot: int, pose: Pose, chosen: dict[int, Bools]
) -> Sequence[GpuBatch]:
    batches = (pose.shapes[place].subset(flags) for place, flags in chosen.items())
    return upload_batches(target.device, f"onion {slot}", batches)
