"""Skinned and morphed meshes, in UsdSkel's terms."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from viewer.arrays import Floats
from viewer.errors import SceneError
from viewer.formats.export.model import Group, Item
from viewer.formats.export.trs import Factors, factor
from viewer.formats.usd.content import OWN_JOINTS
from viewer.formats.usd.geometry import Shapes, vertex_order
from viewer.formats.usd.syntax import Prim, array, real_first, strings, unique_identifier
from viewer.geometry.primitives import Mesh
from viewer.xform import matrix, quaternion

_BINDING = "SkelBindingAPI"


@dataclass(eq=False)
class Skeleton:
    """Joints, parents first, with a list entry each."""

    paths: list[str] = field(default_factory=list)
    motions: list[Factors] = field(default_factory=list)
    binds: list[Floats] = field(default_factory=list)  # (4, 4) joint space to mesh space
    skin_order: list[int] = field(default_factory=list)  # where each of the skin's joints is
    copied: list[str] = field(default_factory=list)  # the path of each one's prim, or ""

    @property
    def scales_are_rounded(self) -> bool:
        """UsdSkel stores the scales of joints in 16 bits."""
        scales = np.concatenate([motion.scale for motion in self.motions])
        if np.abs(scales).max() > np.finfo(np.float16).max:
            raise SceneError("a joint's scale is too large for USD, whose limit is 65,504")
        with np.errstate(under="ignore"):
            return not np.allclose(scales.astype(np.float16), scales, rtol=1e-4, atol=1e-9)


def rigid_skeleton() -> Skeleton:
    """Return one still joint: UsdSkel morphs only meshes that have a skeleton."""
    return Skeleton(["root"], [factor(np.eye(4)[None])], [np.eye(4)], [0], [""])


def skin_skeleton(items: list[Item], prims: dict[int, Prim], group: Group) -> tuple[int, Skeleton]:
    """Return the nearest item above all of a skin's joints (-1 is the world), and what is below."""
    assert group.inverse_bind is not None
    anchor, members = _below_anchor(items, group.joints)
    binds = matrix.inverse(group.inverse_bind, "an inverse bind matrix")
    bind_of = dict(zip(group.joints, binds, strict=True))
    skeleton, names = Skeleton(), dict[str, int]()
    place: dict[int, int] = {}

    def add(name: str, parent: int | None, motion: Factors, bind: Floats) -> int:
        prefix = "" if parent is None else skeleton.paths[parent] + "/"
        skeleton.paths.append(prefix + unique_identifier(name, names))
        skeleton.motions.append(motion)
        skeleton.binds.append(bind)
        return len(skeleton.paths) - 1

    for index in members:
        item = items[index]
        parent, motion = place.get(item.parent), factor(item.matrices)
        bind = bind_of.get(index, np.eye(4) if parent is None else skeleton.binds[parent])
        if motion.turn is not None:
            parent = add(f"{item.name}_shear", parent, motion, bind)
            motion = Factors(np.zeros((1, 3)), motion.turn, np.ones((1, 3)))
        place[index] = add(item.name, parent, motion, bind)
    skeleton.skin_order = [place[joint] for joint in group.joints]
    paths = {joint: prims[index].path for index, joint in place.items()}
    skeleton.copied = [paths.get(joint, "") for joint in range(len(skeleton.paths))]
    return anchor, skeleton


def _below_anchor(items: list[Item], joints: tuple[int, ...]) -> tuple[int, list[int]]:
    members = set(joints)
    tops = set(joints)  # parents come before children, so the last is never above another
    while len(tops) > 1 or next(iter(tops)) in members:
        lowest = max(tops)
        members.add(lowest)
        tops.remove(lowest)
        tops.add(items[lowest].parent)
    return next(iter(tops)), sorted(members)


def add_deformed(parent: Prim, skeleton: Skeleton, groups: list[Group], shapes: Shapes) -> Prim:
    """Add a skeleton, its animation and the meshes that it deforms."""
    root = parent.child("SkelRoot", f"{groups[0].pieces[0].name}_deformed")
    joints = f"uniform token[] joints = {strings(skeleton.paths)}"
    rests = np.array([_rest(motion) for motion in skeleton.motions])
    bones = root.child("Skeleton", "Skeleton")
    bones.metadata.append(f'prepend apiSchemas = ["{_BINDING}"]')
    bones.properties = [
        joints,
        f"uniform matrix4d[] bindTransforms = {array(np.array(skeleton.binds))}",
        f"uniform matrix4d[] restTransforms = {array(rests)}",
        "rel skel:animationSource = <Animation>",
        f"custom uniform token[] {OWN_JOINTS} = {strings(skeleton.copied)}",
    ]
    animation = bones.child("SkelAnimation", "Animation")
    animation.properties.append(joints)
    for declaration, samples in (
        ("float3[] translations", [motion.translation for motion in skeleton.motions]),
        ("quatf[] rotations", [real_first(motion.rotation) for motion in skeleton.motions]),
        ("half3[] scales", [motion.scale for motion in skeleton.motions]),
    ):
        stacked = np.stack(np.broadcast_arrays(*samples), axis=1)
        animation.animate(declaration, shapes.frames, stacked)
    weights: dict[str, Floats] = {}
    for group in groups:
        columns = [] if group.weights is None else list(group.weights.T)
        named = {f"morph{len(weights) + n}": column for n, column in enumerate(columns)}
        weights |= named
        for piece in group.pieces:
            assert isinstance(piece.geometry, Mesh)
            prim = shapes.add(root, piece, (_BINDING,))
            _bind(prim, piece.geometry, skeleton)
            if piece.dual_quaternion.mean() > 0.5:
                prim.properties.append(
                    'uniform token primvars:skel:skinningMethod = "dualQuaternion"'
                )
            _add_morphs(prim, piece.geometry, list(named))
    if weights:
        animation.properties.append(f"uniform token[] blendShapes = {strings(list(weights))}")
        stacked = np.stack(np.broadcast_arrays(*weights.values()), axis=1)
        animation.animate("float[] blendShapeWeights", shapes.frames, stacked)
    return root


def _rest(motion: Factors) -> Floats:
    linear = motion.scale[0, :, None] * quaternion.to_matrix(motion.rotation[0])
    return matrix.affine(linear, motion.translation[0])


def _bind(prim: Prim, mesh: Mesh, skeleton: Skeleton) -> None:
    prim.properties.append("rel skel:skeleton = <../Skeleton>")
    if mesh.joints is None or mesh.joint_weights is None:
        return
    order = vertex_order(mesh)
    joints = np.array(skeleton.skin_order)[mesh.joints[order]]
    layout = f'(elementSize = {joints.shape[1]}; interpolation = "vertex")'
    prim.properties += [
        f"int[] primvars:skel:jointIndices = {array(joints.ravel())} {layout}",
        f"float[] primvars:skel:jointWeights = {array(mesh.joint_weights[order].ravel())} {layout}",
    ]


def _add_morphs(prim: Prim, mesh: Mesh, names: list[str]) -> None:
    if mesh.morph_positions is None:
        return
    order = vertex_order(mesh)
    prim.properties += [
        f"uniform token[] skel:blendShapes = {strings(names)}",
        f"rel skel:blendShapeTargets = [{', '.join(f'<{name}>' for name in names)}]",
    ]
    for index, name in enumerate(names):
        target = prim.child("BlendShape", name)
        for kind, offsets in (
            ("offsets", mesh.morph_positions),
            ("normalOffsets", mesh.morph_normals),
        ):
            if offsets is not None:
                target.properties.append(
                    f"uniform vector3f[] {kind} = {array(offsets[index, order])}"
                )
