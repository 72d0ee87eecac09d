"""K on bones: inverse kinematics in closed form, so that no pose depends on the one before.

The joints and the goal are put on one circle. For any bone lengths exactly one such bend reaches
the goal, it changes smoothly as the goal moves, and for two bones it is the usual triangle.
"""

from __future__ import annotations

import numpy as np

from viewer.arrays import Floats
from viewer.cook.batch import Arguments
from viewer.xform import matrix, planar, quaternion


def solve_ik(planes: Floats, args: Arguments, count: int) -> Floats:
    """Solve a chain of `count` bones. Each copy has `count` lanes here, one for each bone.

    The links are the bones as posed by hand, the goal, and perhaps a twist object.
    The values are the FK/IK blend and the last bone's length.
    Below, `...` is members, copies, times, and every vector is in the world.
    """
    links = [planar.to_matrices(linked[:, :, :, ::count]) for linked in args.links]
    bone_to_world = np.array(links[:count])  # (bones, ..., 4, 4); a bone runs along its -Z
    axes, origins = bone_to_world[..., :3, :3], bone_to_world[..., 3, :3]
    goal, *twist = (linked[..., 3, :3] for linked in links[count:])
    values = args.stacked(planes)[:, ::count]
    amount, last_length = values[..., 0].clip(0, 1), values[..., 1:]
    tip = origins[-1] - last_length * axes[-1, ..., 2, :]
    turns = _turns(np.concatenate([origins, tip[None]]), axes, goal, twist)
    axes[...] = axes @ (_faded(turns, amount) if (amount < 1).any() else turns)
    return planar.from_matrices(
        bone_to_world.transpose(1, 2, 0, 3, 4, 5).reshape(*planes.shape[2:], 4, 4)
    )


def apply_ik(planes: Floats, args: Arguments) -> Floats:
    """Take the bone's axes from the link, the solved chain. Its parent still places it."""
    planes[:3] = args.links[0][:3]
    return planes


def _turns(joints: Floats, axes: Floats, goal: Floats, twist: list[Floats]) -> Floats:
    """Return the (bones, ..., 3, 3) rotations from the given pose to the solved one.

    `joints` is (bones + 1, ..., 3), ending in the tip, and `axes` is (bones, ..., 3, 3).
    The goal and the twist object, if there is one, are (..., 3) points.
    """
    root, segments = joints[0], joints[1:] - joints[:-1]
    lengths = matrix.length(segments)  # (bones, ..., 1)
    tiny = 1e-7 * lengths.sum(axis=0)
    directions = matrix.normalized(segments)
    if not directions.any(axis=-1).all():
        directions = matrix.normalized(segments, matrix.normalized(-axes[..., 2, :], (0, 0, -1)))
    # The given plane: `chord` runs from root to tip, and `bend` across it towards the joints.
    chord = matrix.normalized(joints[-1] - root, directions[0], tiny)
    bulge = (joints[1:-1] - root).sum(axis=0)
    bulge = matrix.normalized(bulge - matrix.dot(bulge, chord) * chord, least=tiny)
    bend = matrix.perpendicular(chord, bulge, axes[0, ..., 1, :])

    # The solved plane: `reach` runs to the goal, and `side` across it towards the joints.
    reach = matrix.normalized(goal - root, chord, 1e-5 * tiny)
    side = matrix.across(reach, twist[0] - root) if twist else np.zeros(3)
    if not side.any(axis=-1).all():
        swing = quaternion.to_matrix(quaternion.between(chord, reach))
        side = matrix.perpendicular(reach, side, matrix.transform_vectors(bend, swing))
    angles = _angles_on_circle(lengths, matrix.length(goal - root))
    solved = np.cos(angles) * reach + np.sin(angles) * side  # (bones, ..., 3) directions

    normals = matrix.cross(np.array([chord, reach]), np.array([bend, side]))[:, None]
    before, after = matrix.frame_along(np.array([directions, solved]), normals)
    return np.asarray(before.swapaxes(-1, -2) @ after)


def _angles_on_circle(lengths: Floats, distance: Floats) -> Floats:
    """Return each bone's angle to the line from the root to the goal: (bones, ..., 1) radians.

    Bones and that line are chords of a circle, so their half angles sum to pi. Out of reach
    the longest chord takes it all, which straightens the chain, or folds it flat.
    """
    chords = np.concatenate([lengths, distance[None]])  # (bones + 1, ..., 1)
    longest = np.equal.outer(np.arange(len(chords)), chords.argmax(axis=0))
    ratios = np.where(longest, 0, chords / np.maximum(chords.max(axis=0), 1e-300))
    rest = _rest_of_half_turn(ratios)
    halves = np.where(longest, np.pi - rest, np.arcsin(ratios * np.sin(rest)))
    return np.asarray(np.pi - halves[-1] - 2 * halves[:-1].cumsum(axis=0) + halves[:-1])


def _rest_of_half_turn(ratios: Floats) -> Floats:
    """Solve for pi less the longest chord's half angle, which the others' must sum to.

    `ratios` is (chords, ...): each over the longest. What their sum exceeds the unknown by is
    concave in it, so Newton's method falls steadily from pi to the root.
    """
    total = np.add.reduce(ratios)
    rest: Floats = np.where(total < 1, 0, np.pi * total / (total + 1))  # its first step
    for _ in range(60):
        sines = ratios * np.sin(rest)
        slopes = ratios / np.sqrt(1 - sines * sines + 1e-300)
        fall = np.maximum(1 - np.cos(rest) * np.add.reduce(slopes), 1e-9)
        step = np.maximum((rest - np.add.reduce(np.arcsin(sines))) / fall, 0)
        rest = np.maximum(rest - step, 0)
        if not np.count_nonzero(step > 1e-12):
            break
    return rest


def _faded(turns: Floats, amount: Floats) -> Floats:
    """Take `amount` of (bones, ..., 3, 3) turns, joint by joint, so that the chain stays joined."""
    whole = quaternion.from_matrix(turns)
    own = whole.copy()  # (bones, ..., 4): each turn less its parent's
    own[1:] = quaternion.multiply(whole[1:], quaternion.conjugate(whole[:-1]))
    faded = quaternion.slerp(quaternion.IDENTITY, own, amount)
    for bone in range(1, len(faded)):
        faded[bone] = quaternion.multiply(faded[bone], faded[bone - 1])
    return quaternion.to_matrix(faded)
