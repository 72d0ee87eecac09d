"""The sheet of keys."""

from __future__ import annotations

from imgui_bundle import imgui

from viewer.app.commands import GROUPS, MOUSE, Axis, Command
from viewer.app.panels import theme, widgets
from viewer.app.panels.theme import em
from viewer.app.studio import Studio

_COLUMN = 21.5  # ems


def draw(studio: Studio) -> None:
    window = imgui.get_io().display_size
    groups = {
        name: [(_keys(entry), entry.text) for entry in entries] for name, entries in GROUPS.items()
    } | {"Mouse": list(MOUSE.items())}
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


def _keys(entry: Command | Axis) -> str:
    """Write a pair that shares its modifier only once, as in "Shift+Left Right"."""
    first, _, second = entry.shortcut.partition(" ")
    return f"{first}  {second.removeprefix('Shift+')}"


def _group(name: str, rows: list[tuple[str, str]]) -> None:
    imgui.dummy((em(_COLUMN), em(0.3)))
    widgets.title(name, color=theme.ACCENT)
    for keys, words in rows:
        widgets.text(keys, theme.KEY)
        imgui.same_line(em(7.2))
        widgets.text(words)
