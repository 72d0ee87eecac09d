"""The inspector: the selection's origin, drivers and transforms, and sliders to pose it."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from viewer.anim.channel import as_channel
from viewer.anim.curve import INTERPOLATIONS, Curve
from viewer.anim.expression import Expression
from viewer.app import plotting, skins
from viewer.app.editing import actions, controls, limbs, posing
from viewer.app.editing.controls import Control, ControlRow
from viewer.app.panels import plot, theme, widgets
from viewer.app.panels.layout import Rect
from viewer.app.panels.theme import em
from viewer.app.studio import Studio
from viewer.arrays import Floats
from viewer.camera.orbit import VIEW_VARIABLES
from viewer.errors import SceneError
from viewer.scene.node import Node
from viewer.scene.placement import TRANSFORM_ORDERS
from viewer.scene.scene import Scene
from viewer.xform.decompose import decompose, euler_angles
from viewer.xform.matrix import ROTATE_ORDERS

_VIEW = "View variables"
_MOST_OWNERS = 6
_MOST_CAUSES = 8
_LABEL_WIDTH = 6.5  # ems
_BUTTON_WIDTH = 1.2
_DEGREES_PER_PIXEL = 0.5
_FACTORS = {
    "K": "look-at, IK",
    "L": "parameters",
    "P": "pre-transform",
    "Ii": "path",
    "Id": "blend, bone, inheritance",
    "T0": "parent's output",
    "W0": "parent's world",
    "W": "world",
}
_CHOICES = {
    "transform_order": TRANSFORM_ORDERS,
    "rotate_order": ROTATE_ORDERS,
    "path_spacing": ("length", "uniform"),
    "projection": ("perspective", "orthographic"),
}


_Rows = list[tuple[str, list[float]]]  # each a label and its numbers


@dataclass(frozen=True)
class _ObjectInfo:
    """The facts about an object that only an edit changes. They are cached between frames."""

    causes: list[str]
    skinned: bool
    links: list[tuple[str, Node]]
    variables: list[ControlRow]
    lenders: str  # the joints whose variables those are, if they are not its own
    bone_length: float | None
    facts: dict[str, str]
    influences: list[skins.Influence]
    recorded: list[ControlRow]
    parameters: list[ControlRow]
    switches: list[str]  # parameters that are flags or choices


def draw(studio: Studio, area: Rect) -> None:
    scene = studio.scene
    with widgets.docked("inspector", area, "left", scrolls=True):
        if studio.selection is None:
            _scene(studio)
        else:
            _object(studio, studio.selection.node)
        node = studio.selection.node if studio.selection else None
        groups = widgets.cached("variables", (scene, scene.version, node), _variables, scene, node)
        for name, rows in groups.items():
            unfolded = studio.selection is None and name != _VIEW
            if rows and widgets.section(f"{name}##{studio.selection is None}", unfolded):
                imgui.push_id(name)
                _sliders(studio, rows)
                imgui.pop_id()


def _scene(studio: Studio) -> None:
    scene = studio.scene
    widgets.title(studio.document.name, 1.2, wrap=True)
    shapes, objects = studio.pose.shape_count, scene.object_count
    sizes = f"{objects:,} object{'s' * (objects != 1)}, {shapes:,} shape{'s' * (shapes != 1)}"
    widgets.text(f"{sizes}, {scene.fps:.4g} fps", theme.DIM)
    if counts := widgets.cached("counts", scene, lambda: skins.mesh_counts(scene.definitions)):
        listed = (f"{count:,} {name}" for name, count in counts.items() if name != "influences")
        widgets.text(", ".join(listed), theme.DIM, wrap=True)
    hint = "Click part of the picture to inspect it." if shapes else "Nothing is drawn yet."
    widgets.text(hint, theme.DIM)
    _morphs(studio, None)


def _variables(scene: Scene, selected: Node | None) -> dict[str, list[ControlRow]]:
    """Return the variables' rows by heading: the scene, its first subnets, the others, the view."""
    by_owner: dict[str, list[str]] = {"": []}
    view: list[str] = []
    for shared in sorted(controls.channels_in(scene, None)):
        name = controls.as_seen_by(selected, shared) if selected else shared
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
    info = widgets.cached("info", inputs, _object_info, studio, node)
    _heading(studio, node)
    if node.copy_count > 1:
        shared = f"{icons.ICON_FA_LAYER_GROUP}  An edit changes all {node.copy_count:,} copies."
        widgets.text(shared, theme.KEY, wrap=True)
    if widgets.section("Driven by"):
        _drivers(studio, info)
    saved = controls.saves_parameters(scene)
    skinned = info.influences or "influences" in info.facts
    if (skinned or "vertices" in info.facts) and widgets.section("Skin" if skinned else "Mesh"):
        _skin(studio, info)
    _morphs(studio, node)
    if widgets.section("Position and speed", False):
        _sliders(studio, plotting.world_rows(node))
    if widgets.section("Transform"):
        _transform(studio, node)
    if widgets.section(f"Parameters##{saved}", saved):
        if not saved:
            widgets.text("To keep a change to these, save as .toml.", theme.DIM, wrap=True)
        _sliders(studio, info.parameters)
        for name in info.switches:
            _switch(studio, node, name)
    if widgets.section("Pre-transform", False):
        _pre_transform_buttons(studio, node)


