"""Repairs to a mesh's normals and skin weights, which an inspector should show, not refuse."""

from __future__ import annotations

from collections import Counter
from typing import TypeAlias

import numpy as np

from viewer.arrays import Bools, Floats, Ints
from viewer.geometry.dual_quaternion import SHADER_INFLUENCES
from viewer.geometry.meshing import smooth_normals
from viewer.scene.repairs import RepairKind

Damage: TypeAlias = Counter[RepairKind]  # how many vertices had each kind

MOST_INFLUENCES = 32
_NEGLIGIBLE = 1e-3  # of a vertex's weight: less is dropped, if a shader can then blend the rest
_ROUNDING = 0.004  # for each weight: one step of eight bits, as Draco stores them by default
_MOST_STEPS = 32  # along edges, from a vertex without weights to one that has them


def mended_normals(normals: Floats, positions: Floats, indices: Ints, damage: Damage) -> Floats:
    """Give normals that are not finite the direction of the surface there."""
    lost = np.asarray(~np.isfinite(normals).all(axis=1))
    if not lost.any():
        return normals
    damage["normals"] += int(lost.sum())
    computed = np.tile([0.0, 0.0, 1.0], (len(normals), 1))
    if indices.shape[1] == 3:
        smooth, corners = smooth_normals(positions, indices)
        computed[indices] = smooth[corners]
    return np.where(lost[:, None], computed, normals)


def influences_to_keep(most: int, weakest: float) -> int:
    """Return how many joints each vertex of a skin gets: a multiple of 4.

    One has `most`. `weakest` is the largest part of a vertex's weight that a shader would drop.
    """
    count = min(most, SHADER_INFLUENCES if weakest < _NEGLIGIBLE else MOST_INFLUENCES)
    return max(4, count + -count % 4)


def mended_weights(
    joints: Ints, weights: Floats, indices: Ints, damage: Damage
) -> tuple[Ints, Floats]:
    """Return (V, influences) joints and weights that are finite, and not negative.

    One lost weight is what the others leave of 1. A vertex that lost more takes a neighbour's.
    """
    lost = ~np.isfinite(weights)
    weights = np.where(lost, 0.0, weights.clip(min=0))
    sums, losses = weights.sum(axis=1), lost.sum(axis=1)
    uneven = np.abs(sums - 1) > _ROUNDING * weights.shape[1]
    damage["weights"] += int(np.count_nonzero(losses))
    damage["unweighted"] += int(np.count_nonzero((losses == 0) & (sums == 0)))
    damage["unnormalized"] += int(np.count_nonzero((losses == 0) & (sums > 0) & uneven))
    if not losses.any():
        return joints, weights
    rows = np.flatnonzero((losses > 0) & uneven)
    weights[rows, lost[rows].argmax(axis=1)] = (1 - sums[rows]).clip(min=0)
    donors = _nearest_sound((losses > 1) & uneven, indices)
    return joints[donors], weights[donors]


def _nearest_sound(lost: Bools, indices: Ints) -> Ints:
    """Return for each lost vertex a sound one that is few edges away, and for the rest itself."""
    donors, lost = np.arange(len(lost)), lost.copy()
    edges = np.column_stack([indices.ravel(), np.roll(indices, 1, axis=1).ravel()])
    edges = np.vstack([edges, edges[:, ::-1]])
    for _ in range(_MOST_STEPS):
        edges = edges[lost[edges[:, 0]]]
        takers, givers = edges[~lost[edges[:, 1]]].T
        donors[takers], lost[takers] = donors[givers], False
    return donors
