"""Moving a transform between L and P, and placing an object through P alone.

Each function works out new parameters, and leaves setting them to `Node`.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from viewer.anim.channel import Channel
from viewer.anim.signal import Signal, varies
from viewer.arrays import Floats
from viewer.errors import AnimationLossError, SceneError
from viewer.scene.compile.structure import Context
from viewer.scene.definition import Definition
from viewer.scene.operations import operations_matrix
from viewer.scene.parameters import channels_of, choice, one_or_many
from viewer.scene.placement import fitted_placement, placement_matrix
from viewer.xform import matrix

_PARTS = {"translate": ("translate",), "rotate": ("rotate",), "scale": ("scale", "uniform_scale")}
_ALL_OF_L = ("translate", "rotate", "scale", "uniform_scale", "operations")
_CLEANING, _EXTRACTING = "transfer_local_to_pre_transform", "transfer_pre_to_local_transform"


@dataclass(frozen=True)
class Transfer:
    """Moving a transform between the L and the P of one copy of an object, at one time."""

    definition: Definition
    context: Context
    lane: int
    time: float
    discard_animation: bool

    def clean(
        self,
        parts: str | Iterable[str] | None,
        key_times: list[float],
        time_range: tuple[float, float],
    ) -> dict[str, Any]:
        """Reset parameters, and set P' = inverse(L')·L·P."""
        names: tuple[str, ...] = _ALL_OF_L
        if parts is not None:
            try:
                chosen = [choice(*_PARTS)(part, None) for part in one_or_many(parts)]
            except SceneError as error:
                raise self.definition.error(_CLEANING, f"parts: {error.message}") from None
            names = tuple(name for part in chosen for name in _PARTS[part])
        self._check_replaceable(_CLEANING, names)
        kept = self._without(names)
        local, product = self._local(kept, self.time), self._local_and_pre(self.time)
        pre = _left_quotient(self.definition, local, product, "what stays in L")
        moves = any(varies(self.context.bind(channel)) for _, channel in channels_of(kept))
        if moves and not self.discard_animation:
            for time in _probe_times(key_times, *time_range):
                if not _same(self._local(kept, time) @ pre, self._local_and_pre(time)):
                    problem = "no constant pre-transform keeps the other parameters' animation"
                    raise self._animation_loss(_CLEANING, problem)
        return dict.fromkeys(names) | {"pre_transform": pre}

    def extract(self) -> dict[str, Any]:
        """Fit the parameters to L·P, and leave in P only the shear."""
        self._check_replaceable(_EXTRACTING, (*_ALL_OF_L, "pivot", "pivot_rotate"))
        target, kept = self._local_and_pre(self.time), self._without(_ALL_OF_L)
        fitted = fitted_placement(target, kept, lambda channel: self._value(channel, self.time))
        fitted = {name: _without_noise(name, numbers) for name, numbers in fitted.items()}
        local = self._local(kept | fitted, self.time)
        exact = _same(local, target)
        pre = None if exact else _left_quotient(self.definition, local, target, "L·P")
        return dict.fromkeys(_ALL_OF_L) | fitted | {"pre_transform": pre}

    def _check_replaceable(self, action: str, names: Iterable[str]) -> None:
        definition, given = self.definition, self.definition.parameters
        if definition.is_hooked("L") or definition.is_hooked("P"):
            raise _hooked(definition, action)
        for label, channel in channels_of({name: given[name] for name in names if name in given}):
            value, name = self.context.bind(channel), definition.parameter_name(label)
            if varies(value) and not self.discard_animation:
                raise self._animation_loss(name, f"{action} would discard its animation")
            if isinstance(value, Signal) and value.lanes > 1:
                raise definition.error(name, "it differs from copy to copy, and P cannot")

    def _animation_loss(self, parameter: str, problem: str) -> AnimationLossError:
        advice = "pass discard_animation=True to keep only the pose at this time"
        error = self.definition.error(parameter, f"{problem}; {advice}")
        return AnimationLossError(error.message, error.location)

    def _without(self, names: tuple[str, ...]) -> dict[str, Any]:
        given = self.definition.parameters
        return {name: value for name, value in given.items() if name not in names}

    def _local(self, given: Mapping[str, Any], time: float) -> Floats:
        def value_of(channel: Channel) -> float:
            return self._value(channel, time)

        operations = operations_matrix(given.get("operations", ()), value_of)
        return placement_matrix(given, value_of) @ operations

    def _local_and_pre(self, time: float) -> Floats:
        pre: Floats = self.definition.get("pre_transform")
        return self._local(self.definition.parameters, time) @ pre

    def _value(self, channel: Channel, time: float) -> float:
        value = float(self.context.sample([channel], np.array([time]), self.lane)[0, 0])
        if not np.isfinite(value):
            raise self.definition.error("", f"a parameter is not finite at time {time:g}")
        return value


def placing_pre_transform(
    definition: Definition, world: Floats, local: Floats, outer: Floats
) -> Floats:
    """Return the P for which `local`·P·`outer` is `world`; those are L and Ii·Id·T0·W0."""
    if definition.is_hooked("P"):
        raise _hooked(definition, "keep_world_transform")
    wanted = matrix.quotient(world, outer)
    if not _same(wanted @ outer, world):
        problem = "its parent's matrix is singular, so no pre-transform can place it; is a scale 0?"
        raise definition.error("pre_transform", problem)
    return _left_quotient(definition, local, wanted, "L")


def _left_quotient(definition: Definition, left: Floats, product: Floats, what: str) -> Floats:
    """Solve `left · X = product`; a singular `left` is fine while there is a solution."""
    if not matrix.singular(left):
        return matrix.inverse(left) @ product
    linear = np.eye(3) + np.linalg.lstsq(left[:3, :3], (product - left)[:3, :3])[0]
    solved = matrix.affine(linear, product[3, :3] - left[3, :3] @ linear)
    if not _same(left @ solved, product):
        raise definition.error("pre_transform", f"{what} is singular; is a scale 0?")
    return solved


def _without_noise(name: str, numbers: tuple[float, ...]) -> tuple[float, ...]:
    """Give -65 for -64.99999999999999 and 0 for 3.9e-16: the short number that was meant."""
    size = 180.0 if name == "rotate" else max(map(abs, numbers))

    def meant(number: float) -> float:
        noise = 1e-14 * (abs(number) if name == "scale" else size)
        shorts = (0.0, float(f"{number:.9g}"))
        return next((short for short in shorts if abs(short - number) <= noise), number)

    return tuple(map(meant, numbers))


def _hooked(definition: Definition, action: str) -> SceneError:
    return definition.error(action, "a hook overrides the matrix that it would change")


def _probe_times(key_times: list[float], first: float, last: float) -> list[float]:
    """Return times that show an animation: up to 64 of its keys, and 16 unevenly spaced."""
    between = first + max(last - first, 1) * (np.arange(1, 17) * 0.618034 % 1)
    return [*key_times[:: len(key_times) // 64 + 1], *between.tolist()]


def _same(a: Floats, b: Floats) -> bool:
    return bool((np.abs(a - b) <= 1e-11 * max(np.abs(b).max(), 1)).all())
