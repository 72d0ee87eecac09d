"""Soft shadows on the floor: a long one from the key light, and a close one from the sky."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import moderngl
import numpy as np
from numpy.typing import NDArray

from viewer.arrays import Bools, Floats
from viewer.render.gl.device import Blend, Uniforms
from viewer.render.gl.instances import GpuBatch, GpuMeshes, GpuSpheres
from viewer.render.gl.shaders import Shader
from viewer.render.gl.target import LayerKind, RenderTarget, open_layer
from viewer.render.passes.draw_shapes import is_crowd, rectangles_of
from viewer.render.passes.floor import Floor
from viewer.render.passes.footprints import FEWEST_SPRITES, draw_footprints
from viewer.render.view import Region, ScreenBounds, View, packed, project_balls, union
from viewer.xform.matrix import affine, normalized

_SOFT = LayerKind("shadows", depth=False)
_SHARP = LayerKind("mesh shadows", depth=False)
_BLURRED = LayerKind("blurred mesh shadows", depth=False)
_FINE, _COARSE = 2, 4  # points along a texel of shadow
_SMALLEST_CASTER = 0.3  # in a crowd, of the largest sphere's radius
_MESH_BLUR = 0.07  # in sizes of the largest mesh
_WIDEST_BLUR = 24  # pixels of a picture 720 high
_DETAIL = 0.6  # of the blur's reach: what is smaller may be left out of a mesh's shadow
_FEWEST_COARSENED = 2000  # triangles
_KEY_TRAVEL = np.array([-0.89, -0.2, 0.41])  # in eye space; lighting.glsl's KEY, from further right

_ELLIPSES = Shader("sphere_shadow.vert", "sphere_shadow.frag")
_BLUR = Shader("cells.vert", "shadow_blur.frag")
_TAPS = np.arange(16)  # as in shadow_blur.frag; they spiral out over a disc by the golden angle
_DISC = np.sqrt((_TAPS + 0.5) / len(_TAPS)) * [np.cos(2.39996 * _TAPS), np.sin(2.39996 * _TAPS)]


@dataclass(frozen=True)
class _Light:
    slant: float  # a shadow's length for each unit of height
    spread: float  # the penumbra's width for each unit of height
    widening: float  # an ellipse's size relative to the sharp shadow's
    reach: float  # the greatest height at which a sphere casts a shadow, in its radii
    strength: float
    fade_height: float  # where a mesh's shadow has half its darkness, in sizes of the mesh
    channel: tuple[float, float]  # where a mesh's sharp shadow goes


_KEY = _Light(0.7, 0.085, 1.3, 1e3, 0.62, 3.0, (1, 0))
_SKY = _Light(0.0, 0.7, 2.0, 2.0, 0.6, 0.14, (0, 1))


@dataclass(frozen=True, eq=False)
class _Projection:
    """One light over one floor, in one view."""

    light: _Light
    floor: Floor
    view: View
    world_to_shadow: Floats  # (4, 4) from a point of the world to its shadow's place on the screen
    eye_to_shadow: Floats  # the same from eye space, with the height in place of screen z
    uniforms: Uniforms

    def bounds(self, batch: GpuBatch, tight: bool) -> ScreenBounds:
        """Bound a batch's shadows. That of a sphere too high to cast any gets no size."""
        light, axes = self.light, None
        radii = batch.radii
        if isinstance(batch, GpuSpheres):
            normal = self.floor.axes[2]
            heights = np.einsum("i,in->n", normal, batch.centres) - self.floor.origin @ normal
            blurs = light.spread * np.maximum(heights, 0)  # (n,)
            scales = light.widening * (heights < light.reach * radii)
            if tight:
                penumbra = self.floor.axes[:2, :, None] * blurs
                axes = np.concatenate([batch.shapes.matrices[:3], penumbra]) * scales
            radii = np.sqrt(radii * radii + blurs * blurs) * scales
        return project_balls(batch.centres, radii, self.world_to_shadow, self.view.size, axes)


_Cast: TypeAlias = tuple[GpuBatch, _Projection]


