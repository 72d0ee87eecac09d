"""A user's own code in one slot of one object."""

from __future__ import annotations

from collections.abc import Callable

from viewer.arrays import Floats
from viewer.cook.batch import Arguments, Workspace
from viewer.xform import planar


def call_hook(
    planes: Floats, args: Arguments, hook: Callable[[Floats, Workspace], Floats]
) -> Floats:
    """Pass the matrix through `hook`. The planes are (4, 3, 1, 1, 1): one object at one time."""
    assert args.workspace is not None
    changed = hook(planar.to_matrices(planes[:, :, 0, 0, 0]), args.workspace)
    return planar.from_matrices(changed).reshape(planes.shape)
