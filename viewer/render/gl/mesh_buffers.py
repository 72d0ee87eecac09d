"""The vertices and indices of meshes on the GPU. Several that are painted alike become one."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import moderngl
import numpy as np
from numpy.typing import NDArray

from viewer.arrays import Floats, Ints
from viewer.geometry.bounds import point_bounds
from viewer.geometry.dual_quaternion import needs_vertex_matrices
from viewer.geometry.primitives import Mesh
from viewer.geometry.triangles import agreeing, coarsened, face_normals, of_solids, visible_edges
from viewer.render.gl.device import Device, Resource, Table
from viewer.render.gl.materials import Material, material_of, texture_coordinates
from viewer.xform.matrix import length, normalized

_Resource = TypeVar("_Resource", bound=Resource)

CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))  # (8, 3) low or high on each axis
_MOST_FACETS = 2000  # triangles; up to here, three vertices for each cost less than they save
_MOST_SEARCHED = 200_000  # triangles; looking for solids among more would delay the first picture
_SLABS = 8


class Skin(NamedTuple):
    """Which matrices place a mesh's vertices: U of them, and for a rigid mesh one."""

    joints: Ints  # (U,) those of the mesh that move a vertex
    slots: Ints  # (V, influences) indices into U, the strongest first
    weights: Floats  # as `slots`


class Part:
    """One mesh, ready to upload."""

    def __init__(self, mesh: Mesh, material: Material) -> None:
        self.faceted = is_faceted(mesh, material)
        if self.faceted:
            normals = normalized(face_normals(mesh.positions, mesh.indices)).repeat(3, axis=0)
            positions = mesh.positions[mesh.indices.ravel()]
            indices: Ints = np.arange(len(positions)).reshape(-1, 3)
            mesh = replace(mesh, positions=positions, indices=indices, normals=normals)
        elif mesh.normals is not None and mesh.indices.shape[1] == 3:
            indices, normals = agreeing(mesh.positions, mesh.indices, mesh.normals, mesh.two_sided)
            mesh = replace(mesh, indices=indices, normals=normals)
        self.mesh = mesh
        # (3,) Vertices are uploaded relative to this, so that float32 holds them wherever they lie.
        self.centre: Floats = point_bounds(mesh.positions).mean(axis=0)
        self.skin = _skin(mesh)

    @property
    def placement_count(self) -> int:
        return 1 if self.skin is None else len(self.skin.joints)

    @property
    def points(self) -> Floats:
        """(V, 3) the vertices, from `centre`."""
        return self.mesh.positions - self.centre

    def boxes(self) -> Floats:
        """Return (U, 2, 3) from `centre`: around the vertices that each matrix moves."""
        if self.skin is None:
            return point_bounds(self.points)[None]
        vertices, influences = np.nonzero(self.skin.weights)
        slots = self.skin.slots[vertices, influences]
        order = np.argsort(slots, kind="stable")
        points = self.points[vertices[order]]
        starts = np.searchsorted(slots[order], np.arange(self.placement_count))
        return np.stack([f.reduceat(points, starts) for f in (np.minimum, np.maximum)], axis=1)

    def strongest_slots(self) -> Ints:
        """Return (V,) the matrix that moves each vertex most."""
        rigid = np.zeros(len(self.mesh.positions), np.int32)
        return rigid if self.skin is None else self.skin.slots[:, 0]

    def motions(self) -> Floats | None:
        """Return (V,) numbers that are equal for vertices that are skinned alike."""
        mesh = self.mesh
        if mesh.joints is None or mesh.joint_weights is None:
            return None
        sums: Floats = np.einsum("vk,vk->v", mesh.joint_weights, np.sqrt(mesh.joints + 2.0))
        return sums.round(4)


