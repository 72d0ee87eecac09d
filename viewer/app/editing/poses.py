"""The whole pose: which controls make it up, and copying, pasting and mirroring it."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from viewer.anim.channel import Channel
from viewer.anim.expression import Expression
from viewer.app.editing import limbs
from viewer.app.editing.controls import Control, own_controls
from viewer.app.selection import find
from viewer.arrays import Floats
from viewer.errors import SceneError
from viewer.rig.at_rest import resting
from viewer.scene.node import Node
from viewer.scene.placement import PLACEMENT, fitted_placement, placement_matrix
from viewer.scene.scene import Scene
from viewer.xform.decompose import decompose
from viewer.xform.matrix import affine, normalized, quotient

_SIDES = (
    ("left", "right"),
    ("Left", "Right"),
    ("LEFT", "RIGHT"),
    ("LEFT", "RGHT"),
    ("L", "R"),
    ("l", "r"),
    ("左", "右"),
)


@dataclass(frozen=True)
class WholePose:
    """How a scene stands at one frame. It holds names, so it fits another clip or file too."""

    values: dict[Control, float]
    joints: dict[str, Floats]  # by path: L of each joint of a skeleton, recorded motion included


def controls_of(scene: Scene, selected: Node | None = None) -> list[Control]:
    """Return what places every object but cameras; of copies, in the one that is selected."""
    found: list[Control] = []
    for node in _in_selected_copy(scene, selected):
        if limbs.is_scripted(node) or limbs.is_joint(node):
            found += limbs.drivers(node, "rotate")
        if limbs.is_scripted(node):
            found += limbs.drivers(node, "translate")
        placing = {*limbs.drivers(node, "rotate"), *limbs.drivers(node, "translate")}
        found += [c for c in own_controls(node) if c.node is not None or c in placing]
    return list(dict.fromkeys(found))


def copied(scene: Scene, frame: float, selected: Node | None = None) -> WholePose:
    time = scene.time_of(frame)
    nodes = _in_selected_copy(scene, selected)
    joints = {node.path: node.parm_transform(time) for node in nodes if limbs.is_joint(node)}
    controls = (c for c in controls_of(scene, selected) if c.node not in joints)
    return WholePose({control: control.value(scene, frame) for control in controls}, joints)


def mirrored(scene: Scene, pose: WholePose) -> WholePose:
    """Swap left and right. The figure stays where it is, and faces the same way."""
    signs = _mirror_signs(scene)
    names = {_name(control): control for control in pose.values}
    values = {}
    for name, control in names.items():
        partner = names.get(_other_side(name, names) or "")
        sign, placing = signs.get(control.shared, (1, True))
        if partner is None and placing:
            values[control] = pose.values[control]
        else:
            values[control] = sign * pose.values[partner or control] + 0.0
    return WholePose(values, _mirrored_joints(scene, pose.joints))


def values_for(scene: Scene, pose: WholePose, frame: float) -> dict[Control, float]:
    """Return the values that must change for the scene to stand in a pose at a frame."""
    values = {control: value for control, value in pose.values.items() if control.exists(scene)}
    for path, local in pose.joints.items():
        if node := find(scene, path):
            values |= _on_top(node, local, scene.time_of(frame))
    changed = {c for c, v in values.items() if abs(v - c.value(scene, frame)) > 1e-9 * (1 + abs(v))}
    # A formula that is right now may read a variable that is about to change.
    wanted = changed | {c for c in values if changed and isinstance(c.channel(scene), Expression)}
    return {control: value for control, value in values.items() if control in wanted}


def _in_selected_copy(scene: Scene, selected: Node | None) -> Iterator[Node]:
    for node in scene.definitions:
        if node.kind != "camera":
            copy = selected.copy_index if selected else None
            alike = selected is not None and node.copy_count == selected.copy_count
            yield node.copy(copy) if copy and alike else node


def _on_top(node: Node, local: Floats, time: float) -> dict[Control, float]:
    """Return the parameters that, on top of a joint's recorded motion, give it this L."""

    def value_of(channel: Channel) -> float:
        return float(node.evaluate(channel, time).item())

    now = node.parm_transform(time)
    if np.allclose(now, local, rtol=0, atol=1e-7 * np.abs(now).max()):
        return {}
    given = {name: value for name, value in node.parameters.items() if name in PLACEMENT}
    wanted = quotient(local, now) @ placement_matrix(given, value_of)
    fitted = fitted_placement(wanted, given, value_of)
    return {
        Control(f"{part}.{axis}", node.path): round(value, digits) + 0.0
        for part, digits in (("rotate", 4), ("translate", 6))
        for axis, value in zip("xyz", fitted[part], strict=True)
    }


