"""What deforms a mesh's V control points: its skin and its blend shapes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from viewer import limits
from viewer.anim.channel import Channel
from viewer.anim.expression import parse_expression
from viewer.anim.inbetweens import inbetween_formulas
from viewer.arrays import Floats, Ints
from viewer.formats.fbx.document import Document, Element, readable
from viewer.formats.fbx.poses import Poses, matrix_of
from viewer.formats.fbx.records import Record
from viewer.formats.fbx.takes import Animation, Keyed
from viewer.formats.mending import MOST_INFLUENCES, Damage, influences_to_keep, mended_weights
from viewer.geometry.dual_quaternion import SHADER_INFLUENCES
from viewer.geometry.primitives import checked_points
from viewer.xform.matrix import quotient

_MOVED = 1e-5  # of a matrix's largest number; exporters round less than this


@dataclass(frozen=True, eq=False)
class Weights:
    """How J clusters share the points. Joint J takes the points that none of them moves."""

    clusters: list[Element]
    joints: Ints  # (V, a multiple of 4)
    weights: Floats  # as `joints`; each row sums to 1
    dual_quaternion: Floats | None  # (V,)

    @property
    def bones(self) -> list[Element]:
        return [cluster.connected("Model")[0] for cluster in self.clusters]


@dataclass(frozen=True, eq=False)
class Binding:
    """How one model that draws a skinned mesh is bound."""

    inverse_bind: Floats  # (J + 1, 4, 4) from the mesh's points to each bone, and to the model
    bound_at: Floats | None  # (4, 4) the model's world matrix then, if its movement since counts


@dataclass(frozen=True, eq=False)
class Target:
    """One shape of a blend shape, which moves P of the points."""

    points: Ints  # (P,)
    offsets: Floats  # (P, 3)
    normals: Floats | None  # (P, 3) offsets
    weight: Channel = 0.0
    name: str = ""  # of its blend shape, unless it is an in-between


def read_weights(
    document: Document, geometry: Element, count: int, triangles: Ints, damage: Damage
) -> Weights | None:
    """Read the skin of a geometry with `count` points, which `triangles` join."""
    skins = [skin for skin in geometry.connected("Deformer", "Skin") if _clusters(skin)]
    if not skins:
        return None
    if len(skins) > 1:
        document.warn(f"the mesh {geometry.name!r} has {len(skins)} skins; only the first is used")
    clusters = _clusters(skins[0])
    joints, weights = _influences(document, geometry, clusters, count)
    mended, weights = mended_weights(joints, weights.clip(max=1e30), triangles, damage)
    sums = weights @ np.ones(weights.shape[1])
    free = sums == 0
    mended[free, 0], weights[free, 0], sums[free] = len(clusters), 1, 1
    return Weights(clusters, mended, weights / sums[:, None], _dual_quaternion(skins[0], count))


def _influences(
    document: Document, geometry: Element, clusters: list[Element], count: int
) -> tuple[Ints, Floats]:
    """Turn each cluster's list of points into each point's row of clusters, and of weights."""
    lists = [_weighted_points(cluster.record, "Weights", count) for cluster in clusters]
    sizes = [len(points) for points, _ in lists]
    document.source.count_numbers(sum(sizes))
    points, shares = (np.concatenate(column) for column in zip(*lists, strict=True))
    owners = np.repeat(np.arange(len(clusters)), sizes)
    used = np.flatnonzero(~(shares <= 0))  # NaN stays, to be mended
    influences = np.bincount(points[used], minlength=count)
    most, weakest = int(influences.max()), 0.0
    if most > SHADER_INFLUENCES:
        used = used[np.argsort(-shares[used], kind="stable")]
    used = used[np.argsort(points[used], kind="stable")]
    slots = np.arange(len(used)) - np.repeat(influences.cumsum() - influences, influences)
    if most > SHADER_INFLUENCES:
        parts = shares[used] / np.bincount(points[used], shares[used])[points[used]]
        weakest = np.bincount(points[used], parts * (slots >= SHADER_INFLUENCES)).max()
    width = influences_to_keep(most, weakest)
    if most > width == MOST_INFLUENCES:
        document.warn(f"mesh {geometry.name!r}: each vertex keeps its {width} strongest joints")
    used, slots = used[slots < width], slots[slots < width]
    shape = (count, width)
    document.source.count_numbers(2 * count * shape[1])
    joints, weights = np.zeros(shape, np.int32), np.zeros(shape)
    joints[points[used], slots], weights[points[used], slots] = owners[used], shares[used]
    return joints, weights


def _clusters(skin: Element) -> list[Element]:
    """A cluster whose bone was not exported moves nothing."""
    return [cluster for cluster in skin.connected("Deformer") if cluster.connected("Model")]


def _weighted_points(record: Record, name: str, count: int) -> tuple[Ints, Floats]:
    points, weights = record.integers("Indexes"), record.floats(name)
    if not len(weights):
        return points[:0], weights
    if len(points) != len(weights):
        raise record.error(f"has {len(points):,} points but {len(weights):,} weights")
    known = (points >= 0) & (points < count)  # programs keep weights of points that were deleted
    return points[known], weights[known]


def _dual_quaternion(skin: Element, count: int) -> Floats | None:
    method = skin.record.text_of("SkinningType")
    shares = np.full(count, float(method == "DualQuaternion"))
    if method == "Blend":
        points, given = _weighted_points(skin.record, "BlendWeights", count)
        shares[points] = np.nan_to_num(given).clip(0, 1)
    return shares if shares.any() else None


def read_binding(
    document: Document, model: Element, weights: Weights, geometric: Floats, poses: Poses
) -> Binding:
    """`geometric` is the model's geometric transform."""
    to_bones, bones = [], []  # from the model to each bone, and from that to the world
    for cluster, bone in zip(weights.clusters, weights.bones, strict=True):
        link, given = (matrix_of(cluster.record, name) for name in ("TransformLink", "Transform"))
        bones.append(poses.bind[bone] if link is None else link)
        to_bones.append(quotient(poses.bind[model], bones[-1]) if given is None else given)
    inverse_bind = geometric @ np.array([*to_bones, np.eye(4)])
    # Maya deforms a mesh in its own space, so the mesh's movement since it was bound comes on top.
    # Other programs place it by its bones alone.
    places = np.array(to_bones) @ np.array(bones)
    if document.program != "maya" or _differ(places, places[0]):
        return Binding(inverse_bind, None)
    now = poses.still(model)
    return Binding(inverse_bind, places[0] if now is None or _differ(now, places[0]) else None)


