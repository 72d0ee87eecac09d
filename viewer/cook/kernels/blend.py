"""Id: blending several parents, and inheriting only part of one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from viewer.arrays import Floats
from viewer.cook.batch import Arguments
from viewer.xform import matrix, planar, quaternion
from viewer.xform.decompose import Parts, decompose, euler_angles


class Mask(NamedTuple):
    """The axes that are taken from a matrix."""

    translate: str = "xyz"
    rotate: str = "xyz"
    scale: str = "xyz"


def inherit(planes: Floats, args: Arguments, mask: Mask) -> Floats:
    """Keep only the parent's components that the mask names."""
    parent = planar.to_matrices(planes)
    weights = np.ones((1, *parent.shape[:-2]))
    return planar.from_matrices(
        _blended(parent[None], weights, [mask], np.eye(4), shortest_path=True)
    )


def blend(
    planes: Floats, args: Arguments, masks: tuple[Mask, ...], sequence: bool, shortest_path: bool
) -> Floats:
    """Replace the parent by a blend of the links, by one weight each or by one sequence value."""
    count = len(args.links)
    weights = np.moveaxis(args.stacked(planes), -1, 0)  # (inputs, ...), or (1, ...) for a sequence
    if sequence:
        weights = 1 - np.abs(weights.clip(0, count - 1) - np.arange(count)[:, None, None, None])
    inputs = np.stack([planar.to_matrices(given) for given in args.links])
    parent = planar.to_matrices(planes)
    return planar.from_matrices(
        _blended(inputs, np.maximum(weights, 0), masks, parent, shortest_path)
    )


def _blended(
    inputs: Floats, weights: Floats, masks: Sequence[Mask], fallback: Floats, shortest_path: bool
) -> Floats:
    """Blend (inputs, ..., 4, 4) matrices. A component that no input gives is the fallback's."""
    parts = decompose(np.stack(np.broadcast_arrays(*inputs, fallback)))
    moved, turned, scaled = (_shares(weights, axes) for axes in zip(*masks, strict=True))
    if shortest_path and all(len(mask.rotate) in (0, 3) for mask in masks):
        rotation = _slerped(parts.rotation, turned[..., 0])
    else:
        rotation = _by_angles(parts.rotation, turned, shortest_path)
    stretch = (parts.stretch * scaled[..., None]).sum(axis=0)
    return Parts(stretch, rotation, (parts.translation * moved).sum(axis=0)).matrix()


def _shares(weights: Floats, axes: Sequence[str]) -> Floats:
    """Return (inputs + 1, ..., 3) weights by axis that sum to 1; the last is the fallback's."""
    taken = np.array([[axis in given for axis in matrix.AXES] for given in axes])
    masked = weights[..., None] * taken[:, None, None, None]
    shares = np.concatenate([masked, ~masked.any(axis=0, keepdims=True)])
    return np.asarray(shares / shares.sum(axis=0))


def _slerped(rotations: Floats, shares: Floats) -> Floats:
    """Blend (n, ..., 3, 3) rotations by (n, ...) shares, slerping in one after another."""
    turns, totals = quaternion.from_matrix(rotations), shares.cumsum(axis=0)
    blended = turns[0]
    for turn, share, total in zip(turns[1:], shares[1:], totals[1:], strict=True):
        if share.any():
            blended = quaternion.slerp(blended, turn, share / np.where(total > 0, total, 1))
    return quaternion.to_matrix(blended)


def _by_angles(rotations: Floats, shares: Floats, shortest_path: bool) -> Floats:
    """Blend the Euler angles of (n, ..., 3, 3) rotations by (n, ..., 3) shares."""
    angles = euler_angles(rotations)
    # Two sets of angles give each rotation. The smaller keeps a turn of 120 about y on y alone.
    other = (angles * (1, -1, 1)) % 360 - 180
    smaller = np.abs(other).sum(axis=-1, keepdims=True) < np.abs(angles).sum(axis=-1, keepdims=True)
    angles = np.where(smaller, other, angles)
    if shortest_path:
        first = np.take_along_axis(angles, (shares > 0).argmax(axis=0)[None], axis=0)
        angles = first + (angles - first + 180) % 360 - 180
    return matrix.euler((angles * shares).sum(axis=0))[..., :3, :3]
