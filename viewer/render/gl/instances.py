"""Where shapes are and what colour they have, in tables on the GPU: spheres, and meshes."""

from __future__ import annotations

import operator
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from viewer.arrays import Floats, Ints
from viewer.cook.shape_batch import ShapeBatch
from viewer.geometry.bounds import point_bounds
from viewer.geometry.dual_quaternion import needs_vertex_matrices, vertex_matrices
from viewer.geometry.gamma import to_linear
from viewer.geometry.primitives import GPLANE
from viewer.render.gl.device import Device, Table, Uniforms
from viewer.render.gl.mesh_buffers import CORNERS, MeshBuffers
from viewer.render.view import ScreenBounds, View, project_balls
from viewer.xform.matrix import cross, translation

CROWD = 1500  # spheres; from here on, finer work would cost much and show little


class GpuBatch(ABC):
    """Some of a pose's batches, its parts, that have equally many instances and draw as one."""

    # Balls in the world whose convex hull holds the shapes: equally many for each instance.
    centres: Floats  # (3, balls)
    radii: Floats  # (balls,)
    size: float  # about the radius of the largest shape; moving the shapes leaves it as it is
    solid = True  # False for lines and points

    def __init__(self, device: Device, parts: Sequence[ShapeBatch]) -> None:
        self.parts = parts
        self.count = len(parts[0].layout.ids)
        self._paints = Table(device.ctx, self.count * len(parts))
        self._tables = [self._paints]
        self._bounds: tuple[View, ScreenBounds] | None = None
        self._colors: Sequence[object] = ()  # those in `_paints`
        self._placed: Sequence[object] = ()  # the parts that `centres` are of

    @property
    def shapes(self) -> ShapeBatch:
        """The first part. Spheres, lines and points have no other."""
        return self.parts[0]

    @cached_property
    def by_figure(self) -> Ints:
        """The instances, figure by figure: those near in this order are near in the picture."""
        return np.argsort(self.shapes.layout.figures, kind="stable").astype(np.int32)

    @property
    def box(self) -> Floats:
        """(2, 3) around the balls."""
        reach = self.radii.max()
        return np.array([self.centres.min(axis=1) - reach, self.centres.max(axis=1) + reach])

    def update(self, parts: Sequence[ShapeBatch]) -> None:
        """Take what is new in parts of the same layouts."""
        colors = [part.colors for part in parts]
        if not _identical(colors, self._colors):
            self._upload_paints(parts)
            self._colors = colors
        if not _identical(parts, self._placed):
            self._placed = ()  # in case it fails half way
            self.parts, self._bounds = parts, None
            self._place()
            self._placed = parts

    def bounds(self, view: View) -> ScreenBounds:
        """Return where the balls are in a picture."""
        if self._bounds is None or not self._bounds[0].projects_as(view):
            self._bounds = view, self._project(view)
        return self._bounds[1]

    def hull(self, view: View) -> ScreenBounds:
        """Return where some balls are whose convex hull holds it. A crowd has fewer of those."""
        return self.bounds(view)

    @abstractmethod
    def uniforms(self, view: View) -> Uniforms:
        """Return what its shaders need to draw it in a view."""

    def release(self) -> None:
        for table in self._tables:
            table.release()

    @abstractmethod
    def _place(self) -> None: ...

    def _project(self, view: View) -> ScreenBounds:
        return project_balls(self.centres, self.radii, view.world_to_screen, view.size)

    def _upload_paints(self, parts: Sequence[ShapeBatch]) -> None:
        entries = self._paints.entries.reshape(self.count, len(parts), 4)
        own_colors = parts[0].layout.geometry is GPLANE  # which tell its axes apart
        entries[..., :3] = 1 if own_colors else to_linear(np.stack([p.colors for p in parts], 1))
        entries[..., 3] = np.stack([part.layout.ids for part in parts], axis=1)
        self._paints.upload()


def _identical(one: Sequence[object], other: Sequence[object]) -> bool:
    return len(one) == len(other) and all(map(operator.is_, one, other))


