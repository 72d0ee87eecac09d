"""A performance as a .blinn file that READs the rig and holds only the keys."""

from __future__ import annotations

import os
from pathlib import Path

from viewer.arrays import Floats
from viewer.errors import SceneError, SceneWarning
from viewer.formats.blinn.writer import new_text
from viewer.formats.loading import bundled_scenes
from viewer.scene.scene import Scene


def write(scene: Scene, path: Path, times: Floats) -> list[SceneWarning]:
    """Write all keys, with `times` as the range that plays."""
    rig = scene.file
    if rig is None or rig.suffix.lower() != ".blinn":
        raise SceneError("only Blobby Man's motion can be a .blinn file; add --rig blobby_man")
    if rig.resolve() in {file.resolve() for file in bundled_scenes().values()}:
        read = rig.name
    else:
        read = Path(os.path.relpath(rig, path.parent)).as_posix()
    whole = scene.frames
    scene.frames = round(scene.frame_at(times[0]), 6), round(scene.frame_at(times[-1]), 6)
    try:
        path.write_text(new_text(scene, read), encoding="utf-8")
    finally:
        scene.frames = whole
    return []
