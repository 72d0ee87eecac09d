"""Choosing where work is saved, so that none is lost and nothing is replaced unasked."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from viewer.app.editing.controls import saves_parameters
from viewer.app.files.document import Document, is_bundled
from viewer.app.questions import PathQuestion, Question
from viewer.app.studio import Studio
from viewer.errors import BlobbyError, SceneError
from viewer.formats.blinn.writer import unheld_settings
from viewer.io.table import SAVE_SUFFIXES


def _nothing() -> None:
    pass


def save(studio: Studio, then: Callable[[], None] = _nothing) -> None:
    document = studio.document
    path = document.scene.file
    if path is None or _why_a_new_name(document):
        ask_to_save_as(studio, then)
    elif document.scene.origin.has_changed(path):
        studio.question = _conflict(studio, path, then)
    else:
        _write(studio, path, then)


def ask_to_save_as(studio: Studio, then: Callable[[], None] = _nothing) -> None:
    document = studio.document
    why = _why_a_new_name(document) or "The name must end in .blinn or .toml."
    _ask_where(studio, why, _new_path(document, _suffix(document), "posed"), then)


def rescue(document: Document) -> Path:
    """Write unsaved work under a new name, when there is no asking. Return the name."""
    folders = dict.fromkeys([home_folder(document), Path.cwd(), Path.home()])
    suffixes = dict.fromkeys([_suffix(document), ".toml"])
    *first, last = (_new_path(document, s, "rescued", f) for f in folders for s in suffixes)
    for path in first:
        with suppress(BlobbyError):
            document.write(path)
            return path
    document.write(last)
    return last


def _ask_where(studio: Studio, why: str, offer: Path, then: Callable[[], None]) -> None:
    def accept(typed: Path) -> None:
        if os.path.isdir(typed):  # noqa: PTH112 - Path.is_dir raises where access is denied
            _ask_where(studio, why, typed / offer.name, then)
        else:
            _save_as(studio, typed if typed.suffix else Path(f"{typed}{offer.suffix}"), then)

    studio.question = PathQuestion("Save as", why, "Save", str(offer), SAVE_SUFFIXES, accept)


def _save_as(studio: Studio, path: Path, then: Callable[[], None]) -> None:
    if not os.path.lexists(path):
        _write(studio, path, then)
        return
    studio.question = Question(
        f"Replace {path.name}?",
        f"{path} is one of Blobby's own scenes." if is_bundled(path) else f"{path} already exists.",
        {
            "Choose another name": partial(ask_to_save_as, studio, then),
            "Replace": partial(_write, studio, path, then),
        },
    )


def _conflict(studio: Studio, path: Path, then: Callable[[], None]) -> Question:
    write, elsewhere = partial(_write, studio, path, then), partial(ask_to_save_as, studio, then)
    if not os.path.lexists(path):
        return Question(
            f"{path.name} is no longer on disk",
            "It has been moved or deleted since it was read.",
            {"Write it again": write, "Save as...": elsewhere},
        )

    def merge() -> None:
        studio.reload(keep_edits=True)
        if (error := studio.document.error) is None:
            save(studio, then)
        else:
            choices = {"Save as...": elsewhere, "Overwrite": write}
            studio.question = Question("Both cannot be kept", str(error), choices)

    return Question(
        f"{path.name} has changed on disk",
        "Something else has written to it since it was read. Keeping both makes your edits on "
        "top of that. Overwriting discards what was written.",
        {"Keep both": merge, "Save as...": elsewhere, "Overwrite": write},
    )


def _write(studio: Studio, path: Path, then: Callable[[], None]) -> None:
    """If that fails, say why and offer another name, in .toml if .blinn cannot hold an edit."""
    document = studio.document
    try:
        studio.save(path)
    except BlobbyError as error:
        suffix = ".toml" if isinstance(error, SceneError) else path.suffix
        _ask_where(studio, f"Not saved. {error}", _new_path(document, suffix, "posed"), then)
        return
    then()


def _why_a_new_name(document: Document) -> str:
    """Say why the scene should not be saved over its own file, if it should not."""
    path = document.scene.file
    if path is None:
        return "This scene has no file of its own yet."
    if document.scene.origin.motion is not None:
        return f"The performance needs a file of its own, which will READ the rig, {path.name}."
    if path.suffix.lower() not in SAVE_SUFFIXES:
        return f"Your edits go into a .toml file that brings in {path.name}."
    if is_bundled(path):
        return f"{path.name} comes with Blobby, so your version needs a place of its own."
    if document.overrides:
        return f"The scene is saved as it shows, with {' '.join(document.overrides)}."
    return ""


def _suffix(document: Document) -> str:
    return (
        ".toml" if saves_parameters(document.scene) or unheld_settings(document.scene) else ".blinn"
    )


def _new_path(document: Document, suffix: str, word: str, folder: Path | None = None) -> Path:
    """Return a name like the scene's that no file has."""
    stem = f"{document.file.stem if document.file else 'scene'}_{word}"
    folder = folder or home_folder(document)
    paths = (folder / f"{stem}{n if n > 1 else ''}{suffix}" for n in itertools.count(1))
    return next(path for path in paths if not os.path.lexists(path))


def home_folder(document: Document) -> Path:
    path = document.file
    if path is None or is_bundled(path) or not path.parent.is_dir():
        return Path.cwd()
    return path.absolute().parent
