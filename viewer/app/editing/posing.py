"""What posing and keying do to a number, a curve or a formula."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np

from viewer.anim.channel import Channel
from viewer.anim.curve import Curve
from viewer.anim.expression import Expression, parse_expression
from viewer.app.editing.controls import Control, channels_in
from viewer.app.editing.history import Change, Edit
from viewer.app.playback import SAME_FRAME
from viewer.scene.scene import Scene
from viewer.xform.tree import reachable

_OFFSET = re.compile(r"(.*[\w.)]) ([+-]) (\d+\.?\d*)", re.DOTALL)


def posed(
    scene: Scene, control: Control, frame: float, value: float, held: float | None = None
) -> Channel:
    """Return a channel that has `value` at this frame and keeps the old one's motion.

    A number is replaced, a curve gains a key, and a formula gains an offset.
    With auto-key, `held` is the frame that must stay as it was: a number becomes keys there and
    here, and a formula's offset fades in from there.
    """
    channel, at = control.channel(scene), _key_frame(scene, control, frame)
    start = at if held is None else min(at, _key_frame(scene, control, held))
    if isinstance(channel, Expression):
        fade = f" * smoothstep({start:g}, {at:g}, $F)" if start < at else ""
        return _shifted(channel, value - control.value(scene, frame), fade)
    if isinstance(channel, float) and held is not None:
        channel = Curve([start], [channel])
    if not isinstance(channel, Curve):
        return value
    if start < at <= channel.frames[0] and channel.loop is None:
        channel = channel.with_key(start, float(channel.values[0]))
    return _with_key(channel, at, value)


def all_posed(
    scene: Scene, values: Mapping[Control, float], frame: float, held: float | None
) -> dict[Control, Channel]:
    """As `posed`, for many. A formula is posed after the variables that it reads have been."""
    reads = {control: _variables_behind(scene, control) for control in values}
    names = {control.shared.name.rpartition("/")[2] for control in values if control.node is None}
    later = sorted((c for c in values if reads[c] & names), key=lambda c: len(reads[c]))
    channels = {c: posed(scene, c, frame, values[c], held) for c in values if c not in later}
    with ExitStack() as trial:
        pending = dict(channels)
        for control in later:
            edit = assignment(scene, "", pending)
            edit.apply(scene)
            trial.callback(edit.inverse().apply, scene)
            channels[control] = posed(scene, control, frame, values[control], held)
            pending = {control: channels[control]}
    return {control: channels[control] for control in values}


def _variables_behind(scene: Scene, control: Control) -> set[str]:
    """Name the variables that a control's formula reads, directly or through its neighbours."""

    def names(channel: Channel | None) -> Iterable[str]:
        return channel.names if isinstance(channel, Expression) else ()

    subnet, slash, _ = control.shared.name.rpartition("/")
    variables = channels_in(scene, None)
    direct = names(control.channel(scene))
    return set(reachable(direct, lambda name: names(variables.get(subnet + slash + name))))


def keyed(scene: Scene, controls: Iterable[Control], frame: float) -> dict[Control, Channel]:
    """Key the numbers and curves among these at their present values. Formulas stay."""
    channels: dict[Control, Channel] = {}
    for control in controls:
        channel, at = control.channel(scene), _key_frame(scene, control, frame)
        if isinstance(channel, float) and control.editable:
            channels[control] = Curve([at], [channel])
        elif isinstance(channel, Curve) and control.editable:
            channels[control] = _with_key(channel, at, control.value(scene, frame))
    return channels


def unkeyed(scene: Scene, controls: Iterable[Control], frame: float) -> dict[Control, Channel]:
    channels: dict[Control, Channel] = {}
    for control in controls:
        channel = control.channel(scene)
        if isinstance(channel, Curve) and control.editable and has_key(scene, control, frame):
            for at in linked_frames(channel, _key_frame(scene, control, frame)):
                channel = channel.without_key(at) if isinstance(channel, Curve) else channel
            channels[control] = channel
    return channels


def with_interpolation(scene: Scene, control: Control, frame: float, interpolation: str) -> Channel:
    """Return the curve with this interpolation from the key here to the next."""
    channel = control.channel(scene)
    assert isinstance(channel, Curve)
    at = _key_frame(scene, control, frame)
    return channel.with_key(at, control.value(scene, frame), interpolation)


def interpolation_at(scene: Scene, control: Control, frame: float) -> str | None:
    """Return the interpolation of the key at this frame, if there is one."""
    channel = control.channel(scene)
    if not isinstance(channel, Curve):
        return None
    found = np.flatnonzero(channel.frames == _key_frame(scene, control, frame))
    return channel.interpolations[found[0]] if len(found) else None


def has_key(scene: Scene, control: Control, frame: float) -> bool:
    return interpolation_at(scene, control, frame) is not None


def assignment(scene: Scene, label: str, channels: Mapping[Control, Channel]) -> Edit:
    """Return the undoable edit that gives controls these channels."""
    values: defaultdict[str | None, dict[str, Any]] = defaultdict(dict)
    for control, channel in channels.items():
        own, (name, part) = values[control.shared.node], control.target
        if control.node is None or part is None:
            own[name] = channel
        else:
            parts = list(own.get(name) or scene.node(control.node).get(name))
            parts[part] = channel
            own[name] = tuple(parts)
    return Edit(label, tuple(Change.of(scene, node, after) for node, after in values.items()))


def _key_frame(scene: Scene, control: Control, frame: float) -> float:
    """Return the frame of the control's own keys that plays at this frame of the scene."""
    channel, at = control.channel(scene), control.local_frame(scene, frame)
    if not isinstance(channel, Curve):
        return at
    if channel.loop is not None and channel.loop[1] > channel.loop[0]:
        at = channel.loop[0] + (at - channel.loop[0]) % (channel.loop[1] - channel.loop[0])
    nearest = float(channel.frames[np.abs(channel.frames - at).argmin()])
    return nearest if abs(nearest - at) < SAME_FRAME else round(at, 6)


def linked_frames(curve: Curve, frame: float) -> list[float]:
    """Return the keys that change with this one: a seamless loop's ends are one pose."""
    seamless = curve.loop == (frame, curve.frames[-1]) and curve.values[0] == curve.values[-1]
    return [frame, float(curve.frames[-1])] if seamless and frame == curve.frames[0] else [frame]


def _with_key(curve: Curve, frame: float, value: float) -> Curve:
    for at in linked_frames(curve, frame):
        curve = curve.with_key(at, value)
    return curve


def _shifted(formula: Expression, offset: float, fade: str) -> Channel:
    """Add a number times `fade`. It joins a last term like that, so drags do not pile terms up."""
    text = formula.text
    if _compares(text):  # a comparison binds more loosely than the sum
        text = f"({text})"
    elif text.endswith(fade) and (last := _OFFSET.fullmatch(text.removesuffix(fade))):
        text, offset = last[1], offset + float(last[2] + last[3])
    size = np.format_float_positional(abs(offset), 6, fractional=False, trim="-")
    if abs(offset) > 1e-9:
        text = f"{text} {'-' if offset < 0 else '+'} {size}{fade}"
    return parse_expression(text, formula.location)


def _compares(text: str) -> bool:
    """Tell whether a formula has a comparison outside all brackets."""
    depths = itertools.accumulate((letter == "(") - (letter == ")") for letter in text)
    return any(letter in "<>=" and not depth for letter, depth in zip(text, depths, strict=True))
