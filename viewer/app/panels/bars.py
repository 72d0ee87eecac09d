"""The toolbar along the top of the window and the status line along the bottom."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from viewer.app import commands, keymap
from viewer.app.files import prompts, recovery
from viewer.app.files.document import is_bundled
from viewer.app.files.state import recent_files
from viewer.app.panels import theme, widgets
from viewer.app.panels.layout import Rect
from viewer.app.panels.theme import em
from viewer.app.studio import Studio
from viewer.render.look import OVERLAYS, RESTYLING, STYLES
from viewer.resources import bundled_scenes

_MOST_WARNINGS = 12


def draw_toolbar(studio: Studio, area: Rect) -> None:
    with widgets.docked("toolbar", area, padding=0.45):
        _file(studio)
        _gap()
        _style(studio)
        _gap()
        button = partial(widgets.command_button, studio)
        button("rotate", icons.ICON_FA_ROTATE, studio.handles == "rotate")
        button("move", icons.ICON_FA_UP_DOWN_LEFT_RIGHT, studio.handles == "move")
        _gap()
        for label, fill in (("Pose", _pose), ("Overlays", _overlays), ("Camera", _camera)):
            if widgets.menu(f"{label}  {icons.ICON_FA_ANGLE_DOWN}"):
                fill(studio)
                imgui.end_popup()
        widgets.align_right(em(1.9) * 5)
        button("screenshot", icons.ICON_FA_CAMERA)
        button("outliner", icons.ICON_FA_SITEMAP, studio.shown.outliner)
        button("inspector", icons.ICON_FA_SLIDERS, studio.shown.inspector)
        button("panels", icons.ICON_FA_EXPAND)
        button("help", icons.ICON_FA_QUESTION, studio.shown.help)


def _file(studio: Studio) -> None:
    document = studio.document
    if widgets.menu(f"File  {icons.ICON_FA_ANGLE_DOWN}"):
        widgets.command_item(studio, "open")
        _scene_menu(studio, "Recent files", recent_files)
        _scene_menu(studio, "Bundled scenes", lambda: list(bundled_scenes().values()))
        if studio.drafts and imgui.begin_menu("Recover unsaved edits"):
            for draft in studio.drafts:
                label = f"{draft.note.name}##{draft.folder.name}"
                if imgui.menu_item(label, recovery.when(draft), False)[0]:
                    recovery.offer(studio, draft)
            imgui.end_menu()
        _items(studio, "next_file last_file reload", "save save_as export screenshot", "quit")
        imgui.end_popup()
    button = partial(widgets.command_button, studio)
    button("save", icons.ICON_FA_FLOPPY_DISK, color=theme.KEY if document.dirty else theme.TEXT)
    button("undo", icons.ICON_FA_ROTATE_LEFT, enabled=bool(document.history.done))
    button("redo", icons.ICON_FA_ROTATE_RIGHT, enabled=bool(document.history.undone))


def _scene_menu(studio: Studio, label: str, listed: Callable[[], list[Path]]) -> None:
    if imgui.begin_menu(label):
        files = listed()
        for index, file in enumerate(files):
            bundled = is_bundled(file)
            where = "" if bundled else widgets.fitted(str(file.parent), em(16))
            if imgui.menu_item(f"{file.stem if bundled else file.name}##{index}", where, False)[0]:
                studio.attempt(prompts.open_file, studio, file)
        if not files:
            widgets.text("None yet", theme.DIM)
        imgui.end_menu()


def _items(studio: Studio, *groups: str) -> None:
    """Fill a menu with commands, named in groups that lines divide."""
    for index, group in enumerate(groups):
        if index:
            imgui.separator()
        for name in group.split():
            widgets.command_item(studio, name)


def _pose(studio: Studio) -> None:
    widgets.command_item(studio, "auto_key", studio.auto_key)
    _items(studio, "key unkey all_keys delete", "copy paste paste_mirrored mirror")
    imgui.separator()
    widgets.command_item(studio, "rest", studio.resting)


def _style(studio: Studio) -> None:
    for style in STYLES:
        if widgets.flat_button(style.capitalize(), style == studio.look.style):
            studio.look = replace(studio.look, style=style)
        widgets.tip(keymap.tip(studio.keyboard_layout, "style"))
        imgui.same_line(0, em(0.15))
    if studio.look.style == "blobby":
        imgui.set_next_item_width(em(8))
        changed, blobbiness = imgui.slider_float(
            "##blobbiness",
            studio.look.blobbiness,
            *commands.BLOBBINESS_RANGE,
            "blobbiness %.2f",
            imgui.SliderFlags_.logarithmic | imgui.SliderFlags_.always_clamp,
        )
        if changed:
            commands.set_blobbiness(studio, blobbiness)
        imgui.same_line(0, em(0.15))


def _overlays(studio: Studio) -> None:
    look = studio.look
    imgui.push_item_flag(imgui.ItemFlags_.auto_close_popups, False)
    for name in OVERLAYS:
        if name == RESTYLING[0]:
            imgui.separator()
        widgets.command_item(studio, name, name in look.overlays)
    imgui.separator()
    if imgui.menu_item("Shadows", "", look.shadows)[0]:
        studio.look = replace(look, shadows=not look.shadows)
    if imgui.menu_item("Smooth edges", "", look.antialias)[0]:
        studio.look = replace(look, antialias=not look.antialias)
    if imgui.menu_item("Hold the frame rate", "", studio.shedding.enabled)[0]:
        studio.shedding.enabled = not studio.shedding.enabled
    widgets.tip("Give up smooth edges, shadows and resolution while things move too slowly")
    imgui.pop_item_flag()


def _camera(studio: Studio) -> None:
    view = studio.navigator
    widgets.command_item(studio, "home", not view.moved and view.through is None)
    for path in commands.cameras(studio):
        if imgui.menu_item(f"Look through {path}", "", not view.moved and view.through == path)[0]:
            studio.attempt(view.reset, path)
    imgui.separator()
    for name in ("front", "side", "top", "frame", "next_joint"):
        widgets.command_item(studio, name)
    widgets.command_item(studio, "follow", view.followed is not None)
    imgui.separator()
    widgets.command_item(studio, "print")


def _gap() -> None:
    at = imgui.get_cursor_screen_pos()
    x, height = at.x + em(0.4), imgui.get_frame_height()
    widgets.fill((x, at.y + em(0.15)), (x + 1, at.y + height - em(0.15)), theme.HOVER)
    imgui.dummy((em(0.85), height))
    imgui.same_line(0, em(0.15))


def summary(studio: Studio) -> list[str]:
    frames = studio.recent_frames
    rate = f"{len(frames) / sum(frames):.0f} fps" if frames else "paused"
    frame = studio.playback.frame
    return [
        f"frame {frame:.0f}" if studio.playback.moving else f"frame {frame:g}",
        rate if studio.playback.last > studio.playback.first else "still",
        f"{studio.cooked:,} of {studio.scene.object_count:,} objects cooked",
    ]


def draw_status(studio: Studio, area: Rect) -> None:
    with widgets.docked("status", area, "top", padding=0.3):
        imgui.push_font(None, theme.FONT_SIZE * 0.9)
        for words, column in zip(summary(studio), (5.5, 9.5, 0), strict=True):
            widgets.text(words, theme.DIM)
            imgui.same_line(em(column), 0 if column else em(1.5))
        _warnings(studio)
        if losses := studio.quality.losses:
            widgets.text(f"for speed: {', '.join(losses)}", theme.ACCENT)
            imgui.same_line(0, em(1.5))
        if studio.navigator.followed is not None and studio.selection is not None:
            widgets.text(f"following {studio.selection.node.name}", theme.ACCENT)
            imgui.same_line(0, em(1.5))
        if studio.resting:
            widgets.text("rest pose", theme.ACCENT)
            imgui.same_line(0, em(1.5))
        doing = (
            "Drag the selection to pose it"
            if studio.selection
            else "Drag to orbit, click to select"
        )
        key = keymap.shortcut(studio.keyboard_layout, "help")
        words = studio.notice or f"{doing}, {key} for the keys"
        words = widgets.fitted(words, imgui.get_content_region_avail().x)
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
