"""The outside of a body, thinned to the points that can be lowest, to stand it on a floor."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from viewer.arrays import Floats, Ints
from viewer.cook.pose import Pose
from viewer.geometry.primitives import CUBE, SPHERE, Mesh
from viewer.rig.by_name import LIMBS
from viewer.scene.scene import Scene
from viewer.xform.matrix import dot, normalized, transform_points
from viewer.xform.up_axis import TO_Z_UP

# What may touch the floor: three parts of the trunk, knees and elbows, feet and hands.
TRUNK = ("hips", "chest", "head")
MIDDLES = tuple(limb[1] for limb in LIMBS)
ENDS = tuple(limb[2] for limb in LIMBS)
PARTS = (*TRUNK, *MIDDLES, *ENDS)

_INFLUENCES = 4
_WORN = ("head", "foot", "toes")
_ROOT_SHARE = 0.15  # of a thigh or an upper arm, that counts as trunk
_CHUNK = 512  # frames whose heights are held at once


def _spread(count: int) -> Floats:
    """Return (count + 6, 3) directions: a Fibonacci spiral over the sphere, and the axes."""
    z = 1 - (2 * np.arange(count) + 1) / count
    ring = np.sqrt(1 - z * z) * np.exp(1j * np.pi * (3 - 5**0.5) * np.arange(count))
    return np.concatenate([np.column_stack([ring.real, ring.imag, z]), np.eye(3), -np.eye(3)])


_DIRECTIONS = _spread(150)  # a ball is then at most 1.5% smaller than it should be
_CORNERS = np.array(list(product((-1.0, 1.0), repeat=3)))


@dataclass(frozen=True, eq=False)
class Skin:
    """P points of a posed body."""

    points: Floats  # (P, 3) in the world
    bones: Ints  # (P, 4) the bones that move each, the strongest first
    weights: Floats  # (P, 4)
    is_mesh: bool = False


@dataclass(frozen=True, eq=False)
class Surface:
    """A skinned point's height is linear in its bones' up vectors and heights."""

    # By part: B bones, and (P, 4 B) weighted offsets from them at rest, each with its weight.
    parts: dict[str, tuple[list[str], Floats]]

    @classmethod
    def of(
        cls,
        skin: Skin,
        parents: Mapping[str, str],
        turns: Mapping[str, Floats],
        places: Mapping[str, Floats],
    ) -> Surface:
        """`turns` (3, 3) and `places` (3,) are the pose of the skin's bones, in their order."""
        names = list(places)
        origins, axes = np.array(list(places.values())), np.array([turns[n] for n in names])
        # Every joint counts as a point, so that no part is without one.
        points = np.concatenate([skin.points, origins])
        bones = np.concatenate([skin.bones, np.arange(len(names)).repeat(4).reshape(-1, 4)])
        weights = np.concatenate([skin.weights, np.eye(4)[[0] * len(names)]])
        chosen: dict[str, list[Ints]] = {}
        for index, name in enumerate(names):
            own = np.flatnonzero(bones[:, 0] == index)
            for part, members in _parts(name, own, points, parents, places):
                if members.size:
                    outermost = (_DIRECTIONS @ (points[members] - origins[index]).T).argmax(axis=1)
                    chosen.setdefault(part, []).append(members[np.unique(outermost)])
        parts = {}
        for part, groups in chosen.items():
            kept = np.concatenate(groups)
            used, rows = np.unique(bones[kept], return_inverse=True)
            offsets = points[kept, None] - origins[bones[kept]]
            terms = np.ones((len(kept), _INFLUENCES, 4))
            terms[..., :3] = np.einsum("pkij,pkj->pki", axes[bones[kept]], offsets)
            table = np.zeros((len(kept), len(used), 4))
            cells = np.arange(len(kept))[:, None], rows.reshape(len(kept), -1)
            np.add.at(table, cells, terms * weights[kept, :, None])
            parts[part] = [names[n] for n in used], table.reshape(len(kept), -1)
        return cls(parts)

    def lowest(
        self, part: str, turns: Mapping[str, Floats], places: Mapping[str, Floats]
    ) -> Floats:
        """Return a part's (F,) least heights along z. A body without a head has its chest there."""
        bones, table = self.parts.get(part) or self.parts["chest"]
        columns = [array for b in bones for array in (*turns[b][:, :, 2].T, places[b][:, 2])]
        features = np.array(columns)
        chunks = (features[:, at : at + _CHUNK] for at in range(0, features.shape[1], _CHUNK))
        return np.concatenate([(table @ chunk).min(axis=0) for chunk in chunks])


