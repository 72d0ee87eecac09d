"""The rest poses that files state apart from their motion, kept for as long as their scenes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from viewer.arrays import Floats

if TYPE_CHECKING:
    from viewer.scene.node import Node
    from viewer.scene.scene import Scene

_STATED: WeakKeyDictionary[Scene, Floats] = WeakKeyDictionary()


def state_rest(scene: Scene, worlds: Floats) -> None:
    """Keep (poses, nodes, 4, 4) world matrices, by `source_index`; the surest pose first."""
    _STATED[scene] = worlds


def stated_rest(scene: Scene, nodes: Sequence[Node]) -> Floats:
    """Return the (poses, nodes, 4, 4) matrices of these nodes; most scenes have no such poses."""
    indices = [index for node in nodes if (index := node.source_index) is not None]
    if scene in _STATED and len(indices) == len(nodes):
        return _STATED[scene][:, indices]
    return np.zeros((0, len(nodes), 4, 4))
