"""The transport controls, and the ruler with its keys and playhead."""

from __future__ import annotations

from functools import partial

import numpy as np
from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from viewer import limits
from viewer.app import actions
from viewer.app.files import file_actions
from viewer.app.panels import plot, theme, widgets
from viewer.app.panels.layout import Rect
from viewer.app.panels.ruler import Ruler, round_steps
from viewer.app.panels.theme import em
from viewer.app.playback import MODES, SPEEDS, Playback
from viewer.app.studio import Studio


def draw(studio: Studio, area: Rect) -> None:
    with widgets.docked("timeline", area, padding=0.4):
        widgets.edge(area, "top")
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
        clip = widgets.combo("Clip", clips, scene.clip or 0, em(7.5))
        if clip != (scene.clip or 0):
            studio.attempt(partial(file_actions.choose_clip, studio, clip))
        imgui.same_line()
    if roomy:
        _range(playback)
    speeds = [f"{speed:g}\N{MULTIPLICATION SIGN}" for speed in SPEEDS]
    playback.speed = SPEEDS[widgets.combo("Speed", speeds, SPEEDS.index(playback.speed), em(3.2))]
    imgui.same_line()
    playback.mode = MODES[
        widgets.combo("At the end", [*MODES], MODES.index(playback.mode), em(5.4))
    ]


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
    ruler = Ruler(playback.first, playback.last, area.x + em(0.9), area.width - em(1.8))
    lines = imgui.get_window_draw_list()
    bottom = area.y + min(em(1.7), area.height)
    lines.add_rect_filled(at, (area.x + area.width, bottom), theme.packed(theme.RAISED), em(0.2))
    imgui.push_font(None, theme.FONT_SIZE * 0.8)
    _ticks(ruler, area.y, bottom)
    if playback.first == playback.last:
        hint = (
            "This scene has one frame. To animate it, key a pose, type a later frame, pose again."
        )
        lines.add_text((area.x + em(3), area.y + em(0.45)), theme.packed(theme.DIM), hint)
    _key_marks(studio, ruler, bottom - em(0.35))
    below = Rect(area.x, bottom, area.width, area.y + area.height - bottom)
    if studio.plotted and below.height > em(3):
        plot.draw(studio, ruler, below)
    imgui.pop_font()
    imgui.set_cursor_screen_pos(at)  # last, so that the plot's own buttons get their clicks
    imgui.invisible_button("scrub", (area.width, area.height))
    if imgui.is_item_active():
        playback.seek(round(ruler.frame_at(imgui.get_mouse_pos().x)))
    _playhead(round(ruler.x(playback.frame)), area)


def _playhead(x: float, area: Rect) -> None:
    lines, accent = imgui.get_window_draw_list(), theme.packed(theme.ACCENT)
    lines.add_rect_filled((x - em(0.07), area.y), (x + em(0.07), area.y + area.height), accent)
    lines.add_triangle_filled(
        (x - em(0.35), area.y), (x + em(0.35), area.y), (x, area.y + em(0.5)), accent
    )


def _ticks(ruler: Ruler, top: float, bottom: float) -> None:
    lines = imgui.get_window_draw_list()
    for frame in round_steps(ruler.first, ruler.last, ruler.width / em(4), least=1):
        x = round(ruler.x(frame))
        lines.add_rect_filled((x, top), (x + 1, bottom), theme.packed(theme.HOVER))
        lines.add_text((x + em(0.25), top + em(0.1)), theme.packed(theme.DIM), f"{frame:.0f}")


def _key_marks(studio: Studio, ruler: Ruler, y: float) -> None:
    """Draw a diamond at each key; keys too dense to tell apart, as in a capture, are a bar."""
    frames = widgets.remembered(
        "key frames",
        (studio.scene, len(studio.document.history.done), studio.selection),  # once a drag
        partial(actions.key_frames, studio),
    )
    places = ruler.x(frames[(frames >= ruler.first) & (frames <= ruler.last)])
    if len(places) < ruler.width / em(0.6):
        for x in np.round(places).tolist():
            widgets.diamond(x + 0.5, y, em(0.3), theme.KEY)
    else:
        corners = (places[0], y - em(0.1)), (places[-1], y + em(0.1))
        imgui.get_window_draw_list().add_rect_filled(*corners, theme.packed(theme.KEY))
