"""Lint's findings: a list under the outliner, and marks on the timeline."""

from __future__ import annotations

from imgui_bundle import ImVec4, imgui
from imgui_bundle import icons_fontawesome_6 as icons

from viewer.app.keymap import shortcut
from viewer.app.panels import theme, widgets
from viewer.app.panels.layout import Rect
from viewer.app.panels.ruler import Ruler
from viewer.app.panels.theme import em
from viewer.app.review import go_to
from viewer.app.studio import Studio
from viewer.rig.lint.findings import Finding, figures

_ROW, _HEADER = 2.45, 2.75  # ems
_MOST_OF_COLUMN = 0.45
_MOST_MARKS = 300  # the worst
_MARK_HEIGHT, _NARROWEST_MARK = 0.3, 0.4  # ems
_RED, _, _BLUE, _, _VIOLET, _CYAN = theme.CURVES
_COLORS = {"pop": _RED, "foot-slide": _CYAN, "below-floor": _CYAN, "gap": _BLUE}


def _color(finding: Finding) -> ImVec4:
    return _COLORS.get(finding.kind, _VIOLET)


def split(studio: Studio, column: Rect) -> tuple[Rect, Rect]:
    """Return what is left of the outliner's column, and the list's part of it."""
    count = len(studio.review.findings)
    wanted = em(_HEADER) + count * em(_ROW) if studio.shown.findings else em(_HEADER - 0.4)
    height = min(wanted, round(_MOST_OF_COLUMN * column.height)) if count else 0
    rest = column.height - height
    return column._replace(height=rest), column._replace(y=column.y + rest, height=height)


def draw(studio: Studio, area: Rect) -> None:
    review, shown = studio.review, studio.shown
    with widgets.docked("findings", area, "top", padding=0.4):
        count = len(review.findings)
        caret = icons.ICON_FA_CARET_DOWN if shown.findings else icons.ICON_FA_CARET_RIGHT
        title = f"{caret}  {count:,} finding{'s' * (count != 1)}###findings"
        if widgets.flat_button(title):
            shown.toggle("findings")
        key = shortcut(studio.keyboard_layout, "next_finding")
        widgets.tip(f"What `blobby lint` finds, worst first. {key} goes to the next.")
        if not review.is_current(studio.scene):
            imgui.same_line()
            widgets.align_right(em(1.75))
            if widgets.flat_button(f"{icons.ICON_FA_ROTATE}###relint", False, theme.KEY, em(1.75)):
                review.lint(studio.scene)
            widgets.tip("The scene has been edited since; look again")
        if shown.findings:
            imgui.begin_child("list")
            _scroll_to_chosen(studio)
            imgui.push_style_var(imgui.StyleVar_.item_spacing, (0, 0))
            for index in widgets.visible_rows(len(review.findings), em(_ROW)):
                _row(studio, index)
            imgui.pop_style_var()
            imgui.end_child()


def _scroll_to_chosen(studio: Studio) -> None:
    review = studio.review
    if studio.take_request("show finding") and review.chosen in review.findings:
        top, room = review.findings.index(review.chosen) * em(_ROW), imgui.get_window_height()
        imgui.set_scroll_y(min(max(imgui.get_scroll_y(), top + em(_ROW) - room), top))


def _row(studio: Studio, index: int) -> None:
    finding = studio.review.findings[index]
    at, width = imgui.get_cursor_screen_pos(), max(imgui.get_content_region_avail().x, 1)
    if imgui.invisible_button(f"finding {index}", (width, em(_ROW))):
        studio.attempt(go_to, studio, finding)
    chosen = finding == studio.review.chosen
    if chosen or imgui.is_item_hovered():
        corner = at.x + width, at.y + em(_ROW)
        widgets.fill(at, corner, theme.CHOSEN if chosen else theme.FIELD, 3)
    widgets.tip(str(finding))
    bar = (at.x + em(0.3), at.y + em(0.3)), (at.x + em(0.5), at.y + em(_ROW - 0.3))
    widgets.fill(*bar, _color(finding), 1)
    left, right = at.x + em(0.9), at.x + width - em(0.3)
    frames = finding.when.partition(" ")[2]
    frames_left = right - imgui.calc_text_size(frames).x
    name = finding.object.rpartition("/")[2].rpartition(":")[2]
    widgets.text_at(
        (left, at.y + em(0.17)), widgets.fitted(name, frames_left - left - em(0.4)), theme.TEXT
    )
    widgets.text_at((frames_left, at.y + em(0.17)), frames, theme.DIM)
    imgui.push_font(None, theme.FONT_SIZE * 0.87)
    what = widgets.fitted(f"{finding.kind}, {figures(finding.amount)} {finding.unit}", right - left)
    widgets.text_at((left, at.y + em(1.3)), what, theme.DIM)
    imgui.pop_font()


def draw_marks(studio: Studio, time: Ruler, area: Rect) -> Finding | None:
    """Draw a bar along the top of the ruler for each finding. Return the one under the pointer."""
    first, last = studio.scene.frames
    pointer, pointed = imgui.get_mouse_pos(), None
    for finding in reversed(studio.review.findings[:_MOST_MARKS]):  # the worst on top
        start, end = finding.frames
        lasts_throughout = start <= first and end >= last
        if lasts_throughout or end < time.first or start > time.last:
            continue
        left, right = time.place(max(start, time.first)), time.place(min(end, time.last))
        left, right = left - em(_NARROWEST_MARK) / 2, right + em(_NARROWEST_MARK) / 2
        bottom = area.y + em(_MARK_HEIGHT) * (2 if finding == studio.review.chosen else 1)
        widgets.fill((left, area.y), (right, bottom), _color(finding), 1)
        if left - 1 <= pointer.x <= right + 1 and 0 <= pointer.y - area.y < 2 * em(_MARK_HEIGHT):
            pointed = finding
    return pointed
