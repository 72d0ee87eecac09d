"""The timeline: transport controls, the ruler with its keys and playhead, and the plot."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np
from imgui_bundle import ImVec2, ImVec4, imgui
from imgui_bundle import icons_fontawesome_6 as icons

from viewer import limits
from viewer.anim.curve import Curve
from viewer.app.editing import actions
from viewer.app.editing.controls import Control
from viewer.app.files import prompts
from viewer.app.panels import theme, widgets
from viewer.app.panels.layout import Rect
from viewer.app.panels.theme import em
from viewer.app.playback import MODES, SPEEDS, Playback
from viewer.app.studio import Studio
from viewer.arrays import Floats
from viewer.errors import SceneError
from viewer.formats.clips import can_play_all
from viewer.scene.origin import ALL_CLIPS

_MOST_KEY_MARKS = 100
_ONE_FRAME_HINT = (
    "This scene has one frame. To animate it, key a pose, type a later frame, pose again."
)
_Frames = TypeVar("_Frames", float, Floats)


@dataclass(frozen=True)
class _Ruler:
    """Where frames lie along the timeline."""

    first: float  # frames
    last: float
    left: float  # window units
    width: float

    def x(self, frames: _Frames) -> _Frames:
        return self.left + (frames - self.first) * self.width / (self.last - self.first or 1)

    def frame_at(self, x: float) -> float:
        return self.first + (x - self.left) / self.width * (self.last - self.first)


def _tick_values(low: float, high: float, most: float, least: float = 0) -> list[float]:
    """Return about `most` or fewer multiples of 1, 2 or 5 times a power of ten in a range."""
    wanted = max((high - low) / max(most, 1), least)
    power = 10.0 ** math.floor(math.log10(wanted))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= wanted)
    return [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]


def draw(studio: Studio, area: Rect) -> None:
    with widgets.docked("timeline", area, "top", padding=0.4):
        _transport(studio)
        _settings(studio)
        _track(studio)


def _transport(studio: Studio) -> None:
    playback = studio.playback
    button = partial(widgets.command_button, studio)
    play = icons.ICON_FA_PAUSE if playback.moving else icons.ICON_FA_PLAY
    button("last_key", icons.ICON_FA_BACKWARD_FAST)
    button("back", icons.ICON_FA_BACKWARD_STEP)
    button("play", play, True, playback.last > playback.first)
    button("step", icons.ICON_FA_FORWARD_STEP)
    button("next_key", icons.ICON_FA_FORWARD_FAST)
    button("reverse", icons.ICON_FA_RIGHT_LEFT, playback.direction < 0)
    button("key", icons.ICON_FA_KEY, color=theme.KEY)
    imgui.same_line(0, em(0.6))
    if (frame := _frame_field("Frame", playback.frame)) is not None:
        playback.set_range(min(frame, playback.first), max(frame, playback.last))
        playback.seek(frame)
    widgets.text(f"{studio.scene.time_of(playback.frame):.2f} s", theme.DIM)
    imgui.same_line()


def _settings(studio: Studio) -> None:
    playback, scene = studio.playback, studio.scene
    clips = [name or f"clip {index}" for index, name in enumerate(scene.clips)]
    width = em(9) + em(7.9) * (len(clips) > 1)
    roomy = imgui.get_content_region_avail().x >= width + em(7.6)
    widgets.align_right(width + em(7.6) * roomy)
    if len(clips) > 1:
        _clip_menu(studio, clips)
        imgui.same_line()
    if roomy:
        _range(playback)
    playback.speed = widgets.combo("Speed", SPEEDS, playback.speed, em(3.2), "{:g}\u00d7".format)
    imgui.same_line()
    playback.mode = widgets.combo("At the end", MODES, playback.mode, em(5.4))


def _clip_menu(studio: Studio, names: list[str]) -> None:
    labels: dict[int | str, str] = {ALL_CLIPS: "All clips"} if can_play_all(names) else {}
    labels.update(enumerate(names))
    playing = studio.scene.clip or 0
    clip = widgets.combo("Clip", list(labels), playing, em(7.5), labels.__getitem__)
    if clip != playing:
        studio.attempt(prompts.choose_clip, studio, clip)


def _range(playback: Playback) -> None:
    if (first := _frame_field("First frame of the range", playback.first)) is not None:
        playback.set_range(min(first, playback.last), playback.last)
    if (last := _frame_field("Last frame of the range", playback.last)) is not None:
        playback.set_range(playback.first, last)


def _frame_field(name: str, frame: float) -> int | None:
    imgui.set_next_item_width(em(3.4))
    most = limits.FRAMES.most
    shown = round(min(max(frame, -most), most))
    changed, value = imgui.drag_int(
        f"##{name}", shown, 0.2, -most, most, "%d", imgui.SliderFlags_.always_clamp
    )
    widgets.tip(name)
    imgui.same_line()
    return value if changed else None


def _track(studio: Studio) -> None:
    """Draw the ruler, and the plot under it if there is one; a drag on either scrubs."""
    playback = studio.playback
    at, room = imgui.get_cursor_screen_pos(), imgui.get_content_region_avail()
    area = Rect(at.x, at.y, max(room.x, em(3)), max(room.y, 1))
    ruler = _Ruler(playback.first, playback.last, area.x + em(0.9), area.width - em(1.8))
    bottom = area.y + min(em(1.7), area.height)
    widgets.fill(at, (area.x + area.width, bottom), theme.RAISED, em(0.2))
    imgui.push_font(None, theme.FONT_SIZE * 0.8)
    _ticks(ruler, area.y, bottom)
    if playback.first == playback.last:
        widgets.text_at((area.x + em(3), area.y + em(0.45)), _ONE_FRAME_HINT, theme.DIM)
    _key_marks(studio, ruler, bottom - em(0.35))
    below = Rect(area.x, bottom, area.width, area.y + area.height - bottom)
    if studio.plotted and below.height > em(3):
        _plot(studio, ruler, below)
    imgui.pop_font()
    imgui.set_cursor_screen_pos(at)  # last, so that the plot's own buttons get their clicks
    imgui.invisible_button("scrub", (area.width, area.height))
    if imgui.is_item_active():
        playback.seek(round(ruler.frame_at(imgui.get_mouse_pos().x)))
    _playhead(round(ruler.x(playback.frame)), area)


def _playhead(x: float, area: Rect) -> None:
    widgets.fill((x - em(0.07), area.y), (x + em(0.07), area.y + area.height), theme.ACCENT)
    left, right, tip = (x - em(0.35), area.y), (x + em(0.35), area.y), (x, area.y + em(0.5))
    imgui.get_window_draw_list().add_triangle_filled(left, right, tip, theme.packed(theme.ACCENT))


def _ticks(ruler: _Ruler, top: float, bottom: float) -> None:
    for frame in _tick_values(ruler.first, ruler.last, ruler.width / em(4), least=1):
        x = round(ruler.x(frame))
        widgets.fill((x, top), (x + 1, bottom), theme.HOVER)
        widgets.text_at((x + em(0.25), top + em(0.1)), f"{frame:.0f}", theme.DIM)


def _key_marks(studio: Studio, ruler: _Ruler, y: float) -> None:
    """Draw a diamond at each key; keys too dense to tell apart, as in a capture, are a bar."""
    # Counting edits, not versions, finds the keys once in a drag rather than at each move.
    inputs = (studio.scene, len(studio.document.history.done), studio.selection)
    frames = widgets.cached("key frames", inputs, actions.key_frames, studio)
    places = ruler.x(frames[(frames >= ruler.first) & (frames <= ruler.last)])
    if len(places) < ruler.width / em(0.6):
        for x in np.round(places).tolist():
            widgets.diamond(x + 0.5, y, em(0.3), theme.KEY)
    else:
        widgets.fill((places[0], y - em(0.1)), (places[-1], y + em(0.1)), theme.KEY)


@dataclass(frozen=True)
class _Plot:
    """The points of the plot, in window units."""

    levels: dict[float, float]  # the heights of some round values
    curves: list[list[ImVec2]]
    keys: list[list[ImVec2]]


def curve_color(studio: Studio, control: Control) -> ImVec4:
    return theme.CURVES[studio.plotted.index(control) % len(theme.CURVES)]


def _plot(studio: Studio, ruler: _Ruler, area: Rect) -> None:
    inputs = (studio.scene, studio.scene.version, tuple(studio.plotted), ruler, area)
    plot = widgets.cached("plot", inputs, _plot_points, studio, ruler, area)
    for value, y in plot.levels.items():
        widgets.fill((area.x, y), (area.x + area.width, y + 1), theme.LINE)
        widgets.text_at((area.x, y - em(0.85)), widgets.number(value), theme.DIM)
    for color, curve, keys in zip(itertools.cycle(theme.CURVES), plot.curves, plot.keys):
        thickness = 1.6 * em() / theme.FONT_SIZE
        imgui.get_window_draw_list().add_polyline([*curve], theme.packed(color), thickness, 0)
        for key in keys:
            widgets.diamond(key.x, key.y, em(0.27), color)
    imgui.set_cursor_screen_pos((area.x + em(2.5), area.y + em(0.2)))
    for control, color in zip([*studio.plotted], itertools.cycle(theme.CURVES)):
        label = f"{control.label}  {icons.ICON_FA_XMARK}##{control.node}"
        if widgets.flat_button(label, color=color):
            studio.plotted.remove(control)
        imgui.same_line(0, 0)


def _plot_points(studio: Studio, ruler: _Ruler, area: Rect) -> _Plot:
    frames = np.linspace(ruler.first, ruler.last, max(2, int(ruler.width / em(0.4))))
    samples = [_sampled(studio, control, frames) for control in studio.plotted]
    everything = np.concatenate([values for _, values in samples])
    low, high = (float(everything.min()), float(everything.max())) if len(everything) else (0, 0)
    if high - low <= 1e-9 * max(abs(high), 1e-3):
        low, high = low - max(1, abs(low) / 10), high + max(1, abs(high) / 10)
    bottom, height = area.y + area.height - em(0.4), area.height - em(2.1)

    def placed(frames: Floats, values: Floats) -> list[ImVec2]:
        heights = bottom - (values - low) / (high - low) * height
        return [ImVec2(x, y) for x, y in zip(ruler.x(frames), heights, strict=True)]

    levels = _tick_values(low, high, height / em(1.4))
    return _Plot(
        {value: round(bottom - (value - low) / (high - low) * height) for value in levels},
        [placed(*sample) for sample in samples],
        [placed(*_plotted_keys(studio, control, ruler)) for control in studio.plotted],
    )


def _sampled(studio: Studio, control: Control, frames: Floats) -> tuple[Floats, Floats]:
    """Return the frames at which a control has a value, and the values."""
    try:
        values = control.sample(studio.scene, frames)
    except SceneError:
        return frames[:0], frames[:0]
    drawable = np.abs(values) < 1e30
    return frames[drawable], values[drawable]


def _plotted_keys(studio: Studio, control: Control, ruler: _Ruler) -> tuple[Floats, Floats]:
    channel = control.channel(studio.scene)
    if isinstance(channel, Curve) and control.local_frame(studio.scene, 2) == 2:  # not retimed
        inside = (channel.frames >= ruler.first) & (channel.frames <= ruler.last)
        if inside.sum() <= _MOST_KEY_MARKS:
            return channel.frames[inside], channel.values[inside]
    return np.empty(0), np.empty(0)
