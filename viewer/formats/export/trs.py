"""Sampled matrices as scale, rotation and translation that other programs can interpolate."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from viewer.arrays import Floats
from viewer.formats.export.baking import BATCH
from viewer.xform import quaternion
from viewer.xform.decompose import decompose
from viewer.xform.matrix import length

_SHEAR = 1e-6  # relative; float32 matrices that were meant to have none have up to this much
_FLIPS = np.array([[1.0, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])  # half turns, as scales
_AXIS_CHANGES = np.array(
    [
        np.eye(3)[list(order)] * flip * np.linalg.det(np.eye(3)[list(order)])
        for order in itertools.permutations(range(3))
        for flip in _FLIPS
    ]
)  # the 24 rotations of a cube


@dataclass(frozen=True, eq=False)
class Factors:
    """T matrices, each as turn · scale · rotation · translation. Only shear needs the turn."""

    translation: Floats  # (T, 3)
    rotation: Floats  # (T, 4) quaternions, each near the one before
    scale: Floats  # (T, 3)
    turn: Floats | None = None  # as `rotation`


def factor(matrices: Floats) -> Factors:
    """Split (T, 4, 4) matrices exactly, so that no factor jumps where the matrices do not."""
    return next(factor_each([matrices]))


def factor_each(motions: Iterable[Floats]) -> Iterator[Factors]:
    """As `factor`, for many objects: numpy's cost per call would outweigh the work for each."""
    batch: list[Floats] = []
    count = 0
    for matrices in motions:
        batch.append(matrices)
        count += len(matrices)
        if count >= BATCH:
            yield from _factor_together(batch)
            batch, count = [], 0
    if batch:
        yield from _factor_together(batch)


def _factor_together(motions: list[Floats]) -> Iterator[Factors]:
    parts = decompose(np.concatenate(motions))
    sheared = np.abs(np.tril(parts.stretch, -1)) > _SHEAR * length(parts.stretch)
    quaternions, scales = _quaternions(parts.rotation), parts.scale
    end = 0
    for matrices in motions:
        own = slice(end, end := end + len(matrices))
        if sheared[own].any():
            yield _sheared(matrices)
        elif len(matrices) > 1 and (scales[own] <= 0).any():
            rotation, scale = _through_zero(matrices[:, :3, :3], parts.rotation[own], scales[own])
            yield Factors(parts.translation[own], _quaternions(rotation), scale)
        else:
            sign = -1 if quaternions[own.start, 3] < 0 else 1
            yield Factors(parts.translation[own], sign * quaternions[own], scales[own])


def _quaternions(rotations: Floats) -> Floats:
    return quaternion.continuous(quaternion.from_matrix(rotations))


def _nearest(candidates: Floats, wanted: Floats) -> int:
    return int(np.einsum("nij,ij->n", candidates, wanted).argmax())


def _through_zero(linear: Floats, rotation: Floats, scale: Floats) -> tuple[Floats, Floats]:
    """Keep the rotation steady where scales vanish or change sign."""
    known = np.count_nonzero(scale, axis=1)  # one axis or none does not fix a rotation
    start = int(known.argmax())
    steps = [(t, t - 1) for t in range(start + 1, len(linear))]
    for now, before in steps + [(t, t + 1) for t in reversed(range(start))]:
        if known[now] == 0:
            rotation[now] = rotation[before]
        elif known[now] == 1:
            axis = np.flatnonzero(scale[now])[0]
            old, new = rotation[before, axis], rotation[now, axis]
            swing = quaternion.between(old, new * np.copysign(1, old @ new))
            rotation[now] = rotation[before] @ quaternion.to_matrix(swing)
        else:
            flipped = _FLIPS[..., None] * rotation[now]
            rotation[now] = flipped[_nearest(flipped, rotation[before])]
    return rotation, np.einsum("tij,tij->ti", linear, rotation)


def _sheared(matrices: Floats) -> Factors:
    """Use the singular value decomposition, with its axes ordered and signed as they last were."""
    linear = matrices[:, :3, :3]
    turn, _, rotation = np.linalg.svd(linear)
    turn[..., 2] *= np.sign(np.linalg.det(turn))[:, None]
    rotation[:, 2] *= np.sign(np.linalg.det(rotation))[:, None]
    for now in range(len(linear)):
        turns = turn[now] @ _AXIS_CHANGES
        change = _nearest(turns, turn[now - 1] if now else np.eye(3))
        turn[now], rotation[now] = turns[change], _AXIS_CHANGES[change].T @ rotation[now]
        if now:
            flipped = _FLIPS[..., None] * rotation[now]
            rotation[now] = flipped[_nearest(flipped, rotation[now - 1])]
    scale = np.einsum("tji,tjk,tik->ti", turn, linear, rotation)
    return Factors(matrices[:, 3, :3], _quaternions(rotation), scale, _quaternions(turn))
