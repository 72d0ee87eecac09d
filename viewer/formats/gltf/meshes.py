"""A glTF primitive as a Mesh."""

from __future__ import annotations

import dataclasses
import itertools
from functools import partial

import numpy as np

from viewer.arrays import Floats, Ints
from viewer.formats.gltf import accessors, schema
from viewer.formats.gltf.asset import Asset
from viewer.formats.gltf.materials import Material
from viewer.formats.mending import Damage, mended_normals, mended_weights
from viewer.geometry.primitives import Mesh

_MOST_INFLUENCES = 8


@dataclasses.dataclass(frozen=True, eq=False)
class _Vertices:
    """Reads the attributes of those vertices that a primitive uses."""

    asset: Asset
    name: str  # of the mesh
    stored: int  # elements in each accessor
    rows: accessors.Rows
    count: int

    def only(self, order: Ints) -> tuple[_Vertices, Ints]:
        """Return the vertices that `order` names, and `order` in their new numbers."""
        used, order = np.unique(order, return_inverse=True)
        rows = used if isinstance(self.rows, slice) else self.rows[used]
        return dataclasses.replace(self, rows=rows, count=len(rows)), order

    def unchecked(self, index: int, *types: str) -> Floats:
        return accessors.unchecked_floats(
            self.asset, index, *types, count=self.stored, rows=self.rows
        )

    def patched(self, index: int, *types: str, what: str, default: float = 0.0) -> Floats:
        """Read values that nothing else can tell, with `default` for any that are not finite."""
        values = self.unchecked(index, *types)
        if (lost := ~np.isfinite(values)).any():
            self.asset.warn(f"mesh {self.name!r}: NaN or infinity in its {what} became {default:g}")
            values[lost] = default
        return values

    def joints(self, index: int) -> Ints:
        return accessors.integers(self.asset, index, "VEC4", self.stored, self.rows)


def read_primitive(
    asset: Asset,
    name: str,
    primitive: schema.Primitive,
    material: Material | None,
    skin: schema.Skin | None,
    damage: Damage,
) -> Mesh | None:
    """Return the primitive, or None if it draws nothing. What was repaired adds to `damage`."""
    attributes = primitive.attributes
    if "POSITION" not in attributes:
        asset.warn(f"a primitive of mesh {name!r} has no POSITION, and is left out")
        return None
    vertices, order = _vertices(asset, name, primitive)
    indices = _connect(order, primitive.mode)
    if not len(indices):
        return None
    positions = vertices.unchecked(attributes["POSITION"], "VEC3")
    if (lost := np.asarray(~np.isfinite(positions).all(axis=1))).any():
        asset.warn(f"mesh {name!r}: faces with NaN or infinity in a position are left out")
        indices = indices[~lost[indices].any(axis=1)]
        if not len(indices):
            return None
        vertices, order = vertices.only(indices.ravel())
        positions = vertices.unchecked(attributes["POSITION"], "VEC3")
        indices = order.reshape(indices.shape)
    normals = colors = None
    if "NORMAL" in attributes:
        normals = vertices.unchecked(attributes["NORMAL"], "VEC3")
        normals = mended_normals(normals, positions, indices, damage)
    if "COLOR_0" in attributes:
        given = vertices.patched(attributes["COLOR_0"], "VEC3", "VEC4", what="colours", default=1)
        colors = np.ones((vertices.count, 4))
        colors[:, : given.shape[1]] = np.clip(given, 0, 1)
    morphs_normals = normals is not None and any("NORMAL" in t for t in primitive.targets)
    mesh = Mesh(
        name,
        positions,
        indices,
        normals=normals,
        colors=colors,
        morph_positions=_morphs(vertices, primitive, "POSITION") if primitive.targets else None,
        morph_normals=_morphs(vertices, primitive, "NORMAL") if morphs_normals else None,
    )
    if material is not None:
        mesh = material.applied(mesh, partial(_texture_coordinates, vertices, name, primitive))
    if skin and "JOINTS_0" in attributes:
        return _skinned(mesh, vertices, attributes, skin, damage)
    return mesh