def _name(control: Control) -> str:
    return control.name if control.node is None else f"{control.node} {control.name}"


def _other_side(name: str, names: Collection[str]) -> str | None:
    """Return the name among `names` that has the other side's word in one place of this one."""
    for left, right in _SIDES:
        for old, new in ((left, right), (right, left)):
            starts = [found.start() for found in re.finditer(old, name)]
            swaps = [name[:at] + new + name[at + len(old) :] for at in starts]
            for other in (name.replace(old, new), *swaps):
                if other != name and other in names:
                    return other
    return None


def _mirror_signs(scene: Scene) -> dict[Control, tuple[int, bool]]:
    """Return each control's sign in a mirror across x, and whether it places a whole figure."""
    signs = {}
    for node in scene.definitions:
        scripted, parent = limbs.is_scripted(node), node.parent
        top = parent is None or parent.kind == "subnet"
        placing = _places_figure(node) if scripted else top
        for part, flips in (("rotate", (1, -1, -1)), ("translate", (-1, 1, 1))):
            channels = [] if scripted else [*enumerate(node.get(part))]
            for axis, _ in channels:
                signs[Control(f"{part}.{'xyz'[axis]}", node.path)] = flips[axis], placing
            for operation in node.get("operations"):
                if operation.kind == part:
                    axes = operation.options[:1] or range(3)
                    channels += zip(axes, operation.arguments, strict=True)
            for axis, channel in channels:
                if isinstance(channel, Expression):
                    variables = limbs.variables_in(node, channel)
                    signs |= {control.shared: (flips[axis], placing) for control in variables}
    return signs


def _places_figure(node: Node) -> bool:
    """Tell whether it is the first object, from the top, that variables move about."""
    moved = [each for each in limbs.upwards(node) if limbs.drivers(each, "translate")]
    return moved == [node]


def _mirrored_joints(scene: Scene, locals_by_path: dict[str, Floats]) -> dict[str, Floats]:
    """Mirror each joint's turn from rest, so that it does not matter how its axes lie."""
    nodes = [node for path in locals_by_path if (node := find(scene, path))]
    if not nodes:
        return {}
    with resting(scene):
        rest = scene.cook(scene.time_range[0])
        at_rest = decompose(np.array([node.parm_transform(rest.time) for node in nodes])).rotation
    worlds = decompose(np.array([rest.world(node.index) for node in nodes]))
    partners = _partners(nodes)
    sided = [(a, b) for a, b in enumerate(partners) if a < b]
    if not sided:
        raise SceneError("the joints' names do not tell left from right, so there is no mirror")
    gaps = np.array([worlds.translation[a] - worlds.translation[b] for a, b in sided])
    across = normalized(np.linalg.svd(gaps)[2][0])
    mirror = np.eye(3) - 2 * np.outer(across, across)
    posed = decompose(np.array([locals_by_path[node.path] for node in nodes]))
    axes, back = worlds.rotation, worlds.rotation.swapaxes(1, 2)
    turns = back @ posed.rotation @ at_rest.swapaxes(1, 2) @ axes  # about the world's axes at rest
    rotations = axes @ mirror @ turns[partners] @ mirror @ back @ at_rest
    mirrored = affine(posed.stretch @ rotations, posed.translation)
    return {
        node.path: locals_by_path[node.path] if limbs.stands_free(node, rest) else local
        for node, local in zip(nodes, mirrored, strict=True)
    }


def _partners(nodes: list[Node]) -> list[int]:
    """Return the place of each joint's twin on the other side, or its own."""
    figures: dict[Node, list[int]] = {}  # by its top: each figure has its own names
    for place, node in enumerate(nodes):
        figures.setdefault([*limbs.upwards(node)][-1], []).append(place)
    partners = list(range(len(nodes)))
    for places in figures.values():
        # Some exporters number all the joints: LeftLeg_015 and RightLeg_019.
        plain = {re.sub(r"_\d+$", "", nodes[place].name): place for place in places}
        names = plain if len(plain) == len(places) else {nodes[p].name: p for p in places}
        for name, place in names.items():
            partners[place] = names.get(_other_side(name, names) or "", place)
    return partners
