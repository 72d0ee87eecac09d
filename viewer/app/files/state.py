"""What the viewer keeps between runs, in the user's state folder."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

import msgspec
import platformdirs

from viewer.errors import BlobbyError
from viewer.files import atomic_path, real_path

_MOST_RECENT = 12


def state_folder() -> Path:
    chosen = os.environ.get("BLOBBY_STATE")
    return Path(chosen) if chosen else platformdirs.user_state_path("blobby", appauthor=False)


def recent_files() -> list[Path]:
    """Return the files that were opened last, newest first, less those that have gone."""
    return [file for file in _listed() if os.path.isfile(file)]  # noqa: PTH113 - never raises


def note_recent(file: Path) -> None:
    """Put a file first in the list. It is a convenience, so a failure is not reported."""
    files = [*dict.fromkeys([real_path(file), *_listed()])][:_MOST_RECENT]
    with suppress(OSError, BlobbyError, UnicodeError):
        state_folder().mkdir(parents=True, exist_ok=True, mode=0o700)
        with atomic_path(state_folder() / "recent.json") as temporary:
            temporary.write_bytes(msgspec.json.encode([str(file) for file in files]))


def _listed() -> list[Path]:
    try:
        names = msgspec.json.decode((state_folder() / "recent.json").read_bytes(), type=list[str])
    except (OSError, ValueError, msgspec.DecodeError):
        return []
    return [*map(Path, names)]