def _skinned(
    mesh: Mesh, vertices: _Vertices, attributes: dict[str, int], skin: schema.Skin, damage: Damage
) -> Mesh:
    asset = vertices.asset
    sets = list(itertools.takewhile(lambda n: f"JOINTS_{n}" in attributes, itertools.count()))
    if any(f"WEIGHTS_{n}" not in attributes for n in sets):
        raise asset.error(f"mesh {mesh.name!r} has JOINTS without WEIGHTS")
    joints = np.hstack([vertices.joints(attributes[f"JOINTS_{n}"]) for n in sets])
    weights = np.hstack([vertices.unchecked(attributes[f"WEIGHTS_{n}"], "VEC4") for n in sets])
    joints, weights = mended_weights(joints, weights, mesh.indices, damage)
    joints[weights == 0] = 0
    if joints.max() >= len(skin.joints):
        raise asset.error(
            f"mesh {mesh.name!r} uses joint {joints.max()}, but its skin has {len(skin.joints)}"
        )
    if np.count_nonzero(weights, axis=1).max() > _MOST_INFLUENCES:
        asset.warn(f"mesh {mesh.name!r}: each vertex keeps its {_MOST_INFLUENCES} strongest joints")
    if joints.shape[1] > _MOST_INFLUENCES:
        strongest = np.argsort(-weights, axis=1)[:, :_MOST_INFLUENCES]
        joints = np.take_along_axis(joints, strongest, axis=1)
        weights = np.take_along_axis(weights, strongest, axis=1)
    weights[~weights.any(axis=1), 0] = 1
    return dataclasses.replace(
        mesh,
        joints=joints,
        joint_weights=weights / weights.sum(axis=1, keepdims=True),
        inverse_bind=inverse_bind(asset, skin),
    )


def inverse_bind(asset: Asset, skin: schema.Skin) -> Floats:
    """Return (joints, 4, 4) matrices from the mesh's space to each joint's."""
    count = len(skin.joints)
    if skin.inverse_bind_matrices is None:
        return np.tile(np.eye(4), (count, 1, 1))
    matrices = accessors.floats(asset, skin.inverse_bind_matrices, "MAT4").reshape(-1, 4, 4)
    if len(matrices) < count:
        raise asset.error(f"a skin has {count} joints but {len(matrices)} inverse bind matrices")
    matrices[..., 3] = (0, 0, 0, 1)
    return matrices[:count]


def _vertices(asset: Asset, name: str, primitive: schema.Primitive) -> tuple[_Vertices, Ints]:
    """Return the vertices to read, and the order in which they are drawn."""
    count = accessors.describe(asset, primitive.attributes["POSITION"]).count
    every = _Vertices(asset, name, count, accessors.ALL, count)
    if primitive.indices is None:
        return every, np.arange(count)
    order = accessors.integers(asset, primitive.indices, "SCALAR")[:, 0]
    if order.max(initial=-1) >= count:
        raise asset.error(
            f"accessor {primitive.indices} names vertex {order.max():,}, but there are {count:,}"
        )
    if len(order) >= count:
        return every, order
    # Many exporters give all the primitives of a mesh one set of vertices.
    return every.only(order)


def _connect(order: Ints, mode: int) -> Ints:
    """Turn any of the seven modes into separate points, lines or triangles."""
    match mode:
        case schema.LINE_LOOP:
            return np.column_stack([order, np.roll(order, -1)])
        case schema.LINE_STRIP:
            return np.column_stack([order[:-1], order[1:]])
        case schema.TRIANGLE_STRIP:
            triangles = np.column_stack([order[:-2], order[1:-1], order[2:]])
            triangles[1::2] = triangles[1::2, [0, 2, 1]]
            return triangles
        case schema.TRIANGLE_FAN:
            return np.column_stack([order[1:-1], order[2:], order[:1].repeat(len(order[2:]))])
    corners = {schema.POINTS: 1, schema.LINES: 2, schema.TRIANGLES: 3}[mode]
    return order[: len(order) // corners * corners].reshape(-1, corners)


def _texture_coordinates(
    vertices: _Vertices, name: str, primitive: schema.Primitive, uv_set: int
) -> Floats | None:
    attribute = f"TEXCOORD_{uv_set}"
    if attribute not in primitive.attributes:
        vertices.asset.warn(f"mesh {name!r} has no {attribute}, so its texture is left out")
        return None
    return vertices.patched(primitive.attributes[attribute], "VEC2", what="texture coordinates")


def _morphs(vertices: _Vertices, primitive: schema.Primitive, attribute: str) -> Floats:
    displacements = np.zeros((len(primitive.targets), vertices.count, 3))
    for displacement, target in zip(displacements, primitive.targets, strict=True):
        if attribute in target:
            displacement[:] = vertices.patched(target[attribute], "VEC3", what="morph targets")
    return displacements
