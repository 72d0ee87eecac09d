"""Opening the viewer. Every command imports this, so the rest of the app loads only in `run`."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from viewer.app.studio import ViewerOptions
    from viewer.scene.scene import Scene


def has_display() -> bool:
    """Return False where no window can open, such as over a plain SSH connection."""
    return sys.platform in ("win32", "darwin") or bool(os.environ.get("DISPLAY"))


def run(read_scene: Callable[..., Scene], options: ViewerOptions) -> None:
    """Play a scene until the window is closed.

    `read_scene` is called again at each reload, and takes `clip=`.
    Raises SceneError if the first reading fails, and RenderError if no window opens.
    """
    from viewer.app.files.document import Document
    from viewer.app.studio import Studio
    from viewer.app.window import Window

    studio = Studio(Document(read_scene, options.overrides), options)
    Window(studio, options.size).run()
