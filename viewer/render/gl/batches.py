"""A pose's shapes on the GPU. Only what changed since the last pose is uploaded."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from viewer.arrays import Bools, Floats
from viewer.cook.shape_batch import ShapeBatch
from viewer.geometry.gamma import to_linear
from viewer.geometry.primitives import GPLANE, Mesh, Texture, as_mesh
from viewer.render.gl.device import Device, Table, Uniforms
from viewer.render.gl.mesh_buffers import MeshBuffers, upload_texture
from viewer.render.view import ScreenBounds, View, project_balls


class GpuBatch:
    """The instances of one geometry, as instances.glsl and deform.glsl read them."""

    # Balls in the world whose convex hull holds the shapes. Spheres have one each.
    centres: Floats  # (3, balls)
    radii: Floats  # (balls,)
    box: Floats  # (2, 3) around the balls
    mirrorings: tuple[int, ...]  # of a mesh: which signs its instances' determinants have
    size: float  # about the radius of the largest shape; moving the shapes leaves it as it is

    def __init__(self, device: Device, batch: ShapeBatch, buffers: MeshBuffers | None) -> None:
        self.shapes = batch
        self.buffers = buffers  # None for spheres
        self.count = len(batch.layout.ids)
        joints = len(buffers.corners) if buffers else 1
        self._placements = Table(device.ctx, 4 * self.count * joints)
        self._paints = Table(device.ctx, self.count)
        self._weights = Table(
            device.ctx, self.count * len(buffers.morph_distances) if buffers else 0
        )
        self.uniforms: Uniforms = {
            **(buffers.uniforms if buffers else {}),
            "u_placements": self._placements.texture,
            "u_paints": self._paints.texture,
            "u_morph_weights": self._weights.texture,
        }
        self._bounds: tuple[object, ScreenBounds] | None = None
        self._colors: object = None  # those in `_paints`
        self._placed: object = None  # the batch in `_placements`

    @property
    def solid(self) -> bool:
        """False for lines and points."""
        return self.buffers is None or self.buffers.solid

    def update(self, batch: ShapeBatch) -> None:
        """Upload what is new in a batch of its layout."""
        if batch.colors is not self._colors:
            self._upload_paints(batch)
            self._colors = batch.colors
        if batch is not self._placed:
            self._placed = None  # in case the upload fails half way
            self._upload_shapes(batch)
            self._placed = batch

    def bounds(self, view: View) -> ScreenBounds:
        """Return where the balls are in a picture."""
        key = (view.world_to_screen.tobytes(), view.size)
        if self._bounds is None or self._bounds[0] != key:
            bounds = project_balls(self.centres, self.radii, view.world_to_screen, view.size)
            self._bounds = key, bounds
        return self._bounds[1]

    def release(self) -> None:
        for table in (self._placements, self._paints, self._weights):
            table.release()

    def _upload_paints(self, batch: ShapeBatch) -> None:
        # GPLANE has its own colours, which tell its axes apart.
        self._paints.entries[:, :3] = (
            1 if batch.layout.geometry is GPLANE else to_linear(batch.colors)
        )
        self._paints.entries[:, 3] = batch.layout.ids
        self._paints.upload()

    def _upload_shapes(self, batch: ShapeBatch) -> None:
        self.shapes, self._bounds = batch, None
        matrices = batch.matrices  # (4, 3, placements): three axes and the origin, in the world
        if batch.joint_matrices is not None:
            matrices = batch.joint_matrices.reshape(-1, 4, 4)[:, :, :3].transpose(1, 2, 0)
        elif self.buffers is not None:  # a skin with no joints moves as one piece
            matrices = np.repeat(matrices, len(self.buffers.corners), axis=2)
        axes, origins = matrices[:3], matrices[3]
        stretches = np.sqrt(np.einsum("ijn,ijn->n", axes, axes))  # no less than the longest radius
        if self.buffers is not None:
            origins = origins + np.einsum("i,ijn->jn", self.buffers.centre, axes)
        self._upload_placements(axes, origins)
        if self.buffers is None:
            self.centres, self.radii, self.size = origins, stretches, stretches.max()
        else:
            self._bound_mesh(self.buffers, axes, origins, stretches)
        reach = self.radii.max()
        self.box = np.array([self.centres.min(axis=1) - reach, self.centres.max(axis=1) + reach])
        if batch.morph_weights is not None and len(self._weights.entries):
            self._weights.entries[:, 0] = batch.morph_weights.reshape(-1)
            self._weights.upload()

    def _upload_placements(self, axes: Floats, origins: Floats) -> None:
        entries = self._placements.entries.reshape(-1, 4, 4).transpose(1, 2, 0)
        high = origins.astype(np.float32)
        for column in range(3):  # one long row at a time is what numpy copies fastest
            for row in range(3):
                entries[row, column] = axes[row, column]
            entries[3, column] = high[column]
            entries[column, 3] = origins[column] - high[column]
        self._placements.upload()

    def _bound_mesh(
        self, buffers: MeshBuffers, axes: Floats, origins: Floats, stretches: Floats
    ) -> None:
        """Put a ball at each corner of each joint's box, as wide as morphing can move a vertex.

        A skinned vertex is a weighted mean of points in those boxes, so it lies in their hull.
        The arguments' last axis is N instances times J joints; U of the joints move a vertex.
        """
        x, y, z = axes[:, :, :: len(buffers.corners)]  # (3, N) each, of the first joint
        mirrored = np.einsum("in,in->n", np.cross(x, y, axis=0), z) < 0  # (N,)
        self.mirrorings = (-1,) * bool(mirrored.any()) + (1,) * (not mirrored.all())
        used = np.isfinite(buffers.corners[:, 0, 0])  # (J,)
        corners = buffers.corners[used]  # (U, 8, 3)
        axes = axes.reshape(3, 3, self.count, -1)[..., used]  # (3, 3, N, U)
        origins = origins.reshape(3, self.count, -1, 1)[:, :, used]  # (3, N, U, 1)
        stretches = stretches.reshape(self.count, -1)[:, used]  # (N, U)
        world_corners = np.einsum("jci,iknj->knjc", corners, axes) + origins  # (3, N, U, 8)
        self.centres = world_corners.reshape(3, -1)
        self.size = stretches.max() * np.abs(corners).max() / np.sqrt(3)
        weights = self.shapes.morph_weights  # (N, morph targets)
        morphed = 0.0 if weights is None else (np.abs(weights) * buffers.morph_distances).sum(1)
        self.radii = np.repeat(stretches * np.reshape(morphed, (-1, 1)), 8)


def _mesh_buffers(device: Device, mesh: Mesh) -> MeshBuffers:
    """Return a mesh on the GPU. Batches share meshes, and meshes share textures."""
    ctx, texture = device.ctx, None
    if mesh.texture is not None:
        texture = device.keep(mesh.texture, partial(upload_texture, ctx, mesh.texture))
    return device.keep(mesh, partial(MeshBuffers, ctx, mesh, texture))


def release_unused_meshes(device: Device, batches: Iterable[ShapeBatch]) -> None:
    """Release the meshes and textures that none of the batches draws."""
    meshes = {as_mesh(batch.layout.geometry) for batch in batches}
    wanted = meshes | {mesh.texture for mesh in meshes if mesh}
    for key in device.kept.keys() - wanted:
        if isinstance(key, Mesh | Texture):
            device.drop(key)


class _BatchStore:
    """The GPU's copy of one pose's batches. Each pose in a picture needs a store of its own."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self._batches: dict[int, GpuBatch] = {}  # by the identity of their layout

    def upload(self, batches: Iterable[ShapeBatch]) -> list[GpuBatch]:
        """Upload the batches that are not empty, and release all others."""
        wanted = {id(batch.layout): batch for batch in batches if _draws_something(batch)}
        for key in self._batches.keys() - wanted.keys():
            self._batches.pop(key).release()
        for key, batch in wanted.items():
            if key not in self._batches:
                mesh = as_mesh(batch.layout.geometry)
                buffers = _mesh_buffers(self._device, mesh) if mesh else None
                self._batches[key] = GpuBatch(self._device, batch, buffers)
            self._batches[key].update(batch)
        return [self._batches[key] for key in wanted]

    def release(self) -> None:
        self.upload(())


def _draws_something(batch: ShapeBatch) -> bool:
    geometry = batch.layout.geometry
    return len(batch.layout.ids) > 0 and not (
        isinstance(geometry, Mesh) and not geometry.indices.size
    )


def upload_batches(device: Device, name: str, batches: Iterable[ShapeBatch]) -> list[GpuBatch]:
    """Upload the visible shapes of batches through the store of that name."""
    shown = (b if b.visible is None or b.visible.all() else subset(b, b.visible) for b in batches)
    return device.keep(name, partial(_BatchStore, device)).upload(shown)


def subset(batch: ShapeBatch, chosen: Bools) -> ShapeBatch:
    """Return a batch of some of a batch's instances."""
    layout, joints, weights = batch.layout, batch.joint_matrices, batch.morph_weights
    return replace(
        batch,
        layout=replace(
            layout,
            ids=layout.ids[chosen],
            objects=layout.objects[chosen],
            figures=layout.figures[chosen],
        ),
        matrices=batch.matrices[:, :, chosen],
        colors=batch.colors[chosen],
        joint_matrices=None if joints is None else joints[chosen],
        morph_weights=None if weights is None else weights[chosen],
        visible=None if batch.visible is None else batch.visible[chosen],
    )