def _object_info(studio: Studio, node: Node) -> _ObjectInfo:
    scene, parent = studio.scene, node.parent
    variables, lenders = controls.variables_of(node), ""
    if not variables and limbs.is_scripted(node) and (limb := limbs.grabbed(node, studio.pose)):
        variables = [control.name for control in limb.controls]
        lenders = " and ".join(joint.name for joint in limb.joints)
    is_bone = node.kind == "bone" or limbs.is_joint(node) or limbs.is_scripted(node)
    counts, influences = widgets.cached("skin", (scene, node), _skin_of, node)
    links = [link for link in node.links() if link[0] != "parent"]
    offered = controls.offered_parameters(node)
    return _ObjectInfo(
        _causes(node),
        any(shape.joints for shape in node.shapes),
        [("parent", parent), *links] if parent else links,
        controls.variable_rows(scene, variables),
        lenders,
        skins.bone_length(node, studio.pose) if is_bone else None,
        counts,
        influences,
        plotting.recorded_rows(node),
        controls.parameter_rows(node),
        [n for n in offered if n in _CHOICES or (isinstance(node.get(n), bool) and n != "display")],
    )


def _causes(node: Node) -> list[str]:
    """Say once that a parameter is keyed, not once for each axis."""
    causes = (re.sub(r"\.[xyz](?= is keyed$)", "", cause) for cause in node.time_causes())
    plain = (cause.replace("quaternion is keyed", "rotate is keyed") for cause in causes)
    return [cause.replace(" = ", " follows ", 1) for cause in dict.fromkeys(plain)]


def _skin_of(node: Node) -> tuple[dict[str, str], list[skins.Influence]]:
    counts = {name: f"{count:,}" for name, count in skins.mesh_counts([node]).items()}
    if "influences" in counts:
        counts["influences"] = f"up to {counts['influences']} a vertex"
    return counts, skins.influences(node)


def _skin(studio: Studio, info: _ObjectInfo) -> None:
    for name, words in info.facts.items():
        _fact(name, words)
    for index, each in enumerate(info.influences[:_MOST_CAUSES]):
        _label("moves")
        if widgets.flat_button(f"{each.skin.name}###skin {index}", color=theme.ACCENT):
            studio.select(each.skin.index)
        words = f"{each.moved:,} vertices, leading {each.led:,}; weight up to {each.strongest:.2f}"
        widgets.text(words, theme.DIM, wrap=True)


def _fact(name: str, words: str) -> None:
    _label(name)
    imgui.set_cursor_pos_x(imgui.get_cursor_pos_x() + em(0.5))
    widgets.text(words)


