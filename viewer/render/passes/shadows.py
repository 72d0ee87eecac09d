"""Soft shadows on the floor: a long one from the key light, and a close one from the sky."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from viewer.arrays import Bools, Floats
from viewer.render.frame import Frame, View
from viewer.render.gl.batches import GpuBatch
from viewer.render.gl.device import Blend, Uniforms
from viewer.render.gl.shaders import Shader
from viewer.render.layers import LayerKind, open_layer
from viewer.render.passes.floor import Floor
from viewer.render.regions import Region, Spots, project_balls, union
from viewer.render.shapes import draw_footprints, is_crowd
from viewer.xform.matrix import affine, normalized

_SOFT = LayerKind("shadows", depth=False)
_SHARP = LayerKind("mesh shadows", depth=False)
_FINE, _COARSE = 2, 4  # points along a texel of shadow
_SLIGHT = 0.3  # of the largest sphere's radius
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
class _Casting:
    """One light over one floor, in one view."""

    light: _Light
    floor: Floor
    view: View
    to_screen: Floats  # (4, 4) from a point of the world to its shadow's place on the screen
    uniforms: Uniforms

    def sphere_spots(self, batch: GpuBatch) -> Spots:
        light, normal = self.light, self.floor.axes[2]
        heights = np.einsum("i,in->n", normal, batch.centres) - self.floor.origin @ normal
        radii = np.sqrt(batch.radii**2 + (light.spread * np.maximum(heights, 0)) ** 2)
        radii *= light.widening * (heights < light.reach * batch.radii)
        return project_balls(batch.centres, radii, self.to_screen, self.view.size)

    def mesh_spots(self, batches: Sequence[GpuBatch]) -> Spots:
        centres = np.concatenate([batch.centres for batch in batches], axis=1)
        radii = np.concatenate([batch.radii for batch in batches])
        return project_balls(centres, radii, self.to_screen, self.view.size)


def draw_shadows(frame: Frame, floor: Floor, batches: Sequence[GpuBatch]) -> None:
    """Darken the floor under the batches' spheres and triangles."""
    view, crowd = frame.view, is_crowd(batches)
    castings = [_casting(view, floor, light) for light in (_KEY, _SKY)]
    meshes = [batch for batch in batches if batch.solid and batch.buffers]
    ellipses = [
        (batch, casting, casting.sphere_spots(batch))
        for batch in batches
        if batch.buffers is None
        for casting in (castings[:1] if crowd else castings)
    ]
    covered = [spots for _, _, spots in ellipses]
    covered += [casting.mesh_spots(meshes) for casting in castings if meshes]
    blur = _blur_reach(view, floor, meshes)
    region = _region(frame, covered, blur)
    if region.empty:
        return
    scale = 1 / _texel(view, _FINE if ellipses and not crowd else _COARSE)
    layer = open_layer(frame.device, view, _SOFT, region, scale)
    layer.frame.use(Blend.OVER)
    for batch, casting, spots in ellipses:
        chosen = _noticeable(batch, spots) if crowd else None
        draw_footprints(
            layer.frame, _ELLIPSES, {**batch.uniforms, **casting.uniforms}, spots, chosen
        )
    if meshes:
        _draw_mesh_shadows(layer.frame, meshes, castings, blur)
    on_dark = not view.look.transparent and max(view.look.background_color) < 0.6
    layer.lay_over(frame, uniforms={"u_opacity": 0.72 if on_dark else 0.42})


def _texel(view: View, points: int) -> int:
    """Return a texel's side in pixels."""
    return points * int(view.point)


def _noticeable(batch: GpuBatch, spots: Spots) -> Bools:
    """Return the spheres of a crowd whose shadows would be missed: the large, and the near."""
    return (batch.radii > _SLIGHT * batch.size) | (spots.widths > 8 * _COARSE)


def _region(frame: Frame, covered: Sequence[Spots], blur: Floats) -> Region:
    """Return the shadows' region, with room for blurring and filtering beyond the frame too."""
    texel = _texel(frame.view, _COARSE)
    margin = math.ceil(blur.max()) + 2 * texel
    region = union(spots.region.grown(1).within(frame.region) for spots in covered)
    return region if region.empty else region.grown(margin, texel)


def _casting(view: View, floor: Floor, light: _Light) -> _Casting:
    floor_to_eye = floor.axes @ view.camera.world_to_eye[:3, :3]
    eye_to_floor = np.linalg.inv(floor_to_eye)
    slant = light.slant * normalized(_KEY_TRAVEL @ eye_to_floor)[:2]
    normal = floor.axes[2]
    drop = slant @ floor.axes[:2] - normal  # how far a point moves for each unit of height
    flatten = affine(np.eye(3) + np.outer(normal, drop), -(floor.origin @ normal) * drop)
    uniforms = {
        "u_eye_to_floor": eye_to_floor,
        "u_floor_to_eye": floor_to_eye,
        "u_eye_on_floor": np.array([0, 0, floor.from_world(view.eye)[2]]),
        "u_slant": slant,
        **{f"u_{name}": value for name, value in vars(light).items() if name != "slant"},
    }
    return _Casting(light, floor, view, flatten @ view.world_to_screen, uniforms)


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
    return np.asarray(np.clip(reach, _texel(view, _COARSE), _WIDEST_BLUR * view.point))


def _draw_mesh_shadows(
    frame: Frame, meshes: Sequence[GpuBatch], castings: Sequence[_Casting], blur: Floats
) -> None:
    texel = _texel(frame.view, _COARSE)
    sharp = open_layer(frame.device, frame.view, _SHARP, frame.region, 1 / texel)
    sharp.frame.use(Blend.BRIGHTEST)
    size = {"u_size": np.array(max(batch.size for batch in meshes))}
    for casting, batch in itertools.product(castings, meshes):
        assert batch.buffers is not None
        shader = Shader("mesh_shadow.vert", "mesh_shadow.frag", batch.buffers.defines)
        program = sharp.frame.program(shader, batch.uniforms, casting.uniforms, size)
        batch.buffers.draw(program, "triangles", batch.count)
    uniforms = {"u_reach": blur / texel, "u_strengths": (_KEY.strength, _SKY.strength)}
    sharp.lay_over(frame, _BLUR, uniforms)
