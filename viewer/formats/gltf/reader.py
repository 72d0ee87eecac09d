"""A .gltf or .glb file as a scene of ordinary objects."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from viewer.formats.gltf import animation, schema
from viewer.formats.gltf.animation import Clip
from viewer.formats.gltf.asset import Asset
from viewer.formats.gltf.budget import check_budget
from viewer.formats.gltf.container import open_asset
from viewer.formats.gltf.hierarchy import Tree, read_tree
from viewer.formats.gltf.rest import rest_poses
from viewer.formats.gltf.shapes import add_shapes
from viewer.formats.loading import LoadOptions
from viewer.formats.skeletons.rest import state_rest
from viewer.scene.node import Node
from viewer.scene.operations import Operation
from viewer.scene.scene import Scene
from viewer.xform import quaternion
from viewer.xform.decompose import decompose

_PATHS = ("translation", "rotation", "scale")
_FEWEST_BARE_JOINTS = 5  # fewer are more likely a camera's rig than a skeleton
_MOST_BARE_JOINTS = 2_000


def read(path: Path, options: LoadOptions) -> Scene:
    """Read the default scene, moved by one clip."""
    asset = open_asset(path, options.allow_outside)
    tree = read_tree(asset)
    chosen = animation.choose_clip(asset, options.clip)
    samplers = animation.used_samplers(asset, chosen)
    check_budget(asset, len(tree.order), tree.drawn, samplers)
    clip = animation.read_clip(asset, samplers)
    scene = Scene(fps=clip.fps, frames=(1, clip.last_frame), up=options.up or "y")
    scene.clips, scene.clip = animation.clip_names(asset), chosen
    nodes = _add_nodes(scene, asset, tree, clip)
    add_shapes(asset, tree.drawn, nodes, clip)
    if joints := _joints(asset, tree, clip):
        state_rest(scene, rest_poses(asset, tree))
        _stage(scene, [nodes[index] for index in joints], bool(tree.drawn))
    scene.files += asset.files
    scene.warnings += asset.warnings
    return scene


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


def _joints(asset: Asset, tree: Tree, clip: Clip) -> list[int]:
    """Return the joints of skins or, in a file of motion alone, the nodes that turn."""
    skinned = {joint for skin in asset.document.skins for joint in skin.joints}
    if skinned or tree.drawn:
        return [index for index in tree.order if index in skinned]
    turning = [index for index in tree.order if (index, "rotation") in clip.channels]
    return turning if len(turning) >= _FEWEST_BARE_JOINTS else []


def _stage(scene: Scene, joints: list[Node], has_meshes: bool) -> None:
    from viewer.formats.skeletons import staging

    if has_meshes:
        staging.stage_character(scene, joints)
    elif scene.object_count <= _MOST_BARE_JOINTS:
        staging.stage_skeleton(scene, scene.up)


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
    return [
        *([Operation.translate(*translation)] if translation else []),
        *([Operation.quaternion(*rotation, normalize=not as_written)] if rotation else []),
        *([Operation.scale(*scale)] if scale else []),
    ]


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
