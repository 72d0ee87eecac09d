"""What posing and keying do to a number, a curve or a formula."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from viewer.anim.channel import Channel
from viewer.anim.curve import Curve
from viewer.anim.expression import Expression, parse_expression
from viewer.app.editing.controls import Control
from viewer.app.editing.history import Change, Edit
from viewer.app.playback import SAME_FRAME
from viewer.scene.scene import Scene

_OFFSET = re.compile(r"(.*[\w.)]) ([+-]) (\d+\.?\d*)", re.DOTALL)


def posed(scene: Scene, control: Control, frame: float, value: float) -> Channel:
    """Return a channel that has `value` at this frame and keeps the old one's motion.

    A number is replaced, a curve gains a key, and a formula gains an offset.
    """
    channel = control.channel(scene)
    if isinstance(channel, Curve):
        return _with_key(channel, _key_frame(scene, control, frame), value)
    if isinstance(channel, Expression):
        return _shifted(channel, value - control.value(scene, frame))
    return value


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
            for at in _linked_frames(channel, _key_frame(scene, control, frame)):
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
        own, (name, part) = values[control.node], control.target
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


def _linked_frames(curve: Curve, frame: float) -> list[float]:
    """Return the keys that change with this one: a seamless loop's ends are one pose."""
    seamless = curve.loop == (frame, curve.frames[-1]) and curve.values[0] == curve.values[-1]
    return [frame, float(curve.frames[-1])] if seamless and frame == curve.frames[0] else [frame]


def _with_key(curve: Curve, frame: float, value: float) -> Curve:
    for at in _linked_frames(curve, frame):
        curve = curve.with_key(at, value)
    return curve


def _shifted(formula: Expression, offset: float) -> Channel:
    """Add to the formula's last term if that is a number, so that drags do not pile terms up."""
    text = formula.text
    if _compares(text):  # a comparison binds more loosely than the sum
        text = f"({text})"
    elif last := _OFFSET.fullmatch(text):
        text, offset = last[1], offset + float(last[2] + last[3])
    size = np.format_float_positional(abs(offset), 6, fractional=False, trim="-")
    if abs(offset) > 1e-9:
        text = f"{text} {'-' if offset < 0 else '+'} {size}"
    return parse_expression(text, formula.location)


def _compares(text: str) -> bool:
    """Tell whether a formula has a comparison outside all brackets."""
    depths = itertools.accumulate((letter == "(") - (letter == ")") for letter in text)
    return any(letter in "<>=" and not depth for letter, depth in zip(text, depths, strict=True))
