"""The errors and warnings that users see: where, what, and how to mend it."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Location:
    """A place in a user's file."""

    file: str
    line: int | None = None  # from 1; None where the format has no lines

    def __str__(self) -> str:
        return self.file if self.line is None else f"{self.file}:{self.line}"


def _located(message: str, location: Location | None) -> str:
    return message if location is None else f"{location}: {message}"


class BlobbyError(Exception):
    """A failure that the user can mend. It prints as `file:line: message`."""

    def __init__(self, message: str, location: Location | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.location = location

    def __str__(self) -> str:
        return _located(self.message, self.location)


class SceneError(BlobbyError):
    """A scene cannot be read, edited, cooked or written."""


class RenderError(BlobbyError):
    """A picture cannot be made or saved."""


@dataclass(frozen=True, slots=True)
class SceneWarning:
    """Something suspect in a scene that still loads."""

    message: str
    location: Location | None = None

    def __str__(self) -> str:
        return _located(f"warning: {self.message}", self.location)


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return `; did you mean X?` for the known name nearest to `name`, or nothing."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.casefold()[:100], by_folded, n=1)
    return f"; did you mean {by_folded[nearest[0]]}?" if nearest else ""
