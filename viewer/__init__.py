"""Blobby: a real-time viewer for articulated rigs.

docs/compatibility.md says what a release promises; all else in this package is internal.
Names are imported on first use, so that a command pays only for what it needs.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from viewer.api.showing import show
    from viewer.api.writing import export, record
    from viewer.cook.pose import Pose
    from viewer.errors import BlobbyError, RenderError, SceneError
    from viewer.io.arrays import from_joints, from_meshes, from_rotations
    from viewer.io.lineup import side_by_side
    from viewer.io.loading import load, retarget
    from viewer.io.saving import save
    from viewer.render.renderer import Renderer
    from viewer.rig.diff.comparing import diff
    from viewer.rig.lint.linting import lint
    from viewer.scene.camera import Camera
    from viewer.scene.node import Node
    from viewer.scene.scene import Scene

__version__: str
__all__ = [
    "BlobbyError",
    "Camera",
    "Node",
    "Pose",
    "RenderError",
    "Renderer",
    "Scene",
    "SceneError",
    "diff",
    "export",
    "from_joints",
    "from_meshes",
    "from_rotations",
    "lint",
    "load",
    "record",
    "retarget",
    "save",
    "show",
    "side_by_side",
]

_HOMES = {
    "BlobbyError": "errors",
    "Camera": "scene.camera",
    "Node": "scene.node",
    "Pose": "cook.pose",
    "RenderError": "errors",
    "Renderer": "render.renderer",
    "Scene": "scene.scene",
    "SceneError": "errors",
    "diff": "rig.diff.comparing",
    "export": "api.writing",
    "from_joints": "io.arrays",
    "from_meshes": "io.arrays",
    "from_rotations": "io.arrays",
    "lint": "rig.lint.linting",
    "load": "io.loading",
    "record": "api.writing",
    "retarget": "io.loading",
    "save": "io.saving",
    "show": "api.showing",
    "side_by_side": "io.lineup",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib import metadata

        try:
            return metadata.version("blobby-viewer")
        except metadata.PackageNotFoundError:  # run from a folder, without installing
            return "0+unknown"
    if name == "testing":
        return importlib.import_module("viewer.testing")
    if name not in _HOMES:
        raise AttributeError(f"module 'viewer' has no attribute {name!r}")
    return getattr(importlib.import_module(f"viewer.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
