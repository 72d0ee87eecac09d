"""A glTF primitive as a Mesh."""

from __future__ import annotations

import dataclasses
import itertools

import numpy as np

from viewer.arrays import Floats, Ints
from viewer.formats.gltf import accessors, schema
from viewer.formats.gltf.asset import Asset
from viewer.formats.gltf.materials import Surface
from viewer.geometry.primitives import Mesh

_MOST_INFLUENCES = 8


def read_primitive(
    asset: Asset, name: str, primitive: schema.Primitive, surface: Surface | None
) -> Mesh | None:
    """Return the primitive without its skin, or None if it draws nothing."""
    attributes = primitive.attributes
    if "POSITION" not in attributes:
        asset.warn(f"a primitive of mesh {name!r} has no POSITION, and is left out")
        return None
    positions = accessors.floats(asset, attributes["POSITION"], "VEC3")
    count = len(positions)
    indices = _connect(_vertex_order(asset, primitive, count), primitive.mode)
    if not len(indices):
        return None
    normals = colors = None
    if "NORMAL" in attributes:
        normals = accessors.floats(asset, attributes["NORMAL"], "VEC3", count=count)
    if "COLOR_0" in attributes:
        given = accessors.floats(asset, attributes["COLOR_0"], "VEC3", "VEC4", count=count)
        colors = np.ones((count, 4))
        colors[:, : given.shape[1]] = np.clip(given, 0, 1)
    uvs = _texture_coordinates(asset, name, primitive, surface, count)
    morphs_normals = normals is not None and any("NORMAL" in t for t in primitive.targets)
    return Mesh(
        name,
        positions,
        indices,
        normals=normals,
        colors=colors,
        uvs=uvs,
        texture=surface.texture if surface and uvs is not None else None,
        alpha_cutoff=surface.alpha_cutoff if surface else None,
        two_sided=surface.two_sided if surface else True,
        morph_positions=_morphs(asset, primitive, "POSITION", count) if primitive.targets else None,
        morph_normals=_morphs(asset, primitive, "NORMAL", count) if morphs_normals else None,
    )


def with_skin(asset: Asset, mesh: Mesh, primitive: schema.Primitive, skin: schema.Skin) -> Mesh:
    """Return the mesh bound to a skin, or as it is if the primitive has no joints."""
    attributes, count = primitive.attributes, len(mesh.positions)
    sets = list(itertools.takewhile(lambda n: f"JOINTS_{n}" in attributes, itertools.count()))
    if not sets:
        return mesh
    if any(f"WEIGHTS_{n}" not in attributes for n in sets):
        raise asset.error(f"mesh {mesh.name!r} has JOINTS without WEIGHTS")
    joints = np.hstack(
        [accessors.integers(asset, attributes[f"JOINTS_{n}"], "VEC4", count) for n in sets]
    )
    weights = np.hstack(
        [accessors.floats(asset, attributes[f"WEIGHTS_{n}"], "VEC4", count=count) for n in sets]
    ).clip(min=0)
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
        inverse_bind=_inverse_bind(asset, skin),
    )


def _inverse_bind(asset: Asset, skin: schema.Skin) -> Floats:
    count = len(skin.joints)
    if skin.inverse_bind_matrices is None:
        return np.tile(np.eye(4), (count, 1, 1))
    matrices = accessors.floats(asset, skin.inverse_bind_matrices, "MAT4").reshape(-1, 4, 4)
    if len(matrices) < count:
        raise asset.error(f"a skin has {count} joints but {len(matrices)} inverse bind matrices")
    matrices[..., 3] = (0, 0, 0, 1)
    return matrices[:count]


def _vertex_order(asset: Asset, primitive: schema.Primitive, count: int) -> Ints:
    if primitive.indices is None:
        return np.arange(count)
    order = accessors.integers(asset, primitive.indices, "SCALAR")[:, 0]
    if order.max(initial=-1) >= count:
        raise asset.error(
            f"accessor {primitive.indices} names vertex {order.max():,}, but there are {count:,}"
        )
    return order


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
    asset: Asset, name: str, primitive: schema.Primitive, surface: Surface | None, count: int
) -> Floats | None:
    if surface is None or surface.texture is None:
        return None
    attribute = f"TEXCOORD_{surface.uv_set}"
    if attribute not in primitive.attributes:
        asset.warn(f"mesh {name!r} has no {attribute}, so its texture is left out")
        return None
    uvs = accessors.floats(asset, primitive.attributes[attribute], "VEC2", count=count)
    moved: Floats = uvs @ surface.uv_matrix[:2] + surface.uv_matrix[2]
    return moved


def _morphs(asset: Asset, primitive: schema.Primitive, attribute: str, count: int) -> Floats:
    displacements = np.zeros((len(primitive.targets), count, 3))
    for displacement, target in zip(displacements, primitive.targets, strict=True):
        if attribute in target:
            displacement[:] = accessors.floats(asset, target[attribute], "VEC3", count=count)
    return displacements
