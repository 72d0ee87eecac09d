"""Opening, reloading, saving and closing, with the questions that keep work from being lost."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import numpy as np

from viewer.app.editing.controls import saves_parameters
from viewer.app.files.document import Document, is_bundled
from viewer.app.playback import SAME_FRAME
from viewer.app.studio import Question, Studio
from viewer.errors import BlobbyError, SceneError
from viewer.formats.blinn.writer import unheld_settings
from viewer.io.loading import load
from viewer.io.table import EXPORT_SUFFIXES, READ_SUFFIXES, SAVE_SUFFIXES
from viewer.scene.origin import LoadOptions


class PathQuestion(Question):
    """A request for a file's name. Its one choice, labelled `verb`, passes that to `accept`."""

    def __init__(
        self,
        title: str,
        text: str,
        verb: str,
        typed: str,
        suffixes: tuple[str, ...],
        accept: Callable[[Path], None],
    ) -> None:
        super().__init__(title, text, {verb: lambda: accept(self.path)})
        self.typed = typed
        self.suffixes = suffixes  # of the files worth listing

    @property
    def path(self) -> Path:
        return Path(os.path.expanduser(self.typed.strip()))  # noqa: PTH111 - Path's raises on ~typo

    def listing(self) -> list[str]:
        """List the folders (ending in a separator) and scenes where the typed path leads."""
        try:
            entries = [entry for entry in self._folder.iterdir() if not entry.name.startswith(".")]
            folders = [entry.name + os.sep for entry in entries if entry.is_dir()]
        except (OSError, ValueError):
            return []
        files = [entry.name for entry in entries if entry.suffix.lower() in self.suffixes]
        return [".." + os.sep, *sorted(folders, key=str.lower), *sorted(files, key=str.lower)]

    def choose(self, entry: str) -> None:
        """Take a listed file's name, or go into a listed folder with the name typed so far."""
        folder = os.path.normpath((self._folder / entry).absolute())
        if entry.endswith(os.sep):
            name = "" if self._names_folder else self.path.name
            self.typed = folder.rstrip(os.sep) + os.sep + name
        else:
            self.typed = folder

    @property
    def _names_folder(self) -> bool:
        return not self.typed.strip() or self.typed.strip().endswith((os.sep, "/"))

    @property
    def _folder(self) -> Path:
        return self.path if self._names_folder else self.path.parent


def close(studio: Studio) -> None:
    after_asking_to_save(studio, "closing", partial(setattr, studio, "closed", True))


def open_file(studio: Studio, path: Path) -> None:
    """Show another scene. If it does not load, the present one stays, edits and all."""
    after_asking_to_save(
        studio, f"opening {path.name}", lambda: studio.show(Document(partial(load, path)))
    )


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
        f"{folder or _default_folder(studio.document)}{os.sep}",
        READ_SUFFIXES,
        accept,
    )


def open_neighbour(studio: Studio, direction: int) -> None:
    """Open the next (1) or previous (-1) scene in the folder, with the same --rig and --up."""
    origin = studio.scene.origin
    if (here := studio.browsed or origin.opened_file) is None:
        studio.say("This scene is not one file in a folder")
        return
    try:
        listed = [file for file in here.parent.iterdir() if not file.name.startswith(".")]
    except OSError as error:
        raise BlobbyError(f"cannot list {here.parent}: {error.strerror}") from error
    scenes = {file for file in listed if file.suffix.lower() in READ_SUFFIXES and file.is_file()}
    files = sorted(scenes | {here}, key=_natural_order)
    if len(files) == 1:
        studio.say("There is no other scene in this folder")
        return
    place = (files.index(here) + direction) % len(files)
    path, options = files[place], replace((origin.motion or origin).options, clip=None, entry=None)
    if path.suffix.lower() != (origin.opened_file or here).suffix.lower():
        general = ("rig", "rig_map", "up", "allow_outside")  # the others are for one format
        options = LoadOptions(**{name: getattr(options, name) for name in general})

    def switch() -> None:
        studio.browsed = path  # if it does not load, the next press goes past it
        overrides = () if options.up is None else (f"--up {options.up}",)
        _show_as_playing(studio, Document(partial(load, path, **asdict(options)), overrides))
        studio.say(f"{path.name}: {place + 1} of {len(files)}")

    after_asking_to_save(studio, f"opening {path.name}", switch)


def _natural_order(file: Path) -> tuple[list[tuple[str, int]], str]:
    """Put take2 before take10."""
    runs = re.findall(r"(\D*)(\d*)", file.name.casefold())
    return [(words, int(digits or -1)) for words, digits in runs], file.name


def choose_clip(studio: Studio, clip: int | str) -> None:
    def switch() -> None:
        _show_as_playing(studio, studio.document.clips.opened(clip), keep_view=True)

    after_asking_to_save(studio, "changing the clip", switch)


def _show_as_playing(studio: Studio, document: Document, keep_view: bool = False) -> None:
    """Show another take, paused if this one is, at the same speed and in the same mode."""
    before = studio.playback
    studio.show(document, keep_view)
    kept = {name: getattr(before, name) for name in ("playing", "speed", "mode")}
    studio.playback = replace(studio.playback, **kept)