def _morphs(studio: Studio, node: Node | None) -> None:
    """Draw a slider for each morph target. Like hiding, they change only what the window shows."""
    morphs = widgets.cached("morphs", (studio.scene, node), skins.morphs, studio.scene, node)
    if not morphs or not widgets.section("Morph targets"):
        return
    chosen = studio.morphs
    for index in widgets.visible_rows(len(morphs), imgui.get_frame_height_with_spacing()):
        morph = morphs[index]
        imgui.push_id(morph.name)
        _label(morph.label)
        own = widgets.cached(morph, widgets.refresh_key(studio), _value, studio, morph.control)
        imgui.set_next_item_width(imgui.get_content_region_avail().x - 2 * em(_BUTTON_WIDTH))
        changed, weight = imgui.slider_float(
            "##weight", chosen.get(morph.name, chosen.get(morph.target, own)), 0, 1, "%.2f"
        )
        widgets.tip("Try a weight in this window. It is not saved.")
        if changed and abs(weight) < 1e6:
            chosen[morph.name] = weight
        imgui.same_line(0, 0)
        color = theme.TEXT if chosen.keys() & {morph.name, morph.target} else theme.FAINT
        if widgets.flat_button(icons.ICON_FA_ROTATE_LEFT, False, color, em(_BUTTON_WIDTH)):
            chosen.pop(morph.name, None)
            chosen.pop(morph.target, None)
        widgets.tip("Back to the file's own weight")
        imgui.same_line(0, 0)
        _plot_button(studio, [morph.control])
        imgui.pop_id()


def _heading(studio: Studio, node: Node) -> None:
    top = imgui.get_cursor_pos()
    widgets.align_right(em(3.7))
    widgets.command_button(studio, "frame", icons.ICON_FA_CROP_SIMPLE)
    following = studio.navigator.followed is not None
    widgets.command_button(studio, "follow", icons.ICON_FA_LOCATION_CROSSHAIRS, following)
    imgui.new_line()
    imgui.set_cursor_pos(top)
    imgui.push_text_wrap_pos(top.x + imgui.get_content_region_avail().x - em(4))
    widgets.title(node.name[:200].removeprefix(studio.outline.prefix), 1.2)
    imgui.pop_text_wrap_pos()
    widgets.tip(node.path[-1000:])
    where, kind = node.location, "joint" if limbs.is_joint(node) else node.kind
    if where is None:
        widgets.text(kind, theme.DIM)
    else:
        line = "" if where.line is None else f":{where.line}"
        widgets.text(f"{kind}, from {Path(where.file).name}{line}", theme.DIM, wrap=True)
        widgets.tip(str(where))


def _drivers(studio: Studio, info: _ObjectInfo) -> None:
    if info.lenders:
        widgets.text(f"Variables of {info.lenders}", theme.DIM, wrap=True)
    _sliders(studio, info.variables)
    _sliders(studio, info.recorded)
    for index, (link, target) in enumerate(info.links):
        _label(link)
        name = target.name.removeprefix(studio.outline.prefix)
        if widgets.flat_button(f"{name}###link {index}", color=theme.ACCENT):
            studio.select(target.index)
    if info.bone_length:
        _fact("bone length", widgets.number(info.bone_length))
    if not info.causes:
        widgets.text("Not time-dependent: only an edit recooks it.", theme.DIM, wrap=True)
    else:
        widgets.text(f"{icons.ICON_FA_CLOCK}  Time-dependent, because", theme.DIM)
    imgui.indent(em(1.35))
    for cause in info.causes[:_MOST_CAUSES]:
        widgets.text(cause[:200], theme.DIM, wrap=True)
    imgui.unindent(em(1.35))
    if info.skinned:
        widgets.text("It is a skin: its joints move it.", theme.DIM, wrap=True)


def _switch(studio: Studio, node: Node, name: str) -> None:
    _label(name)
    value = node.get(name)
    if name in _CHOICES:
        chosen = widgets.combo(name, _CHOICES[name], value, em(7))
    else:
        chosen = imgui.checkbox(f"##{name}", value)[1]
    if chosen != value:
        studio.attempt(actions.set_parameter, studio, node, name, chosen)


