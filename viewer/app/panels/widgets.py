"""Small controls that the panels share."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, TypeVarTuple

from imgui_bundle import ImVec2, ImVec2Like, ImVec4, imgui
from imgui_bundle import icons_fontawesome_6 as icons

from viewer.app import keymap
from viewer.app.commands import COMMANDS
from viewer.app.panels import theme
from viewer.app.panels.layout import Rect
from viewer.app.panels.theme import em
from viewer.app.selection import shortened
from viewer.app.studio import Studio

FIXED = (
    imgui.WindowFlags_.no_title_bar
    | imgui.WindowFlags_.no_resize
    | imgui.WindowFlags_.no_move
    | imgui.WindowFlags_.no_nav
    | imgui.WindowFlags_.no_focus_on_appearing
)
_DOCKED = FIXED | imgui.WindowFlags_.no_background | imgui.WindowFlags_.no_bring_to_front_on_focus
_UNSCROLLED = imgui.WindowFlags_.no_scrollbar | imgui.WindowFlags_.no_scroll_with_mouse

_REFRESH_RATE = 8  # times a second while playing; numbers that change faster cannot be read
_MOST_CACHED = 200

_Value = TypeVar("_Value")
_Arguments = TypeVarTuple("_Arguments")
_cache: dict[Hashable, tuple[object, Any]] = {}


@contextmanager
def docked(
    name: str, area: Rect, edge: str = "", scrolls: bool = False, padding: float = 0.55
) -> Iterator[None]:
    """Open a panel, with a line along its "top" or "left" `edge`.

    It has no background: clearing is far cheaper than blending.
    """
    imgui.set_next_window_pos((area.x, area.y))
    imgui.set_next_window_size((area.width, area.height))
    imgui.push_style_var(imgui.StyleVar_.window_padding, ImVec2(em(0.65), em(padding)))
    imgui.begin(name, None, _DOCKED if scrolls else _DOCKED | _UNSCROLLED)
    imgui.pop_style_var()
    if edge:
        width, height = (area.width, 1) if edge == "top" else (1, area.height)
        imgui.get_window_draw_list().push_clip_rect_full_screen()
        fill((area.x, area.y), (area.x + width, area.y + height), theme.LINE)
        imgui.get_window_draw_list().pop_clip_rect()
    yield
    imgui.end()


@contextmanager
def colored(which: imgui.Col_, color: ImVec4) -> Iterator[None]:
    imgui.push_style_color(which, color)
    yield
    imgui.pop_style_color()


def text(words: str, color: ImVec4 = theme.TEXT, wrap: bool = False) -> None:
    imgui.push_style_color(imgui.Col_.text, color)
    if wrap:
        imgui.push_text_wrap_pos(0)
    imgui.text_unformatted(words)
    if wrap:
        imgui.pop_text_wrap_pos()
    imgui.pop_style_color()


def title(words: str, size: float = 1.0, color: ImVec4 = theme.TEXT, wrap: bool = False) -> None:
    imgui.push_font(theme.bold(), theme.FONT_SIZE * size)
    text(words, color, wrap)
    imgui.pop_font()


def tip(words: str) -> None:
    """Explain the last item when the pointer rests on it."""
    if imgui.begin_item_tooltip():
        imgui.push_text_wrap_pos(em(28))
        imgui.text_unformatted(words)
        imgui.pop_text_wrap_pos()
        imgui.end_tooltip()


def section(name: str, is_open: bool = True) -> bool:
    """Draw a heading that folds, and return whether its contents show."""
    imgui.dummy((0, em(0.1)))
    imgui.separator()
    storage, key, at = imgui.get_state_storage(), imgui.get_id(name), imgui.get_cursor_screen_pos()
    is_open = storage.get_bool(key, is_open)
    if imgui.invisible_button(name, (max(1, imgui.get_content_region_avail().x), em(1.2))):
        storage.set_bool(key, not is_open)
    color = theme.TEXT if is_open or imgui.is_item_hovered() else theme.DIM
    caret = icons.ICON_FA_CARET_DOWN if is_open else icons.ICON_FA_CARET_RIGHT
    text_at((at.x, at.y + em(0.1)), caret, theme.DIM)
    imgui.push_font(theme.bold(), 0)  # 0 keeps the size
    text_at((at.x + em(0.9), at.y + em(0.1)), name.partition("##")[0], color)
    imgui.pop_font()
    return is_open


def flat_button(label: str, on: bool = False, color: ImVec4 = theme.TEXT, width: float = 0) -> bool:
    """Draw a button that has a background only while it is on or under the pointer."""
    imgui.push_style_color(imgui.Col_.button, theme.CHOSEN if on else theme.CLEAR)
    imgui.push_style_color(imgui.Col_.text, color)
    imgui.push_style_var_x(imgui.StyleVar_.frame_padding, 0 if width else em(0.5))
    pressed = imgui.button(label, (width, 0))
    imgui.pop_style_var()
    imgui.pop_style_color(2)
    return pressed


def command_button(
    studio: Studio,
    name: str,
    icon: str,
    on: bool = False,
    enabled: bool = True,
    color: ImVec4 = theme.TEXT,
) -> None:
    """Draw an icon that runs a command and whose tip tells the command's key."""
    command = COMMANDS[name]
    imgui.begin_disabled(not enabled)
    if flat_button(f"{icon}###{name}", on, color, em(1.75)):
        studio.attempt(command.run, studio)
    imgui.end_disabled()
    tip(keymap.tip(studio.keyboard_layout, name))
    imgui.same_line(0, em(0.15))


