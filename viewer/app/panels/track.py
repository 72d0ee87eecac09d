"""The timeline's ruler, its keys and playhead, and what the mouse does to them and to the plot."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from imgui_bundle import ImVec2, imgui

from viewer.app.editing import actions, keys
from viewer.app.editing.key_actions import KeyDrag
from viewer.app.panels import findings, plot, theme, widgets
from viewer.app.panels.layout import Rect
from viewer.app.panels.ruler import KeyMarks, Ruler, draw_chosen, keys_within, nearest_mark
from viewer.app.panels.theme import em
from viewer.app.review import go_to
from viewer.app.studio import Studio
from viewer.arrays import Floats
from viewer.rig.lint.findings import Finding

_HEIGHT, _NUMBERS = 2.4, 1.15  # ems: the ruler, and its upper part, which always scrubs
_SLACK = 0.3  # ems that the pointer may slip along an axis without moving a key
_ZOOM_PER_NOTCH = 1.25
_STILL_HINT = "To animate: switch auto-key on, click a later frame, and drag a limb."
_BUTTONS = (
    imgui.ButtonFlags_.mouse_button_left
    | imgui.ButtonFlags_.mouse_button_middle
    | imgui.ButtonFlags_.mouse_button_right
)


class Track:
    """Draws the ruler and the plot, and remembers the drag that is under way."""

    def __init__(self) -> None:
        self.scales: tuple[Ruler, Ruler | None] | None = None  # of frames and values, as drawn
        self._finding: Finding | None = None  # whose mark is under the pointer
        self._drag: Callable[[ImVec2], None] | None = None
        self._on_release: Callable[[], None] | None = None
        self._plot: plot.Plot | None = None  # as drawn
        self._held: tuple[Ruler, plot.Plot | None] | None = None  # the scales stay during a drag

    def draw(self, studio: Studio) -> None:
        at, room = imgui.get_cursor_screen_pos(), imgui.get_content_region_avail()
        area = Rect(at.x, at.y, max(room.x, em(3)), max(room.y, 1))
        top = area._replace(height=min(em(_HEIGHT), area.height))
        below = area._replace(y=top.y + top.height, height=area.height - top.height)
        view = studio.time_view
        view.roomy |= studio.auto_key
        time = Ruler(*view.span(studio.playback), area.x + em(0.9), area.width - em(1.8))
        time, held = self._held or (time, None)
        imgui.push_font(None, theme.FONT_SIZE * 0.8)
        _ruler(studio, time, top)
        self._finding = findings.draw_marks(studio, time, top)
        marks, values, self._plot = self._keys(studio, time, top), None, None
        if studio.plotted and below.height > em(3):
            curves = self._plot = plot.measured(studio, time, below, held)
            plot.draw(studio, curves, below)
            plot.draw_legend(studio, curves, below)
            if imgui.get_mouse_pos().y >= below.y:
                marks = curves.marks
            values = curves.values
        imgui.pop_font()
        self.scales = time, values
        imgui.set_cursor_screen_pos(at)  # last, so that the plot's own buttons get their clicks
        imgui.invisible_button("scrub", (area.width, area.height), _BUTTONS)
        studio.attempt(self._respond, studio, marks, time, values, top)
        _playhead(round(time.place(studio.playback.frame)), area)

    def _keys(self, studio: Studio, time: Ruler, area: Rect) -> list[KeyMarks]:
        """Draw a diamond at each key. Those of recorded motion are dull, and cannot be moved."""
        y = area.y + area.height - em(0.62)
        inputs = (studio.scene, studio.scene.version, studio.selection)
        tracks, recorded = widgets.cached("tracks", inputs, _tracks, studio)
        marks, places = widgets.cached("marks", (inputs, time, y), _marks, tracks, time, y)
        shown = recorded[(recorded >= time.first) & (recorded <= time.last)]
        _diamonds(np.round(time.place(shown)), y, time, theme.KEY_BETWEEN)
        _diamonds(places, y, time, theme.KEY)
        if studio.chosen_keys:
            chosen = [each.xs[each.chosen(studio.chosen_keys)] for each in marks]
            for x in np.unique(np.round(np.concatenate([[], *chosen]))).tolist():
                draw_chosen(x + 0.5, y)
        if not (len(places) or studio.auto_key) and studio.playback.first == studio.playback.last:
            widgets.text_at((area.x + em(1.8), y - em(0.45)), _STILL_HINT, theme.DIM)
        return marks

    def _respond(
        self, studio: Studio, marks: list[KeyMarks], time: Ruler, values: Ruler | None, top: Rect
    ) -> None:
        io, place = imgui.get_io(), imgui.get_mouse_pos()
        in_plot = values if place.y >= top.y + top.height else None
        hovered = imgui.is_item_hovered()
        mark = None
        if hovered and place.y > top.y + em(_NUMBERS):
            mark = nearest_mark(marks, place.x, place.y)
        if mark is not None or (hovered and self._finding):
            imgui.set_mouse_cursor(imgui.MouseCursor_.hand)
        if self._finding and self._drag is None:
            widgets.tip(str(self._finding))
        if hovered and self._drag is None and (io.mouse_wheel or io.mouse_wheel_h):
            _wheel(studio, time, in_plot)
        if imgui.is_item_activated():
            self._held, self._on_release = (time, self._plot), None
            if not imgui.is_mouse_down(imgui.MouseButton_.left):
                self._held, self._drag = None, _panning(studio, time, in_plot)
            elif mark is not None:
                self._press_key(studio, marks, mark, time, in_plot)
            elif self._finding is not None:
                go_to(studio, self._finding)
            elif io.key_shift:
                self._drag = _boxing(studio, marks, None if in_plot else top)
            else:
                self._drag = _scrubbing(studio, time)
        if self._drag is not None and imgui.is_mouse_pos_valid():
            self._drag(place)
        if not imgui.is_item_active():
            release, self._drag, self._held, self._on_release = self._on_release, None, None, None
            if release is not None:
                release()

    def _press_key(
        self,
        studio: Studio,
        marks: list[KeyMarks],
        mark: tuple[float, float, float],
        time: Ruler,
        values: Ruler | None,
    ) -> None:
        """A click selects the keys under the pointer and goes there; a drag moves the selected."""
        (x, y, frame), io, start = mark, imgui.get_io(), imgui.get_mouse_pos()
        pressed = keys_within(marks, (x - 0.01, x + 0.01), (y - 0.01, y + 0.01))
        if io.key_shift:
            studio.chosen_keys = keys.toggled(studio.chosen_keys, pressed)
            return
        if not keys.holds(studio.chosen_keys, pressed):
            studio.chosen_keys = pressed
        drag = KeyDrag(studio, io.key_ctrl, self._plot.units if self._plot else None)
        loose = [False, False]  # along x and y: whether the pointer has left the slack

        def click() -> None:
            studio.chosen_keys = pressed
            studio.playback.seek(frame)

        def move(place: ImVec2) -> None:
            loose[0] |= abs(place.x - start.x) > em(_SLACK)
            loose[1] |= values is not None and abs(place.y - start.y) > em(_SLACK)
            if any(loose):
                self._on_release = None
                frames = round(time.number_at(place.x) - time.number_at(start.x)) * loose[0]
                rise = values.number_at(place.y) - values.number_at(start.y) if values else 0.0
                drag.move(frames, rise * loose[1])
                imgui.set_tooltip(f"frame {frame + frames:g}")

        self._drag, self._on_release = move, click


def _scrubbing(studio: Studio, time: Ruler) -> Callable[[ImVec2], None]:
    """Where the ruler shows room to animate into, going there extends the range."""
    playback, studio.chosen_keys = studio.playback, {}
    first, last = playback.first, playback.last

    def scrub(place: ImVec2) -> None:
        frame = round(min(max(time.number_at(place.x), time.first), time.last))
        if studio.time_view.roomy:
            playback.set_range(first, max(frame, last))
        playback.seek(round(time.number_at(place.x)))

    return scrub


def _boxing(studio: Studio, marks: list[KeyMarks], lane: Rect | None) -> Callable[[ImVec2], None]:
    start, before = imgui.get_mouse_pos(), studio.chosen_keys

    def box(place: ImVec2) -> None:
        xs = start.x, place.x
        ys = (lane.y, lane.y + lane.height) if lane else (start.y, place.y)
        studio.chosen_keys = keys.joined(before, keys_within(marks, xs, ys))
        widgets.fill((min(xs), min(ys)), (max(xs), max(ys)), theme.BOX)

    return box


def _panning(studio: Studio, time: Ruler, values: Ruler | None) -> Callable[[ImVec2], None]:
    start, view = imgui.get_mouse_pos(), studio.time_view

    def pan(place: ImVec2) -> None:
        if frames := time.number_at(start.x) - time.number_at(place.x):
            view.frames = time.first + frames, time.last + frames
        if values and (view.values or abs(place.y - start.y) > em(1)):
            rise = values.number_at(start.y) - values.number_at(place.y)
            view.values = values.first + rise, values.last + rise

    return pan


def _wheel(studio: Studio, time: Ruler, values: Ruler | None) -> None:
    io, view, place = imgui.get_io(), studio.time_view, imgui.get_mouse_pos()
    factor = _ZOOM_PER_NOTCH ** -max(-10, min(io.mouse_wheel, 10))
    if io.mouse_wheel_h or io.key_shift:
        notches = io.mouse_wheel_h or io.mouse_wheel
        view.pan(studio.playback, -notches * (time.last - time.first) / 10)
    elif values and io.key_ctrl:
        view.zoom_values((values.first, values.last), factor, values.number_at(place.y))
    else:
        view.zoom(studio.playback, factor, time.number_at(place.x))


def _tracks(studio: Studio) -> tuple[list[keys.Track], Floats]:
    return actions.shown_tracks(studio), actions.recorded_frames(studio)


def _marks(tracks: list[keys.Track], time: Ruler, y: float) -> tuple[list[KeyMarks], Floats]:
    """Return each track's marks, and the columns of pixels that have any."""
    marks = []
    for track in tracks:
        frames, which = track.shown(time.first, time.last)
        places = time.place(frames), np.full(len(frames), y)
        marks.append(KeyMarks(track, track.curve.frames[which], frames, *places))
    return marks, np.unique(np.round(np.concatenate([[], *(each.xs for each in marks)])))


