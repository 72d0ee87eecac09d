"""A glTF document being put together: its binary buffer, meshes and materials."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cache
from typing import Any, TypeVar

import msgspec
import numpy as np
from numpy.typing import NDArray

from viewer.arrays import Floats, Ints
from viewer.formats.export.model import Piece, png, single
from viewer.formats.gltf import schema
from viewer.geometry.primitives import SPHERE, Geometry, Mesh, Texture, as_mesh, textures_of
from viewer.xform.matrix import normalized

_VERTICES, _INDICES = 34962, 34963  # buffer view targets
_MODES = {1: schema.POINTS, 2: schema.LINES, 3: schema.TRIANGLES}
_TYPES = {1: "SCALAR", 2: "VEC2", 3: "VEC3", 4: "VEC4", 16: "MAT4"}
_WRAP_CODES: dict[str, Any] = {name: code for code, name in schema.WRAPS.items()}
_FILTER_CODES = {name: code for code, name in schema.MIN_FILTERS.items()}

_Item = TypeVar("_Item")
_BANDS, _SLICES = 16, 32


def appended(items: list[_Item], item: _Item) -> int:
    """Append, and return the index by which glTF refers to the item."""
    items.append(item)
    return len(items) - 1


@dataclass(eq=False)
class Assembly:
    """Each method adds something, unless it is there already, and returns its index."""

    document: schema.Document
    binary: bytearray = field(default_factory=bytearray)
    _primitives: dict[Mesh, schema.Primitive] = field(default_factory=dict)
    _meshes: dict[tuple[tuple[Mesh, int], ...], int] = field(default_factory=dict)
    _materials: dict[bytes, int] = field(default_factory=dict)
    _textures: dict[Texture, int] = field(default_factory=dict)

    def accessor(
        self, values: NDArray[Any], target: int | None = None, bounds: bool = False
    ) -> int:
        """Add a (count, components) array; real numbers are stored as float32."""
        if values.dtype.kind == "f":
            values = single(values)
        code = schema.COMPONENT_CODES[values.dtype]
        accessor = schema.Accessor(code, len(values), _TYPES[values.shape[1]])
        accessor.buffer_view = self._view(values.tobytes(), target)
        if bounds:
            accessor.min = tuple(values.min(axis=0).tolist())
            accessor.max = tuple(values.max(axis=0).tolist())
        return appended(self.document.accessors, accessor)

    def mesh(self, pieces: list[Piece]) -> int:
        meshes = [_tessellated(piece.geometry) for piece in pieces]
        key = tuple(
            (mesh, self._material(mesh, piece.colors[0]))
            for mesh, piece in zip(meshes, pieces, strict=True)
        )
        if key not in self._meshes:
            primitives = tuple(self._primitive(*pair) for pair in key)
            made = schema.Mesh(primitives, pieces[0].name)
            self._meshes[key] = appended(self.document.meshes, made)
        return self._meshes[key]

    def _view(self, data: bytes, target: int | None = None) -> int:
        view = schema.BufferView(0, len(data), len(self.binary), target=target)
        self.binary += data + bytes(-len(data) % 4)
        self.document.buffers = [schema.Buffer(len(self.binary))]
        return appended(self.document.buffer_views, view)

    def _primitive(self, mesh: Mesh, material: int) -> schema.Primitive:
        if mesh not in self._primitives:
            index_type = "<u2" if len(mesh.positions) < 2**16 else "<u4"
            self._primitives[mesh] = schema.Primitive(
                self._attributes(_vertex_arrays(mesh)),
                self.accessor(mesh.indices.reshape(-1, 1).astype(index_type), _INDICES),
                mode=_MODES[mesh.indices.shape[1]],
                targets=tuple(map(self._attributes, _morph_arrays(mesh))),
            )
        shared = self._primitives[mesh]
        return schema.Primitive(
            shared.attributes, shared.indices, material, shared.mode, shared.targets
        )

    def _attributes(self, arrays: dict[str, NDArray[Any]]) -> dict[str, int]:
        return {
            name: self.accessor(values, _VERTICES, bounds=name == "POSITION")
            for name, values in arrays.items()
        }

    def _material(self, mesh: Mesh, color: Floats) -> int:
        red, green, blue = color.tolist()
        paint = schema.MetallicRoughness((red, green, blue, mesh.opacity), None, 0, 0.6)
        material = schema.Material(paint, double_sided=mesh.two_sided)
        if mesh.blended:
            material.alpha_mode = "BLEND"
        elif mesh.alpha_cutoff is not None:
            material.alpha_mode, material.alpha_cutoff = "MASK", max(mesh.alpha_cutoff, 0.0)
        sets = _uv_sets(mesh)[1]
        uses = {
            name: schema.TextureUse(self._texture(texture), sets[name])
            for name, (texture, _) in textures_of(mesh).items()
        }
        paint.base_color_texture = uses.get("base")
        self._add_effects(material, mesh, uses)
        key = msgspec.json.encode(material)
        if key not in self._materials:
            self._materials[key] = appended(self.document.materials, material)
        return self._materials[key]

    def _add_effects(
        self, material: schema.Material, mesh: Mesh, uses: dict[str, schema.TextureUse]
    ) -> None:
        extensions = schema.MaterialExtensions(schema.Unlit() if mesh.unlit else None)
        if any(mesh.emission):
            strength = max(*mesh.emission, 1.0)  # the factor ends at 1
            red, green, blue = (channel / strength for channel in mesh.emission)
            material.emissive_factor = (red, green, blue)
            material.emissive_texture = uses.get("emission")
            extensions.strength = schema.EmissiveStrength(strength) if strength > 1 else None
        if mesh.transmission > 0:
            extensions.transmission = schema.Transmission(
                mesh.transmission, uses.get("transmission")
            )
        if names := msgspec.to_builtins(extensions).keys():
            material.extensions = extensions
            self.document.extensions_used = tuple(sorted({*self.document.extensions_used, *names}))

    def _texture(self, texture: Texture) -> int:
        if texture not in self._textures:
            document = self.document
            image = schema.Image(buffer_view=self._view(png(texture)), mime_type="image/png")
            across, down = (_WRAP_CODES[wrap] for wrap in texture.wrap)
            magnify = schema.LINEAR if texture.smooth else schema.NEAREST
            minify = _FILTER_CODES[texture.min_filter]
            sampler = appended(document.samplers, schema.Sampler(magnify, across, down, minify))
            made = schema.Texture(appended(document.images, image), sampler)
            self._textures[texture] = appended(document.textures, made)
        return self._textures[texture]


def _vertex_arrays(mesh: Mesh) -> dict[str, NDArray[Any]]:
    arrays: dict[str, NDArray[Any]] = {"POSITION": mesh.positions}
    if mesh.normals is not None:
        arrays["NORMAL"] = normalized(mesh.normals, (0, 0, 1))
    if mesh.colors is not None:
        arrays["COLOR_0"] = mesh.colors.clip(0, 1)
    arrays |= {f"TEXCOORD_{number}": uvs for number, uvs in enumerate(_uv_sets(mesh)[0])}
    if mesh.joints is not None and mesh.joint_weights is not None:
        joints, weights = _distinct_influences(mesh.joints, mesh.joint_weights)
        for n in range(joints.shape[1] // 4):
            arrays[f"JOINTS_{n}"] = joints[:, 4 * n : 4 * n + 4].astype("<u2")
            arrays[f"WEIGHTS_{n}"] = weights[:, 4 * n : 4 * n + 4]
    return arrays


def _uv_sets(mesh: Mesh) -> tuple[list[Floats], dict[str, int]]:
    """Return the distinct texture coordinates, and which of them each texture has."""
    sets, numbers = [] if mesh.uvs is None else [mesh.uvs], {}
    for name, (_, uvs) in textures_of(mesh).items():
        equal = [number for number, each in enumerate(sets) if np.array_equal(each, uvs)]
        numbers[name] = equal[0] if equal else appended(sets, uvs)
    return sets, numbers


def _distinct_influences(joints: Ints, weights: Floats) -> tuple[Ints, Floats]:
    """glTF wants a vertex to name each joint once, and joint 0 where the weight is 0."""
    weights = weights.copy()
    for later in range(joints.shape[1]):
        for earlier in range(later):
            same = joints[:, earlier] == joints[:, later]
            weights[same, earlier] += weights[same, later]
            weights[same, later] = 0
    return np.where(single(weights) > 0, joints, 0), weights


def _morph_arrays(mesh: Mesh) -> list[dict[str, NDArray[Any]]]:
    if mesh.morph_positions is None:
        return []
    if mesh.morph_normals is None or mesh.normals is None:
        return [{"POSITION": positions} for positions in mesh.morph_positions]
    pairs = zip(mesh.morph_positions, mesh.morph_normals, strict=True)
    return [{"POSITION": positions, "NORMAL": normals} for positions, normals in pairs]


def _tessellated(geometry: Geometry) -> Mesh:
    return as_mesh(geometry) or _sphere()


@cache
def _sphere() -> Mesh:
    down = np.linspace(0, np.pi, _BANDS + 1)[1:-1, None]
    around = np.linspace(0, 2 * np.pi, _SLICES, endpoint=False)
    axes = np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)
    rings = np.stack(np.broadcast_arrays(*axes), axis=-1).reshape(-1, 3)
    points = np.vstack([(0, 0, 1), rings, (0, 0, -1)])
    # A row of vertex numbers for each latitude; a pole's row repeats its one vertex.
    grid = (np.arange((_BANDS + 1) * _SLICES) - _SLICES + 1).clip(0, len(points) - 1)
    grid = grid.reshape(-1, _SLICES)
    east = np.roll(grid, -1, axis=1)
    lower = np.stack([grid[:-2], grid[1:-1], east[1:-1]], axis=-1)
    upper = np.stack([grid[1:-1], east[2:], east[1:-1]], axis=-1)
    return Mesh(SPHERE.name, points, np.vstack([lower, upper]).reshape(-1, 3), normals=points)
