"""The line along the bottom: frame, speed, cooking, warnings and short notices."""

from __future__ import annotations

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from viewer.app.panels import theme, widgets
from viewer.app.panels.layout import Rect
from viewer.app.panels.theme import em
from viewer.app.studio import Studio

_MOST_WARNINGS = 12


def summary(studio: Studio) -> list[str]:
    frames = studio.recent_frames
    rate = f"{len(frames) / sum(frames):.0f} fps" if frames else "paused"
    frame = studio.playback.frame
    return [
        f"frame {frame:.0f}" if studio.playback.moving else f"frame {frame:g}",
        rate if studio.playback.last > studio.playback.first else "still",
        f"{studio.cooked:,} of {studio.scene.object_count:,} objects cooked",
    ]


def draw(studio: Studio, area: Rect) -> None:
    with widgets.docked("status", area, padding=0.3):
        widgets.edge(area, "top")
        imgui.push_font(None, theme.FONT_SIZE * 0.9)
        for words, column in zip(summary(studio), (5.5, 9.5, 0), strict=True):
            widgets.text(words, theme.DIM)
            imgui.same_line(em(column), 0 if column else em(1.5))
        _warnings(studio)
        if studio.navigator.followed is not None and studio.selection is not None:
            widgets.text(f"following {studio.selection.node.name}", theme.ACCENT)
            imgui.same_line(0, em(1.5))
        words = studio.notice or "Drag to orbit, click to select, H for the keys"
        widgets.align_right(imgui.calc_text_size(words).x)
        widgets.text(words, theme.TEXT if studio.notice else theme.DIM)
        imgui.pop_font()


def _warnings(studio: Studio) -> None:
    warnings = studio.scene.warnings
    if warnings:
        count = f"{len(warnings)} warning{'s' * (len(warnings) > 1)}"
        widgets.text(f"{icons.ICON_FA_TRIANGLE_EXCLAMATION} {count}", theme.KEY)
        more = ["`blobby check` lists the rest."] * (len(warnings) > _MOST_WARNINGS)
        widgets.tip("\n".join([*map(str, warnings[:_MOST_WARNINGS]), *more]))
        imgui.same_line(0, em(1.5))
