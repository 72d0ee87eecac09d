"""Blobby: a real-time viewer for articulated rigs.

docs/compatibility.md says what a release promises; all else in this package is internal.
Names are imported on first use, so that a command pays only for what it needs.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from viewer.cook.pose import Pose
    from viewer.errors import BlobbyError, RenderError, SceneError
    from viewer.io.arrays import from_joints, from_meshes, from_rotations
    from viewer.io.loading import load, retarget
    from viewer.render.renderer import Renderer
    from viewer.scene.node import Node
    from viewer.scene.scene import Scene

__all__ = [
    "BlobbyError",
    "Node",
    "Pose",
    "RenderError",
    "Renderer",
    "Scene",
    "SceneError",
    "from_joints",
    "from_meshes",
    "from_rotations",
    "load",
    "retarget",
]

_HOMES = {
    "BlobbyError": "errors",
    "Node": "scene.node",
    "Pose": "cook.pose",
    "RenderError": "errors",
    "Renderer": "render.renderer",
    "Scene": "scene.scene",
    "SceneError": "errors",
    "from_joints": "io.arrays",
    "from_meshes": "io.arrays",
    "from_rotations": "io.arrays",
    "load": "io.loading",
    "retarget": "io.loading",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'viewer' has no attribute {name!r}")
    return getattr(importlib.import_module(f"viewer.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
