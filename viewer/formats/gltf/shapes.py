"""Hanging a glTF file's meshes on the objects made from its nodes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from viewer.anim.channel import Channel
from viewer.arrays import Floats
from viewer.formats.gltf import accessors, schema
from viewer.formats.gltf.animation import Clip, morph_count
from viewer.formats.gltf.asset import Asset
from viewer.formats.gltf.materials import Surface, read_surfaces
from viewer.formats.gltf.meshes import read_primitive
from viewer.geometry.gamma import to_srgb
from viewer.geometry.primitives import Mesh
from viewer.scene.node import Node
from viewer.xform import matrix, quaternion

_Colored = tuple[Mesh, tuple[float, ...] | None]  # sRGB; None takes the object's colour


def add_shapes(asset: Asset, drawn: list[int], nodes: dict[int, Node], clip: Clip) -> None:
    """Give each of the `drawn` nodes a shape for every primitive and instance."""
    document = asset.document
    used = {n for index in drawn if (n := document.nodes[index].mesh) is not None}
    materials = {p.material for n in used for p in document.meshes[n].primitives}
    surfaces = read_surfaces(asset, sorted(m for m in materials if m is not None))
    meshes: dict[tuple[int, int | None], list[_Colored]] = {}
    for index in drawn:
        source = document.nodes[index]
        assert source.mesh is not None
        key = (source.mesh, source.skin)
        if key not in meshes:
            meshes[key] = _read_mesh(asset, *key, surfaces)
        skin = () if source.skin is None else document.skins[source.skin].joints
        joints = [nodes[joint] for joint in skin]
        weights = clip.channels.get((index, "weights")) or _rest_weights(asset, source, source.mesh)
        for placement in _instances(asset, source) if meshes[key] else ():
            for mesh, color in meshes[key]:
                morphs = mesh.morph_positions
                nodes[index].add_shape(
                    mesh,
                    placement,
                    color,
                    joints=() if mesh.joints is None else joints,
                    morph_weights=() if morphs is None else weights[: len(morphs)],
                )


def _read_mesh(
    asset: Asset, index: int, skin: int | None, surfaces: dict[int, Surface]
) -> list[_Colored]:
    source = asset.document.meshes[index]
    bones = None if skin is None else asset.document.skins[skin]
    made: list[_Colored] = []
    for primitive in source.primitives:
        surface = None if primitive.material is None else surfaces[primitive.material]
        mesh = read_primitive(asset, source.name or f"mesh{index}", primitive, surface, bones)
        if mesh is None:
            continue
        if surface is not None:
            made.append((mesh, tuple(to_srgb(surface.color).tolist())))
        else:
            made.append((mesh, None if mesh.colors is None else (1.0, 1.0, 1.0)))
    return made


def _rest_weights(asset: Asset, node: schema.Node, mesh: int) -> Sequence[Channel]:
    given = node.weights or asset.document.meshes[mesh].weights
    return [*given, *[0.0] * (morph_count(asset, node) - len(given))]


def _instances(asset: Asset, node: schema.Node) -> Sequence[Floats | None]:
    if not (node.extensions and node.extensions.instancing):
        return [None]
    attributes = node.extensions.instancing.attributes
    count = max((accessors.describe(asset, n).count for n in attributes.values()), default=1)

    def values(name: str, kind: str, default: tuple[float, ...]) -> Floats:
        if name in attributes:
            return accessors.floats(asset, attributes[name], kind, count=count)
        return np.tile(np.array(default, dtype=np.float64), (count, 1))

    rotations = quaternion.to_matrix(values("ROTATION", "VEC4", (0, 0, 0, 1)))
    linear = values("SCALE", "VEC3", (1, 1, 1))[..., None] * rotations
    return list(matrix.affine(linear, values("TRANSLATION", "VEC3", (0, 0, 0))))
