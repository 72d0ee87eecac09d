"""A ring at the origin of a selected object that has no shape to highlight."""

from __future__ import annotations

from imgui_bundle import imgui

from viewer.app.panels import theme, widgets
from viewer.app.panels.layout import Rect
from viewer.app.panels.theme import em
from viewer.app.studio import Studio


def draw(studio: Studio, picture: Rect) -> None:
    selection = studio.selection
    if selection is None or not selection.shapeless:
        return
    to_screen = studio.navigator.camera.to_screen(picture.width / picture.height)
    x, y, _, w = (studio.pose.world(selection.node.index)[3] @ to_screen).tolist()
    if not max(abs(x), abs(y)) < w:
        return
    centre = (
        picture.x + (1 + x / w) * picture.width / 2,
        picture.y + (1 - y / w) * picture.height / 2,
    )
    imgui.set_next_window_pos(picture[:2])
    imgui.set_next_window_size(picture[2:])
    imgui.set_next_window_bg_alpha(0)
    imgui.push_style_var(imgui.StyleVar_.window_border_size, 0)
    behind = imgui.WindowFlags_.no_inputs | imgui.WindowFlags_.no_bring_to_front_on_focus
    imgui.begin("marker", None, widgets.FIXED | behind)
    imgui.pop_style_var()
    lines = imgui.get_window_draw_list()
    for color, thickness in ((theme.WELL, 0.3), (theme.KEY, 0.13)):
        lines.add_circle(centre, em(0.5), theme.packed(color), 0, em(thickness))
    imgui.end()
