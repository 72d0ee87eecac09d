"""A mesh's vertices, indices and texture on the GPU."""

from __future__ import annotations

import itertools
from functools import cached_property
from typing import Literal, TypeAlias, TypeVar

import moderngl
import numpy as np
from numpy.typing import ArrayLike

from viewer.arrays import Floats, Ints
from viewer.geometry.primitives import Mesh, Texture
from viewer.render.gl.device import Resource, Table
from viewer.xform.matrix import normalized

Topology: TypeAlias = Literal["triangles", "lines"]
_Resource = TypeVar("_Resource", bound=Resource)

_CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))  # (8, 3) low or high on each axis
_COPLANAR = 1 - 1e-9  # the least cosine between the normals of two faces that are one plane


class MeshBuffers:
    """What every instance of a mesh shares. J is its joint count, or 1 if it has no skin."""

    def __init__(self, ctx: moderngl.Context, mesh: Mesh, texture: moderngl.Texture | None) -> None:
        self.mesh = mesh
        # (3,) Vertices are uploaded relative to this, so that float32 holds them wherever they lie.
        self.centre: Floats = (mesh.positions.min(axis=0) + mesh.positions.max(axis=0)) / 2
        self.solid = mesh.indices.shape[1] == 3
        self.defines: tuple[str, ...] = ()
        self.uniforms: dict[str, object] = {}
        self._ctx = ctx
        self._owned: list[Resource] = []
        self._attributes: dict[str, tuple[moderngl.Buffer, str]] = {}
        self._indices: dict[Topology, moderngl.Buffer | None] = {}
        self._arrays: dict[tuple[int, Topology], moderngl.VertexArray] = {}
        self._add_attribute("in_position", mesh.positions - self.centre)
        self._add_material(texture)
        self._add_skin()
        self._add_morphs()

    @cached_property
    def corners(self) -> Floats:
        """(J, 8, 3) from `centre`: a box for each joint, around the vertices that it moves."""
        mesh, points = self.mesh, self.mesh.positions - self.centre  # (V, 3)
        if mesh.joints is None or mesh.joint_weights is None or mesh.inverse_bind is None:
            boxes = np.array([[points.min(axis=0), points.max(axis=0)]])
        else:
            vertices, slots = np.nonzero(mesh.joint_weights)  # (influences,) each
            boxes = np.empty((len(mesh.inverse_bind), 2, 3))  # (J, low and high, xyz)
            boxes[:] = [[np.inf], [-np.inf]]
            np.minimum.at(boxes[:, 0], mesh.joints[vertices, slots], points[vertices])
            np.maximum.at(boxes[:, 1], mesh.joints[vertices, slots], points[vertices])
        return boxes[:, _CORNERS, [0, 1, 2]]  # infinite for a joint that moves nothing

    @cached_property
    def morph_distances(self) -> Floats:
        """(M,) the furthest that each morph target moves a vertex."""
        targets = self.mesh.morph_positions
        return np.zeros(0) if targets is None else np.linalg.norm(targets, axis=2).max(axis=1)

    def draw(self, program: moderngl.Program, topology: Topology, instances: int) -> None:
        """Draw triangles or lines. A solid gives its edges, and a point a line of no length."""
        if topology not in self._indices:
            self._indices[topology] = self._index_buffer(topology)
        indices = self._indices[topology]
        if indices is None:
            return
        key = (program.glo, topology)
        if key not in self._arrays:
            used = set(program)
            content = [(*data, name) for name, data in self._attributes.items() if name in used]
            self._arrays[key] = self._own(self._ctx.vertex_array(program, content, indices))
        mode = moderngl.TRIANGLES if topology == "triangles" else moderngl.LINES
        self._arrays[key].render(mode, instances=instances)

    def release(self) -> None:
        while self._owned:
            self._owned.pop().release()

    def _own(self, resource: _Resource) -> _Resource:
        self._owned.append(resource)
        return resource

    def _index_buffer(self, topology: Topology) -> moderngl.Buffer | None:
        indices = self.mesh.indices
        if topology == "lines":
            indices = (
                visible_edges(self.mesh.positions, indices) if self.solid else indices[:, [0, -1]]
            )
        data = np.ascontiguousarray(indices, dtype=np.int32)
        return self._own(self._ctx.buffer(data)) if data.size else None

    def _add_attribute(self, name: str, values: ArrayLike, dtype: str = "f4") -> None:
        data = np.ascontiguousarray(values, dtype=dtype)
        self._attributes[name] = (self._own(self._ctx.buffer(data)), f"{data.shape[1]}{dtype}")

    def _add_material(self, texture: moderngl.Texture | None) -> None:
        mesh = self.mesh
        if mesh.normals is not None:
            self._add_attribute("in_normal", mesh.normals)
            self.defines += ("NORMALS",)
        if mesh.colors is not None:
            self._add_attribute("in_color", mesh.colors)
            self.defines += ("VERTEX_COLORS",)
        if mesh.texture is not None and mesh.uvs is not None:
            # moderngl cannot mirror, so a mirrored texture holds the picture and its reflection.
            mirrored = np.array([wrap == "mirror" for wrap in mesh.texture.wrap])
            self._add_attribute("in_uv", mesh.uvs / (1 + mirrored))
            self.uniforms["u_texture"] = texture
            self.defines += ("TEXTURED",)
        if mesh.alpha_cutoff is not None:
            self.uniforms["u_alpha_cutoff"] = mesh.alpha_cutoff
            self.defines += ("CUTOUT",)

    def _add_skin(self) -> None:
        mesh = self.mesh
        if mesh.joints is None or mesh.joint_weights is None or mesh.inverse_bind is None:
            return
        for start in range(0, mesh.joints.shape[1], 4):
            self._add_attribute(f"in_joints{start // 4}", mesh.joints[:, start : start + 4], "i4")
            self._add_attribute(f"in_weights{start // 4}", mesh.joint_weights[:, start : start + 4])
        self.uniforms["u_joint_count"] = len(mesh.inverse_bind)
        self.defines += (f"INFLUENCES {mesh.joints.shape[1]}",)

    def _add_morphs(self) -> None:
        positions, normals = self.mesh.morph_positions, self.mesh.morph_normals
        if positions is None or not len(positions):
            return
        targets, vertices, _ = positions.shape
        table = self._own(Table(self._ctx, 2 * targets * vertices))
        entries = table.entries.reshape(vertices, targets, 2, 4)
        entries[:, :, 0, :3] = positions.swapaxes(0, 1)
        if normals is not None:
            entries[:, :, 1, :3] = normals.swapaxes(0, 1)
        table.upload()
        self.uniforms |= {"u_morph_targets": table.texture, "u_morph_count": targets}
        self.defines += ("MORPHED",)


