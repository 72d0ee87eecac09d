"""UsdSkel: a skeleton's joints as objects, and what binds a prim to them and to blend shapes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from pxr import Sdf, Usd, UsdSkel

from viewer import limits
from viewer.anim.channel import Channel
from viewer.anim.curve import Curve
from viewer.anim.inbetweens import inbetween_weights
from viewer.arrays import Floats, Ints
from viewer.errors import SceneError
from viewer.formats.mending import MOST_INFLUENCES, Damage, influences_to_keep, mended_weights
from viewer.formats.usd.content import OWN_JOINTS, Item
from viewer.formats.usd.stage import transforms
from viewer.formats.usd.stage.notes import Notes
from viewer.formats.usd.stage.surfaces import Outline, Skin
from viewer.formats.usd.stage.values import (
    EARLIEST,
    Sampler,
    check_indices,
    floats,
    integers,
    still,
)
from viewer.geometry.dual_quaternion import SHADER_INFLUENCES
from viewer.geometry.primitives import checked_points
from viewer.xform import matrix, quaternion

_EVERY_PRIM = Usd.TraverseInstanceProxies(Usd.PrimAllPrimsPredicate)


@dataclass(frozen=True, eq=False)
class Binding:
    """What deforms one prim."""

    query: UsdSkel.SkinningQuery
    skeleton: UsdSkel.SkeletonQuery
    skeleton_prim: Usd.Prim  # inside an instance, the query's own prim is the prototype's


@dataclass(frozen=True, eq=False)
class Morphs:
    offsets: Floats  # (M, P, 3)
    normal_offsets: Floats | None = None  # as `offsets`
    weights: tuple[float | Curve, ...] = ()


class Skeletons:
    def __init__(self, sampler: Sampler, notes: Notes, is_own: bool) -> None:
        self._sampler, self._notes, self._is_own = sampler, notes, is_own
        self.prim_joints: dict[str, Floats] = {}  # the rest poses of prims that serve as joints
        self._cache = UsdSkel.Cache()
        self._weights: dict[Sdf.Path, dict[str, Channel]] = {}  # by animation, then blend shape

    def enter(self, root: Usd.Prim) -> None:
        """Have USD work out the bindings below a SkelRoot."""
        self._cache.Populate(UsdSkel.Root(root), _EVERY_PRIM)

    def joints(self, prim: Usd.Prim, container: Item) -> list[Item]:
        """Return a Skeleton's joints, parents first."""
        skeleton = UsdSkel.Skeleton(prim)
        query = self._cache.GetSkelQuery(skeleton)
        if not query:
            raise SceneError("its joints must be listed with every parent before its children")
        paths, parents = list(query.GetJointOrder()), list(query.GetTopology().GetParentIndices())
        if not paths:
            return []
        bind = _matrices(skeleton.GetBindTransformsAttr(), len(paths))
        rest = _matrices(skeleton.GetRestTransformsAttr(), len(paths))
        if rest is None:
            rest = matrix.identity((len(paths),)) if bind is None else _locals(bind, parents)
        skeleton_to_world = np.array(skeleton.ComputeLocalToWorldTransform(EARLIEST))
        poses = _rest_poses(rest, bind, parents, skeleton_to_world)
        if (copied := self._copied(prim, len(paths))) is not None:
            for index, path in enumerate(copied):
                if path:
                    self.prim_joints.setdefault(path, poses[:, index])
            return []
        items: list[Item] = []
        keys = self._keys(prim, len(paths))
        for index, (path, parent) in enumerate(zip(paths, parents, strict=True)):
            name = str(path).rpartition("/")[2].strip() or f"joint{index}"
            items.append(Item(name, container if parent < 0 else items[parent], keys[index]))
            items[-1].rest_poses = poses[:, index]
        if animation := query.GetAnimQuery():
            self._animate(dict(zip(map(str, paths), items, strict=True)), animation.GetPrim())
        for item, local in zip(items, rest, strict=True):
            if not item.operations:
                transforms.add_matrix(item, still(local))
        return items

    def _animate(self, items: dict[str, Item], prim: Usd.Prim) -> None:
        animation = UsdSkel.Animation(prim)
        paths = list(animation.GetJointsAttr().Get() or ())
        parts = (
            (animation.GetTranslationsAttr(), (0, 0, 0), transforms.add_translation),
            (animation.GetRotationsAttr(), quaternion.IDENTITY, transforms.add_rotation),
            (animation.GetScalesAttr(), (1, 1, 1), transforms.add_scale),
        )
        firsts = [floats(attribute, (-1, len(default))) for attribute, default, _ in parts]
        if any(first is None or len(first) != len(paths) for first in firsts):
            if paths:  # USD keeps the rest pose too
                message = "animations that lack a translation, rotation or scale for each joint"
                self._notes.add(f"{message} are not played", prim.GetPath())
            return
        columns = {path: column for column, path in enumerate(paths) if path in items}
        for attribute, default, add in parts:
            keys = self._sampler.keys(attribute, np.tile(default, (len(paths), 1)))
            for path, column in columns.items():
                add(items[path], keys.holding(keys.values[:, column]))

    def binding(self, prim: Usd.Prim) -> Binding | None:
        query = self._cache.GetSkinningQuery(prim)
        skeleton = UsdSkel.BindingAPI(prim).GetInheritedSkeleton() if query else None
        if skeleton and (posed := self._cache.GetSkelQuery(skeleton)):
            return Binding(query, posed, skeleton.GetPrim())
        names = ("primvars:skel:jointIndices", "skel:blendShapes")
        if any(prim.HasAttribute(n) and prim.GetAttribute(n).HasAuthoredValue() for n in names):
            message = "skins that lack a SkelRoot, a skeleton, SkelBindingAPI or sound weights"
            self._notes.add(f"{message} are not deformed", prim.GetPath())
        return None

    def skin(
        self, binding: Binding, outline: Outline, damage: Damage
    ) -> tuple[Skin | None, tuple[str, ...]]:
        """Return a prim's skin, and the keys of its joints."""
        query, paths = binding.query, list(map(str, binding.skeleton.GetJointOrder()))
        if not query.HasJointInfluences():
            return None, ()
        path, skeleton = query.GetPrim().GetPath(), binding.skeleton_prim
        bind = _matrices(UsdSkel.Skeleton(skeleton).GetBindTransformsAttr(), len(paths))
        if bind is None or not paths:
            self._notes.add("skins whose skeleton has no bind pose are not deformed", path)
            return None, ()
        joints, weights = _influences(query, outline, paths, damage)
        if np.abs(weights.sum(axis=1) - 1).max() > 0.01:
            self._notes.add("joint weights that do not add up to 1 are made to", path)
        most = np.count_nonzero(weights, axis=1).max()
        unmoved = ~weights.any(axis=1)
        joints[unmoved, 0], weights[unmoved, 0] = len(paths), 1
        joints, weights = _strongest(joints, weights)
        if most > weights.shape[1] == MOST_INFLUENCES:
            self._notes.add(f"each point keeps its {MOST_INFLUENCES} strongest joints", path)
        used, places = np.unique(joints, return_inverse=True)
        mesh_to_bind = np.array(query.GetGeomBindTransform(EARLIEST))
        if not np.isfinite(mesh_to_bind).all():
            raise SceneError("skel:geomBindTransform holds NaN or infinity")
        shape = (outline.points.shape[1], weights.shape[1])
        skin = Skin(
            np.broadcast_to(places.reshape(weights.shape), shape),
            np.broadcast_to(weights, shape),
            matrix.inverse(np.concatenate([bind, np.eye(4)[None]])[used], "a bind transform"),
            mesh_to_bind,
            query.GetSkinningMethod() == "dualQuaternion",
        )
        keys = [*self._keys(skeleton, len(paths)), str(skeleton.GetPath())]
        return skin, tuple(keys[joint] for joint in used.tolist())

    def _keys(self, skeleton: Usd.Prim, count: int) -> list[str]:
        copied = self._copied(skeleton, count)
        if copied is None:
            return [f"{skeleton.GetPath()} {joint}" for joint in range(count)]
        return [path or str(skeleton.GetPath()) for path in copied]

    def _copied(self, skeleton: Usd.Prim, count: int) -> list[str] | None:
        """Blobby writes each joint as a prim too. Those serve, so that none is there twice."""
        if not self._is_own:
            return None
        attribute = skeleton.GetAttribute(OWN_JOINTS)
        paths = list(attribute.Get() or ()) if attribute else _namesakes(skeleton)
        stage = skeleton.GetStage()
        prims = [stage.GetPrimAtPath(path) for path in paths if path]
        sound = len(paths) == count and all(prim and prim.IsActive() for prim in prims)
        return paths if sound else None

    def morphs(self, binding: Binding | None, count: int) -> Morphs:
        """Return the blend shapes of `count` points, with a target for each in-between."""
        if binding is None or not binding.query.HasBlendShapes():
            return Morphs(np.zeros((0, count, 3)))
        prim, animated = binding.query.GetPrim(), self._animated_weights(binding.skeleton)
        names = binding.query.GetBlendShapeOrder() or ()
        targets = binding.query.GetBlendShapeTargetsRel().GetTargets()
        shapes = [UsdSkel.BlendShape(prim.GetStage().GetPrimAtPath(path)) for path in targets]
        if len(names) != len(shapes) or not all(shapes):
            self._notes.add(
                "blend shapes that do not match their targets are left out", prim.GetPath()
            )
        offsets, normals, weights = [], [], list[float | Curve]()
        for name, shape in zip(names, shapes, strict=False):
            if not shape:
                continue
            stops = {
                n.GetWeight(): (n.GetAttr(), n.GetNormalOffsetsAttr())
                for n in shape.GetInbetweens()
            }
            stops = {stop: pair for stop, pair in stops.items() if stop and np.isfinite(stop)}
            stops[1.0] = shape.GetOffsetsAttr(), shape.GetNormalOffsetsAttr()
            self._sampler.count(6 * count * len(stops))
            offsets += [_spread(shape, moves, count) for moves, _ in stops.values()]
            normals += [_spread(shape, turns, count, needed=False) for _, turns in stops.values()]
            weight = animated.get(name, 0.0)
            assert isinstance(weight, float | Curve)
            weights += inbetween_weights(weight, list(stops))
        turned = np.array(normals) if np.any(normals) else None
        return Morphs(np.reshape(offsets, (-1, count, 3)), turned, tuple(weights))

    def _animated_weights(self, skeleton: UsdSkel.SkeletonQuery) -> dict[str, Channel]:
        query = skeleton.GetAnimQuery()
        names = list(query.GetBlendShapeOrder()) if query else []
        if not names:
            return {}
        animation = UsdSkel.Animation(query.GetPrim())
        if animation.GetPath() not in self._weights:
            keys = self._sampler.keys(animation.GetBlendShapeWeightsAttr(), np.zeros(len(names)))
            self._weights[animation.GetPath()] = dict(zip(names, keys.channels(), strict=True))
        return self._weights[animation.GetPath()]


