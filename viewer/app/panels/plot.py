"""The curves of the chosen channels, under the timeline's ruler."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import partial

import numpy as np
from imgui_bundle import ImVec2, ImVec4, imgui
from imgui_bundle import icons_fontawesome_6 as icons

from viewer.anim.curve import Curve
from viewer.app.editing.controls import Control
from viewer.app.panels import theme, widgets
from viewer.app.panels.layout import Rect
from viewer.app.panels.ruler import Ruler, round_steps
from viewer.app.panels.theme import em
from viewer.app.studio import Studio
from viewer.arrays import Floats
from viewer.errors import SceneError

_MOST_KEY_MARKS = 100


@dataclass(frozen=True)
class _Figure:
    """In window units."""

    levels: dict[float, float]  # the heights of some round values
    curves: list[list[ImVec2]]
    keys: list[list[ImVec2]]


def color_of(studio: Studio, control: Control) -> ImVec4:
    return theme.CURVES[studio.plotted.index(control) % len(theme.CURVES)]


def draw(studio: Studio, ruler: Ruler, area: Rect) -> None:
    inputs = (studio.scene, studio.scene.version, tuple(studio.plotted), ruler, area)
    figure = widgets.remembered("plot", inputs, partial(_figure, studio, ruler, area))
    lines = imgui.get_window_draw_list()
    for value, y in figure.levels.items():
        lines.add_rect_filled((area.x, y), (area.x + area.width, y + 1), theme.packed(theme.LINE))
        lines.add_text((area.x, y - em(0.85)), theme.packed(theme.DIM), widgets.number(value))
    for color, curve, keys in zip(itertools.cycle(theme.CURVES), figure.curves, figure.keys):
        lines.add_polyline([*curve], theme.packed(color), 1.6 * em() / theme.FONT_SIZE, 0)
        for key in keys:
            widgets.diamond(key.x, key.y, em(0.27), color)
    imgui.set_cursor_screen_pos((area.x + em(2.5), area.y + em(0.2)))
    for control, color in zip([*studio.plotted], itertools.cycle(theme.CURVES)):
        label = f"{control.label}  {icons.ICON_FA_XMARK}##{control.node}"
        if widgets.flat_button(label, color=color):
            studio.plotted.remove(control)
        imgui.same_line(0, 0)


def _figure(studio: Studio, ruler: Ruler, area: Rect) -> _Figure:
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

    levels = round_steps(low, high, height / em(1.4))
    return _Figure(
        {value: round(bottom - (value - low) / (high - low) * height) for value in levels},
        [placed(*sample) for sample in samples],
        [placed(*_keys(studio, control, ruler)) for control in studio.plotted],
    )


def _sampled(studio: Studio, control: Control, frames: Floats) -> tuple[Floats, Floats]:
    """Return the frames at which a control has a value, and the values."""
    try:
        values = control.sample(studio.scene, frames)
    except SceneError:
        return frames[:0], frames[:0]
    drawable = np.abs(values) < 1e30
    return frames[drawable], values[drawable]


def _keys(studio: Studio, control: Control, ruler: Ruler) -> tuple[Floats, Floats]:
    channel = control.channel(studio.scene)
    if isinstance(channel, Curve) and control.own_frame(studio.scene, 2) == 2:  # not retimed
        inside = (channel.frames >= ruler.first) & (channel.frames <= ruler.last)
        if inside.sum() <= _MOST_KEY_MARKS:
            return channel.frames[inside], channel.values[inside]
    return np.empty(0), np.empty(0)
