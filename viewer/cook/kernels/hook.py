"""A user's own code in one slot of one object."""

from __future__ import annotations

from collections.abc import Callable

from viewer.arrays import Floats
from viewer.cook.batch import Arguments, Workspace
from viewer.cook.kernels.layout import planes_of
from viewer.xform import planar


def call_hook(
    planes: Floats, args: Arguments, hook: Callable[[Floats, Workspace], Floats]
) -> Floats:
    """Pass the one matrix of a batch of one object at one time through `hook`."""
    assert args.workspace is not None
    changed = hook(planar.to_matrices(planes[:, :, 0, 0, 0]), args.workspace)
    return planes_of(changed).reshape(planes.shape)
