"""Opening, saving, reloading and closing, with the questions that keep work from being lost."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from viewer.app.document import Document, is_bundled
from viewer.app.questions import PathQuestion, Question
from viewer.app.studio import Studio
from viewer.formats.loading import load

_READABLE = (".blinn", ".toml", ".bvh", ".gltf", ".glb")
_WRITABLE = (".blinn", ".toml")


def _nothing() -> None:
    pass


def close(studio: Studio) -> None:
    _leave(studio, "closing", partial(setattr, studio, "closed", True))


def open_file(studio: Studio, path: Path) -> None:
    """Show another scene. If it does not load, the present one stays, edits and all."""
    _leave(studio, f"opening {path.name}", lambda: studio.show(Document(partial(load, path))))


def ask_to_open(studio: Studio) -> None:
    studio.question = PathQuestion(
        "Open a scene",
        "Choose a file, type a bundled scene's name, or drop a file on the window.",
        "Open",
        f"{_home_folder(studio.document)}{os.sep}",
        _READABLE,
        partial(open_file, studio),
    )


def choose_clip(studio: Studio, clip: int) -> None:
    def switch() -> None:
        document = Document(partial(studio.document.source, clip=clip))
        studio.show(document, keep_view=True)

    _leave(studio, "changing the clip", switch)


def save(studio: Studio, then: Callable[[], None] = _nothing) -> None:
    document = studio.document
    path = document.scene.file
    if path is None or path.suffix.lower() not in _WRITABLE or is_bundled(path):
        ask_to_save_as(studio, then)
    elif document.changed_on_disk(path):
        studio.question = Question(
            f"{path.name} has changed on disk",
            "Something else has written to it since it was read. Keeping both reads it again, "
            "makes your edits on top, and saves.",
            {
                "Keep both": partial(_merge, studio, then),
                "Save as...": partial(ask_to_save_as, studio, then),
                "Overwrite": partial(_write, studio, path, then),
            },
        )
    else:
        _write(studio, path, then)


def ask_to_save_as(studio: Studio, then: Callable[[], None] = _nothing) -> None:
    document = studio.document
    path = document.scene.file or Path("scene.toml")
    suffix = path.suffix if path.suffix.lower() in _WRITABLE else ".toml"
    bundled = f"{path.name} comes with Blobby, so your version needs a place of its own."
    studio.question = PathQuestion(
        "Save as",
        bundled if is_bundled(path) else "The name must end in .blinn or .toml.",
        "Save",
        str(_home_folder(document) / f"{path.stem}_posed{suffix}"),
        _WRITABLE,
        lambda typed: _save_as(studio, Path(f"{typed}{'' if typed.suffix else suffix}"), then),
    )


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


def _merge(studio: Studio, then: Callable[[], None]) -> None:
    studio.reload(keep_edits=True)
    if studio.document.error is None:
        save(studio, then)


def _write(studio: Studio, path: Path, then: Callable[[], None]) -> None:
    studio.save(path)
    then()


def _leave(studio: Studio, doing: str, then: Callable[[], None]) -> None:
    if not studio.document.dirty:
        then()
        return
    studio.question = Question(
        f"Save {studio.document.name} before {doing}?",
        "Your edits will be lost if you do not.",
        {"Save": partial(save, studio, then), "Discard my edits": then},
    )


def _home_folder(document: Document) -> Path:
    path = document.scene.file
    return Path.cwd() if path is None or is_bundled(path) else path.absolute().parent
