"""The timeline: transport controls, and under them the track."""

from __future__ import annotations

from functools import partial

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from viewer import limits
from viewer.app.files import prompts
from viewer.app.panels import theme, widgets
from viewer.app.panels.layout import LOWEST_PLOT, TIMELINE, Rect
from viewer.app.panels.theme import em
from viewer.app.panels.track import Track
from viewer.app.playback import MODES, SPEEDS, Playback
from viewer.app.studio import Studio
from viewer.formats.clips import can_play_all
from viewer.scene.origin import ALL_CLIPS


def draw(studio: Studio, area: Rect, track: Track) -> None:
    with widgets.docked("timeline", area, "top", padding=0.4):
        _transport(studio)
        _settings(studio)
        track.draw(studio)
        if studio.plotted:
            _grip(studio, area)


def _grip(studio: Studio, area: Rect) -> None:
    """The top margin can be dragged, for a taller plot."""
    imgui.set_cursor_screen_pos(area[:2])
    imgui.invisible_button("plot grip", (area.width, em(0.4)))
    if imgui.is_item_hovered() or imgui.is_item_active():
        imgui.set_mouse_cursor(imgui.MouseCursor_.resize_ns)
    if imgui.is_item_active():
        height = (area.y + area.height - imgui.get_mouse_pos().y) / em() + 0.2
        studio.shown.plot_height = max(height - TIMELINE, LOWEST_PLOT)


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
    recording = theme.ERROR if studio.auto_key else theme.DIM
    button("auto_key", icons.ICON_FA_CIRCLE_DOT, studio.auto_key, color=recording)
    imgui.same_line(0, em(0.6))
    if (frame := _frame_field("Frame", playback.frame)) is not None:
        playback.set_range(min(frame, playback.first), max(frame, playback.last))
        playback.seek(frame)
    widgets.text(f"{studio.scene.time_of(playback.frame):.2f} s", theme.DIM)
    imgui.same_line()


def _settings(studio: Studio) -> None:
    playback, names = studio.playback, studio.document.clips.names
    clips = [name or f"clip {index}" for index, name in enumerate(names)]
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
    playing = studio.document.clips.playing or 0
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