def draw_shadows(target: RenderTarget, floor: Floor, batches: Sequence[GpuBatch]) -> Region:
    """Darken the floor under the batches' spheres and triangles, within the returned region."""
    view, crowd = target.view, is_crowd(batches)
    projections = _projections(view, floor)
    meshes = [batch for batch in batches if batch.solid and isinstance(batch, GpuMeshes)]
    spheres = [batch for batch in batches if isinstance(batch, GpuSpheres)]
    casts: list[_Cast] = [*itertools.product(spheres, projections[:1] if crowd else projections)]
    ellipse_count = len(casts)
    casts += itertools.product(meshes, projections)
    blur = _blur_reach(view, floor, meshes)
    # A graphics card fills a picture sooner than Python can bound a few shadows.
    bounded = target.device.software or any(batch.count >= FEWEST_SPRITES for batch in spheres)
    bounds = [projection.bounds(batch, not crowd) for batch, projection in casts if bounded]
    covered = union(each.region.grown(1).within(target.region) for each in bounds)
    if not casts or (bounded and covered.empty):
        return covered
    # With room for blurring and filtering, beyond the target too.
    coarse = _texel(view, _COARSE)
    region = (covered if bounded else target.region).grown(
        math.ceil(max(blur)) + 2 * coarse, coarse
    )
    texel = _texel(view, _FINE if spheres and not crowd else _COARSE)
    layer = open_layer(target.device, view, _SOFT, region, 1 / texel)
    _draw_ellipses(layer, casts[:ellipse_count], bounds, crowd)
    rectangles = _rectangles(target, casts, bounds, blur) if bounded else []
    if meshes:
        _draw_mesh_shadows(layer, meshes, projections, blur, rectangles[ellipse_count:])
    on_dark = not view.look.transparent and max(view.look.background_color) < 0.6
    layer.show(target, rectangles, texel, uniforms={"u_opacity": 0.72 if on_dark else 0.42})
    return region


def _draw_ellipses(
    layer: RenderTarget, casts: Sequence[_Cast], bounds: Sequence[ScreenBounds], crowd: bool
) -> None:
    layer.use(Blend.OVER)
    for index, (batch, projection) in enumerate(casts):
        if bounds and (crowd or batch.count >= FEWEST_SPRITES):
            chosen = _noticeable(batch, bounds[index]) if crowd else None
            draw_footprints(
                layer, _ELLIPSES, batch, chosen, projection.uniforms, bounds=bounds[index]
            )
        else:
            program = layer.program(_ELLIPSES, batch.uniforms(layer.view), projection.uniforms)
            layer.device.draw_first_quads(program, batch.count)


def _rectangles(
    target: RenderTarget, casts: Sequence[_Cast], bounds: Sequence[ScreenBounds], blur: Floats
) -> list[NDArray[np.float32]]:
    """Return the rectangles of each batch's shadows under each light, for `Layer.show`."""
    batches = [batch for batch, _ in casts]
    rectangles = rectangles_of(target, batches, bounds)
    reach = blur + 2 * _texel(target.view, _COARSE)
    for batch, each in zip(batches, rectangles, strict=False):
        if isinstance(batch, GpuMeshes):
            each += np.concatenate([-reach, reach])[:, None]
    return rectangles


def _texel(view: View, points: int) -> int:
    """Return a texel's side in pixels."""
    return points * int(view.point)


def _noticeable(batch: GpuBatch, bounds: ScreenBounds) -> Bools:
    """Return the spheres of a crowd whose shadows would be missed: the large, and the near."""
    return (batch.radii > _SMALLEST_CASTER * batch.size) | (bounds.widths > 8 * _COARSE)


@lru_cache(maxsize=1)  # the camera often stands still
def _projections(view: View, floor: Floor) -> list[_Projection]:
    return [_projection(view, floor, light) for light in (_KEY, _SKY)]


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
        "u_eye_to_floor": packed(eye_to_floor),
        "u_floor_to_eye": packed(floor_to_eye),
        "u_eye_on_floor": (0.0, 0.0, float(floor.from_world(view.eye)[2])),
        "u_slant": packed(slant),
        **{f"u_{name}": value for name, value in vars(light).items() if name != "slant"},
    }
    world_to_shadow = world_to_floor_plane @ view.world_to_screen
    eye_to_shadow = world_to_shadow.copy()
    eye_to_shadow[:, 2] = (*normal, -floor.origin @ normal)
    eye_to_shadow = view.eye_to_world @ eye_to_shadow
    return _Projection(light, floor, view, world_to_shadow, eye_to_shadow, uniforms)


