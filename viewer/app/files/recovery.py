"""Offering the edits that an earlier viewer left unsaved."""

from __future__ import annotations

import time
from functools import partial
from pathlib import Path

from viewer.app.files import drafts, prompts, state
from viewer.app.files.document import Document, is_bundled
from viewer.app.files.drafts import Draft, Keeper
from viewer.app.studio import Question, Studio
from viewer.errors import BlobbyError
from viewer.io.loading import load


class Recovery:
    """A window's dealings with the state folder: its draft, others' drafts, and recent files."""

    def __init__(self, studio: Studio) -> None:
        self._studio, self._keeper = studio, Keeper()
        self._sources: list[str] | None = None  # of the scene that was showing
        self._scene: object = None

    @property
    def wait(self) -> float:
        """Seconds until `update` has something to do."""
        return self._keeper.wait(time.monotonic())

    def update(self) -> None:
        studio = self._studio
        if studio.scene is not self._scene:
            self._scene, sources = studio.scene, drafts.sources_of(studio.scene)
            if sources != self._sources:
                self._sources = sources
                self._opened()
        try:
            # The old draft goes only once a new one, or the file itself, holds its edits.
            recovered, studio.recovered = studio.recovered, None
            if recovered is not None and studio.document.dirty:
                self._keeper.write(studio.document, replaced=recovered)
            elif recovered is not None:
                recovered.discard()
            self._keeper.update(studio.document, time.monotonic())
        except BlobbyError as error:
            studio.say(f"No copy of your unsaved edits is kept: {error}")

    def end(self) -> None:
        """Keep the draft only if the viewer is ending with edits that nobody chose to discard."""
        studio = self._studio
        try:
            if studio.closed or not studio.document.dirty:
                self._keeper.discard()
            else:
                self._keeper.write(studio.document, str(studio.rescued or ""))
        except Exception as error:  # raising would hide what is ending the viewer
            studio.report_bug(error)
        self._keeper.close()

    def _opened(self) -> None:
        studio = self._studio
        file = studio.scene.origin.opened_file
        if file is not None and not is_bundled(file):
            state.note_recent(file)
        studio.drafts = [draft for draft in drafts.abandoned() if draft != studio.recovered]
        own = [draft for draft in studio.drafts if draft.is_of(studio.scene)]
        if own and studio.question is None and studio.recovered is None:
            offer(studio, own[0])


def when(draft: Draft) -> str:
    return time.strftime("%d %b %Y at %H:%M", time.localtime(draft.note.written))


def offer(studio: Studio, draft: Draft) -> None:
    note = draft.note
    also = f" They are also in {note.rescued}." if note.rescued else ""
    studio.question = Question(
        f"Recover your unsaved edits to {note.name}?",
        f"Blobby ended on {when(draft)} before they were saved.{also} "
        "If you cancel, they stay in the File menu.",
        {
            "Recover": partial(_recover, studio, draft),
            "Discard them": partial(_discard, studio, draft),
        },
    )


def _discard(studio: Studio, draft: Draft) -> None:
    draft.discard()
    studio.drafts = drafts.abandoned()


def _recover(studio: Studio, draft: Draft) -> None:
    if draft.is_of(studio.scene) and _other_clip(studio, draft) is None:
        _make_edits(studio, draft)
    else:
        doing = f"recovering {draft.note.name}"
        prompts.after_asking_to_save(studio, doing, partial(_open, studio, draft))


def _other_clip(studio: Studio, draft: Draft) -> int | str | None:
    """Return the clip that the draft was made on, unless it is showing or has gone."""
    clip, scene = draft.note.clip, studio.scene
    gone = isinstance(clip, int) and clip >= len(scene.clips)
    return None if gone or clip == scene.clip else clip


def _make_edits(studio: Studio, draft: Draft) -> None:
    try:
        studio.document.edit(draft.edit_for(studio.scene))
    except BlobbyError as error:
        raise BlobbyError(f"the edits no longer fit ({error}); they are in {draft.file}") from error
    _forget(studio, draft)
    studio.say("Your edits are back. They are not saved yet")


def _open(studio: Studio, draft: Draft) -> None:
    """Open the draft's scene and edit it. One that was not one file gets a file."""
    if len(draft.note.sources) == 1 and not draft.is_of(studio.scene):
        studio.show(Document(partial(load, Path(draft.note.sources[0]))))
    if draft.is_of(studio.scene):
        if (clip := _other_clip(studio, draft)) is not None:
            studio.show(studio.document.clips.opened(clip), keep_view=True)
        _make_edits(studio, draft)
        return
    stem = f"{Path(draft.note.name).stem}_recovered"
    path = prompts.free_path(Path.cwd(), stem, draft.file.suffix)
    draft.save_as(path)
    studio.show(Document(partial(load, path)))
    _forget(studio, draft)
    studio.say(f"Your edits are saved in {path}")


def _forget(studio: Studio, draft: Draft) -> None:
    studio.recovered = draft
    studio.drafts = [other for other in studio.drafts if other != draft]
