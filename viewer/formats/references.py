"""How a saved file names the files that it needs, and what it may reach."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from viewer.errors import SceneError
from viewer.formats.loading import SCENE_SUFFIXES, LoadOptions, bundled_scenes, find_scene
from viewer.scene.scene import Scene

SAVED_SUFFIXES = (".blinn", ".toml")
MODELS = (".gltf", ".glb")
_NAMED = (*SCENE_SUFFIXES, ".obj", ".stl", ".ply")  # not a model's own parts


def reference(file: Path, reader: Path, written: str | None = None) -> str:
    """Return a name by which the file `reader` finds `file`: if it can be, the one `written`."""
    real, folder = file.resolve(), reader.parent.resolve()
    names = [] if written is None else [written]
    names += [name for name, bundled in bundled_scenes().items() if bundled.resolve() == real]
    with suppress(ValueError):  # on another drive
        names.append(Path(os.path.relpath(real, folder)).as_posix())
    for name in names:
        with suppress(SceneError):
            hidden = (folder / name).resolve() == reader.resolve()  # once `reader` is written
            if not hidden and find_scene(name, folder).resolve() == real:
                return name
    return real.as_posix()


def options_of(scene: Scene) -> LoadOptions:
    """Return the options for reading its files again: what it was allowed, it still is."""
    files = [file.resolve() for file in scene.files]
    folders = {file.parent for file in files if file.suffix.lower() in MODELS}
    parts = (file for file in files if file.suffix.lower() not in _NAMED)
    return LoadOptions(allow_outside=any(folders.isdisjoint(file.parents) for file in parts))