class MeshBuffers:
    """What every instance shares of some meshes, its parts.

    Each instance is placed by P matrices: those of each part in turn.
    """

    def __init__(self, device: Device, meshes: Sequence[Mesh]) -> None:
        self.material = material_of(meshes[0])
        self.parts = [Part(mesh, self.material) for mesh in meshes]
        self.corner_count = meshes[0].indices.shape[1]  # 3 for triangles, 2 lines, 1 points
        self.solid = self.corner_count == 3
        self.triangle_count = sum(len(mesh.indices) for mesh in meshes) if self.solid else 0
        # (parts + 1,) where each part's matrices start among the P, and its vertices among all
        self.first_slots = np.cumsum([0, *(part.placement_count for part in self.parts)])
        self._first_vertices = np.cumsum([0, *(len(part.mesh.positions) for part in self.parts)])
        self.defines: tuple[str, ...] = ()  # of deform.glsl, and the vertex colours
        self.uniforms: dict[str, object] = {
            "u_part_count": len(meshes),
            "u_placement_count": int(self.first_slots[-1]),
        }
        self._ctx = device.ctx
        self._owned: list[Resource] = []
        self._attributes: dict[str, tuple[moderngl.Buffer, str]] = {}
        self._indices: dict[Hashable, moderngl.Buffer | None] = {}
        self._arrays: dict[tuple[int, int], moderngl.VertexArray] = {}
        self._add_attribute("in_position", [part.points for part in self.parts])
        self._add_surface()
        self._add_skin()
        self._add_morphs()

    @cached_property
    def corners(self) -> Floats:
        """(P, 8, 4) homogeneous, from the parts' centres: a box for each matrix."""
        boxes = np.concatenate([part.boxes() for part in self.parts])
        return np.pad(boxes[:, CORNERS, [0, 1, 2]], ((0, 0), (0, 0), (0, 1)), constant_values=1)

    @cached_property
    def reaches(self) -> Floats:
        """(P,) for each matrix, how far its part reaches from its centre along an axis."""
        reaches = [np.abs(point_bounds(part.points)).max() for part in self.parts]
        return np.repeat(reaches, np.diff(self.first_slots))

    @cached_property
    def _typical_edge(self) -> float:
        mesh = max(self.parts, key=lambda part: len(part.mesh.indices)).mesh
        some = mesh.positions[mesh.indices[:: len(mesh.indices) // 200 + 1]]
        return float(np.sort(length(some[:, 0] - some[:, 1])[:, 0])[len(some) // 2])

    @cached_property
    def _vertex_counts(self) -> Ints:
        """(P,) how many vertices each matrix moves most."""
        slots = [(part.strongest_slots(), part.placement_count) for part in self.parts]
        return np.concatenate([np.bincount(each, minlength=count) for each, count in slots])

    @cached_property
    def morph_distances(self) -> Floats:
        """(M,) the furthest that each morph target moves a vertex."""
        targets = self.parts[0].mesh.morph_positions
        return np.zeros(0) if targets is None else np.linalg.norm(targets, axis=2).max(axis=1)

    @cached_property
    def centroids(self) -> tuple[Floats, Ints]:
        """The first part's triangles: (T, 4) homogeneous middles, and (T,) the matrix of each."""
        part = self.parts[0]
        middles = part.points[part.mesh.indices].mean(axis=1)
        slots = part.strongest_slots()[part.mesh.indices[:, 0]]
        return np.pad(middles, ((0, 0), (0, 1)), constant_values=1), slots

    def triangles(self) -> moderngl.Buffer | None:
        if "triangles" not in self._indices:
            self._add_indices("triangles", [part.mesh.indices for part in self.parts])
        return self._indices["triangles"]

    def lines(self) -> moderngl.Buffer | None:
        """Return the indices of lines. A solid gives its edges, and a point a line of no length."""
        if "lines" not in self._indices:
            meshes = [part.mesh for part in self.parts]
            self._add_indices(
                "lines",
                [
                    visible_edges(m.positions, m.indices) if self.solid else m.indices[:, [0, -1]]
                    for m in meshes
                ],
            )
        return self._indices["lines"]

    def solids_and_sheets(self) -> tuple[moderngl.Buffer | None, moderngl.Buffer | None]:
        """Return the triangles of closed surfaces, whose backs cannot be seen, and the others."""
        if self.triangle_count > _MOST_SEARCHED or len(self.morph_distances):
            return None, self.triangles()
        if "solids" not in self._indices:
            solids, sheets = [], []
            for part in self.parts:
                closed = of_solids(part.points, part.mesh.indices, part.motions())
                solids.append(part.mesh.indices[closed])
                sheets.append(part.mesh.indices[~closed])
            self._add_indices("solids", solids)
            self._add_indices("sheets", sheets)
        return self._indices["solids"], self._indices["sheets"]

    def coarse_triangles(self, level: int) -> moderngl.Buffer | None:
        """Return triangles that keep to the surface to within about 2 ** level of its unit."""
        if 2.0**level < self._typical_edge / 2:  # it would spare few
            return self.triangles()
        if level not in self._indices:
            self._add_indices(level, [_coarsened(part, 2.0**level) for part in self.parts])
        return self._indices[level]

    def front_first(self, indices: moderngl.Buffer, to_eye: Floats) -> moderngl.Buffer | None:
        """Return the same triangles roughly from front to back, under (P, 4, 4) matrices.

        There is an order for each of six sides. It goes through each part slab by slab. Within a
        slab it stays as it was, so neighbours share their vertices and ties in depth end alike.
        """
        away = self._vertex_counts @ to_eye[:, :3, 2]  # (3,) in the mesh's space
        axis = int(np.abs(away).argmax())
        sign = 1 if away[axis] > 0 else -1
        key = (indices.glo, axis, sign)
        if key not in self._indices:
            triangles = np.frombuffer(indices.read(), np.int32).reshape(-1, 3)
            places = np.concatenate([part.mesh.positions[:, axis] for part in self.parts])
            depths = sign * places[triangles].sum(axis=1)
            slabs = np.searchsorted(np.sort(depths), depths) * _SLABS // len(depths)
            parts = np.searchsorted(self._first_vertices, triangles[:, 0], side="right")
            self._add_indices(key, [triangles[np.lexsort((slabs, parts))]])
        return self._indices[key]

    def chosen(self, triangles: Ints) -> moderngl.Buffer | None:
        """Return the indices of some of the first part's triangles, good until the next call."""
        if not len(triangles):
            return None
        if (buffer := self._indices.get("chosen")) is None:
            buffer = self._indices["chosen"] = self._own(self._ctx.buffer(reserve=4, dynamic=True))
        buffer.orphan(4 * triangles.size)
        buffer.write(np.ascontiguousarray(triangles, dtype=np.int32))
        return buffer

    def draw(
        self,
        program: moderngl.Program,
        indices: moderngl.Buffer | None,
        instances: int,
        mode: int = moderngl.TRIANGLES,
        span: range | None = None,
    ) -> None:
        """Draw what one of the methods above returned, or a `span` of its indices."""
        if indices is None:
            return
        key = (program.glo, indices.glo)
        if key not in self._arrays:
            used = set(program)
            content = [(*data, name) for name, data in self._attributes.items() if name in used]
            self._arrays[key] = self._own(self._ctx.vertex_array(program, content, indices))
        first, count = (0, indices.size // 4) if span is None else (span.start, len(span))
        self._arrays[key].render(mode, count, first, instances)

    def release(self) -> None:
        while self._owned:
            self._owned.pop().release()

    def _own(self, resource: _Resource) -> _Resource:
        self._owned.append(resource)
        return resource

    def _add_indices(self, key: Hashable, by_part: Sequence[Ints]) -> None:
        shifted = [each + first for each, first in zip(by_part, self._first_vertices, strict=False)]
        data = np.ascontiguousarray(np.concatenate(shifted, dtype=np.int32))
        self._indices[key] = self._own(self._ctx.buffer(data)) if data.size else None

    def _add_attribute(self, name: str, by_part: Sequence[Any], dtype: str = "f4") -> None:
        data: NDArray[Any] = np.ascontiguousarray(np.concatenate(by_part, dtype=dtype))
        self._attributes[name] = (self._own(self._ctx.buffer(data)), f"{data.shape[1]}{dtype}")

    def _add_surface(self) -> None:
        meshes = [part.mesh for part in self.parts]
        if meshes[0].normals is not None:
            self._add_attribute("in_normal", [mesh.normals for mesh in meshes])
            self.defines += ("NORMALS", "FACETED") if self.parts[0].faceted else ("NORMALS",)
        if meshes[0].colors is not None:
            self._add_attribute("in_color", [mesh.colors for mesh in meshes])
            self.defines += ("VERTEX_COLORS",)
        for use in self.material.maps:
            uvs = [texture_coordinates(mesh, use) for mesh in meshes]
            self._add_attribute(f"in_{use.name}_uv", uvs)

    def _add_skin(self) -> None:
        counts = np.diff(self._first_vertices)
        if len(self.parts) > 1:
            parts = np.column_stack([np.arange(len(counts)), self.first_slots[:-1]])
            self._add_attribute("in_part", [parts.repeat(counts, axis=0)], "i4")
            self.defines += ("PARTS",)
        if not (widths := [part.skin.slots.shape[1] for part in self.parts if part.skin]):
            return
        influences = 4 if max(widths) <= 4 else 8
        slots = np.zeros((counts.sum(), influences), np.int32)
        weights = np.zeros(slots.shape, np.float32)
        weights[:, 0] = 1
        for part, first in zip(self.parts, self._first_vertices, strict=False):
            if part.skin:
                rows, columns = part.skin.slots.shape
                slots[first : first + rows, :columns] = part.skin.slots
                weights[first : first + rows, :columns] = part.skin.weights
        for start in range(0, influences, 4):
            self._add_attribute(f"in_joints{start // 4}", [slots[:, start : start + 4]], "i4")
            self._add_attribute(f"in_weights{start // 4}", [weights[:, start : start + 4]])
        self.defines += (f"INFLUENCES {influences}",)

    def _add_morphs(self) -> None:
        mesh = self.parts[0].mesh
        if mesh.morph_positions is None or not len(mesh.morph_positions):
            return
        targets, vertices, _ = mesh.morph_positions.shape
        table = self._own(Table(self._ctx, 2 * targets * vertices))
        entries = table.entries.reshape(targets, vertices, 2, 4)
        entries[:, :, 0, :3] = mesh.morph_positions
        if mesh.morph_normals is not None:
            entries[:, :, 1, :3] = mesh.morph_normals
        table.upload()
        self.uniforms |= {
            "u_morph_targets": table.texture,
            "u_morph_count": targets,
            "u_vertex_count": vertices,
        }
        self.defines += ("MORPHED",)


def is_faceted(mesh: Mesh, material: Material) -> bool:
    """Say whether each triangle has one colour under any light, which its vertices can work out."""
    varying = (mesh.normals, mesh.colors, mesh.joints, mesh.morph_positions)
    plain = material.opaque and not material.maps and all(each is None for each in varying)
    return plain and mesh.indices.shape[1] == 3 and len(mesh.indices) <= _MOST_FACETS


def _skin(mesh: Mesh) -> Skin | None:
    if mesh.joints is None or mesh.joint_weights is None or mesh.inverse_bind is None:
        return None
    if needs_vertex_matrices(mesh):  # numpy blends the joints into a matrix for each vertex
        vertices = np.arange(len(mesh.positions))
        return Skin(vertices, vertices[:, None], np.ones((len(vertices), 1)))
    order = np.argsort(-np.abs(mesh.joint_weights), axis=1, kind="stable")
    joints = np.take_along_axis(mesh.joints, order, axis=1)
    weights = np.take_along_axis(mesh.joint_weights, order, axis=1)
    used = np.bincount(joints[weights != 0]) > 0
    slots = np.cumsum(used) - 1
    return Skin(
        np.flatnonzero(used), np.where(weights != 0, slots.take(joints, mode="clip"), 0), weights
    )


def _coarsened(part: Part, side: float) -> Ints:
    """Keep apart what different joints move, and keep whole what morphs far."""
    mesh = part.mesh
    kinds = np.zeros(len(mesh.positions), np.int64)
    if mesh.joints is not None and mesh.joint_weights is not None:
        kinds += np.take_along_axis(mesh.joints, mesh.joint_weights.argmax(axis=1)[:, None], 1)[
            :, 0
        ]
    if mesh.morph_positions is not None and len(mesh.morph_positions):
        moves = np.maximum(mesh.morph_positions.max(axis=0), -mesh.morph_positions.min(axis=0))
        far = np.flatnonzero(moves.max(axis=1) > side)
        kinds[far] = -1 - far
    return coarsened(part.points, mesh.indices, side, kinds)
