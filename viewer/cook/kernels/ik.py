"""K on bones: inverse kinematics in closed form, so that no pose depends on the one before.

The joints and the goal are put on one circle. For any bone lengths exactly one such bend reaches
the goal, it changes smoothly as the goal moves, and for two bones it is the usual triangle.
"""

from __future__ import annotations

import numpy as np

from viewer.arrays import Floats
from viewer.cook.batch import Arguments
from viewer.cook.kernels.layout import origins, planes_of, spread, vectors
from viewer.xform import matrix, planar, quaternion


def solve_ik(planes: Floats, args: Arguments, count: int) -> Floats:
    """Turn `count` bones, giving each a lane of its own within each copy.

    The inputs are the bones as posed by hand, the goal, and perhaps a twist object.
    The arguments are the FK/IK blend and the last bone's length.
    """
    once = np.s_[..., ::count, :]
    bones = np.stack([planar.to_matrices(bone[once]) for bone in args.links[:count]])
    goal, *twist = (origins(given[once]) for given in args.links[count:])
    amount = np.clip(spread(args.values[0], planes)[once], 0, 1)
    last_length = vectors(args.values[1:], planes)[:, ::count]
    tip = bones[-1, ..., 3, :3] - last_length * bones[-1, ..., 2, :3]
    joints = np.concatenate([bones[..., 3, :3], tip[None]])
    turns = _turns(joints, bones[..., :3, :3], goal, twist)
    if (amount < 1).any():
        turns = _faded(turns, amount)
    bones[..., :3, :3] = bones[..., :3, :3] @ turns
    return planes_of(np.moveaxis(bones, 0, 2).reshape(*planes.shape[2:], 4, 4))


def apply_ik(planes: Floats, args: Arguments) -> Floats:
    """Take the solved axes, staying where the parent has put the bone."""
    planes[:3] = args.links[0][:3]
    return planes


def _turns(joints: Floats, axes: Floats, goal: Floats, twist: list[Floats]) -> Floats:
    """Return the (bones, ..., 3, 3) world-space rotations from the given pose to the solved."""
    root, segments = joints[0], np.diff(joints, axis=0)
    lengths = matrix.length(segments)
    tiny = 1e-7 * lengths.sum(axis=0)
    directions = matrix.normalized(segments, matrix.normalized(-axes[..., 2, :], (0, 0, -1)))
    chord = matrix.normalized(joints[-1] - root, directions[0], tiny)
    bulge = (joints[1:-1] - root).sum(axis=0)
    bulge = matrix.normalized(bulge - matrix.dot(bulge, chord) * chord, least=tiny)
    bend = matrix.perpendicular(chord, bulge, axes[0, ..., 1, :])

    reach = matrix.normalized(goal - root, chord, 1e-5 * tiny)
    carried = (bend[..., None, :] @ quaternion.to_matrix(quaternion.between(chord, reach)))[
        ..., 0, :
    ]
    side = matrix.perpendicular(reach, *(pole - root for pole in twist), carried)
    angles = _angles_on_circle(lengths, matrix.length(goal - root))
    solved = np.cos(angles) * reach + np.sin(angles) * side

    before = matrix.frame_along(directions, matrix.cross(chord, bend))
    return before.swapaxes(-1, -2) @ matrix.frame_along(solved, matrix.cross(reach, side))


def _angles_on_circle(lengths: Floats, distance: Floats) -> Floats:
    """Return each bone's angle, in radians, to the line from the root to the goal.

    Bones and that line are chords of a circle, so their half angles sum to pi. Out of reach
    the longest chord takes it all, which straightens the chain, or folds it flat.
    """
    chords = np.concatenate([lengths, distance[None]])
    longest = np.zeros(chords.shape, dtype=bool)
    np.put_along_axis(longest, chords.argmax(axis=0)[None], True, axis=0)
    ratios = np.where(longest, 0, chords / np.maximum(chords.max(axis=0), 1e-300))
    # Bisect for pi less the longest chord's half angle, which the others' must sum to.
    rest, step = np.full(distance.shape, np.pi / 2), np.pi / 4
    for _ in range(52):
        rest += np.copysign(step, np.arcsin(ratios * np.sin(rest)).sum(axis=0) - rest)
        step /= 2
    halves = np.where(longest, np.pi - rest, np.arcsin(ratios * np.sin(rest)))
    return np.asarray(np.pi - halves[-1] - 2 * halves[:-1].cumsum(axis=0) + halves[:-1])


def _faded(turns: Floats, amount: Floats) -> Floats:
    """Take part of each joint's own change, so that the chain stays joined as it blends."""
    whole = quaternion.from_matrix(turns)
    own = whole.copy()
    own[1:] = quaternion.multiply(whole[1:], quaternion.conjugate(whole[:-1]))
    faded = quaternion.slerp(quaternion.IDENTITY, own, amount)
    for bone in range(1, len(faded)):
        faded[bone] = quaternion.multiply(faded[bone], faded[bone - 1])
    return quaternion.to_matrix(faded)