def _namesakes(skeleton: Usd.Prim) -> list[str]:
    """Release 1.0.0 lists no copies, but its joints have the paths of prims beside the SkelRoot."""
    anchor = str(skeleton.GetPath().GetParentPath().GetParentPath()).rstrip("/")
    joints = UsdSkel.Skeleton(skeleton).GetJointsAttr().Get() or ()
    return [f"{anchor}/{joint}" for joint in joints]


def _matrices(attribute: Usd.Attribute, count: int) -> Floats | None:
    matrices = floats(attribute, (-1, 4, 4))
    if matrices is None or len(matrices) != count:
        return None
    if not np.isfinite(matrices).all():
        raise SceneError(f"{attribute.GetName()} holds NaN or infinity")
    return matrix.affine(matrices[:, :3, :3], matrices[:, 3, :3])


def _locals(worlds: Floats, parents: list[int]) -> Floats:
    return matrix.quotient(worlds, np.concatenate([worlds, np.eye(4)[None]])[parents])


def _rest_poses(
    rest: Floats, bind: Floats | None, parents: list[int], skeleton_to_world: Floats
) -> Floats:
    """Return (poses, J, 4, 4) world matrices: the bind pose if there is one, then the rest pose."""
    own = np.concatenate([rest, skeleton_to_world[None]])
    for joint, parent in enumerate(parents):
        own[joint] = rest[joint] @ own[parent]
    poses = [own[:-1]]
    if bind is not None and not matrix.singular(bind[0]):
        # The space of binding may differ from the world's in size and hand.
        size = np.cbrt(np.linalg.det(own[0]) / np.linalg.det(bind[0]))
        poses.insert(0, bind @ matrix.scaling([size] * 3))
    return np.reshape([pose for pose in poses if np.abs(pose).max() < 1e30], (-1, *rest.shape))


