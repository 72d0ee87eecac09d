"""What the command line can ask of the window."""

from __future__ import annotations

from dataclasses import dataclass, field

from viewer.render.look import Look


@dataclass(frozen=True)
class ViewerOptions:
    """How the window starts."""

    size: tuple[int, int] = (1280, 720)  # before scaling for a high-DPI screen
    look: Look = field(default_factory=Look)
    camera: str | None = None  # a camera object; None is the scene's default
    time: float | None = None  # opens paused at this time; None plays from the start
    frames: tuple[float, float] | None = None  # the playback range; None is the scene's
    fps: float | None = None  # poses in a second of the scene; None is as many as can be drawn
    overrides: tuple[str, ...] = ()  # options that change what the files say, as "--set NOD=5"
