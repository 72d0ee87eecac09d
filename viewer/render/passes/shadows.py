"""Soft shadows on the floor: a long one from the key light, and a close one from the sky."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from viewer.arrays import Bools, Floats
from viewer.render.gl.batches import GpuBatch
from viewer.render.gl.device import Blend, Uniforms
from viewer.render.gl.shaders import Shader
from viewer.render.gl.target import LayerKind, RenderTarget, open_layer
from viewer.render.passes.draw_shapes import draw_footprints, is_crowd
from viewer.render.passes.floor import Floor
from viewer.render.view import Region, ScreenBounds, View, project_balls, union
from viewer.xform.matrix import affine, normalized

_SOFT = LayerKind("shadows", depth=False)
_SHARP = LayerKind("mesh shadows", depth=False)
_FINE, _COARSE = 2, 4  # points along a texel of shadow
_SMALLEST_CASTER = 0.3  # in a crowd, of the largest sphere's radius
_MESH_BLUR = 0.07  # in sizes of the largest mesh
_WIDEST_BLUR = 24  # pixels of a picture 720 high
_KEY_TRAVEL = np.array([-0.89, -0.2, 0.41])  # in eye space; lighting.glsl's KEY, from further right

_ELLIPSES = Shader("sphere_shadow.vert", "sphere_shadow.frag")
_BLUR = Shader("rectangle.vert", "shadow_blur.frag")


@dataclass(frozen=True)
class _Light:
    slant: float  # a shadow's length for each unit of height
    spread: float  # the penumbra's width for each unit of height
    widening: float  # an ellipse's size relative to the sharp shadow's
    reach: float  # the greatest height at which a sphere casts a shadow, in its radii
    strength: float
    fade_height: float  # where a mesh's shadow has half its darkness, in sizes of the mesh
    channel: tuple[float, float, float, float]  # where a mesh's sharp shadow goes


_KEY = _Light(0.7, 0.085, 1.3, 1e3, 0.62, 3.0, (1, 0, 0, 0))
_SKY = _Light(0.0, 0.7, 2.0, 2.0, 0.6, 0.14, (0, 1, 0, 0))


@dataclass(frozen=True, eq=False)
class _Projection:
    """One light over one floor, in one view."""

    light: _Light
    floor: Floor
    view: View
    world_to_shadow: Floats  # (4, 4) from a point of the world to its shadow's place on the screen
    uniforms: Uniforms

    def sphere_bounds(self, batch: GpuBatch) -> ScreenBounds:
        """Bound each sphere's shadow. One that is too high to cast any gets no size."""
        light, normal = self.light, self.floor.axes[2]
        heights = np.einsum("i,in->n", normal, batch.centres) - self.floor.origin @ normal  # (n,)
        radii = np.sqrt(batch.radii**2 + (light.spread * np.maximum(heights, 0)) ** 2)  # (n,)
        radii *= light.widening * (heights < light.reach * batch.radii)
        return project_balls(batch.centres, radii, self.world_to_shadow, self.view.size)

    def mesh_bounds(self, batches: Sequence[GpuBatch]) -> ScreenBounds:
        centres = np.concatenate([batch.centres for batch in batches], axis=1)  # (3, balls)
        radii = np.concatenate([batch.radii for batch in batches])
        return project_balls(centres, radii, self.world_to_shadow, self.view.size)


def draw_shadows(target: RenderTarget, floor: Floor, batches: Sequence[GpuBatch]) -> None:
    """Darken the floor under the batches' spheres and triangles."""
    view, crowd = target.view, is_crowd(batches)
    projections = [_projection(view, floor, light) for light in (_KEY, _SKY)]
    meshes = [batch for batch in batches if batch.solid and batch.buffers]
    ellipses = [
        (batch, projection, projection.sphere_bounds(batch))
        for batch in batches
        if batch.buffers is None
        for projection in (projections[:1] if crowd else projections)
    ]
    covered = [bounds for _, _, bounds in ellipses]
    covered += [projection.mesh_bounds(meshes) for projection in projections if meshes]
    blur = _blur_reach(view, floor, meshes)
    region = _region(target, covered, blur)
    if region.empty:
        return
    scale = 1 / _texel(view, _FINE if ellipses and not crowd else _COARSE)
    layer = open_layer(target.device, view, _SOFT, region, scale)
    layer.use(Blend.OVER)
    for batch, projection, bounds in ellipses:
        chosen = _noticeable(batch, bounds) if crowd else None
        draw_footprints(layer, _ELLIPSES, batch, chosen, projection.uniforms, bounds=bounds)
    if meshes:
        _draw_mesh_shadows(layer, meshes, projections, blur)
    on_dark = not view.look.transparent and max(view.look.background_color) < 0.6
    layer.lay_over(target, uniforms={"u_opacity": 0.72 if on_dark else 0.42})


