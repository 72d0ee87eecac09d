"""Placing the window on its monitor. Lengths are in GLFW's screen coordinates, y down."""

from __future__ import annotations

from typing import Any, NamedTuple

import glfw

# imgui_bundle comes first: it points `glfw` at the library that its own backend uses.
import imgui_bundle  # noqa: F401  # isort: split


class Area(NamedTuple):
    x: int
    y: int
    width: int
    height: int

    def overlap(self, other: Area) -> int:
        width = min(self.x + self.width, other.x + other.width) - max(self.x, other.x)
        height = min(self.y + self.height, other.y + other.height) - max(self.y, other.y)
        return max(width, 0) * max(height, 0)

    def fitted_into(self, room: Area) -> Area:
        """Return it shrunk and moved no more than it takes to lie inside `room`."""
        width, height = min(self.width, room.width), min(self.height, room.height)
        x = max(room.x, min(self.x, room.x + room.width - width))
        y = max(room.y, min(self.y, room.y + room.height - height))
        return Area(x, y, width, height)


class Placement:
    def __init__(self, window: Any) -> None:
        self._window = window
        self._windowed: Area | None = None  # where it returns to from full screen

    def fit(self) -> None:
        """Keep the window, with its title bar, clear of the screen's edges, taskbar and dock."""
        if (monitor := self._monitor()) is None:
            return
        x, y, width, height = glfw.get_monitor_workarea(monitor)
        left, top, right, bottom = glfw.get_window_frame_size(self._window)
        room = Area(x + left, y + top, width - left - right, height - top - bottom)
        if min(room.width, room.height) < 1:  # GLFW gives zeros when it cannot tell
            return
        area = self._area()
        if (fitted := area.fitted_into(room)) != area:
            glfw.set_window_size(self._window, fitted.width, fitted.height)
            glfw.set_window_pos(self._window, fitted.x, fitted.y)

    def toggle_full_screen(self) -> None:
        if self._windowed is not None:
            no_monitor: Any = None  # glfw's annotation leaves None out
            glfw.set_window_monitor(self._window, no_monitor, *self._windowed, glfw.DONT_CARE)
            self._windowed = None
        elif (monitor := self._monitor()) is not None:
            self._windowed, mode = self._area(), glfw.get_video_mode(monitor)
            # Otherwise a click on another monitor minimises it.
            glfw.set_window_attrib(self._window, glfw.AUTO_ICONIFY, len(glfw.get_monitors()) == 1)
            glfw.set_window_monitor(self._window, monitor, 0, 0, *mode.size, mode.refresh_rate)
        glfw.swap_interval(1)  # some drivers forget it

    def _area(self) -> Area:
        return Area(*glfw.get_window_pos(self._window), *glfw.get_window_size(self._window))

    def _monitor(self) -> Any:
        """Return the one that shows most of the window, or else the primary, which is first."""
        area = self._area()

        def shown(monitor: Any) -> int:
            return area.overlap(
                Area(*glfw.get_monitor_pos(monitor), *glfw.get_video_mode(monitor).size)
            )

        return max(glfw.get_monitors(), key=shown, default=None)
