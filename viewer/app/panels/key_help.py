"""The sheet of keys."""

from __future__ import annotations

import re

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from viewer.app.commands import GROUPS, MOUSE, Axis, Command
from viewer.app.panels import theme, widgets
from viewer.app.panels.theme import em
from viewer.app.studio import Studio

_COLUMN = 21.5  # ems
_CAPS = {
    "Left": icons.ICON_FA_ARROW_LEFT,
    "Right": icons.ICON_FA_ARROW_RIGHT,
    "Up": icons.ICON_FA_ARROW_UP,
    "Down": icons.ICON_FA_ARROW_DOWN,
}


def draw(studio: Studio) -> None:
    window = imgui.get_io().display_size
    groups = {
        name: [(_keys(entry), entry.text) for entry in entries] for name, entries in GROUPS.items()
    } | {"Mouse": [([gesture], words) for gesture, words in MOUSE.items()]}
    columns = max(1, min(3, int((window.x - em(3)) // em(_COLUMN))))
    imgui.set_next_window_pos((window.x / 2, window.y / 2), imgui.Cond_.always, (0.5, 0.5))
    imgui.set_next_window_size_constraints((0, 0), (window.x, max(em(4), window.y - em(2))))
    imgui.push_style_var(imgui.StyleVar_.window_padding, (em(1.3), em(1)))
    imgui.begin("help", None, widgets.FIXED | imgui.WindowFlags_.always_auto_resize)
    imgui.pop_style_var()
    widgets.title("Keys", 1.3)
    imgui.same_line()
    widgets.align_right(em(5))
    if widgets.flat_button("Close (H)", color=theme.DIM, width=em(5)):
        studio.shown.help = False
    names = list(groups)
    for column in range(columns):
        imgui.begin_group()
        for name in names[column * len(names) // columns : (column + 1) * len(names) // columns]:
            _group(name, groups[name])
        imgui.end_group()
        imgui.same_line(0, 0)
    imgui.end()


def _keys(entry: Command | Axis) -> list[str]:
    """Return the key caps; a pair names the modifier that it shares only once."""
    caps = re.sub(r"(Ctrl|Shift)\+", r"\1 ", entry.shortcut).split()
    return [_CAPS.get(cap, cap) for cap in dict.fromkeys(caps)]


def _group(name: str, rows: list[tuple[list[str], str]]) -> None:
    imgui.dummy((em(_COLUMN), em(0.3)))
    widgets.title(name, color=theme.ACCENT)
    lines = imgui.get_window_draw_list()
    for caps, words in rows:
        at = imgui.get_cursor_screen_pos()
        x = at.x
        for cap in caps:
            size = imgui.calc_text_size(cap).x
            width = max(size + em(0.6), em(1.3))
            corners = (x, at.y - em(0.07)), (x + width, at.y + em(1.07))
            lines.add_rect_filled(*corners, theme.packed(theme.HOVER), em(0.2))
            lines.add_text((x + (width - size) // 2, at.y), theme.packed(theme.TEXT), cap)
            x += width + em(0.2)
        imgui.dummy((em(6.6), em(1.1)))
        imgui.same_line()
        widgets.text(words)