def _differ(matrices: Floats, other: Floats) -> bool:
    return not np.abs(matrices - other).max() <= _MOVED * np.abs(other).max()


def read_targets(
    document: Document, geometry: Element, model: Element, count: int, animation: Animation
) -> list[Target]:
    """Read the blend shapes of a geometry with `count` points. Each gets a variable, in percent."""
    found: list[Target] = []
    for name, percent, shapes in _blend_shapes(document, geometry, model, animation):
        variable = animation.variable(f"shape {name.rpartition('.')[2]}", percent)
        limits.MESH_LINKS.check(len(found) + len(shapes), document.location)
        formulas = inbetween_formulas(variable, list(shapes))
        for (stop, target), formula in zip(shapes.items(), formulas, strict=True):
            known = (target.points >= 0) & (target.points < count)
            normals = None if target.normals is None else target.normals[known]
            weight = parse_expression(formula)
            label = name.rpartition(".")[2] if stop == max(shapes) else ""
            found.append(
                Target(target.points[known], target.offsets[known], normals, weight, label)
            )
    return found


def _blend_shapes(
    document: Document, geometry: Element, model: Element, animation: Animation
) -> Iterator[tuple[str, Keyed, dict[float, Target]]]:
    """Yield each one's name and percentage, and its shapes by the percentage that shows them."""
    # Up to version 7100, shapes lie within the geometry, each driven by a property of its name.
    for record in geometry.record.every("Shape"):
        name = record.text()
        owners = [o for o in (geometry, model) if animation.is_keyed(o, name)]
        owners += [o for o in (geometry, model) if o.has(name)]
        percent = animation.channel(owners[0], name) if owners else 0.0
        yield readable(name), percent, {100.0: _target(document, record)}
    for deformer in geometry.connected("Deformer", "BlendShape"):
        for channel in deformer.connected("Deformer"):
            if shapes := _shapes(document, channel):
                default = channel.record.number_of("DeformPercent", 0)
                yield channel.name, animation.channel(channel, "DeformPercent", default), shapes


def _shapes(document: Document, channel: Element) -> dict[float, Target]:
    targets = [_target(document, shape.record) for shape in channel.connected("Geometry")]
    stops = channel.record.floats("FullWeights")
    if not (np.abs(stops) < 1e9).all():
        raise channel.record.error("has a weight that is not finite")
    if len(targets) == 1 and (len(stops) > 1 or document.program == "blender"):
        # Blender lists the weights of a shape's vertex group here, one for each point.
        [target] = targets
        if len(stops) == len(target.points):
            target = replace(target, offsets=target.offsets * stops[:, None] / 100)
        return {100.0: target}
    padded = [*stops.round(9).tolist(), *[100.0] * len(targets)]
    return {stop: target for stop, target in zip(padded, targets, strict=False) if stop}


def _target(document: Document, record: Record) -> Target:
    points, offsets = record.integers("Indexes"), checked_points(record.floats("Vertices", 3))
    if len(points) != len(offsets):
        raise record.error(f"has {len(points):,} points but {len(offsets):,} offsets")
    document.source.count_numbers(offsets.size)
    normals = record.floats("Normals", 3)
    usable = normals.shape == offsets.shape and 0 < np.abs(normals).max(initial=0) < 1e9
    return Target(points, offsets, normals if usable else None)
