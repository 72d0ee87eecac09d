"""The errors and warnings that users see: where, what, and how to mend it."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Self

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
# Marks, embeddings, overrides and isolates of direction, and the separators that end their effect.
_DIRECTION = re.compile("[\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]")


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
    """A failure that the user can mend. It prints as `file:line: message`.

    Attributes:
        message: `str`. Its wording may change.
        location: `Location` or None.
    """

    def __init__(self, message: str, location: Location | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.location = location

    def __str__(self) -> str:
        return _located(self.message, self.location)

    def about(self, subject: str, location: Location | None = None) -> Self:
        """Return an error of the same class that reads `subject: message`."""
        return type(self)(f"{subject}: {self.message}", location or self.location)


class SceneError(BlobbyError):
    """A scene cannot be read, edited, cooked or written."""


class ListLengthError(SceneError):
    """A list has too many items, or too few."""


class UnknownVariableError(SceneError):
    """A variable that was to be set does not exist."""


class AnimationLossError(SceneError):
    """An edit would discard animation, and the caller has not allowed that."""


class OptionError(BlobbyError):
    """Options are malformed, or contradict each other. The command line exits with status 2."""


class RenderError(BlobbyError):
    """A picture cannot be made or saved."""


@dataclass(frozen=True, slots=True)
class SceneWarning:
    """Something suspect in a scene that still loads."""

    message: str
    location: Location | None = None

    def __str__(self) -> str:
        return _located(f"warning: {self.message}", self.location)


@contextmanager
def located(location: Location | None) -> Iterator[None]:
    """Give this location to any SceneError from the block that has none."""
    try:
        yield
    except SceneError as error:
        error.location = error.location or location
        raise


def escaped(text: str) -> str:
    """Spell out control characters, so that a name cannot command the terminal or reorder text."""
    text = _DIRECTION.sub(lambda found: f"\\u{ord(found[0]):04x}", text)
    return _CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", text)


def shown(value: object) -> str:
    """Quote a user's value briefly."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return `; did you mean X?` for the known name nearest to `name`, or nothing."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.casefold()[:100], by_folded, n=1)
    return f"; did you mean {by_folded[nearest[0]]}?" if nearest else ""
