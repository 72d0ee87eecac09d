"""K: looking at a target."""

from __future__ import annotations

import numpy as np

from viewer.arrays import Floats
from viewer.cook.batch import Arguments
from viewer.xform import matrix, planar


def look_at(planes: Floats, args: Arguments) -> Floats:
    """Aim -Z at the first link, and +Y towards the second, or else along the values.

    Vectors are (..., 3), in the world. The position, the axes' lengths and a mirror are kept;
    shear is lost.
    """
    object_to_world = planar.to_matrices(planes)
    axes, position = object_to_world[..., :3, :3], object_to_world[..., 3, :3]
    target, *up_object = (linked[3].transpose(1, 2, 3, 0) for linked in args.links)
    up = up_object[0] - position if up_object else args.stacked(planes)
    direction = matrix.normalized(position - target, least=matrix.FLAT * matrix.length(position))
    # With up along the aim, the object's own axes settle the roll.
    aimed = matrix.frame_along(direction, up, axes[..., 1, :], -axes[..., 2, :])  # (..., 3, 3)
    aimed *= matrix.length(axes)
    aimed[..., 0, :] *= np.where(np.linalg.slogdet(axes)[0] < 0, -1, 1)[..., None]
    np.copyto(axes, aimed, where=direction[..., None, :].any(axis=-1, keepdims=True))
    return planar.from_matrices(object_to_world)
