"""A user's own code in one slot of one object."""

from __future__ import annotations

from collections.abc import Callable

from viewer.arrays import Floats
from viewer.cook.batch import Feed, Workspace
from viewer.cook.kernels.layout import planes_of
from viewer.xform import planar


def call_hook(planes: Floats, feed: Feed, hook: Callable[[Floats, Workspace], Floats]) -> Floats:
    """Pass the one matrix of a batch of one object at one time through `hook`."""
    assert feed.workspace is not None
    changed = hook(planar.to_matrices(planes[:, :, 0, 0, 0]), feed.workspace)
    return planes_of(changed).reshape(planes.shape)
