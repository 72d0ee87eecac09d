"""Soft shadows on the floor: a long one from the key light, and a close one from the sky."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from viewer.arrays import Bools, Floats
from viewer.render.batches import GpuBatch
from viewer.render.device import Blend, Uniforms
from viewer.render.floor import Floor
from viewer.render.frame import Frame, View
from viewer.render.layers import LayerKind, open_layer
from viewer.render.regions import Region, Spots, project_balls, union
from viewer.render.shaders import Shader
from viewer.render.shapes import draw_footprints, is_crowd
from viewer.xform.matrix import affine, normalized

_SOFT = LayerKind("shadows", depth=False)
_SHARP = LayerKind("mesh shadows", depth=False)
_FINE, _COARSE = 2, 4  # pixels along a texel of shadow
_SLIGHT = 0.3  # in a crowd, spheres under this fraction of the largest cast no shadow from afar
_MESH_BLUR = 0.07  # in sizes of the largest mesh
_WIDEST_BLUR = 24  # pixels of a picture 720 high
_KEY_TRAVEL = np.array([-0.89, -0.2, 0.41])  # in eye space; lighting.glsl's KEY, from further right

_ELLIPSES = Shader("sphere_shadow.vert", "sphere_shadow.frag")
_BLUR = Shader("rectangle.vert", "shadow_blur.frag")
_DARKEN = Shader("rectangle.vert", "shadow.frag")


@dataclass(frozen=True)
class _Light:
    slant: float  # a shadow's length for each unit of height
    spread: float  # the penumbra's width for each unit of height
    widening: float  # an ellipse's size relative to the sharp shadow's
    reach: float  # the greatest height at which a sphere casts a shadow, in its radii
    strength: float
    fade_height: float  # where a mesh's shadow has half its darkness, in sizes of the mesh
    channel: tuple[float, float, float, float]  # where a mesh's sharp shadow goes


_KEY = _Light(0.7, 0.085, 1.3, 1e3, 0.62, 1.6, (1, 0, 0, 0))
_SKY = _Light(0.0, 0.7, 2.0, 2.0, 0.6, 0.14, (0, 1, 0, 0))


@dataclass(frozen=True, eq=False)
class _Shadow:
    """What one light makes of one batch."""

    batch: GpuBatch
    spots: Spots
    chosen: Bools | None  # the spheres worth drawing
    uniforms: Uniforms


def draw_shadows(frame: Frame, floor: Floor, batches: Sequence[GpuBatch]) -> None:
    """Darken the floor under the batches' spheres and triangles."""
    view = frame.view
    crowd = is_crowd(batches)
    shadows = [
        _cast(view, floor, light, batch, crowd)
        for batch in batches
        if batch.solid
        for light in ((_KEY,) if crowd and batch.buffers is None else (_KEY, _SKY))
    ]
    of_meshes = [shadow for shadow in shadows if shadow.batch.buffers]
    blur = _blur_reach(view, floor, [shadow.batch for shadow in of_meshes])
    region = _region(frame, shadows, blur)
    if region.empty:
        return
    layer = open_layer(frame.device, view, _SOFT, region, 1 / (_COARSE if crowd else _FINE))
    layer.frame.use(Blend.OVER)
    for shadow in shadows:
        if shadow.batch.buffers is None:
            draw_footprints(layer.frame, _ELLIPSES, shadow.uniforms, shadow.spots, shadow.chosen)
    if of_meshes:
        _draw_mesh_shadows(layer.frame, of_meshes, blur)
    on_dark = not view.look.transparent and max(view.look.background_color) < 0.6
    layer.lay_over(frame, _DARKEN, {"u_opacity": 0.72 if on_dark else 0.42})


def _region(frame: Frame, shadows: Sequence[_Shadow], blur: Floats) -> Region:
    """Return the shadows' region, with room for blurring and filtering beyond the frame too."""
    margin = math.ceil(blur.max()) + 2 * _COARSE
    covered = union(shadow.spots.region.grown(1).within(frame.region) for shadow in shadows)
    return covered if covered.empty else covered.grown(margin, _COARSE)


def _cast(view: View, floor: Floor, light: _Light, batch: GpuBatch, crowd: bool) -> _Shadow:
    floor_to_eye = floor.axes @ view.camera.world_to_eye[:3, :3]
    eye_to_floor = np.linalg.inv(floor_to_eye)
    slant = light.slant * normalized(_KEY_TRAVEL @ eye_to_floor)[:2]
    normal = floor.axes[2]
    drop = slant @ floor.axes[:2] - normal  # how far a point moves for each unit of height
    flatten = affine(np.eye(3) + np.outer(normal, drop), -(floor.origin @ normal) * drop)
    radii = batch.radii
    if batch.buffers is None:
        heights = np.einsum("i,in->n", normal, batch.centres) - floor.origin @ normal
        heights = np.clip(heights, 0, light.reach * radii)
        radii = light.widening * np.hypot(radii, light.spread * heights)
    uniforms = {
        **batch.uniforms,
        "u_eye_to_floor": eye_to_floor,
        "u_floor_to_eye": floor_to_eye,
        "u_eye_on_floor": (0, 0, floor.from_world(view.eye)[2]),
        "u_slant": slant,
        "u_spread": light.spread,
        "u_widening": light.widening,
        "u_reach": light.reach,
        "u_strength": light.strength,
        "u_fade_height": light.fade_height,
        "u_channel": light.channel,
    }
    spots = project_balls(batch.centres, radii, flatten @ view.world_to_screen, view.size)
    chosen = (batch.radii > _SLIGHT * batch.size) | (spots.reaches > 4 * _COARSE) if crowd else None
    return _Shadow(batch, spots, chosen, uniforms)


def _blur_reach(view: View, floor: Floor, meshes: Sequence[GpuBatch]) -> Floats:
    """Return the half width and half height, in pixels, of a small disc under the largest mesh."""
    if not meshes:
        return np.zeros(2)
    largest = max(meshes, key=lambda batch: batch.size)
    below = floor.origin + floor.from_world(largest.box.mean(axis=0))[:2] @ floor.axes[:2]
    at = np.append(below, 1) @ view.world_to_screen
    if at[3] <= 0:
        return np.zeros(2)
    steps = floor.axes[:2] @ view.world_to_screen[:3]
    slopes = (steps[:, :2] - steps[:, 3:] * at[:2] / at[3]) / at[3]
    reach = _MESH_BLUR * largest.size * np.linalg.norm(slopes, axis=0) * view.size / 2
    return np.asarray(np.clip(reach, _COARSE, _WIDEST_BLUR * view.point))


def _draw_mesh_shadows(frame: Frame, shadows: Sequence[_Shadow], blur: Floats) -> None:
    sharp = open_layer(frame.device, frame.view, _SHARP, frame.region, 1 / _COARSE)
    sharp.frame.use(Blend.BRIGHTEST)
    size = max(shadow.batch.size for shadow in shadows)
    for shadow in shadows:
        buffers = shadow.batch.buffers
        assert buffers is not None
        shader = Shader("mesh_shadow.vert", "mesh_shadow.frag", buffers.defines)
        program = sharp.frame.program(shader, shadow.uniforms, {"u_size": size})
        buffers.draw(program, "triangles", shadow.batch.count)
    uniforms = {"u_reach": blur / _COARSE, "u_strengths": (_KEY.strength, _SKY.strength)}
    sharp.lay_over(frame, _BLUR, uniforms)