def _transform(studio: Studio, node: Node) -> None:
    imgui.align_text_to_frame_padding()
    widgets.text("W = K·L·P·Ii·Id·T0·W0", theme.DIM)
    imgui.same_line()
    widgets.align_right(em(6.7))
    for label, matrices in (("TRS", False), ("Matrix", True)):
        if widgets.flat_button(label, studio.shown.matrices == matrices):
            studio.shown.matrices = matrices
        imgui.same_line(0, em(0.15))
    imgui.new_line()
    time, matrices = studio.pose.time, studio.shown.matrices
    inputs = (studio.selection, widgets.refresh_key(studio), matrices)
    try:
        factors = widgets.cached("factors", inputs, _factors, node, time, matrices)
        named = widgets.cached("named factors", inputs, plotting.named_factors, node, time)
    except SceneError as error:
        widgets.text(error.message, theme.ERROR, wrap=True)
        return
    if named:
        _factor("L", "as its file has it, outermost first", named)
    for name, rows in factors.items():
        if rows:
            _factor(name, _FACTORS[name], rows)
    if identities := [name for name, rows in factors.items() if not rows]:
        widgets.text(f"Identity: {', '.join(identities)}", theme.DIM)
        widgets.tip("\n".join(f"{name}: {_FACTORS[name]}" for name in identities))


def _pre_transform_buttons(studio: Studio, node: Node) -> None:
    width = (imgui.get_content_region_avail().x - imgui.get_style().item_spacing.x) // 2
    for index, (label, edit) in enumerate(actions.PRE_TRANSFORM_EDITS.items()):
        if index % 2:
            imgui.same_line()
        if imgui.button(label, (width, 0)):
            studio.attempt(actions.edit_pre_transform, studio, node, label)
        widgets.tip(edit.text)


def _factors(node: Node, time: float, as_matrices: bool) -> dict[str, _Rows]:
    """Return each factor's rows of numbers; an identity has none."""
    factors = node.breakdown(time)
    matrices = np.array([*factors.values()])  # (factor, 4, 4)
    if as_matrices:
        rows = [[("", row) for row in matrix] for matrix in matrices.tolist()]
    else:
        rows = _part_rows(matrices)
    identities = np.abs(matrices - np.eye(4)).max(axis=(1, 2)) < 1e-10
    return {name: [] if identities[i] else rows[i] for i, name in enumerate(factors)}


def _part_rows(matrices: Floats) -> list[_Rows]:
    """Return each matrix's translate, rotate, scale and shear, but for those that do nothing."""
    parts = decompose(matrices)
    rows: list[_Rows] = [[] for _ in matrices]
    for label, vectors, neutral, tolerance in (
        ("translate", parts.translation, 0, 1e-9),
        ("rotate", _smaller_angles(euler_angles(parts.rotation)), 0, 1e-5),
        ("scale", parts.scale, 1, 1e-5),
        ("shear", parts.stretch[:, [1, 2, 2], [0, 0, 1]], 0, 1e-5),
    ):
        for index in np.flatnonzero((np.abs(vectors - neutral) > tolerance).any(axis=1)):
            rows[index].append((label, vectors[index].tolist()))
    return rows


def _smaller_angles(angles: Floats) -> Floats:
    """Prefer (0, 100, 0) to (180, 80, 180)."""
    other = plotting.other_angles(angles)
    smaller = np.abs(other).sum(axis=-1) < np.abs(angles).sum(axis=-1) - 1e-6
    return np.where(smaller[..., None], other, angles)


def _number_texts(numbers: list[float]) -> list[str]:
    """Write a row. A number a millionth of the largest or less is float32 noise, and shows as 0."""
    noise = 1e-6 * max(map(abs, numbers), default=0)
    return [widgets.number(number) if abs(number) > noise else "0" for number in numbers]


def _factor(name: str, meaning: str, rows: _Rows) -> None:
    widgets.title(name, color=theme.ACCENT)
    imgui.same_line(em(2.5))
    widgets.text(meaning, theme.DIM)
    at, width = imgui.get_cursor_screen_pos(), imgui.get_content_region_avail().x
    height, room = em(1.1), width - em(1.85 + 2 * 4.3 + 3)
    long = {label for label, _ in rows if imgui.calc_text_size(label).x > room}
    # A label that would run into its numbers gets a line of its own.
    split = ([(row[0], []), ("", row[1])] if row[0] in long else [row] for row in rows)
    rows = [line for lines in split for line in lines]
    imgui.dummy((width, height * len(rows)))
    if not imgui.is_item_visible():
        return
    for index, (label, numbers) in enumerate(rows):
        y = at.y + index * height
        widgets.text_at((at.x + em(1.85), y), label, theme.DIM)
        for column, number in enumerate(_number_texts(numbers[::-1])):
            x = at.x + width - column * em(4.3) - imgui.calc_text_size(number).x
            widgets.text_at((x, y), number, theme.TEXT)