def ask_to_export(studio: Studio, folder: Path | None = None) -> None:
    """Ask for a name, and write the playback range for other programs."""
    offer = _new_path(studio.document, ".glb", "export", folder)

    def accept(typed: Path) -> None:
        path = typed if typed.suffix else Path(f"{typed}{offer.suffix}")
        if os.path.isdir(typed):  # noqa: PTH112 - Path.is_dir raises where access is denied
            ask_to_export(studio, typed)
        elif os.path.lexists(path):
            choices = {
                "Choose another name": partial(ask_to_export, studio, path.parent),
                "Replace": partial(_export, studio, path),
            }
            studio.question = Question(f"Replace {path.name}?", f"{path} already exists.", choices)
        else:
            _export(studio, path)

    playback = studio.playback
    text = (
        f"Frames {playback.first:g} to {playback.last:g} are written for other programs.\n"
        f"The name ends in one of {', '.join(EXPORT_SUFFIXES)}."
    )
    studio.question = PathQuestion("Export", text, "Export", str(offer), EXPORT_SUFFIXES, accept)


def _export(studio: Studio, path: Path) -> None:
    from viewer.io.exporting import export

    scene, playback = studio.scene, studio.playback
    frames = np.arange(playback.first, playback.last + SAME_FRAME)
    with studio.document.unhidden():
        warnings = export(scene, path, (frames - 1) / scene.fps)
    studio.say(f"Exported {path}")
    if warnings:
        lost = "\n".join(warning.message for warning in warnings[:8])
        studio.question = Question(f"Exported {path.name}, with limits", lost, {"OK": lambda: None})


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
    postponed = document.outdated and document.error is None
    if (document.check_disk() or postponed) and not document.dirty:
        studio.reload(keep_edits=False)


def after_asking_to_save(studio: Studio, doing: str, then: Callable[[], None]) -> None:
    if not studio.document.dirty:
        then()
        return
    studio.question = Question(
        f"Save {studio.document.name} before {doing}?",
        "Your edits will be lost if you do not.",
        {"Save": partial(save, studio, then), "Discard my edits": then},
    )


def save(studio: Studio, then: Callable[[], None] = lambda: None) -> None:
    document = studio.document
    path = document.scene.file
    if path is None or _reason_for_new_name(document):
        ask_to_save_as(studio, then)
    elif document.scene.origin.has_changed(path):
        studio.question = _conflict(studio, path, then)
    else:
        _write(studio, path, then)


def ask_to_save_as(studio: Studio, then: Callable[[], None] = lambda: None) -> None:
    document = studio.document
    why = _reason_for_new_name(document) or "The name must end in .blinn or .toml."
    _ask_where(studio, why, _new_path(document, _suffix(document), "posed"), then)


def rescue(studio: Studio) -> str:
    """Write unsaved work under a new name without asking, and return a message for the user.

    It never raises, which would hide the exception that is ending the viewer.
    """
    document = studio.document
    folders: list[Callable[[], Path]] = [partial(_default_folder, document), Path.cwd, Path.home]
    for folder, suffix in itertools.product(folders, (_suffix(document), ".toml")):
        try:
            path = _new_path(document, suffix, "rescued", folder())
            document.write(path)
            studio.rescued = path
            return f"Your unsaved edits are in {path}"
        except (BlobbyError, OSError) as error:  # OSError: the current folder has been deleted
            reason = str(error)
        except Exception as error:
            studio.report_bug(error)
            reason = repr(error)
    return f"Your unsaved edits could not be written: {reason}"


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
    """Save. If that fails, say why and offer another name, in .toml if .blinn is the cause."""
    document = studio.document
    try:
        studio.save(path)
    except BlobbyError as error:
        suffix = ".toml" if isinstance(error, SceneError) else path.suffix
        _ask_where(studio, f"Not saved. {error}", _new_path(document, suffix, "posed"), then)
        return
    then()


def _reason_for_new_name(document: Document) -> str:
    """Say why the scene should not be saved over its own file, if it should not."""
    path = document.scene.file
    if path is None:
        return "This scene has no file of its own yet."
    if document.scene.origin.is_character_performance:
        return f"The performance goes into a .toml file that names the motion and {path.name}."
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
    scene = document.scene
    return ".toml" if saves_parameters(scene) or unheld_settings(scene) else ".blinn"


def _new_path(document: Document, suffix: str, word: str, folder: Path | None = None) -> Path:
    """Return a name like the scene's that no file has."""
    file = document.scene.origin.opened_file
    stem = f"{file.stem if file else 'scene'}_{word}"
    return free_path(folder or _default_folder(document), stem, suffix)


def free_path(folder: Path, stem: str, suffix: str) -> Path:
    paths = (folder / f"{stem}{n if n > 1 else ''}{suffix}" for n in itertools.count(1))
    return next(path for path in paths if not os.path.lexists(path))


def _default_folder(document: Document) -> Path:
    path = document.scene.origin.opened_file
    if path is None or is_bundled(path) or not path.parent.is_dir():
        return Path.cwd()
    return path.absolute().parent
