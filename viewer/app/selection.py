"""The selected object, and what the panels ask about it again and again."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from viewer.cook.pose import Pose
from viewer.errors import SceneError
from viewer.scene.node import Node
from viewer.scene.scene import Scene
from viewer.xform.tree import subtree


@dataclass(frozen=True)
class Selection:
    node: Node
    highlighted: tuple[int, ...]  # the object; or, if it draws nothing itself, all below it too
    shapeless: bool  # nothing there is drawn, as with a camera or a skin's joint

    @classmethod
    def of(cls, scene: Scene, pose: Pose, index: int) -> Selection:
        node = scene.node_at(index)
        if node.shapes:
            return cls(node, (index,), False)
        objects = subtree(pose.parents, index)
        return cls(node, tuple(objects.tolist()), not np.isin(pose.shape_objects(), objects).any())


def find(scene: Scene, path: str) -> Node | None:
    """Return the object with exactly this path, if there still is one."""
    try:
        node = scene.node(path)
    except SceneError:
        return None
    return node if node.path == path else None