def _texel(view: View, points: int) -> int:
    """Return a texel's side in pixels."""
    return points * int(view.point)


def _noticeable(batch: GpuBatch, bounds: ScreenBounds) -> Bools:
    """Return the spheres of a crowd whose shadows would be missed: the large, and the near."""
    return (batch.radii > _SMALLEST_CASTER * batch.size) | (bounds.widths > 8 * _COARSE)


def _region(target: RenderTarget, covered: Sequence[ScreenBounds], blur: Floats) -> Region:
    """Return the shadows' region, with room for blurring and filtering beyond the target too."""
    texel = _texel(target.view, _COARSE)
    margin = math.ceil(blur.max()) + 2 * texel
    region = union(bounds.region.grown(1).within(target.region) for bounds in covered)
    return region if region.empty else region.grown(margin, texel)


def _projection(view: View, floor: Floor, light: _Light) -> _Projection:
    floor_to_eye = floor.axes @ view.camera.world_to_eye[:3, :3]  # (3, 3), for directions
    eye_to_floor = np.linalg.inv(floor_to_eye)
    slant = light.slant * normalized(_KEY_TRAVEL @ eye_to_floor)[:2]  # (2,) in floor space
    normal = floor.axes[2]
    drop = slant @ floor.axes[:2] - normal  # (3,) a point's move for each unit of height
    world_to_floor_plane = affine(
        np.eye(3) + np.outer(normal, drop), -(floor.origin @ normal) * drop
    )
    uniforms = {
        "u_eye_to_floor": eye_to_floor,
        "u_floor_to_eye": floor_to_eye,
        "u_eye_on_floor": np.array([0, 0, floor.from_world(view.eye)[2]]),
        "u_slant": slant,
        **{f"u_{name}": value for name, value in vars(light).items() if name != "slant"},
    }
    return _Projection(light, floor, view, world_to_floor_plane @ view.world_to_screen, uniforms)


def _blur_reach(view: View, floor: Floor, meshes: Sequence[GpuBatch]) -> Floats:
    """Return (2,) the half width and height, in pixels, of a small disc under the largest mesh."""
    if not meshes:
        return np.zeros(2)
    largest = max(meshes, key=lambda batch: batch.size)
    below = floor.origin + floor.from_world(largest.box.mean(axis=0))[:2] @ floor.axes[:2]
    at = np.append(below, 1) @ view.world_to_screen  # (4,)
    if at[3] <= 0:
        return np.zeros(2)
    steps = floor.axes[:2] @ view.world_to_screen[:3]  # (2, 4), along the floor's x and y
    slopes = (steps[:, :2] - steps[:, 3:] * at[:2] / at[3]) / at[3]  # (2, 2) after the divide by w
    reach = _MESH_BLUR * largest.size * np.linalg.norm(slopes, axis=0) * view.size / 2
    return np.asarray(np.clip(reach, _texel(view, _COARSE), _WIDEST_BLUR * view.point))


def _draw_mesh_shadows(
    target: RenderTarget,
    meshes: Sequence[GpuBatch],
    projections: Sequence[_Projection],
    blur: Floats,
) -> None:
    texel = _texel(target.view, _COARSE)
    sharp = open_layer(target.device, target.view, _SHARP, target.region, 1 / texel)
    sharp.use(Blend.BRIGHTEST)
    size = {"u_size": np.array(max(batch.size for batch in meshes))}
    for projection, batch in itertools.product(projections, meshes):
        assert batch.buffers is not None
        shader = Shader("mesh_shadow.vert", "mesh_shadow.frag", batch.buffers.defines)
        program = sharp.program(shader, batch.uniforms, projection.uniforms, size)
        batch.buffers.draw(program, "triangles", batch.count)
    uniforms = {"u_reach": blur / texel, "u_strengths": (_KEY.strength, _SKY.strength)}
    sharp.lay_over(target, _BLUR, uniforms)
