"""A .gltf, .glb, .vrm or .vrma file as a scene of ordinary objects."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from viewer.anim.channel import Channel
from viewer.arrays import Floats
from viewer.formats.clips import choose_clips
from viewer.formats.gltf import accessors, animation, schema
from viewer.formats.gltf.animation import Clip, morph_count
from viewer.formats.gltf.asset import Asset
from viewer.formats.gltf.budget import check_budget
from viewer.formats.gltf.compression.draco import unpack_draco
from viewer.formats.gltf.container import open_asset
from viewer.formats.gltf.hierarchy import Tree, read_tree
from viewer.formats.gltf.materials import Material, read_materials
from viewer.formats.gltf.meshes import read_primitive
from viewer.formats.gltf.rest import mend_inverse_binds, rest_poses
from viewer.formats.gltf.targets import Animations
from viewer.formats.loader import Loader
from viewer.formats.mending import Damage
from viewer.geometry.gamma import to_srgb
from viewer.geometry.primitives import Mesh
from viewer.scene.node import Node
from viewer.scene.operations import Operation
from viewer.scene.origin import LoadOptions
from viewer.scene.repairs import Repair, gaps_of, record_repairs
from viewer.scene.scene import Scene
from viewer.xform import matrix, quaternion
from viewer.xform.decompose import decompose

_PATHS = ("translation", "rotation", "scale")
_FEWEST_BARE_JOINTS = 5  # fewer are more likely a camera's rig than a skeleton
_MOST_BARE_JOINTS = 2_000
_Colored = tuple[Mesh, tuple[float, ...] | None]  # sRGB; None takes the object's colour


@dataclass(eq=False)
class _File:
    """All that is the same whichever clip plays."""

    asset: Asset
    tree: Tree
    animations: Animations

    @cached_property
    def meshes(self) -> dict[tuple[int, int | None], tuple[list[_Colored], Damage]]:
        """The drawn meshes, by mesh and skin. Ask only once the budget is checked."""
        asset, drawn = self.asset, self.tree.drawn
        if unpack_draco(asset, drawn):  # its accessors now have the counts that the data has
            check_budget(asset, len(self.tree.order), drawn, ())
        mend_inverse_binds(asset, self.tree)
        nodes = (asset.document.nodes[index] for index in drawn)
        used = dict.fromkeys((node.mesh, node.skin) for node in nodes if node.mesh is not None)
        indices = {p.material for mesh, _ in used for p in asset.document.meshes[mesh].primitives}
        materials = read_materials(asset, sorted(m for m in indices if m is not None))
        return {key: _read_mesh(asset, *key, materials) for key in used}


def _open(path: Path, options: LoadOptions, loader: Loader) -> _File:
    kept: dict[Path, _File] = {} if loader.kept is None else loader.kept
    if path not in kept:
        asset = open_asset(path, options.allow_outside, loader)
        kept[path] = _File(asset, read_tree(asset), Animations(asset))
    return kept[path]


def read(path: Path, options: LoadOptions, loader: Loader) -> Scene:
    """Read the default scene, moved by the chosen clips."""
    file = _open(path, options, loader)
    asset, tree = file.asset, file.tree
    selection = choose_clips(file.animations.summaries, options.clip, asset.location)
    samplers = file.animations.samplers(selection.played)
    drawn = tree.drawn
    if loader.motion_only:
        drawn = [index for index in drawn if _deforms(asset, asset.document.nodes[index])]
    check_budget(asset, len(tree.order), drawn, samplers.values())
    clip = animation.read_clip(asset, samplers)
    scene = Scene(fps=clip.fps, frames=clip.frames, up=options.up or "y")
    scene.unit = 1.0  # glTF is in metres
    selection.record(scene)
    nodes = _add_nodes(scene, asset, tree, clip)
    repairs = [
        repair
        for index, lost, frames in clip.gaps
        if index in nodes
        for repair in gaps_of(nodes[index], lost, frames)
    ]
    repairs += _add_shapes(file, drawn, nodes, clip)
    record_repairs(scene, repairs, asset.location)
    if joints := _joints(asset, tree, clip):
        poses = rest_poses(asset, tree)
        for index, node in nodes.items():
            scene.set_rest_poses(node, poses[:, index])
            if index in joints:
                scene.mark_joint(node)
                scene.set_role(node, tree.roles.get(index))
    scene.files += asset.files
    scene.warnings += asset.warnings
    return scene


def _deforms(asset: Asset, node: schema.Node) -> bool:
    return node.skin is not None or morph_count(asset, node) > 0


def _add_nodes(scene: Scene, asset: Asset, tree: Tree, clip: Clip) -> dict[int, Node]:
    nodes: dict[int, Node] = {}
    location = asset.location
    for index in tree.order:
        source = asset.document.nodes[index]
        parent = nodes[tree.parents[index]] if index in tree.parents else None
        parameters: dict[str, Any] = {"kind": "null" if source.mesh is None else "geo"}
        if source.camera is not None:
            parameters |= _camera(asset, source.camera)
        if index in tree.hidden:
            parameters |= {"display": False, "render": False}
        nodes[index] = scene.add(
            (source.name or "").strip() or f"node{index}",
            inside=parent,
            parent=parent,
            location=location,
            operations=_operations(asset, index, clip),
            **parameters,
        )
        nodes[index].source_index = index
    return nodes


def _joints(asset: Asset, tree: Tree, clip: Clip) -> set[int]:
    """Return the joints of skins and VRM tables or, in a file of motion alone, what turns."""
    skinned = {joint for skin in asset.document.skins for joint in skin.joints}.union(tree.roles)
    if not tree.drawn and len(tree.order) > _MOST_BARE_JOINTS:
        return set()
    if skinned or tree.drawn:
        return skinned.intersection(tree.order)
    turning = {index for index in tree.order if (index, "rotation") in clip.channels}
    return turning if len(turning) >= _FEWEST_BARE_JOINTS else set()


def _operations(asset: Asset, index: int, clip: Clip) -> list[Operation]:
    node = asset.document.nodes[index]
    keyed = {path: clip.channels[index, path] for path in _PATHS if (index, path) in clip.channels}
    values: dict[str, Any] = {path: getattr(node, path) for path in _PATHS}
    if node.matrix is not None and not np.array_equal(node.matrix, np.eye(4).flat):
        matrix = np.reshape(node.matrix, (4, 4))
        if not np.allclose(matrix[:, 3], (0, 0, 0, 1), atol=1e-4):
            raise asset.error(f"the matrix of node {index} is projective, or written by rows")
        if not keyed:
            linear = matrix[:3, :3].ravel().tolist()
            return [Operation.translate(*matrix[3, :3].tolist()), Operation.linear(*linear)]
        parts = decompose(matrix)  # against the specification, but some exporters key a matrix
        rest = (parts.translation, quaternion.from_matrix(parts.rotation), parts.scale)
        values = {path: part.tolist() for path, part in zip(_PATHS, rest, strict=True)}
    translation, rotation, scale = (values | keyed).values()
    if "rotation" in keyed:
        as_written = index in clip.as_written
    else:
        as_written = node.rotation is not None and animation.rounded(node.rotation)
    operations = [Operation.translate(*translation)] if translation else []
    if rotation:
        operations.append(Operation.quaternion(*rotation, normalize=not as_written))
    if scale:
        operations.append(Operation.scale(*scale))
    return operations


def _camera(asset: Asset, index: int) -> dict[str, Any]:
    camera = asset.item(asset.document.cameras, index, "camera")
    lens: schema.Perspective | schema.Orthographic | None = getattr(camera, camera.type)
    if lens is None:
        raise asset.error(f"camera {index} lacks its {camera.type!r} settings")
    far = math.inf if lens.zfar is None else lens.zfar
    planes = {"kind": "camera", "near": lens.znear, "far": far}
    if isinstance(lens, schema.Perspective):
        if 0 < lens.znear < far and 0 < lens.yfov < math.pi:
            return planes | {"fov": math.degrees(lens.yfov)}
    elif lens.znear < far and lens.ymag != 0:
        return planes | {"projection": "orthographic", "ortho_height": 2 * abs(lens.ymag)}
    asset.warn(f"camera {index} has an impossible lens, and gets the default one")
    return {"kind": "camera"}


def _add_shapes(file: _File, drawn: list[int], nodes: dict[int, Node], clip: Clip) -> list[Repair]:
    """Give each drawn node a shape for every primitive and instance. Return the repairs."""
    asset, document = file.asset, file.asset.document
    repairs: list[Repair] = []
    for index in drawn:
        source = document.nodes[index]
        assert source.mesh is not None
        meshes, damage = file.meshes[source.mesh, source.skin]
        repairs += [Repair(kind, nodes[index].path, None, n) for kind, n in damage.items() if n]
        skin = () if source.skin is None else document.skins[source.skin].joints
        joints = [nodes[joint] for joint in skin]
        weights = _morph_weights(asset, index, source.mesh, clip)
        for placement in _instances(asset, source) if meshes else ():
            for mesh, color in meshes:
                morphs = mesh.morph_positions
                nodes[index].add_shape(
                    mesh,
                    placement,
                    color,
                    joints=() if mesh.joints is None else joints,
                    morph_weights=() if morphs is None else weights[: len(morphs)],
                )
    return repairs


def _read_mesh(
    asset: Asset, index: int, skin: int | None, materials: dict[int, Material]
) -> tuple[list[_Colored], Damage]:
    source = asset.document.meshes[index]
    bones = None if skin is None else asset.document.skins[skin]
    made: list[_Colored] = []
    damage: Damage = Counter()
    for primitive in source.primitives:
        material = None if primitive.material is None else materials[primitive.material]
        mesh = read_primitive(
            asset, source.name or f"mesh{index}", primitive, material, bones, damage
        )
        if mesh is None:
            continue
        names = source.extras.get("targetNames") if isinstance(source.extras, dict) else None
        if isinstance(names, list) and mesh.morph_positions is not None:
            mesh = replace(mesh, morph_names=tuple(n if isinstance(n, str) else "" for n in names))
        if material is not None:
            made.append((mesh, tuple(to_srgb(material.color).tolist())))
        else:
            made.append((mesh, None if mesh.colors is None else (1.0, 1.0, 1.0)))
    return made, damage


def _morph_weights(asset: Asset, index: int, mesh: int, clip: Clip) -> Sequence[Channel]:
    node = asset.document.nodes[index]
    given = clip.channels.get(
        (index, "weights"), node.weights or asset.document.meshes[mesh].weights
    )
    weights: list[Channel] = [*given, *[0.0] * (morph_count(asset, node) - len(given))]
    return [clip.channels.get((index, f"weights/{n}"), [rest])[0] for n, rest in enumerate(weights)]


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
