"""The selection: where it came from, what drives it, and why it is where it is."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from viewer.app import actions
from viewer.app.editing import controls
from viewer.app.editing.controls import ControlRow
from viewer.app.panels import sliders, theme, transforms, widgets
from viewer.app.panels.layout import Rect
from viewer.app.panels.theme import em
from viewer.app.studio import Studio
from viewer.camera.orbit import VIEW_VARIABLES
from viewer.scene.node import Node
from viewer.scene.placement import TRANSFORM_ORDERS
from viewer.scene.scene import Scene
from viewer.xform.matrix import ROTATE_ORDERS

_VIEW = "View variables"
_MOST_OWNERS = 6
_MOST_CAUSES = 8
_CHOICES = {
    "transform_order": TRANSFORM_ORDERS,
    "rotate_order": ROTATE_ORDERS,
    "path_spacing": ("length", "uniform"),
    "projection": ("perspective", "orthographic"),
}


@dataclass(frozen=True)
class _Facts:
    """What changes only with an edit."""

    causes: list[str]
    skinned: bool
    links: list[tuple[str, Node]]
    variables: list[ControlRow]
    recorded: list[ControlRow]
    parameters: list[ControlRow]
    switches: list[str]  # parameters that are flags or choices


def draw(studio: Studio, area: Rect) -> None:
    scene = studio.scene
    with widgets.docked("inspector", area, scrolls=True):
        widgets.edge(area, "left")
        if studio.selection is None:
            _scene(studio)
        else:
            _object(studio, studio.selection.node)
        groups = widgets.remembered("variables", (scene, scene.version), partial(_variables, scene))
        for name, rows in groups.items():
            unfolded = studio.selection is None and name != _VIEW
            if rows and widgets.section(f"{name}##{studio.selection is None}", unfolded):
                imgui.push_id(name)
                sliders.draw(studio, rows)
                imgui.pop_id()


def _scene(studio: Studio) -> None:
    scene = studio.scene
    widgets.title(studio.document.name, 1.2, wrap=True)
    shapes, objects = studio.pose.shape_count, scene.object_count
    widgets.text(f"{objects:,} objects, {shapes:,} shapes, {scene.fps:.4g} fps", theme.DIM)
    hint = "Click part of the picture to inspect it." if shapes else "Nothing is drawn yet."
    widgets.text(hint, theme.DIM)


def _variables(scene: Scene) -> dict[str, list[ControlRow]]:
    """Return the rows under each heading: the scene's own, a few subnets', the rest, the view."""
    by_owner: dict[str, list[str]] = {"": []}
    view: list[str] = []
    for name in sorted(controls.variables_of(scene)):
        owner, _, short = name.rpartition("/")
        (view if short in VIEW_VARIABLES else by_owner.setdefault(owner, [])).append(name)
    owners = [*by_owner.items()]
    groups = {
        f"Variables of {owner}" if owner else "Variables": controls.variable_rows(scene, names)
        for owner, names in owners[:_MOST_OWNERS]
    }
    rest = [name for _, names in owners[_MOST_OWNERS:] for name in names]
    for heading, names in (("Variables of other subnets", rest), (_VIEW, view)):
        rows = controls.variable_rows(scene, names)
        groups[heading] = [replace(row, label=row.controls[0].name) for row in rows]
    return groups


def _object(studio: Studio, node: Node) -> None:
    scene = studio.scene
    inputs = (studio.selection, scene.version)
    facts = widgets.remembered("facts", inputs, partial(_facts, scene, node))
    _heading(studio, node)
    if widgets.section("Driven by"):
        _drivers(studio, facts)
    saved = controls.saves_parameters(scene)
    if widgets.section("Transform"):
        transforms.draw(studio, node)
    if widgets.section(f"Parameters##{saved}", saved):
        if not saved:
            widgets.text("To keep a change to these, save as .toml.", theme.DIM, wrap=True)
        sliders.draw(studio, facts.parameters)
        for name in facts.switches:
            _switch(studio, node, name)
    if widgets.section("Pre-transform", False):
        transforms.draw_operations(studio, node)


def _facts(scene: Scene, node: Node) -> _Facts:
    parent = node.parent
    links = [link for link in node.links() if link[0] != "parent"]
    offered = controls.offered_parameters(node)
    return _Facts(
        [cause.replace(" = ", " follows ", 1) for cause in node.time_causes()],
        any(shape.joints for shape in node.shapes),
        [("parent", parent), *links] if parent else links,
        controls.variable_rows(scene, node.variables_read()),
        controls.recorded_rows(node),
        controls.parameter_rows(node),
        [n for n in offered if n in _CHOICES or (isinstance(node.get(n), bool) and n != "display")],
    )


def _heading(studio: Studio, node: Node) -> None:
    top = imgui.get_cursor_pos()
    widgets.align_right(em(3.7))
    widgets.command_button(studio, "frame", icons.ICON_FA_CROP_SIMPLE)
    following = studio.navigator.followed is not None
    widgets.command_button(studio, "follow", icons.ICON_FA_LOCATION_CROSSHAIRS, following)
    imgui.new_line()
    imgui.set_cursor_pos(top)
    imgui.push_text_wrap_pos(top.x + imgui.get_content_region_avail().x - em(4))
    widgets.title(node.name[:200], 1.2)
    imgui.pop_text_wrap_pos()
    widgets.tip(node.path[-1000:])
    where = node.location
    if where is None:
        widgets.text(node.kind, theme.DIM)
    else:
        line = "" if where.line is None else f":{where.line}"
        widgets.text(f"{node.kind}, from {Path(where.file).name}{line}", theme.DIM, wrap=True)
        widgets.tip(str(where))


def _drivers(studio: Studio, facts: _Facts) -> None:
    sliders.draw(studio, facts.variables)
    sliders.draw(studio, facts.recorded)
    for index, (name, target) in enumerate(facts.links):
        sliders.label(name)
        if widgets.flat_button(f"{target.name}###link {index}", color=theme.ACCENT):
            studio.select(target.index)
    if not facts.causes:
        widgets.text("Not time-dependent: only an edit recooks it.", theme.DIM, wrap=True)
    else:
        widgets.text(f"{icons.ICON_FA_CLOCK}  Time-dependent, because", theme.DIM)
    imgui.indent(em(1.35))
    for cause in facts.causes[:_MOST_CAUSES]:
        widgets.text(cause[:200], theme.DIM, wrap=True)
    imgui.unindent(em(1.35))
    if facts.skinned:
        widgets.text("It is a skin: its joints move it.", theme.DIM, wrap=True)


def _switch(studio: Studio, node: Node, name: str) -> None:
    sliders.label(name)
    value = chosen = node.get(name)
    if name in _CHOICES:
        options = list(_CHOICES[name])
        chosen = options[widgets.combo(name, options, options.index(value), em(7))]
    else:
        chosen = imgui.checkbox(f"##{name}", value)[1]
    if chosen != value:
        studio.attempt(partial(actions.set_parameter, studio, node, name, chosen))
