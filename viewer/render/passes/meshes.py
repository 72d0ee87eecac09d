"""The draw calls for triangles: those that hide what is behind them, and those that are clear."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import moderngl
import numpy as np

from viewer.arrays import Floats, Ints
from viewer.render.gl.device import Blend, Uniforms
from viewer.render.gl.instances import GpuMeshes
from viewer.render.gl.shaders import Shader
from viewer.render.gl.target import RenderTarget
from viewer.render.view import View

_RUN = 4096  # triangles that software OpenGL rasterises while it sets up the next ones
_FRONT_FIRST = range(1000, 30_000)  # triangles; fewer seldom overlap, and more are tiny
_MOST_SORTED_INSTANCES = 32  # of one clear mesh, whose triangles are sorted for each
_MOST_SORTED_TRIANGLES = 200_000  # in all those instances
_SOLID_ALPHAS, _CLEAR_ALPHAS = (1.0, 2.0), (1e-3, 1.0)  # from the first, and below the second


def draw_triangles(target: RenderTarget, batch: GpuMeshes, defines: tuple[str, ...] = ()) -> None:
    """Draw a mesh as a solid, with holes where it is cut out or mostly clear."""
    buffers, uniforms = batch.buffers, batch.uniforms(target.view)
    shader = Shader("mesh.vert", "mesh.frag", batch.defines() + defines)
    sparing = target.device.software and not defines
    if not buffers.material.two_sided:
        fronts, both_sides = buffers.triangles(), None
    elif sparing and _hides_its_backs(batch, target.view):
        fronts, both_sides = buffers.solids_and_sheets()
    else:
        fronts, both_sides = None, buffers.triangles()
    for indices, culled in ((fronts, True), (both_sides, False)):
        if indices is not None and sparing and _dear_to_shade(batch):
            indices = buffers.front_first(indices, batch.to_eye(target.view)[0])
        _draw(target, batch, shader, uniforms, indices, culled)


def _dear_to_shade(batch: GpuMeshes) -> bool:
    """Say whether its hidden pixels cost more than drawing its triangles out of order does."""
    buffers = batch.buffers
    textured = bool(buffers.material.maps) and buffers.material.opaque
    return textured and batch.count == 1 and buffers.triangle_count in _FRONT_FIRST


def _hides_its_backs(batch: GpuMeshes, view: View) -> bool:
    """Say whether nothing lets the eye see into the mesh's closed surfaces."""
    return batch.buffers.material.opaque and not batch.folded and batch.bounds(view).beyond_near


def _draw(
    target: RenderTarget,
    batch: GpuMeshes,
    shader: Shader,
    uniforms: Uniforms,
    indices: moderngl.Buffer | None,
    culled: bool,
    instances: int | None = None,
) -> None:
    if indices is None:
        return
    instances = batch.count if instances is None else instances
    if not culled:
        _draw_in_runs(target, batch, target.program(shader, uniforms), indices, instances)
        return
    if len(batch.mirrorings) > 1:
        shader = shader._replace(defines=(*shader.defines, "ONE_MIRRORING"))
    ctx = target.device.ctx
    ctx.enable(moderngl.CULL_FACE)
    for mirroring in batch.mirrorings:
        # Screen space is left-handed, so an ordinary view has a negative determinant.
        ctx.cull_face = "back" if mirroring * target.view.handedness < 0 else "front"
        sign = {"u_mirroring": mirroring * target.view.eye_handedness}
        _draw_in_runs(target, batch, target.program(shader, uniforms, sign), indices, instances)
    ctx.disable(moderngl.CULL_FACE)


def _draw_in_runs(
    target: RenderTarget,
    batch: GpuMeshes,
    program: moderngl.Program,
    indices: moderngl.Buffer,
    instances: int,
) -> None:
    """Software OpenGL moves vertices on this thread, and rasterises on others after a flush."""
    everything = range(indices.size // 4)
    ordered = instances > 1 and batch.buffers.material.clear
    if ordered or not target.device.software or len(everything) * instances < 3 * _RUN:
        batch.buffers.draw(program, indices, instances)
        return
    step = max(3 * _RUN // instances // 3, _RUN // 8) * 3
    for start in everything[::step]:
        batch.buffers.draw(program, indices, instances, span=everything[start : start + step])
        target.device.flush()


class _Slice(NamedTuple):
    """One draw call of a clear mesh."""

    depth: float  # in eye space
    batch: GpuMeshes
    instances: Ints  # furthest first
    triangles: Ints | None  # (count, 3) furthest first; None is all, as they come


def draw_clear(target: RenderTarget, batches: Iterable[GpuMeshes]) -> None:
    """Blend clear meshes over the solids that are there, from back to front."""
    slices: list[_Slice] = []
    target.use(depth_test=True)
    for batch in batches:
        # Where such a mesh is opaque after all, as most of a character is, it needs no sorting.
        if batch.buffers.material.opacity >= 1:
            whole = _Slice(0, batch, np.arange(batch.count), None)
            _draw_slice(target, whole, _SOLID_ALPHAS)
        slices += _slices(batch, target.view)
    target.use(Blend.OVER, depth_test=True)
    for each in sorted(slices, key=lambda each: -each.depth):
        _draw_slice(target, each, _CLEAR_ALPHAS)


def _slices(batch: GpuMeshes, view: View) -> Iterator[_Slice]:
    """Cut each instance into a far and a near half, so that what it encloses comes between them."""
    to_depth = view.camera.world_to_eye[:, 2]
    depths = (
        np.einsum("i,in->n", to_depth[:3], batch.centres).reshape(batch.count, -1) + to_depth[3]
    )
    nearest, furthest = depths.min(axis=1), depths.max(axis=1)
    too_many = batch.count * batch.buffers.triangle_count > _MOST_SORTED_TRIANGLES
    if too_many or batch.count > _MOST_SORTED_INSTANCES:
        yield _Slice(float(depths.mean()), batch, np.argsort(-nearest - furthest), None)
        return
    for instance, to_eye in enumerate(batch.to_eye(view)):
        triangles, far_count = _by_depth(batch, to_eye, (nearest + furthest)[instance] / 2)
        alone = np.array([instance])
        yield _Slice(furthest[instance], batch, alone, triangles[:far_count])
        yield _Slice(nearest[instance], batch, alone, triangles[far_count:])


def _by_depth(batch: GpuMeshes, to_eye: Floats, middle: float) -> tuple[Ints, int]:
    """Return an instance's triangles, furthest first, and how many lie beyond a depth."""
    centroids, slots = batch.buffers.centroids
    depths = np.einsum("ti,ti->t", centroids, to_eye[:, :, 2].take(slots, axis=0))
    triangles = batch.buffers.parts[0].mesh.indices.take(np.argsort(-depths), axis=0)
    return triangles, int(np.count_nonzero(depths > middle))


def _draw_slice(target: RenderTarget, each: _Slice, alphas: tuple[float, float]) -> None:
    batch, buffers = each.batch, each.batch.buffers
    indices = buffers.triangles() if each.triangles is None else buffers.chosen(each.triangles)
    uniforms = {
        **batch.uniforms(target.view, as_solid=False),
        "u_order": target.device.upload_table("clear instances", each.instances.repeat(4)),
        "u_alphas": alphas,
    }
    shader = Shader("mesh.vert", "mesh.frag", (*batch.defines(as_solid=False), "ORDERED"))
    culled = not buffers.material.two_sided
    _draw(target, batch, shader, uniforms, indices, culled, len(each.instances))