class GpuSpheres(GpuBatch):
    """Spheres, as spheres.glsl reads them. Each has one ball."""

    def __init__(self, device: Device, batch: ShapeBatch) -> None:
        super().__init__(device, [batch])
        self._placements = Table(device.ctx, 4 * self.count)
        self._tables.append(self._placements)
        self._hugged = device.software and self.count < CROWD
        self._hull: tuple[View, ScreenBounds] | None = None

    def uniforms(self, view: View) -> Uniforms:
        return {"u_placements": self._placements.texture, "u_paints": self._paints.texture}

    def hull(self, view: View) -> ScreenBounds:
        if self.count < CROWD:
            return self.bounds(view)
        if self._hull is None or not self._hull[0].projects_as(view):
            corners = np.array([self.centres.min(axis=1), self.centres.max(axis=1)])
            corners, radii = corners[CORNERS, [0, 1, 2]].T, np.full(8, self.size)
            self._hull = view, project_balls(corners, radii, view.world_to_screen, view.size)
        return self._hull[1]

    def _place(self) -> None:
        self._hull = None
        axes, self.centres = self.shapes.matrices[:3], self.shapes.matrices[3]
        self.radii = np.sqrt(np.einsum("ijn,ijn->n", axes, axes))  # no less than the longest one
        self.size = self.radii.max()
        planes = np.empty((4, 4, self.count), np.float32)
        planes[:, :3] = self.shapes.matrices
        planes[:3, 3] = self.centres - planes[3, :3]
        planes[3, 3] = 0
        self._placements.entries.reshape(-1, 16)[:] = planes.reshape(16, -1).T
        self._placements.upload()

    def _project(self, view: View) -> ScreenBounds:
        axes = self.shapes.matrices[:3] if self._hugged else None
        return project_balls(self.centres, self.radii, view.world_to_screen, view.size, axes)


