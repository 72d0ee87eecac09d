"""Which files a model may name: those in its own folder or below, and never the network's."""

from __future__ import annotations

import os
import re
from pathlib import Path
from urllib.parse import unquote

from viewer.errors import Location, SceneError

_SCHEME = re.compile(r"[a-z][a-z0-9+.-]+:", re.IGNORECASE)  # one letter is a Windows drive
_LOCAL_FILE = re.compile(r"^file://(localhost)?(/(?=[a-z]:)|(?=/))", re.IGNORECASE)
_MOST_LOOPS = 16


class ForbiddenFileError(SceneError):
    """A model names a file that it may not use."""


class OutsideFolderError(ForbiddenFileError):
    """The user can allow this one."""


def local_path(
    uri: str, folder: Path, allow_outside: bool, location: Location, start: Path | None = None
) -> Path:
    """Return the real path that `uri` names, with links followed. It may not exist.

    A relative name starts from the model's `folder`, or from `start` if that is given.
    """
    shown = repr(uri[:200])
    reference = _LOCAL_FILE.sub("", uri.strip())
    name = unquote(reference).replace("\\", "/")
    if _SCHEME.match(reference) or name.startswith(("//", "/??/")):  # Windows shares
        raise ForbiddenFileError(
            f"{shown} is not a local file, and Blobby never uses the network; "
            "put the file beside the model and refer to it by name",
            location,
        )
    if "\0" in name or len(name) > 4096:
        raise SceneError(f"{shown} is not a file name", location)
    root = Path(os.path.realpath(folder))
    start = root if start is None else Path(os.path.realpath(start))
    path = _real(start / name)
    if not os.path.lexists(path) and "%" in reference:  # exporters that do not escape their %
        literal = _real(start / reference.replace("\\", "/"))
        path = literal if os.path.lexists(literal) else path
    if not (allow_outside or path.is_relative_to(root)):
        raise OutsideFolderError(
            f"{shown} leads outside the model's folder; "
            "move the file there, or pass --allow-outside if you trust the model",
            location,
        )
    return path


def _real(path: Path) -> Path:
    """At a loop of links, realpath stops following them; repeat until none is left to follow."""
    for _ in range(_MOST_LOOPS):
        path, before = Path(os.path.realpath(path)), path
        if path == before:
            return path
    raise SceneError(f"{path} is a loop of symbolic links")
