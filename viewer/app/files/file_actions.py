"""Opening, reloading and closing, with the questions that keep work from being lost."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from viewer.app.files.document import Document
from viewer.app.files.save_prompts import home_folder, save
from viewer.app.questions import PathQuestion, Question
from viewer.app.studio import Studio
from viewer.io.loading import load
from viewer.io.table import READ_SUFFIXES


def close(studio: Studio) -> None:
    _leave(studio, "closing", partial(setattr, studio, "closed", True))


def open_file(studio: Studio, path: Path) -> None:
    """Show another scene. If it does not load, the present one stays, edits and all."""
    _leave(studio, f"opening {path.name}", lambda: studio.show(Document(partial(load, path))))


def ask_to_open(studio: Studio, folder: Path | None = None) -> None:
    def accept(path: Path) -> None:
        if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises where access is denied
            ask_to_open(studio, path)
        else:
            open_file(studio, path)

    studio.question = PathQuestion(
        "Open a scene",
        "Choose a file, type a bundled scene's name, or drop a file on the window.",
        "Open",
        f"{folder or home_folder(studio.document)}{os.sep}",
        READ_SUFFIXES,
        accept,
    )


def choose_clip(studio: Studio, clip: int) -> None:
    def switch() -> None:
        document = Document(partial(studio.document.source, clip=clip), studio.document.overrides)
        studio.show(document, keep_view=True)

    _leave(studio, "changing the clip", switch)


def reload(studio: Studio) -> None:
    """Read the scene's files again, asking first what to do with unsaved edits."""
    if not studio.document.dirty:
        studio.reload(keep_edits=False)
        return
    studio.question = Question(
        f"Reload {studio.document.name}?",
        "You have unsaved edits. They can be made again on top of what is on disk.",
        {
            "Keep my edits": partial(studio.reload, keep_edits=True),
            "Discard my edits": partial(studio.reload, keep_edits=False),
        },
    )


def follow_disk(studio: Studio) -> None:
    """Reload if a file has changed. With unsaved edits, only say so: `reload` then asks."""
    document = studio.document
    held_back = document.outdated and document.error is None
    if (document.notice_changes() or held_back) and not document.dirty:
        studio.reload(keep_edits=False)


def _leave(studio: Studio, doing: str, then: Callable[[], None]) -> None:
    if not studio.document.dirty:
        then()
        return
    studio.question = Question(
        f"Save {studio.document.name} before {doing}?",
        "Your edits will be lost if you do not.",
        {"Save": partial(save, studio, then), "Discard my edits": then},
    )
