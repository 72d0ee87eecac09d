"""Opening the viewer. The window's libraries load only here, once the scene has been read."""

from __future__ import annotations

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from viewer.app.files import save_prompts
from viewer.app.files.document import Document
from viewer.app.options import ViewerOptions
from viewer.app.studio import Studio
from viewer.scene.scene import Scene


def run(scene_source: Callable[..., Scene], options: ViewerOptions) -> None:
    """Play a scene until the window is closed.

    `scene_source` reads the scene, again at each reload, and takes `clip=`.
    Raises SceneError if the first reading fails, and RenderError if no window opens.
    """
    studio = Studio(Document(scene_source, options.overrides), options)
    from viewer.app.window import Window

    window = Window(studio, options.size)
    try:
        with _asking_at_interrupt(studio, window.ask_to_close):
            window.loop()
    finally:
        if studio.document.dirty and not studio.closed:  # a signal or a bug has ended the loop
            _tell(f"Your unsaved edits are in {save_prompts.rescue(studio.document)}")
        window.close()


@contextmanager
def _asking_at_interrupt(studio: Studio, ask_to_close: Callable[[], None]) -> Iterator[None]:
    """With unsaved work, Ctrl-C asks as the close button does. A second one stops."""
    asked = False

    def interrupt(*_: object) -> None:
        nonlocal asked
        if not studio.document.dirty or asked:
            raise KeyboardInterrupt
        asked = True
        _tell("\nThere are unsaved edits. Answer in the window, or press Ctrl-C again.")
        ask_to_close()

    before = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _tell(words: str) -> None:
    print(words, file=sys.stderr, flush=True)
