"""Showing skins otherwise: their weights, see-through, or only the selection's part of them.

Each swaps meshes of a pose for variants of them, which the usual passes then draw.
"""

from __future__ import annotations

import colorsys
import copy
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from viewer.arrays import Bools, Ints
from viewer.cook.pose import Pose
from viewer.cook.shape_batch import ShapeBatch
from viewer.geometry.gamma import to_linear
from viewer.geometry.primitives import GPLANE, Mesh, Texture, as_mesh
from viewer.geometry.weights import weights_of
from viewer.render.overlays.objects import PoseInView

_OPACITY = 0.3
_MOST_VARIANTS = 6  # that are kept of one mesh
_STEPS = 256
# sRGB from a weight of 0 to 1. No weight at all is grey, so that the least stray one shows.
_HEAT = ((40, 70, 255), (0, 200, 255), (60, 220, 70), (255, 225, 40), (255, 45, 35))
_UNWEIGHTED = (112, 118, 132)

_variants: WeakKeyDictionary[Mesh, dict[Hashable, Mesh]] = WeakKeyDictionary()


def _heat_map() -> Texture:
    stops, weights = np.linspace(0, 1, len(_HEAT)), np.linspace(0, 1, _STEPS)
    pixels = np.full((1, _STEPS, 4), 255, dtype=np.uint8)
    pixels[0, :, :3] = np.transpose([np.interp(weights, stops, c) for c in np.transpose(_HEAT)])
    pixels[0, 0, :3] = _UNWEIGHTED
    return Texture(pixels, ("clamp", "clamp"), min_filter="linear")


_HEAT_MAP = _heat_map()


def restyled(posed: PoseInView, pose: Pose) -> Pose:
    """Return the pose with its shapes as the look's overlays have them."""
    overlays = posed.view.look.overlays
    isolating, heating = "isolate" in overlays and bool(posed.selection), "weights" in overlays
    batches: list[ShapeBatch] = []
    for batch in pose.shapes:
        mesh = None if batch.joint_matrices is None else as_mesh(batch.layout.geometry)
        if mesh is not None and (isolating or heating):
            batches += _skins(posed, batch, mesh, isolating, heating)
        elif isolating and batch.layout.geometry is not GPLANE:
            batches.append(batch.subset(posed.family[batch.layout.objects]))
        else:
            batches.append(batch)
    if "see-through" in overlays:
        batches = [*map(_see_through, batches)]
    pose = copy.copy(pose)
    pose.shapes = tuple(batches)
    return pose


def variant(mesh: Mesh, key: Hashable, make: Callable[[], Mesh]) -> Mesh:
    """Return the same variant of a mesh for the same key, so that it stays on the GPU."""
    known = _variants.setdefault(mesh, {})
    known[key] = known.pop(key) if key in known else make()
    if len(known) > _MOST_VARIANTS:
        del known[next(iter(known))]
    return known[key]


def unpainted(mesh: Mesh) -> Mesh:
    """Return a mesh that lies and deforms as this one does, in plain white."""
    return Mesh(
        mesh.name,
        mesh.positions,
        mesh.indices,
        mesh.normals,
        two_sided=mesh.two_sided,
        morph_positions=mesh.morph_positions,
        morph_normals=mesh.morph_normals,
        joints=mesh.joints,
        joint_weights=mesh.joint_weights,
        inverse_bind=mesh.inverse_bind,
        dual_quaternion=mesh.dual_quaternion,
    )


def with_mesh(batch: ShapeBatch, mesh: Mesh) -> ShapeBatch:
    return replace(batch, layout=replace(batch.layout, geometry=mesh))


def _skins(
    posed: PoseInView, batch: ShapeBatch, mesh: Mesh, isolating: bool, heating: bool
) -> Iterator[ShapeBatch]:
    """Split a batch of skins by what the selection is to each, and give each part its mesh."""
    owners, joints = batch.layout.objects, _joints(posed, batch, mesh)
    kept = posed.family[joints] | posed.family[owners, None] | (not isolating)
    # Without one joint to show, such as with a whole skin selected, every joint has a colour.
    whole = posed.family[owners, None] | (not posed.selection)
    rows = np.hstack([kept, posed.selected[joints], whole])
    kinds, which = np.unique(rows, axis=0, return_inverse=True)
    for index, row in enumerate(kinds):
        (shown, hot), rainbow = np.split(row[:-1], 2), bool(row[-1])
        part = batch if len(kinds) == 1 else batch.subset(which.ravel() == index)
        changed = mesh
        if not shown.all():
            changed = variant(mesh, ("part", shown.tobytes()), partial(_part, mesh, shown))
        if heating:
            key = ("heat", rainbow, hot.tobytes())
            changed = variant(changed, key, partial(_heated, changed, hot, rainbow))
            part = replace(part, colors=np.ones_like(part.colors))
        yield with_mesh(part, changed)


def _joints(posed: PoseInView, batch: ShapeBatch, mesh: Mesh) -> Ints:
    """Return the (n, J) objects that are the joints of each skin of a batch."""
    scene, owners = posed.scene, batch.layout.objects
    copies = scene.node_at(owners[0]).copy_count
    found = []
    for first in owners[::copies].tolist():
        node = scene.node_at(first)
        # By its skin, because a compared take is drawn with a repainted copy of its mesh.
        shape = next(
            s
            for s in node.shapes
            if s.joints and isinstance(s.geometry, Mesh) and s.geometry.joints is mesh.joints
        )
        joints = node.skin_joints(shape)
        steps = [int(joint.copy_count == copies) for joint in joints]
        found.append([joint.index for joint in joints] + np.outer(range(copies), steps))
    return np.concatenate(found)


def _part(mesh: Mesh, joints: Bools) -> Mesh:
    """Keep the faces that some joints move more than the others do."""
    shares = weights_of(mesh, joints)[mesh.indices].mean(axis=1)
    return replace(mesh, indices=mesh.indices[shares >= 0.5])


def _heated(mesh: Mesh, joints: Bools, rainbow: bool) -> Mesh:
    assert mesh.joints is not None
    assert mesh.joint_weights is not None
    if rainbow and not joints.any():
        hues = np.arange(len(joints)) * 0.618034 % 1  # neighbours in the list are far apart
        palette = to_linear(np.array([colorsys.hsv_to_rgb(hue, 0.68, 0.95) for hue in hues]))
        colors = np.einsum("vk,vkc->vc", mesh.joint_weights, palette[mesh.joints])
        return replace(unpainted(mesh), colors=np.pad(colors, ((0, 0), (0, 1)), constant_values=1))
    # A texture, because colours blended across a large triangle would skip those between.
    weights = weights_of(mesh, joints).clip(0, 1)
    texels = np.where(weights > 0, 1.5 + weights * (_STEPS - 2), 0.5)
    uvs = np.stack([texels / _STEPS, np.full(len(texels), 0.5)], axis=1)
    return replace(unpainted(mesh), uvs=uvs, texture=_HEAT_MAP)


def _see_through(batch: ShapeBatch) -> ShapeBatch:
    mesh = as_mesh(batch.layout.geometry)
    if mesh is None or mesh.indices.shape[1] != 3:
        return batch
    cutoff = mesh.alpha_cutoff and mesh.alpha_cutoff * _OPACITY / max(mesh.opacity, 1e-6)
    clear = partial(replace, mesh, opacity=_OPACITY, blended=True, alpha_cutoff=cutoff)
    return with_mesh(batch, variant(mesh, "clear", clear))