def _blur_reach(view: View, floor: Floor, meshes: Sequence[GpuMeshes]) -> Floats:
    """Return (2,) the half width and height, in pixels, of a small disc under the largest mesh."""
    if not meshes:
        return np.zeros(2)
    largest = max(meshes, key=lambda batch: batch.size)
    below = floor.origin + floor.from_world(largest.largest_centre())[:2] @ floor.axes[:2]
    at = np.append(below, 1) @ view.world_to_screen  # (4,)
    if at[3] <= 0:
        return np.zeros(2)
    steps = floor.axes[:2] @ view.world_to_screen[:3]  # (2, 4), along the floor's x and y
    slopes = (steps[:, :2] - steps[:, 3:] * at[:2] / at[3]) / at[3]  # (2, 2) after the divide by w
    reach = _MESH_BLUR * largest.size * np.linalg.norm(slopes, axis=0) * view.size / 2
    return np.asarray(np.clip(reach, _texel(view, _COARSE), _WIDEST_BLUR * view.point))


def _draw_mesh_shadows(
    target: RenderTarget,
    meshes: Sequence[GpuMeshes],
    projections: Sequence[_Projection],
    blur: Floats,
    rectangles: Sequence[NDArray[np.float32]],
) -> None:
    device, view, texel = target.device, target.view, _texel(target.view, _COARSE)
    sharp = open_layer(device, view, _SHARP, target.region, 1 / texel)
    sharp.use(Blend.BRIGHTEST)
    size = max(batch.size for batch in meshes)
    lights = []
    for projection in projections:
        eye_to_shadow = projection.eye_to_shadow.copy()
        eye_to_shadow[:, 2] /= projection.light.fade_height * size or 1
        to_region = packed(eye_to_shadow @ sharp.screen_to_region)
        lights.append({"u_eye_to_shadow": to_region, "u_channel": projection.light.channel})
    for batch in meshes:
        shader = Shader("mesh_shadow.vert", "mesh_shadow.frag", batch.defines(as_solid=False))
        indices = _coarse(batch, view, size) if device.software else batch.buffers.triangles()
        for light in lights:
            program = device.program(shader, batch.uniforms(view, as_solid=False), light)
            batch.buffers.draw(program, indices, batch.count)
    # At a texel's corner the filter's weights do not depend on how the texture's size rounds.
    taps = (np.round(_DISC.T * blur / texel + 0.5) - 0.5) / sharp.texture.size
    uniforms = {"u_taps": taps, "u_strengths": (_KEY.strength, _SKY.strength)}
    if target.viewport == sharp.viewport:
        sharp.show(target, rectangles, shader=_BLUR, uniforms=uniforms)
        return
    blurred = open_layer(device, view, _BLURRED, target.region, 1 / texel)
    sharp.show(blurred, rectangles, blend=None, shader=_BLUR, uniforms=uniforms)
    blurred.show(target, rectangles)


def _coarse(batch: GpuMeshes, view: View, size: float) -> moderngl.Buffer | None:
    """Return a dense mesh's triangles without the detail that blurring would wipe out."""
    buffers = batch.buffers
    if buffers.triangle_count < _FEWEST_COARSENED or not buffers.material.opaque:
        return buffers.triangles()
    to_screen = view.world_to_screen
    nearest = np.einsum("i,in->n", to_screen[:3, 3], batch.centres).min() + to_screen[3, 3]
    pixel = 2 * nearest / view.size[1] / math.hypot(*to_screen[:3, 1])  # its side in the world
    reach = min(max(_MESH_BLUR * size, _COARSE * pixel), _WIDEST_BLUR * view.point * pixel)
    if not (reach > 0 and batch.greatest_stretch > 0):
        return buffers.triangles()
    return buffers.coarse_triangles(math.floor(math.log2(_DETAIL * reach / batch.greatest_stretch)))
