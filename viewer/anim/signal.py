"""Channels bound to their variables and clocks: one shared graph of values.

Whatever is constant folds to a plain number as the graph is built. Equal signals are one object,
so comparing two is comparing identities, and each is computed once however many read it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias
from weakref import WeakValueDictionary

import numpy as np

from viewer.anim.channel import Channel
from viewer.anim.curve import Curve, TrackComponent
from viewer.anim.expression import Expression, Function
from viewer.arrays import Floats

# A function of the operands, keys sampled at the one operand, a constant float64 for each lane,
# or None for the time itself.
_Formula: TypeAlias = Function | Curve | TrackComponent | bytes | None


class Signal:
    """A value that changes with time, or from copy to copy. A lane is one copy."""

    __slots__ = ("__weakref__", "depth", "formula", "lanes", "operands", "varies")

    def __init__(self, formula: _Formula, operands: tuple[Value, ...] = ()) -> None:
        self.formula = formula
        self.operands = operands
        self.varies = not isinstance(formula, bytes)  # with time
        self.lanes = len(formula) // 8 if isinstance(formula, bytes) else 1
        self.depth = 0
        for operand in operands:
            if isinstance(operand, Signal):
                self.lanes = max(self.lanes, operand.lanes)
                self.depth = max(self.depth, operand.depth + 1)


Value: TypeAlias = float | Signal

TIME = Signal(None)
_existing: WeakValueDictionary[tuple[_Formula, tuple[Value, ...]], Signal] = WeakValueDictionary()


def _signal(formula: _Formula, *operands: Value) -> Signal:
    signal = _existing.get((formula, operands))
    if signal is None:
        signal = _existing[formula, operands] = Signal(formula, operands)
    return signal


def varies(value: Value) -> bool:
    return isinstance(value, Signal) and value.varies


def per_lane(numbers: Floats) -> Value:
    return float(numbers[0]) if len(numbers) == 1 else _signal(numbers.tobytes())


def constant(value: Value, lanes: int) -> Floats:
    """Spread a value that does not vary over (lanes,). Inner copies are the faster index."""
    if not isinstance(value, Signal):
        return np.full(lanes, value)
    assert isinstance(value.formula, bytes)
    return np.frombuffer(value.formula).repeat(lanes // value.lanes)


def applied(function: Function, *operands: Value) -> Value:
    numbers = [operand for operand in operands if not isinstance(operand, Signal)]
    if len(numbers) == len(operands):
        return function.fold(*numbers)
    if any(map(varies, operands)):
        return _signal(function, *operands)
    lanes = max(operand.lanes for operand in operands if isinstance(operand, Signal))
    with np.errstate(all="ignore"):
        return per_lane(function.apply(*(constant(operand, lanes) for operand in operands)))


def bound(channel: Channel, look_up: Callable[[str], Value]) -> Value:
    """Bind a channel, given the values of names. Keys are sampled at `$F`."""
    if isinstance(channel, float):
        return channel
    if isinstance(channel, Expression):
        stack: list[Value] = []
        for instruction in channel.program:
            if isinstance(instruction, Function):
                stack[-instruction.arity :] = [applied(instruction, *stack[-instruction.arity :])]
            else:
                stack.append(look_up(instruction) if isinstance(instruction, str) else instruction)
        return stack[0]
    if len(channel.frames) > 1:
        return _signal(channel, look_up("$F"))
    if isinstance(channel, Curve):
        return float(channel.values[0])
    return float(channel.track.quaternions[0, channel.index])
