"""The hierarchy, with search, visibility and reparenting."""

from __future__ import annotations

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from viewer.app.editing.actions import reparent
from viewer.app.editing.limbs import is_joint
from viewer.app.panels import theme, widgets
from viewer.app.panels.layout import NARROWEST_OUTLINER, Rect
from viewer.app.panels.theme import em
from viewer.app.selection import Row
from viewer.app.studio import Studio
from viewer.scene.node import Node

_KINDS = {
    "geo": icons.ICON_FA_CUBE,
    "null": icons.ICON_FA_CROSSHAIRS,
    "bone": icons.ICON_FA_BONE,
    "blend": icons.ICON_FA_CODE_MERGE,
    "path": icons.ICON_FA_ROUTE,
    "camera": icons.ICON_FA_VIDEO,
    "subnet": icons.ICON_FA_FOLDER,
}
_INDENT = 0.6  # ems, at most
_INDENTED = 0.2  # of the width, for the deepest row, so that a long chain stays readable
_DRAGGED = "object"


def draw(studio: Studio, area: Rect) -> None:
    outline = studio.outline
    with widgets.docked("outliner", area):
        if studio.take_request("search"):
            imgui.set_keyboard_focus_here()
        imgui.set_next_item_width(-1)
        hint = f"{icons.ICON_FA_MAGNIFYING_GLASS}  Search objects"
        flags = imgui.InputTextFlags_.escape_clears_all | imgui.InputTextFlags_.enter_returns_true
        entered, outline.search = imgui.input_text_with_hint(
            "##search", hint, outline.search, flags
        )
        outline.update(studio.scene, studio.pose.parents)
        if entered and len(outline):
            studio.select(outline[0].object)
        imgui.begin_child("rows")
        if len(outline):
            _rows(studio)
        else:
            widgets.text("No object matches." if outline.search else "No objects.", theme.DIM)
        imgui.end_child()
        _grip(studio, area)


def _grip(studio: Studio, area: Rect) -> None:
    """The right margin can be dragged, for long names."""
    imgui.set_cursor_screen_pos((area.x + area.width - em(0.6), area.y))
    imgui.invisible_button("grip", (em(0.6), area.height))
    if imgui.is_item_hovered() or imgui.is_item_active():
        imgui.set_mouse_cursor(imgui.MouseCursor_.resize_ew)
    if imgui.is_item_active():
        width = (imgui.get_mouse_pos().x - area.x) / em() + 0.3
        studio.shown.outliner_width = max(width, NARROWEST_OUTLINER)


def _rows(studio: Studio) -> None:
    outline, height = studio.outline, em(1.35)
    wanted = None if outline.scroll_to is None else outline.row_of(outline.scroll_to)
    outline.scroll_to = None
    room = imgui.get_window_height()
    if wanted is not None and not 0 <= wanted * height - imgui.get_scroll_y() <= room - height:
        imgui.set_scroll_y(wanted * height - room / 2)
    imgui.push_style_var(imgui.StyleVar_.item_spacing, (0, 0))
    indent = min(em(_INDENT), _INDENTED * imgui.get_window_width() / max(outline.deepest, 1))
    for row in widgets.visible_rows(len(outline), height):
        _row(studio, outline[row], height, indent)
    if imgui.get_drag_drop_payload_py_id() is not None:
        at, width = imgui.get_cursor_screen_pos(), max(1, imgui.get_content_region_avail().x)
        imgui.invisible_button(
            "no parent", (width, max(height, imgui.get_content_region_avail().y))
        )
        widgets.text_at((at.x + em(1), at.y + em(0.17)), "No parent", theme.DIM)
        _take_drop(studio, None)
    imgui.pop_style_var()


def _row(studio: Studio, row: Row, height: float, indent: float) -> None:
    """Draw a row as one button, which is cheaper than three. The pointer's x picks the part."""
    node = studio.scene.node_at(row.object)
    at, width = imgui.get_cursor_screen_pos(), imgui.get_content_region_avail().x
    arrow, eye = at.x + round(row.depth * indent), at.x + width - em(1.2)
    x = imgui.get_mouse_pos().x
    if imgui.invisible_button(f"row {row.item}", (max(width, 1), height)):
        if x >= eye:
            studio.attempt(studio.document.toggle_visible, node)
        elif row.copies or (row.branches and arrow - em(0.3) <= x < arrow + em(1)):
            studio.outline.toggle(row.item)
        else:
            studio.select(row.object)
    hovered = imgui.is_item_hovered()
    if hovered:
        about = f"{node.path}\n{node.kind}, {'time-dependent' if node.time_dependent else 'still'}"
        widgets.tip("Hide or show it in this window" if x >= eye else about)
    if imgui.begin_drag_drop_source():
        imgui.set_drag_drop_payload_py_id(_DRAGGED, row.object)
        imgui.text_unformatted(f"Drop {node.name} on its new parent")
        imgui.end_drag_drop_source()
    if not row.copies:
        _take_drop(studio, node)
    selected = studio.selection is not None and studio.selection.node.index == row.item
    if selected or hovered:
        widgets.fill(
            at, (at.x + width, at.y + height), theme.CHOSEN if selected else theme.FIELD, 3
        )
    name = node.path.rpartition("/")[2].removeprefix(studio.outline.prefix)
    if row.copies:
        name = f"{name.partition('[')[0]}  \N{MULTIPLICATION SIGN}{row.copies:,}"
    elif node.copy_count > 1 and "[" not in name and studio.outline.is_grouped(row.object):
        name = f"{name}[{node.copy_index}]"
    _labels(node, name, row, arrow, eye, at.y + em(0.17), hovered)


def _take_drop(studio: Studio, parent: Node | None) -> None:
    if imgui.begin_drag_drop_target():
        if dropped := imgui.accept_drag_drop_payload_py_id(_DRAGGED):
            studio.attempt(lambda: reparent(studio, studio.scene.node_at(dropped.data_id), parent))
        imgui.end_drag_drop_target()


def _labels(
    node: Node, name: str, row: Row, arrow: float, eye: float, y: float, hovered: bool
) -> None:
    """Draw a row's icons and name. `arrow` and `eye` are the x of those two icons."""
    visible = node.get("display")
    if row.branches:
        caret = icons.ICON_FA_CARET_DOWN if row.unfolded else icons.ICON_FA_CARET_RIGHT
        widgets.text_at((arrow + em(0.25), y), caret, theme.DIM)
    icon = icons.ICON_FA_BONE if is_joint(node) else _KINDS.get(node.kind, icons.ICON_FA_CUBE)
    icon = icons.ICON_FA_LAYER_GROUP if row.copies else icon
    widgets.text_at((arrow + em(1), y), icon, theme.KEY if node.time_dependent else theme.FAINT)
    left = arrow + em(2.1)
    name = widgets.fitted(name, (eye if hovered or not visible else eye + em(1.2)) - left)
    widgets.text_at((left, y), name, theme.TEXT if visible else theme.FAINT)
    if hovered or not visible:
        icon = icons.ICON_FA_EYE if visible else icons.ICON_FA_EYE_SLASH
        widgets.text_at((eye, y), icon, theme.DIM)