def command_item(studio: Studio, name: str, on: bool = False) -> None:
    """Draw a menu item that runs a command."""
    command = COMMANDS[name]
    if imgui.menu_item(command.text, keymap.shortcut(studio.keyboard_layout, name), on)[0]:
        studio.attempt(command.run, studio)


def menu(label: str) -> bool:
    """Draw a button with a menu under it. If this returns True, fill it and `end_popup`."""
    if flat_button(label, imgui.is_popup_open(label)):
        imgui.open_popup(label)
    corner = (imgui.get_item_rect_min().x, imgui.get_item_rect_max().y + em(0.3))
    imgui.same_line(0, em(0.15))
    imgui.set_next_window_pos(corner)
    return imgui.begin_popup(label)


def combo(
    name: str,
    options: Iterable[_Value],
    chosen: _Value,
    width: float,
    label: Callable[[_Value], str] = str,
) -> _Value:
    """Draw a drop-down list, and return the option now chosen."""
    imgui.set_next_item_width(width)
    if imgui.begin_combo(f"##{name}", label(chosen), imgui.ComboFlags_.no_arrow_button):
        for index, option in enumerate(options):
            if imgui.selectable(f"{label(option)}##{index}", option == chosen)[0]:
                chosen = option
        imgui.end_combo()
    tip(name)
    return chosen


def align_right(width: float) -> None:
    """Put the next items, `width` in all, at the end of the line if there is room."""
    imgui.set_cursor_pos_x(
        imgui.get_cursor_pos_x() + max(0, imgui.get_content_region_avail().x - width)
    )


def fill(low: ImVec2Like, high: ImVec2Like, color: ImVec4, rounding: float = 0) -> None:
    """Draw a rectangle between two corners."""
    imgui.get_window_draw_list().add_rect_filled(low, high, theme.packed(color), rounding)


def text_at(place: ImVec2Like, words: str, color: ImVec4) -> None:
    """Draw text that takes no room in the layout."""
    imgui.get_window_draw_list().add_text(place, theme.packed(color), words)


def fitted(name: str, width: float) -> str:
    return shortened(name, lambda words: imgui.calc_text_size(words).x <= width)


def diamond(x: float, y: float, radius: float, color: ImVec4) -> None:
    imgui.get_window_draw_list().add_ngon_filled((x, y), radius, theme.packed(color), 4)


def number(value: float) -> str:
    """Write a number in about six characters, without rounding noise."""
    if 0.01 <= abs(value) < 1e5:
        return f"{round(value, 3):g}"
    return f"{round(value, 9) + 0.0:.2g}"  # adding 0.0 turns -0.0 into 0.0


def visible_rows(count: int, height: float) -> Iterator[int]:
    """Yield only the rows of a long list that are scrolled into view."""
    clipper = imgui.ListClipper()
    clipper.begin(count, height)
    while clipper.step():
        yield from range(clipper.display_start, clipper.display_end)


def refresh_key(studio: Studio) -> object:
    """Return a cache key that changes whenever the numbers in the panels need refreshing."""
    playback = studio.playback
    tick = round(playback.frame * _REFRESH_RATE / playback.fps / playback.speed)
    return studio.scene, studio.scene.version, tick if playback.moving else (playback.frame,)


def cached(
    name: Hashable,
    inputs: object,
    compute: Callable[[*_Arguments], _Value],
    *arguments: *_Arguments,
) -> _Value:
    """Return what `compute` last gave under this name, unless its inputs have changed."""
    if name not in _cache or _cache[name][0] != inputs:
        if len(_cache) > _MOST_CACHED:
            _cache.clear()
        _cache[name] = (inputs, compute(*arguments))
    value: _Value = _cache[name][1]
    return value