class GpuMeshes(GpuBatch):
    """Meshes, as deform.glsl reads them. Each of N instances is placed by P matrices.

    The balls are at the corners of a box for each matrix, as wide as morphing can move a vertex.
    A skinned vertex is a weighted mean of points in those boxes, so it lies in their hull.
    """

    mirrorings: tuple[int, ...]  # which signs the determinants of the parts' first matrices have
    folded: bool  # whether some matrices mirror and others do not

    def __init__(self, device: Device, parts: Sequence[ShapeBatch], buffers: MeshBuffers) -> None:
        super().__init__(device, parts)
        self.buffers, self.solid = buffers, buffers.solid
        counts = np.diff(buffers.first_slots)
        self._placements = Table(device.ctx, 3 * self.count * counts.sum())
        self._weights = Table(device.ctx, self.count * len(buffers.morph_distances))
        self._tables += [self._placements, self._weights]
        shared = {
            **buffers.uniforms,
            "u_placements": self._placements.texture,
            "u_paints": self._paints.texture,
            "u_morph_weights": self._weights.texture,
        }
        self._uniforms = {
            as_solid: shared | buffers.material.uniforms(device, as_solid)
            for as_solid in (True, False)
        }
        self._defines = {
            as_solid: buffers.defines + buffers.material.defines(as_solid)
            for as_solid in (True, False)
        }
        self._by_vertex = needs_vertex_matrices(buffers.parts[0].mesh) and bool(counts[0] > 1)
        centres = np.array([part.centre for part in buffers.parts])
        self._to_mesh = translation(
            centres[:1] if self._by_vertex else centres.repeat(counts, axis=0)
        )
        self._sources = self._matrix_sources()
        self._to_world: Floats  # (N, P, 4, 4) from the parts' centres
        self._to_eye: tuple[View, Floats] | None = None  # the same, as it is in `_placements`
        self._largest = 0  # the matrix that gives `size`, of all N * P

    def defines(self, as_solid: bool = True) -> tuple[str, ...]:
        """Return its shaders' variant. Unless `as_solid`, what is clear is blended."""
        return self._defines[as_solid]

    def uniforms(self, view: View, as_solid: bool = True) -> Uniforms:
        self.to_eye(view)
        return self._uniforms[as_solid]

    def to_eye(self, view: View) -> Floats:
        """Return the (N, P, 4, 4) matrices to eye space, and have them on the GPU.

        They are multiplied in float64, so a rig far from the world's origin loses nothing.
        """
        if self._to_eye is None or not self._to_eye[0].projects_as(view):
            self._to_eye = None
            to_eye = self._to_world @ view.camera.world_to_eye
            self._placements.entries.reshape(self.count, -1, 3, 4)[:] = to_eye[..., :3].mT
            self._placements.upload()
            self._to_eye = view, to_eye
        return self._to_eye[1]

    def largest_centre(self) -> Floats:
        """Return the (3,) middle of all the instances of the part that gives `size`."""
        if len(self.parts) == 1:
            return np.asarray(self.box.mean(axis=0))
        firsts = self.buffers.first_slots
        part = np.searchsorted(firsts, self._largest % firsts[-1], side="right") - 1
        points = self.centres.reshape(3, self.count, -1)[
            ..., 8 * firsts[part] : 8 * firsts[part + 1]
        ]
        middle: Floats = (points.min(axis=(1, 2)) + points.max(axis=(1, 2))) / 2
        return middle

    @property
    def greatest_stretch(self) -> float:
        """About how much its matrices lengthen a mesh's unit."""
        return float(self._stretches.max() / np.sqrt(3))

    def _matrix_sources(self) -> list[int]:
        """Return where each of the P matrices is among those that `_given` returns."""
        skins = [part.joint_matrices for part in self.parts]
        next_rigid, next_joint = sum(skin.shape[1] for skin in skins if skin is not None), 0
        sources: list[int] = []
        for part, skin in zip(self.buffers.parts, skins, strict=True):
            if skin is None or part.skin is None:  # a skin with no joints moves as one piece
                sources += [next_rigid] * part.placement_count
            else:
                sources += (next_joint + part.skin.joints).tolist()
            next_rigid += skin is None
            next_joint += 0 if skin is None else skin.shape[1]
        return sources

    def _given(self) -> Floats:
        """Return (N, matrices, 4, 4): every joint of the skinned parts, then each rigid part."""
        given = [part.joint_matrices for part in self.parts if part.joint_matrices is not None]
        if self._by_vertex and given:
            mesh = self.buffers.parts[0].mesh
            return np.stack([vertex_matrices(mesh, joints) for joints in given[0]])
        if rigid := [part.matrices for part in self.parts if part.joint_matrices is None]:
            matrices = np.zeros((self.count, len(rigid), 4, 4))
            matrices[..., :3], matrices[..., 3, 3] = np.array(rigid).transpose(3, 0, 1, 2), 1
            given.append(matrices)
        return given[0] if len(given) == 1 else np.concatenate(given, axis=1)

    def _place(self) -> None:
        self._to_eye = None
        self._to_world = to_world = self._to_mesh @ self._given().take(self._sources, axis=1)
        axes = to_world[..., :3, :3]
        self._stretches = np.sqrt(np.einsum("npij,npij->np", axes, axes))  # no less than any axis
        sizes = self._stretches * self.buffers.reaches
        self._largest = int(sizes.argmax())
        self.size = sizes.flat[self._largest] / np.sqrt(3)
        self._note_mirrors(axes)
        corners = self._corners(to_world)  # (N, balls of one, 3)
        self.centres = np.ascontiguousarray(corners.reshape(-1, 3).T)
        self.radii = np.zeros(self.centres.shape[1])
        weights = self.shapes.morph_weights  # (N, targets)
        if weights is not None and len(self._weights.entries):
            morphed = (np.abs(weights) * self.buffers.morph_distances).sum(axis=1)
            self.radii = (self._stretches.max(axis=1) * morphed).repeat(corners.shape[1])
            self._upload_weights(weights)
        elif len(self._weights.entries):
            self._upload_weights(np.zeros((self.count, len(self.buffers.morph_distances))))

    def _note_mirrors(self, axes: Floats) -> None:
        x, y, z = axes[..., 0, :], axes[..., 1, :], axes[..., 2, :]
        mirrored = np.einsum("npi,npi->np", cross(x, y), z) < 0
        if not mirrored.any():
            self.mirrorings, self.folded = (1,), False
            return
        firsts = mirrored[:, self.buffers.first_slots[:-1]]
        self.mirrorings = (-1,) * bool(firsts.any()) + (1,) * (not firsts.all())
        self.folded = not mirrored.all()

    def _corners(self, to_world: Floats) -> Floats:
        if not self._by_vertex:
            return (self.buffers.corners @ to_world[..., :3]).reshape(self.count, -1, 3)
        points = self.buffers.parts[0].points
        placed = np.einsum("vi,nvij->nvj", points, to_world[..., :3, :3]) + to_world[..., 3, :3]
        return np.array([point_bounds(each) for each in placed])[:, CORNERS, [0, 1, 2]]

    def _upload_weights(self, weights: Floats) -> None:
        """List the targets that have a weight first, since most of a face's have none."""
        targets = np.argsort(weights == 0, axis=1, kind="stable")
        self._weights.entries[:, 0] = np.take_along_axis(weights, targets, axis=1).ravel()
        self._weights.entries[:, 1] = targets.ravel()
        self._weights.upload()
        for uniforms in self._uniforms.values():
            uniforms["u_weighted_count"] = int(np.count_nonzero(weights, axis=1).max())