def _influences(
    query: UsdSkel.SkinningQuery, outline: Outline, paths: list[str], damage: Damage
) -> tuple[Ints, Floats]:
    """Return indices into `paths` and weights, with a row for each point or one row for all.

    The index past the last joint stands for the skeleton itself.
    """
    rows = 1 if query.IsRigidlyDeformed() else outline.points.shape[1]
    size = rows * query.GetNumInfluencesPerComponent()
    limits.ELEMENTS.check(size)
    joints = np.asarray(query.GetJointIndicesPrimvar().ComputeFlattened(EARLIEST))
    weights = np.asarray(query.GetJointWeightsPrimvar().ComputeFlattened(EARLIEST))
    if not joints.shape == weights.shape == (size,):
        raise SceneError(f"it needs {size:,} joint indices, and as many weights")
    edges = np.column_stack([outline.corners[:-1], outline.corners[1:]]) % rows
    joints, weights = mended_weights(
        joints.reshape(rows, -1), weights.astype(np.float64).reshape(rows, -1), edges, damage
    )
    joints = np.where(weights > 0, joints, 0).astype(np.int64)
    own = query.GetJointOrder() or paths  # a prim may list the joints that it uses by itself
    check_indices(joints, len(own), "skel:jointIndices")
    places = {path: index for index, path in enumerate(paths)}
    if own is not paths:
        joints = np.array([places.get(path, len(paths)) for path in own])[joints]
    return joints, weights