def _parts(
    bone: str,
    members: Ints,
    points: Floats,
    parents: Mapping[str, str],
    places: Mapping[str, Floats],
) -> Iterator[tuple[str, Ints]]:
    """Share out points. The trunk and the long bones are divided between their two ends."""
    bone = bone.partition("_twist")[0]
    for limb, root in zip(LIMBS, ("hips", "hips", "chest", "chest"), strict=True):
        if bone in limb[:2]:
            following = limb[limb.index(bone) + 1]
            start, end = places[bone], places[following]
            border = start + (_ROOT_SHARE if bone == limb[0] else 0.5) * (end - start)
            far = dot(points[members] - border, end - start)[:, 0] > 0
            yield (root if bone == limb[0] else bone), members[~far]
            yield following, members[far]
            return
    while bone not in PARTS:
        bone = parents[bone]
    if bone in TRUNK[:2]:
        low, high = (
            (places[f"left_{p}"] + places[f"right_{p}"]) / 2 for p in ("thigh", "upper_arm")
        )
        upper = dot(points[members] - (low + high) / 2, high - low)[:, 0] > 0
        yield from (("hips", members[~upper]), ("chest", members[upper]))
    else:
        yield bone, members


def skin_of(scene: Scene, pose: Pose, bone_of: Ints, names: list[str]) -> Skin:
    """Return a body's points. `bone_of` gives each object's bone among `names`, or -1.

    What a skinned character merely holds or wears, such as a sword or a cape, is no part of it;
    a helmet or a shoe is. Nor is a placeholder mesh, where a mannequin is drawn as well.
    """
    skinned, rigid, built = [], [], []
    directions = _DIRECTIONS @ TO_Z_UP[scene.up].T
    for batch in pose.shapes:
        geometry = batch.layout.geometry
        for instance, owner in enumerate(batch.layout.objects.tolist()):
            if not isinstance(geometry, Mesh):
                if geometry in (SPHERE, CUBE) and bone_of[owner] >= 0:
                    world = batch.worlds()[instance]
                    # A sphere's outermost point in each direction, whichever way its own axes lie.
                    outermost = normalized(directions @ world[:3, :3].T)
                    points = transform_points(outermost if geometry is SPHERE else _CORNERS, world)
                    built.append(_rigid(points, bone_of[owner]))
            elif batch.joint_matrices is not None:
                node = scene.node_at(owner)
                shape = next(s for s in node.shapes if s.geometry is geometry)
                bones = bone_of[[joint.index for joint in node.skin_joints(shape)]]
                if bones.max() >= 0:
                    skinned.append(_skinned(batch.vertices(instance), geometry, bones))
            elif bone_of[owner] >= 0 and len(geometry.positions):
                rigid.append(_rigid(batch.vertices(instance), bone_of[owner]))
    legs = [names.index(leg[0]) for leg in LIMBS[:2]]
    covered = {bone for skin in skinned for bone in np.unique(skin.bones[:, 0]).tolist()}
    if len({skin.bones[0, 0] for skin in built}) > max(len(covered), len(LIMBS)):
        skinned, covered = [], set()
    if covered.issuperset(legs):
        rigid = [skin for skin in rigid if names[skin.bones[0, 0]].endswith(_WORN)]
    every = [_rigid(np.empty((0, 3)), 0), *skinned, *rigid, *built]
    return Skin(
        np.concatenate([skin.points for skin in every]),
        np.concatenate([skin.bones for skin in every]),
        np.concatenate([skin.weights for skin in every]),
        is_mesh=bool(skinned or rigid),
    )


def _rigid(points: Floats, bone: int) -> Skin:
    weights = np.tile(np.eye(_INFLUENCES)[0], (len(points), 1))
    return Skin(points, np.full(weights.shape, bone), weights)


def _skinned(points: Floats, mesh: Mesh, bone_of_joint: Ints) -> Skin:
    assert mesh.joints is not None
    assert mesh.joint_weights is not None
    order = np.argsort(-mesh.joint_weights, axis=1)[:, :_INFLUENCES]
    bones = bone_of_joint[np.take_along_axis(mesh.joints, order, axis=1)]
    weights = np.take_along_axis(mesh.joint_weights, order, axis=1) * (bones >= 0)
    own = weights[:, 0] > 0
    bones, weights = bones[own], weights[own]
    bones = np.where(weights > 0, bones, bones[:, :1])
    return Skin(points[own], bones, weights / weights.sum(axis=1, keepdims=True))
