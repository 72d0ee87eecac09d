"""The poses that a glTF file has besides its clips: its skin's bind pose, and its nodes' own."""

from __future__ import annotations

import numpy as np

from viewer.arrays import Floats
from viewer.formats.gltf import accessors, schema
from viewer.formats.gltf.asset import Asset
from viewer.formats.gltf.hierarchy import Tree
from viewer.formats.gltf.meshes import inverse_bind
from viewer.xform import matrix, quaternion


def rest_poses(asset: Asset, tree: Tree) -> Floats:
    """Return (poses, nodes, 4, 4) world matrices: the bind pose if there is one, then the other."""
    local = _local_matrices(asset.document.nodes)
    with np.errstate(all="ignore"):  # a pose that overflows is left out below
        own = _worlds(tree, local, np.eye(4), {})
        poses = [*_bind_pose(asset, tree, local, own), own]
    return np.array([pose for pose in poses if np.abs(pose).max() < 1e30]).reshape(-1, *own.shape)


def mend_inverse_binds(asset: Asset, tree: Tree) -> None:
    """Replace inverse bind matrices that are not finite.

    Such a joint is bound so that, in the nodes' own pose, it moves its vertices as its nearest
    sound ancestor does. With no sound joint at all, the skin is bound in that pose.
    """
    document = asset.document
    for skin in _drawn_skins(asset, tree):
        if skin.inverse_bind_matrices is None:
            continue
        stored = accessors.unchecked_floats(asset, skin.inverse_bind_matrices, "MAT4")
        matrices = stored.reshape(-1, 4, 4)[: len(skin.joints)]
        is_sound = np.isfinite(matrices).all(axis=(1, 2))
        if is_sound.all():
            continue
        sound = {skin.joints[row]: matrices[row] for row in np.flatnonzero(is_sound)}
        with np.errstate(all="ignore"):  # what overflows is refused when it is read
            own = _worlds(tree, _local_matrices(document.nodes), np.eye(4), {})
            moves = {joint: unbound @ own[joint] for joint, unbound in sound.items()}
            first = next(iter(moves.values()), np.eye(4))
            for node in tree.order:
                moves.setdefault(node, moves.get(tree.parents.get(node, -1), first))
            for row in np.flatnonzero(~is_sound):
                joint = skin.joints[row]
                matrices[row] = matrix.quotient(moves[joint], own[joint])
                name = document.nodes[joint].name or f"node{joint}"
                asset.warn(f"{name}: NaN or infinity in its inverse bind matrix was recomputed")
            mended = matrices.reshape(-1, 16).astype("<f4")
        skin.inverse_bind_matrices = accessors.add(asset, mended, "MAT4")


def _drawn_skins(asset: Asset, tree: Tree) -> list[schema.Skin]:
    used = {index for n in tree.drawn if (index := asset.document.nodes[n].skin) is not None}
    return [asset.document.skins[index] for index in sorted(used)]


def _local_matrices(nodes: list[schema.Node]) -> Floats:
    rotations = matrix.normalized([n.rotation or (0, 0, 0, 1) for n in nodes], quaternion.IDENTITY)
    scales = np.array([node.scale or (1, 1, 1) for node in nodes])
    places = [node.translation or (0, 0, 0) for node in nodes]
    local = matrix.affine(scales[..., None] * quaternion.to_matrix(rotations), places)
    for index, node in enumerate(nodes):
        if node.matrix is not None and not np.array_equal(node.matrix, np.eye(4).flat):
            local[index] = np.reshape(node.matrix, (4, 4))
    return local


def _worlds(tree: Tree, local: Floats, above_roots: Floats, known: dict[int, Floats]) -> Floats:
    worlds = local.copy()
    for index in tree.order:
        parent = worlds[tree.parents[index]] if index in tree.parents else above_roots
        worlds[index] = known[index] if index in known else local[index] @ parent
    return worlds


def _bind_pose(asset: Asset, tree: Tree, local: Floats, own: Floats) -> list[Floats]:
    """Place the largest skin's joints as they were bound; other nodes keep their local matrices."""
    skin = max(_drawn_skins(asset, tree), key=lambda skin: len(skin.joints), default=None)
    if skin is None or skin.inverse_bind_matrices is None:
        return []
    unbound = inverse_bind(asset, skin)
    sound = ~matrix.singular(unbound)
    joints = np.array(skin.joints)[sound].tolist()
    bound = dict(zip(joints, matrix.inverse(unbound[sound]), strict=True))
    top = next((index for index in tree.order if index in bound), None)
    if top is None or not np.isfinite(own[top]).all() or matrix.singular(own[top]):
        return []
    # The bind pose is in the mesh's space, which may differ from the world's in size and hand.
    world_to_mesh = matrix.inverse(own[top]) @ bound[top]
    size = np.cbrt(np.linalg.det(world_to_mesh))
    return [_worlds(tree, local, world_to_mesh, bound) @ matrix.scaling([1 / size] * 3)]
