"""K: looking at a target."""

from __future__ import annotations

import numpy as np

from viewer.arrays import Floats
from viewer.cook.batch import Arguments
from viewer.cook.kernels.layout import origins, planes_of, vectors
from viewer.xform import matrix, planar


def look_at(planes: Floats, args: Arguments) -> Floats:
    """Aim -Z at the first input, and +Y towards the second, or else along the arguments.

    The position, the axes' lengths and a mirror stay; shear goes.
    """
    world = planar.to_matrices(planes)
    axes, position = world[..., :3, :3], world[..., 3, :3]
    away = position - origins(args.links[0])
    up = origins(args.links[1]) - position if args.links[1:] else vectors(args.values, planes)
    direction = matrix.normalized(away, least=matrix.FLAT * matrix.length(position))
    # With up along the aim, the object's own axes settle the roll.
    aimed = matrix.frame_along(direction, up, axes[..., 1, :], -axes[..., 2, :])
    aimed *= matrix.length(axes)
    aimed[..., 0, :] *= np.where(np.linalg.slogdet(axes)[0] < 0, -1, 1)[..., None]
    axes[...] = np.where(matrix.length(direction)[..., None] > 0, aimed, axes)
    return planes_of(world)
