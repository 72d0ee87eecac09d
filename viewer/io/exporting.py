"""Writing a scene, with its animation, in the format that a file's extension names."""

from __future__ import annotations

import os
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from viewer.errors import Location, OptionError, SceneError, SceneWarning, suggestion
from viewer.files import check_writable, real_path
from viewer.io.table import EXPORT_SUFFIXES, format_of
from viewer.xform.matrix import refusing_overflow

if TYPE_CHECKING:
    from viewer.scene.scene import Scene

_NEAREST = {".gltf": ".glb", ".usd": ".usda", ".usdc": ".usda", ".usdz": ".usda"}


def export(
    scene: Scene, path: str | os.PathLike[str], times: ArrayLike, *, y_up: bool = False
) -> list[SceneWarning]:
    """Write the scene as it is at `times`, in seconds. Return what the format could not hold.

    `y_up` stands a BVH file along y.
    """
    target = Path(path)
    extension = target.suffix.lower()
    location = Location(str(target))
    if (exporter := format_of(target).export) is None:
        hint = suggestion(_NEAREST.get(extension, extension), EXPORT_SUFFIXES)
        raise SceneError(
            f"the file's name must end in one of {', '.join(EXPORT_SUFFIXES)}{hint}", location
        )
    if real_path(target) in map(real_path, scene.files):
        raise SceneError("the scene was read from this file; export to another name", location)
    if y_up and extension != ".bvh":
        raise OptionError("--y-up is for .bvh; the other formats say which way is up", location)
    check_writable(target)
    write = partial(resolve_name(exporter), y_up=True) if y_up else resolve_name(exporter)
    with refusing_overflow("a number to export", partial(SceneError, location=location)):
        warnings: list[SceneWarning] = write(scene, target, np.asarray(times, float))
    if len(scene.clips) > 1 and isinstance(scene.clip, int):
        message = f"only the clip {scene.clips[scene.clip]!r} is exported; --clip picks another"
        warnings = [*warnings, SceneWarning(message, location)]
    return warnings