def upload_texture(ctx: moderngl.Context, texture: Texture) -> moderngl.Texture:
    """Put a texture on the GPU, subsampled if it is larger than the driver allows."""
    pixels = texture.pixels
    for axis, wrap in zip((1, 0), texture.wrap, strict=True):
        if wrap == "mirror":
            pixels = np.concatenate([pixels, np.flip(pixels, axis)], axis)
    step = -(-max(pixels.shape[:2]) // ctx.info["GL_MAX_TEXTURE_SIZE"])
    pixels = np.ascontiguousarray(pixels[::step, ::step])
    uploaded = ctx.texture((pixels.shape[1], pixels.shape[0]), 4, pixels)
    uploaded.build_mipmaps()
    magnify = moderngl.LINEAR if texture.smooth else moderngl.NEAREST
    uploaded.filter = (moderngl.LINEAR_MIPMAP_NEAREST, magnify)
    uploaded.repeat_x, uploaded.repeat_y = (wrap != "clamp" for wrap in texture.wrap)
    return uploaded


def visible_edges(positions: Floats, triangles: Ints) -> Ints:
    """Return (edges, 2) vertex indices: each edge once, and none that lies inside a flat face."""
    _, welded = np.unique(positions, axis=0, return_inverse=True)
    ends = triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    low, high = np.sort(welded.reshape(-1)[ends], axis=1).T
    _, first, edge, faces = np.unique(
        low * len(positions) + high, return_index=True, return_inverse=True, return_counts=True
    )
    a, b, c = positions[triangles.T]
    normals = np.repeat(normalized(np.cross(b - a, c - a)), 3, axis=0)
    agreeing = np.bincount(edge, np.einsum("ij,ij->i", normals, normals[first][edge]) > _COPLANAR)
    return np.asarray(ends[first[(faces == 1) | (agreeing < faces)]])
