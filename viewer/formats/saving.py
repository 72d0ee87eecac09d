"""Saving an edited scene as a .blinn or .toml file."""

from __future__ import annotations

import os
from pathlib import Path

from viewer import limits
from viewer.errors import Location, SceneError
from viewer.files import atomic_path
from viewer.formats import originals
from viewer.formats.blinn.writer import moved_text, new_text, updated_text
from viewer.formats.network.wrapping import wrapped
from viewer.formats.network.writer import written_text
from viewer.formats.originals import real
from viewer.formats.references import SAVED_SUFFIXES, reference
from viewer.formats.text import read_text
from viewer.scene.scene import Scene


def save(scene: Scene, path: str | os.PathLike[str]) -> None:
    """Write a file that loads as the scene now is, or raise and leave the old file alone.

    It starts from the scene's files as they were read, whatever has happened to them since. The
    text of the scene's own file keeps its comments, layout, encoding and line ends.
    An edit that the format cannot hold is refused by name.
    """
    target, record = Path(path), originals.of(scene)
    suffix = target.suffix.lower()
    try:
        if suffix not in SAVED_SUFFIXES:
            raise SceneError("a scene is saved as .blinn or .toml; export writes other formats")
        if not _is_own_file(scene, target) and real(target) in map(real, scene.files):
            raise SceneError("the scene reads this file, so it cannot replace it; use another name")
        with atomic_path(target) as temporary, originals.replaying(record):
            data = _blinn(scene, target) if suffix == ".blinn" else _toml(scene, target)
            limits.SCRIPT_BYTES.check(len(data))
            temporary.write_bytes(data)
    except SceneError as error:
        error.location = error.location or Location(str(target))
        raise
    if real(target) in record:
        record[real(target)] = data


def _blinn(scene: Scene, target: Path) -> bytes:
    """Beside the scene's file its text is copied; elsewhere, or for a rig, the new file READs it.

    A file that is no longer as it was read is always copied.
    """
    file = scene.file
    if file is None or file.suffix.lower() != ".blinn":
        raise SceneError("only a scene read from a .blinn file can be saved as one; use .toml")
    text = read_text(file, limits.SCRIPT_BYTES)
    if _is_own_file(scene, target):
        return text.encode(updated_text(scene, text.text))
    beside = real(file.parent) == real(target.parent) and originals.opened_file(scene) == file
    if beside or originals.changed(scene, file):
        return text.encode(moved_text(updated_text(scene, text.text), file, target))
    return text.encode(new_text(scene, reference(file, target)))


def _toml(scene: Scene, target: Path) -> bytes:
    file = scene.file
    if file is None:
        return written_text(scene, target).encode()
    if file.suffix.lower() != ".toml":
        return written_text(wrapped(scene, file.stem), target).encode()
    text = read_text(file, limits.SCRIPT_BYTES)
    return text.encode(written_text(scene, target, text.text, file))


def _is_own_file(scene: Scene, target: Path) -> bool:
    return scene.file is not None and real(scene.file) == real(target)
