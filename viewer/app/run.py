"""Opening the viewer. The window's libraries load only here, once the scene has been read."""

from __future__ import annotations

from collections.abc import Callable

from viewer.app.document import Document
from viewer.app.options import ViewerOptions
from viewer.app.studio import Studio
from viewer.scene.scene import Scene


def run(scene_source: Callable[..., Scene], options: ViewerOptions) -> None:
    """Play a scene until the window is closed.

    `scene_source` reads the scene, again at each reload, and takes `clip=`.
    Raises SceneError if the first reading fails, and RenderError if no window opens.
    """
    studio = Studio(Document(scene_source), options)
    from viewer.app.window import Window

    window = Window(studio, options.size)
    try:
        window.loop()
    finally:
        window.close()
