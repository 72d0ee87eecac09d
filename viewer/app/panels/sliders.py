"""Rows of draggable numbers, each with buttons to key it and to plot it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from viewer.anim.channel import as_channel
from viewer.anim.curve import INTERPOLATIONS, Curve
from viewer.anim.expression import Expression
from viewer.app import actions
from viewer.app.editing import posing
from viewer.app.editing.controls import Control, ControlRow
from viewer.app.panels import plot, theme, widgets
from viewer.app.panels.theme import em
from viewer.app.studio import Studio
from viewer.errors import SceneError

_LABEL_WIDTH = 6.5  # ems
_BUTTON = 1.2
_DEGREES_PER_PIXEL = 0.5


def draw(studio: Studio, rows: Sequence[ControlRow]) -> None:
    for index in widgets.visible_rows(len(rows), imgui.get_frame_height_with_spacing()):
        row = rows[index]
        imgui.push_id(row.controls[0].name)
        left = imgui.get_cursor_pos_x()
        label(row.label)
        room = imgui.get_content_region_avail().x - 2 * em(_BUTTON)
        for control in row.controls:
            imgui.set_next_item_width(room // len(row.controls) - em(0.15))
            _field(studio, control, row.unit)
            imgui.same_line(0, em(0.15))
        imgui.set_cursor_pos_x(left + em(_LABEL_WIDTH) + room)
        _key_button(studio, row.controls)
        imgui.same_line(0, 0)
        plotted = [control for control in row.controls if control in studio.plotted]
        color = plot.color_of(studio, plotted[0]) if plotted else theme.FAINT
        if widgets.flat_button(icons.ICON_FA_CHART_LINE, False, color, em(_BUTTON)):
            actions.toggle_plotted(studio, row.controls)
        widgets.tip("Plot it under the timeline")
        imgui.pop_id()


def label(name: str) -> None:
    """Start a row with a name. One that is too long loses its beginning."""
    left, shown = imgui.get_cursor_pos_x(), name.replace("_", " ") if name.islower() else name
    while imgui.calc_text_size(shown).x > em(_LABEL_WIDTH - 0.1):
        shown = "\N{HORIZONTAL ELLIPSIS}" + shown[-20:][2:]
    imgui.align_text_to_frame_padding()
    imgui.text_unformatted(shown)
    widgets.tip(name)
    imgui.same_line()
    imgui.set_cursor_pos_x(left + em(_LABEL_WIDTH))


def _field(studio: Studio, control: Control, unit: str) -> None:
    channel = control.channel(studio.scene)
    value = widgets.remembered(control, widgets.moment(studio), partial(_value, studio, control))
    keyed = theme.FIELD if isinstance(channel, float) else theme.KEYED_FIELD
    color = theme.FORMULA_FIELD if isinstance(channel, Expression) else keyed
    imgui.push_style_color(imgui.Col_.frame_bg, color)
    imgui.push_style_var_x(imgui.StyleVar_.frame_padding, 0)
    speed = _speed(studio, value, unit) * theme.FONT_SIZE / em()
    digits = 1 if unit == "angle" else min(max(0, 1 - int(math.log10(speed))), 9)
    digits = min(digits, 2) if imgui.calc_item_width() < em(3) else digits
    shown = value if round(value, digits) else 0.0  # never "-0.0"
    form = f"%.{digits}f" if math.isfinite(value) else "no value"
    changed, dragged = imgui.drag_float(f"##{control.name}", shown, speed, 0, 0, form)
    imgui.pop_style_var()
    imgui.pop_style_color()
    if not control.editable:
        widgets.tip("As recorded in the file. Pose on top of it with the parameters.")
        return
    if changed and math.isfinite(dragged):
        studio.attempt(partial(actions.pose, studio, control, float(f"{dragged:.7g}")))
    if not imgui.is_item_active():
        formula = f" = {channel.text}" if isinstance(channel, Expression) else ""
        widgets.tip(f"{value:.7g}{formula}\nDrag, or click to type. Right-click for a formula.")
    if imgui.begin_popup_context_item():
        _details(studio, control)
        imgui.end_popup()


def _value(studio: Studio, control: Control) -> float:
    try:
        return control.value(studio.scene, studio.playback.frame)
    except SceneError:
        return math.nan


def _speed(studio: Studio, value: float, unit: str) -> float:
    if unit == "angle":
        return _DEGREES_PER_PIXEL
    if unit == "length":
        return studio.navigator.size / 500
    return max(0.01, min(abs(value), 1e30) / 200) if math.isfinite(value) else 0.01


def _key_button(studio: Studio, controls: Sequence[Control]) -> None:
    """A diamond: bright on a key, dim between keys, grey without any."""
    scene, frame = studio.scene, studio.playback.frame
    channels = [control.channel(scene) for control in controls if control.editable]
    if not any(isinstance(channel, float | Curve) for channel in channels):
        imgui.dummy((em(_BUTTON), 0))
        return
    curves = any(isinstance(channel, Curve) for channel in channels)
    here = curves and not studio.playback.moving
    here = here and any(posing.has_key(scene, control, frame) for control in controls)
    color = theme.KEY if here else theme.KEY_BETWEEN if curves else theme.FAINT
    if widgets.flat_button(icons.ICON_FA_DIAMOND, False, color, em(_BUTTON)):
        studio.attempt(partial(actions.unkey if here else actions.key, studio, controls))
    widgets.tip("Delete the key at this frame" if here else "Set a key at this frame")


def _details(studio: Studio, control: Control) -> None:
    scene, frame = studio.scene, studio.playback.frame
    channel = control.channel(scene)
    widgets.title(control.label)
    written = channel.text if isinstance(channel, Expression) else ""
    if imgui.is_window_appearing():
        imgui.set_keyboard_focus_here()
    imgui.set_next_item_width(em(18))
    entered, formula = imgui.input_text_with_hint(
        "##formula", "20 * sin(180 * $T)", written, imgui.InputTextFlags_.enter_returns_true
    )
    if entered and formula.strip():
        studio.attempt(lambda: actions.assign(studio, control, as_channel(formula)))
    if entered or imgui.is_key_pressed(imgui.Key.escape, False):
        imgui.close_current_popup()
    if not isinstance(channel, float) and imgui.menu_item("Hold the present value", "", False)[0]:
        studio.attempt(lambda: actions.assign(studio, control, control.value(scene, frame)))
    if present := posing.interpolation_at(scene, control, frame):
        imgui.separator_text("From this key to the next")
        for name in INTERPOLATIONS:
            if imgui.menu_item(name, "", name == present)[0]:
                curve = posing.eased(scene, control, frame, name)
                studio.attempt(partial(actions.assign, studio, control, curve))
