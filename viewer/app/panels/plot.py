"""The plot under the timeline."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from imgui_bundle import ImVec2, ImVec4, imgui
from imgui_bundle import icons_fontawesome_6 as icons

from viewer.app import plotting
from viewer.app.editing import keys
from viewer.app.editing.controls import Control
from viewer.app.panels import theme, widgets
from viewer.app.panels.layout import Rect
from viewer.app.panels.ruler import KeyMarks, Ruler, draw_chosen
from viewer.app.panels.theme import em
from viewer.app.studio import Studio

Span: TypeAlias = tuple[float, float]
Spans: TypeAlias = dict[Control, Span]  # each curve's values at 0 and at 1 of the plot's

_LEAST_KEY_GAP = 0.4  # ems, on average; denser keys are not marked


@dataclass(frozen=True)
class _Line:
    """A curve in window units."""

    points: list[ImVec2]
    spikes: list[tuple[ImVec2, ImVec2]]  # corners of the columns in which it covers much ground


@dataclass(frozen=True)
class Plot:
    values: Ruler
    lines: list[_Line]
    marks: list[KeyMarks]
    spans: Spans  # empty while the curves share one scale

    @property
    def units(self) -> dict[Control, float]:
        """How much of each curve one of `values` is, where that is not 1."""
        return {control: high - low for control, (low, high) in self.spans.items()}


def curve_color(studio: Studio, control: Control) -> ImVec4:
    return theme.CURVES[studio.plotted.index(control) % len(theme.CURVES)]


def measured(studio: Studio, time: Ruler, area: Rect, held: Plot | None) -> Plot:
    """Lay the plot out, on the scales of a `held` one if it is given."""
    span = (held.values.first, held.values.last) if held else studio.time_view.values
    spans = held.spans if held else {}
    inputs = (studio.scene, studio.scene.version, tuple(studio.plotted), time, area, span, spans)
    inputs_and_mode = inputs, studio.shown.own_scales
    return widgets.cached("plot", inputs_and_mode, _measure, studio, time, area, span, spans)


def draw(studio: Studio, plot: Plot, area: Rect) -> None:
    lines = imgui.get_window_draw_list()
    lines.push_clip_rect(area[:2], (area.x + area.width, area.y + area.height), True)
    levels = {value: round(plot.values.place(value)) for value in plot.values.ticks(em(1.4))}
    for y in levels.values():
        widgets.fill((area.x, y), (area.x + area.width, y + 1), theme.LINE)
    for color, line in zip(itertools.cycle(theme.CURVES), plot.lines):
        lines.add_polyline([*line.points], theme.packed(color), 1.6 * em() / theme.FONT_SIZE, 0)
        for low, high in line.spikes:
            widgets.fill(low, high, color)
    for value, y in levels.items():
        label = f"{widgets.number(100 * value)}%" if plot.spans else widgets.number(value)
        widgets.text_at((area.x, y - em(0.85)), label, theme.DIM)
    for marks in plot.marks:
        color, chosen = curve_color(studio, marks.track.control), marks.chosen(studio.chosen_keys)
        for x, y, is_chosen in zip(marks.xs.tolist(), marks.ys.tolist(), chosen, strict=True):
            if is_chosen:
                draw_chosen(x, y)
            else:
                widgets.diamond(x, y, em(0.33), color)
    lines.pop_clip_rect()


def draw_legend(studio: Studio, plot: Plot, area: Rect) -> None:
    imgui.set_cursor_screen_pos((area.x + em(2.5), area.y + em(0.2)))
    if len(studio.plotted) > 1 or studio.shown.own_scales:
        if widgets.flat_button("Own scales", studio.shown.own_scales):
            studio.shown.toggle("own_scales")
            studio.time_view.values = None
        widgets.tip("Stretch each curve from its least value to its greatest")
        imgui.same_line(0, 0)
    for control, color in zip([*studio.plotted], itertools.cycle(theme.CURVES)):
        ends = " to ".join(map(widgets.number, plot.spans.get(control, ())))
        words = f"{control.label.rpartition(':')[2]} {ends}".rstrip()
        label = f"{words}  {icons.ICON_FA_XMARK}##{control.node}"
        if widgets.flat_button(label, color=color):
            studio.plotted.remove(control)
        imgui.same_line(0, 0)


def _measure(studio: Studio, time: Ruler, area: Rect, span: Span | None, held: Spans) -> Plot:
    scene, columns = studio.scene, max(1, round(time.length))
    traces = [plotting.trace(scene, c, time.first, time.last, columns) for c in studio.plotted]
    bottom, height = area.y + area.height - em(0.6), area.height - em(2.3)
    spans = {}
    if studio.shown.own_scales:
        pairs = zip(studio.plotted, traces, strict=True)
        spans = {control: held.get(control) or _span_of([trace]) for control, trace in pairs}
    first, last = span or ((0.0, 1.0) if spans else _span_of(traces))
    values = Ruler(first, last, bottom, -height)
    rulers = dict.fromkeys(studio.plotted, values)
    for control, (low, high) in spans.items():
        rulers[control] = Ruler(low, high, values.place(0.0), values.place(1.0) - values.place(0.0))
    marks = []
    for track in keys.tracks(scene, studio.plotted):
        frames, which = track.shown(time.first, time.last)
        if len(frames) <= time.length / em(_LEAST_KEY_GAP):
            places = time.place(frames), rulers[track.control].place(track.curve.values[which])
            marks.append(KeyMarks(track, track.curve.frames[which], frames, *places))
    lines = [_line(t, time, rulers[c]) for c, t in zip(studio.plotted, traces, strict=True)]
    return Plot(values, lines, marks, spans)


def _span_of(traces: list[plotting.Trace]) -> Span:
    values = np.concatenate([ends for trace in traces for ends in (trace.lows, trace.highs)])
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    if high - low <= 1e-9 * max(abs(high), 1e-3):
        return low - max(1, abs(low) / 10), high + max(1, abs(high) / 10)
    return low, high


def _line(trace: plotting.Trace, time: Ruler, values: Ruler) -> _Line:
    xs, half = time.start + trace.columns, 0.8 * em() / theme.FONT_SIZE
    firsts, lasts, tops, bottoms = (
        np.clip(values.place(numbers), -1e5, 1e5)
        for numbers in (trace.firsts, trace.lasts, trace.highs, trace.lows)
    )
    tall = bottoms - tops > 2 * half
    # A line has no width at a sharp turn, so a column that covers much ground is a bar as well.
    kept = np.stack([np.ones_like(tall), tall], axis=1).ravel()
    heights = np.stack([np.where(tall, firsts, (firsts + lasts) / 2), lasts], axis=1).ravel()
    points = zip(xs.repeat(2)[kept].tolist(), heights[kept].tolist(), strict=True)
    spikes = zip(xs[tall].tolist(), tops[tall].tolist(), bottoms[tall].tolist(), strict=True)
    return _Line(
        [ImVec2(x, y) for x, y in points],
        [(ImVec2(x - half, top), ImVec2(x + half, bottom)) for x, top, bottom in spikes],
    )