def _diamonds(xs: Floats, y: float, time: Ruler, color: imgui.ImVec4) -> None:
    """Keys too dense to tell apart, as in a capture, are a bar."""
    if len(xs) < time.length / em(0.6):
        for x in xs.tolist():
            widgets.diamond(x + 0.5, y, em(0.37), color)
    elif len(xs):
        widgets.fill((xs[0], y - em(0.1)), (xs[-1], y + em(0.1)), color)


def _ruler(studio: Studio, time: Ruler, area: Rect) -> None:
    """Draw the ticks, on a ground that is lighter within the playback range."""
    playback, bottom, right = studio.playback, area.y + area.height, area.x + area.width
    fill = partial(widgets.fill, rounding=em(0.2))
    fill(area[:2], (right, bottom), theme.WELL)
    low = area.x if playback.first <= time.first else time.place(playback.first)
    high = right if playback.last >= time.last else time.place(playback.last)
    if low < high:
        fill((low, area.y), (high, bottom), theme.RAISED)
    for frame in time.ticks(em(3), least=1):
        x = round(time.place(frame))
        widgets.fill((x, area.y), (x + 1, area.y + em(_NUMBERS)), theme.HOVER)
        label = f"{frame:.0f}"
        if x + em(0.25) + imgui.calc_text_size(label).x <= right:  # cut short, 3000 would read 300
            widgets.text_at((x + em(0.25), area.y + em(0.1)), label, theme.DIM)


def _playhead(x: float, area: Rect) -> None:
    if not area.contains(x, area.y):
        return
    widgets.fill((x - em(0.07), area.y), (x + em(0.07), area.y + area.height), theme.ACCENT)
    left, right, tip = (x - em(0.35), area.y), (x + em(0.35), area.y), (x, area.y + em(0.5))
    imgui.get_window_draw_list().add_triangle_filled(left, right, tip, theme.packed(theme.ACCENT))
