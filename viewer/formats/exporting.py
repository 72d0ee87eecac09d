"""Writing a scene, with its animation, in the format that a file's extension names."""

from __future__ import annotations

import importlib
import os
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from viewer.errors import Location, SceneError, SceneWarning, suggestion
from viewer.files import atomic_path

if TYPE_CHECKING:
    from viewer.scene.scene import Scene

_WRITERS = {".glb": "gltf", ".usda": "usd", ".bvh": "bvh", ".blinn": "retarget"}
_NEAREST = {".gltf": ".glb", ".usd": ".usda", ".usdc": ".usda", ".usdz": ".usda"}
EXTENSIONS = tuple(_WRITERS)


def export(scene: Scene, path: str | os.PathLike[str], times: ArrayLike) -> list[SceneWarning]:
    """Write the scene as it is at `times`, in seconds. Return what the format could not hold."""
    target = Path(path)
    extension = target.suffix.lower()
    location = Location(str(target))
    if extension not in _WRITERS:
        hint = suggestion(_NEAREST.get(extension, extension), _WRITERS)
        raise SceneError(
            f"the file's name must end in one of {', '.join(_WRITERS)}{hint}", location
        )
    if os.path.realpath(target) in map(os.path.realpath, scene.files):
        raise SceneError("the scene was read from this file; export to another name", location)
    writer = importlib.import_module(f"viewer.formats.{_WRITERS[extension]}.writer")
    with atomic_path(target) as temporary:
        warnings: list[SceneWarning] = writer.write(scene, temporary, np.asarray(times, float))
    if len(scene.clips) > 1 and scene.clip is not None:
        message = f"only the clip {scene.clips[scene.clip]!r} is exported; --clip picks another"
        warnings = [*warnings, SceneWarning(message, location)]
    return warnings
