"""Saving an edited scene as a .blinn or .toml file."""

from __future__ import annotations

import os
from pathlib import Path
from pkgutil import resolve_name

from viewer import limits
from viewer.arrays import Floats
from viewer.errors import Location, SceneError, SceneWarning, located
from viewer.files import as_path, atomic_path, real_path
from viewer.formats.blinn import writer as blinn
from viewer.io.loading import new_loader
from viewer.io.table import format_of
from viewer.scene.scene import Scene, check_scene


def save(scene: Scene, path: str | os.PathLike[str]) -> None:
    """Write a file that loads as the scene now is, or raise and leave the old file alone.

    It starts from the scene's files as they were read, whatever has happened to them since. The
    text of the scene's own file keeps its comments, layout, encoding and line ends.
    The arrays of a scene from `from_joints` or its like go into a .npz file beside it.

    Args:
        scene: What to write.
        path: Ends in .toml, or for a scene that was read from one, in .blinn.

    Raises:
        SceneError: The format cannot hold something, which the message names.
        BlobbyError: The file cannot be written.
    """
    check_scene(scene)
    target, contents = as_path(path), scene.origin.contents
    with located(Location(str(target))):
        if (saver := format_of(target).save) is None:
            raise SceneError("a scene is saved as .blinn or .toml; export writes other formats")
        if not scene.origin.is_file(target) and real_path(target) in map(real_path, scene.files):
            raise SceneError("the scene reads this file, so it cannot replace it; use another name")
        loader = new_loader(contents)
        with atomic_path(target) as temporary, loader.entering(target):
            try:
                data: bytes = resolve_name(saver)(scene, target, loader)
            except UnicodeEncodeError as error:  # how Python holds a file name that is not UTF-8
                line = error.object.split("\n")[error.object.count("\n", 0, error.start)]
                raise SceneError(f"a name in {line!a} is not valid Unicode; rename it") from None
            limits.SCRIPT_BYTES.check(len(data))
            temporary.write_bytes(data)
            for companion, content in loader.companions.items():
                with atomic_path(companion) as beside:
                    beside.write_bytes(content)
    if real_path(target) in contents:
        contents[real_path(target)] = data


def saves_as_subnet(scene: Scene, path: Path) -> bool:
    """Tell whether the saved file holds the scene as its first object, a subnet."""
    from viewer.formats.toml.writer import becomes_subnet

    return path.suffix.lower() == ".toml" and becomes_subnet(scene)


def export_blinn(scene: Scene, path: Path, times: Floats) -> list[SceneWarning]:
    """Write a file that READs the scene's rig and holds all keys, with `times` as its range."""
    if scene.file is None or scene.file.suffix.lower() != ".blinn":
        raise SceneError("only Blobby Man's motion can be a .blinn file; add --rig blobby_man")
    frames = round(scene.frame_at(times[0]), 6), round(scene.frame_at(times[-1]), 6)
    loader = new_loader(scene.origin.contents)
    with atomic_path(path) as temporary, loader.entering(path):
        temporary.write_text(blinn.new_text(scene, path, loader, frames), encoding="utf-8")
    message = "a .blinn file cannot hold the scene's {}, so that is left out"
    return [SceneWarning(message.format(name)) for name in blinn.unheld_settings(scene)]