def _strongest(joints: Ints, weights: Floats) -> tuple[Ints, Floats]:
    """Return a multiple of four influences to a row, with weights that sum to 1."""
    order = np.argsort(-weights, axis=1, kind="stable")
    weakest = np.take_along_axis(weights, order[:, SHADER_INFLUENCES:], axis=1).sum(axis=1)
    most = int(np.count_nonzero(weights, axis=1).max())
    width = influences_to_keep(most, (weakest / weights.sum(axis=1)).max())
    order = order[:, :width]
    spare = ((0, 0), (0, width - order.shape[1]))
    joints = np.pad(np.take_along_axis(joints, order, axis=1), spare)
    weights = np.pad(np.take_along_axis(weights, order, axis=1), spare)
    return np.where(weights > 0, joints, joints[:, :1]), weights / weights.sum(1, keepdims=True)


def _spread(
    shape: UsdSkel.BlendShape, attribute: Usd.Attribute, count: int, needed: bool = True
) -> Floats:
    """Return (count, 3) offsets, of which a blend shape may list only some."""
    spread, given = np.zeros((count, 3)), floats(attribute, (-1, 3))
    points = integers(shape.GetPointIndicesAttr())
    points = points if len(points) else np.arange(count)
    if given is None or not len(given) or not (needed or len(given) == len(points)):
        return spread
    if len(given) != len(points):
        raise SceneError(f"{attribute.GetPath()} has {len(given):,} values, not {len(points):,}")
    check_indices(points, count, f"pointIndices of {shape.GetPath()}")
    np.add.at(spread, points, checked_points(given) if needed else np.nan_to_num(given))
    return spread