def _sliders(studio: Studio, rows: Sequence[ControlRow]) -> None:
    """Draw rows of draggable numbers, each with buttons to key it and to plot it."""
    for index in widgets.visible_rows(len(rows), imgui.get_frame_height_with_spacing()):
        row = rows[index]
        imgui.push_id(row.controls[0].name)
        left = imgui.get_cursor_pos_x()
        _label(row.label)
        room = imgui.get_content_region_avail().x - 2 * em(_BUTTON_WIDTH)
        for control in row.controls:
            imgui.set_next_item_width(room // len(row.controls) - em(0.15))
            _field(studio, control, row.unit)
            imgui.same_line(0, em(0.15))
        imgui.set_cursor_pos_x(left + em(_LABEL_WIDTH) + room)
        _key_button(studio, row)
        imgui.same_line(0, 0)
        _plot_button(studio, row.controls)
        imgui.pop_id()


def _plot_button(studio: Studio, row: Sequence[Control]) -> None:
    plotted = [control for control in row if control in studio.plotted]
    color = plot.curve_color(studio, plotted[0]) if plotted else theme.FAINT
    if widgets.flat_button(icons.ICON_FA_CHART_LINE, False, color, em(_BUTTON_WIDTH)):
        others = [control for control in studio.plotted if control not in plotted]
        studio.plotted = others if plotted else [*others, *row]
    widgets.tip("Plot it under the timeline")


def _label(name: str) -> None:
    """Start a row with a name."""
    left, shown = imgui.get_cursor_pos_x(), name.replace("_", " ") if name.islower() else name
    imgui.align_text_to_frame_padding()
    imgui.text_unformatted(widgets.fitted(shown, em(_LABEL_WIDTH - 0.1)))
    widgets.tip(name)
    imgui.same_line()
    imgui.set_cursor_pos_x(left + em(_LABEL_WIDTH))


def _field(studio: Studio, control: Control, unit: str) -> None:
    channel = control.channel(studio.scene)
    value = widgets.cached(control, widgets.refresh_key(studio), _value, studio, control)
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
        recorded = "As recorded in the file. Posing goes on top of it, in the parameters."
        widgets.tip(f"{value:.7g}" if isinstance(control, plotting.Measure) else recorded)
        return
    if changed and math.isfinite(dragged):
        studio.attempt(actions.pose, studio, control, float(f"{dragged:.7g}"))
    if not imgui.is_item_active():
        formula = f" = {channel.text}" if isinstance(channel, Expression) else ""
        widgets.tip(f"{value:.7g}{formula}\nDrag, or click to type. Right-click for a formula.")
    if imgui.begin_popup_context_item():
        _field_menu(studio, control)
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


def _key_button(studio: Studio, row: ControlRow) -> None:
    """A diamond: bright on a key, dim between keys, grey without any."""
    scene, frame = studio.scene, studio.playback.frame
    channels = [control.channel(scene) for control in row.controls if control.editable]
    if not any(isinstance(channel, float | Curve) for channel in channels):
        imgui.dummy((em(_BUTTON_WIDTH), 0))
        return
    curves = any(isinstance(channel, Curve) for channel in channels)
    here = curves and not studio.playback.moving
    here = here and any(posing.has_key(scene, control, frame) for control in row.controls)
    color = theme.KEY if here else theme.KEY_BETWEEN if curves else theme.FAINT
    if widgets.flat_button(icons.ICON_FA_DIAMOND, False, color, em(_BUTTON_WIDTH)):
        studio.attempt(actions.set_keys, studio, row.controls, here)
    widgets.tip("Delete the key at this frame" if here else "Set a key at this frame")


def _field_menu(studio: Studio, control: Control) -> None:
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
                curve = posing.with_interpolation(scene, control, frame, name)
                studio.attempt(actions.assign, studio, control, curve)
