"""Colours, fonts and spacing. Lengths are in `em`s, so everything scales with the screen."""

from __future__ import annotations

from pathlib import Path

import imgui_bundle
from imgui_bundle import ImVec2, ImVec4, imgui

FONT_SIZE = 15.0  # pixels on an ordinary screen
_FONTS = Path(imgui_bundle.__file__).parent / "assets" / "fonts"


def _color(rgb: int, alpha: float = 1.0) -> ImVec4:
    return ImVec4((rgb >> 16) / 255, (rgb >> 8 & 255) / 255, (rgb & 255) / 255, alpha)


PANEL = _color(0x15171C)
WELL = _color(0x0F1014)
RAISED = _color(0x1E2128)
FIELD = _color(0x262A33)
HOVER = _color(0x343A47)
LINE = _color(0x2B2F39)
TEXT = _color(0xDDE1E8)
DIM = _color(0x8A92A2)
FAINT = _color(0x555C6B)
ACCENT = _color(0x62A8FF)
CHOSEN = _color(0x27466E)
KEY = _color(0xF5BE4F)
KEY_BETWEEN = _color(0x85692F)
KEYED_FIELD = _color(0x383327)
FORMULA_FIELD = _color(0x312C45)
ERROR = _color(0xFF8478)
ERROR_PANEL = _color(0x3A1D1E)
BOX = _color(0x62A8FF, 0.18)
CLEAR = _color(0, 0)
CURVES = tuple(map(_color, (0xFF8478, 0x7BD88F, 0x62A8FF, 0xF5BE4F, 0xB99AF5, 0x5FD7D7)))

_COLORS = {
    "text": TEXT,
    "text_disabled": DIM,
    "window_bg": RAISED,
    "popup_bg": RAISED,
    "border": HOVER,
    "frame_bg": FIELD,
    "frame_bg_hovered": HOVER,
    "frame_bg_active": HOVER,
    "scrollbar_bg": CLEAR,
    "scrollbar_grab": HOVER,
    "scrollbar_grab_hovered": FAINT,
    "scrollbar_grab_active": DIM,
    "check_mark": ACCENT,
    "checkbox_selected_bg": FIELD,
    "slider_grab": CHOSEN,
    "slider_grab_active": CHOSEN,
    "button": FIELD,
    "button_hovered": HOVER,
    "button_active": CHOSEN,
    "header": CHOSEN,
    "header_hovered": HOVER,
    "header_active": CHOSEN,
    "separator": LINE,
    "text_selected_bg": CHOSEN,
    "drag_drop_target": ACCENT,
    "nav_cursor": CLEAR,
    "modal_window_dim_bg": _color(0, 0.45),
}


def load_fonts() -> None:
    """Load Roboto with icons merged in, then its bold, from imgui-bundle's own files."""
    fonts = imgui.get_io().fonts
    fonts.add_font_from_file_ttf(str(_FONTS / "Roboto" / "Roboto-Regular.ttf"), FONT_SIZE)
    merged = imgui.ImFontConfig()
    merged.merge_mode = True
    merged.glyph_offset = ImVec2(0, -0.5)
    icons = _FONTS / "Font_Awesome_6_Free-Solid-900.otf"
    fonts.add_font_from_file_ttf(str(icons), FONT_SIZE * 0.8, merged)
    fonts.add_font_from_file_ttf(str(_FONTS / "Roboto" / "Roboto-Bold.ttf"), FONT_SIZE)


def merge_font(file: Path) -> None:
    """Let both fonts take the letters that they lack from another. Call it between frames."""
    fonts = imgui.get_io().fonts
    for font in (fonts.fonts[0], fonts.fonts[1]):
        merged = imgui.ImFontConfig()
        merged.merge_mode, merged.dst_font = True, font
        fonts.add_font_from_file_ttf(str(file), FONT_SIZE, merged)


def bold() -> imgui.ImFont:
    return imgui.get_io().fonts.fonts[1]


def apply(scale: float) -> None:
    """Set the style for a screen with `scale` window units to an ordinary pixel."""
    style = imgui.get_style()
    for name, color in _COLORS.items():
        style.set_color_(getattr(imgui.Col_, name), color)
    style.font_size_base, style.font_scale_dpi = FONT_SIZE, scale
    style.window_padding = ImVec2(10 * scale, 8 * scale)
    style.frame_padding = ImVec2(7 * scale, 3 * scale)
    style.item_spacing = ImVec2(6 * scale, 4 * scale)
    style.item_inner_spacing = ImVec2(4 * scale, 4 * scale)
    style.cell_padding = ImVec2(4 * scale, 1 * scale)
    style.frame_rounding = style.grab_rounding = 3 * scale
    style.window_rounding = style.popup_rounding = 6 * scale
    style.scrollbar_size = 11 * scale
    style.grab_min_size = 8 * scale
    style.window_min_size = ImVec2(1, 1)
    style.disabled_alpha = 0.35


def em(count: float = 1.0) -> float:
    """Return a length in whole window units."""
    return float(round(count * FONT_SIZE * imgui.get_style().font_scale_dpi))


def packed(color: ImVec4) -> int:
    """Return a colour as draw lists take it."""
    return imgui.get_color_u32(color)
