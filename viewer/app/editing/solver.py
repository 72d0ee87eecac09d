"""Solving for the values of a limb's controls that put it where it is dragged.

Editing the scene for each trial would recompile it hundreds of times in one move of the pointer.
So the solver works on a model of just the limb, in which L follows the controls and every other
factor of W stays as it was when the drag began.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import TypeAlias

import numpy as np

from viewer.anim.channel import Channel, as_number
from viewer.anim.expression import Expression
from viewer.anim.signal import bound
from viewer.app.editing.controls import Control, variables_of
from viewer.app.editing.limbs import Limb
from viewer.arrays import Floats
from viewer.scene.node import Node
from viewer.scene.operations import operations_matrix
from viewer.scene.placement import PLACEMENT, placement_matrix
from viewer.xform.decompose import decompose
from viewer.xform.matrix import normalized, quotient
from viewer.xform.up_axis import up_vector

Errors: TypeAlias = Callable[[Floats], Floats]  # from (objects, 4, 4) world matrices

# Blobby Man's hinges bend one way. Degrees.
_HINGES = {re.compile(r"[LR]ELBO$"): (0.0, 160.0), re.compile(r"[LR]KNEE$"): (-160.0, 0.0)}
_ARM = re.compile(r"arm(?!ature)|elbow|腕|ひじ", re.IGNORECASE)
_LEEWAY = 15.0
_NUDGE = 2.0  # degrees; a straight limb gives no hint which way to bend
_LONGEST_STEP = 0.5  # radians, or lengths of the limb
_STRIDE = 0.25  # lengths of the limb that the target moves between solutions
_DELTA = 1e-5
# How much each wish counts, beside being on the pointer's ray.
_KEEP_DEPTH, _KEEP_POSE, _KEEP_HINGE, _LOW_ELBOW = 0.2, 0.04, 2.0, 1.0


class _Link:
    """One object of the model."""

    def __init__(self, node: Node, controls: Sequence[Control], time: float) -> None:
        self._node, self._time = node, time
        factors = node.breakdown(time)
        self.aim = factors["K"]
        self.outer = factors["P"] @ factors["Ii"] @ factors["Id"] @ factors["T0"]
        self.parent_world = factors["W0"]
        variables = variables_of(node)
        self._places = [
            place
            for place, control in enumerate(controls)
            if control.node == node.path or (control.node is None and control.name in variables)
        ]
        self._controls = [controls[place] for place in self._places]
        self._fixed = lru_cache(None)(lambda channel: node.evaluate(channel, time).item())
        self._local = lru_cache(8)(self._local_at)
        self._operations: Floats | None = None  # their product, which only variables change
        self._as_it_is = factors["L"]

    @property
    def driven(self) -> bool:
        return bool(self._places)

    def local(self, values: Floats) -> Floats:
        return self._local(*values[self._places].tolist()) if self.driven else self._as_it_is

    def _local_at(self, *values: float) -> Floats:
        node, variables = self._node, {}
        given = {name: value for name, value in node.parameters.items() if name in PLACEMENT}
        for control, value in zip(self._controls, values, strict=True):
            name, axis = control.target
            if axis is None:
                variables[name.rpartition("/")[2]] = value
            else:
                parts = list(given.get(name) or node.get(name))
                given[name] = (*parts[:axis], value, *parts[axis + 1 :])

        def look_up(name: str) -> float:
            return variables[name] if name in variables else float(self._fixed(name))

        def value_of(channel: Channel) -> float:
            if isinstance(channel, Expression):
                return as_number(bound(channel, look_up))
            return channel if isinstance(channel, float) else float(self._fixed(channel))

        if variables or self._operations is None:
            self._operations = operations_matrix(node.get("operations"), value_of)
        return placement_matrix(given, value_of) @ self._operations


class Solver:
    """Poses a limb so that a point of `tip` reaches targets, each from the last solution."""

    def __init__(self, limb: Limb, tip: Node, point: Floats, frame: float) -> None:
        """`tip` is the limb's last joint or an object below it; `point` is in the world."""
        scene = tip.scene
        self.controls = limb.controls
        line = [tip]
        while line[-1] != limb.joints[0] and (parent := line[-1].parent):
            line.append(parent)
        self._links = [_Link(node, self.controls, scene.time_of(frame)) for node in line[::-1]]
        self._driven = [place for place, link in enumerate(self._links) if link.driven]
        self._start = np.array([control.value(scene, frame) for control in self.controls])
        self._values = self._start
        self._turns = limb.part == "rotate"
        self._at_start = worlds = self._worlds(self._start)
        placed = np.eye(4)
        placed[3, :3] = point
        self._point = quotient(placed, worlds[-1])[3]  # in the tip's space
        bones = np.diff([*worlds[self._driven, 3, :3], point], axis=0)
        # What counts as one unit: in the world, and of each control.
        size = float(np.linalg.norm(bones, axis=1).sum())
        self._size = size if self._turns and size > 0 else self._unit_length()
        self._unit = math.degrees(1) if self._turns else 1.0
        limits = np.array([*map(_limits, self.controls, self._start)])
        self._low = np.minimum(limits[:, 0], self._start)
        self._high = np.maximum(limits[:, 1], self._start)
        self._hinge = self._hinge_axis(bones)
        self._up = up_vector(scene.up)
        is_arm = len(bones) == 2 and any(_ARM.search(joint.name) for joint in limb.joints)
        self._highest_elbow = max(0.0, self._elbow_height(worlds)) if is_arm else None

    @property
    def point(self) -> Floats:
        """Where the point is in the world now."""
        return self._place(self._worlds(self._values))

    def reach(self, target: Floats, ray: Floats | None = None) -> dict[Control, float]:
        """Bring the point to a target. If it is out of reach, anywhere along unit `ray` will do."""

        def errors(aim: Floats, depth: float, worlds: Floats) -> Floats:
            miss = (self._place(worlds) - aim) / self._size
            return miss if ray is None else miss - (1 - depth) * (miss @ ray) * ray

        if not self._turns:
            self._minimise(partial(errors, target, 1.0), 4, longest=math.inf)
            return self._rounded()
        start = self.point
        strides = min(math.ceil(np.linalg.norm(target - start) / self._size / _STRIDE), 8)
        self._nudge()
        for aim in np.linspace(start, target, max(strides, 1) + 1)[1:]:
            wishes = partial(errors, aim, _KEEP_DEPTH), partial(self._strain, self._at_start, 1.0)
            self._minimise(partial(_joined, wishes), 6)
        # Those wishes leave the point a little short, so the last steps all but drop them.
        natural = self._worlds(self._values)
        wishes = partial(errors, target, 0.01), partial(self._strain, natural, 0.1)
        self._minimise(partial(_joined, wishes), 12)
        return self._rounded()

    def turn(self, rotation: Floats) -> dict[Control, float]:
        """Turn the tip from where it began by a (3, 3) rotation of the world, as far as it can."""
        wanted = _axes(self._at_start[-1]) @ rotation
        self._low[:], self._high[:] = -math.inf, math.inf  # a hinge turns where it is told to
        if np.linalg.matrix_rank(self._spins(), 1e-4) < min(3, len(self.controls)):
            self._nudge()
        self._minimise(lambda worlds: (_axes(worlds[-1]) - wanted).ravel(), 30)
        return self._rounded()

    def free_axes(self) -> list[bool]:
        """Tell about which of its own x, y and z the tip can turn."""
        if len(self.controls) >= 3:
            return [True] * 3
        spins = normalized(self._spins() @ decompose(self._at_start[-1]).rotation.T)
        return [axis in np.abs(spins).argmax(axis=1) for axis in range(3)]

    def _spins(self) -> Floats:
        """Return (controls, 3): the world's axis about which each control turns the tip."""
        slopes = self._slopes(lambda worlds: _axes(worlds[-1]).ravel(), self._values)
        skews = _axes(self._worlds(self._values)[-1]).T @ slopes.reshape(-1, 3, 3)
        return skews[:, [1, 2, 0], [2, 0, 1]]

    def _worlds(self, values: Floats) -> Floats:
        worlds = [self._links[0].parent_world]
        for link in self._links:
            worlds.append(link.aim @ link.local(values) @ link.outer @ worlds[-1])
        return np.array(worlds[1:])

    def _place(self, worlds: Floats) -> Floats:
        return np.asarray(self._point @ worlds[-1])[:3]

    def _unit_length(self) -> float:
        """Return how far one unit of `translate` goes in the world, roughly."""
        return float(np.linalg.norm(self._at_start[0, :3, :3], axis=1).max()) or 1.0

    def _hinge_axis(self, bones: Floats) -> Floats | None:
        """Return the axis of a bent elbow or knee that could turn any way, in the upper bone."""
        if len(bones) != 2 or len(self.controls) < 6:
            return None
        axis = np.cross(*normalized(bones))
        if np.linalg.norm(axis) < math.sin(math.radians(1)):
            return None
        return np.asarray(normalized(axis) @ _axes(self._at_start[self._driven[0]]).T)

    def _elbow_height(self, worlds: Floats) -> float:
        """Return how far the elbow is above the line from shoulder to hand, in arms' lengths."""
        shoulder, elbow = worlds[self._driven, 3, :3]
        along, upper = normalized(self._place(worlds) - shoulder), elbow - shoulder
        return float((upper - (upper @ along) * along) @ self._up / self._size)

    def _strain(self, easy: Floats, weight: float, worlds: Floats) -> Floats:
        """Measure how far the joints have turned from an easy pose, and a hinge from its plane."""
        turned = _axes(worlds[self._driven]) - _axes(easy[self._driven])
        strain = [_KEEP_POSE * weight * turned.ravel()]
        if self._hinge is not None:
            upper, lower = np.diff([*worlds[self._driven, 3, :3], self._place(worlds)], axis=0)
            axis = self._hinge @ _axes(worlds[self._driven[0]])
            backwards = min(0.0, np.linalg.det([axis, upper, lower]) / self._size**2)
            strain.append(_KEEP_HINGE * np.array([lower @ axis / self._size, 4 * backwards]))
        if self._highest_elbow is not None:  # people lift a hand with the elbow under it
            excess = max(0.0, self._elbow_height(worlds) - self._highest_elbow)
            strain.append(np.array([_LOW_ELBOW * weight * excess]))
        return np.concatenate(strain)

    def _nudge(self) -> None:
        """Step off zeros, where a limb is straight or two of its axes lie together."""
        inwards = np.where(self._high <= 0, -_NUDGE, _NUDGE)
        self._values = np.where(np.abs(self._values) < _NUDGE / 2, inwards, self._values)

    def _slopes(self, errors: Errors, values: Floats) -> Floats:
        """Return (controls, errors): the change of each error for one unit of each control."""
        here = errors(self._worlds(values))
        trials = values + _DELTA * self._unit * np.eye(len(values))
        return np.array([errors(self._worlds(trial)) - here for trial in trials]) / _DELTA

    def _minimise(self, errors: Errors, rounds: int, longest: float = _LONGEST_STEP) -> None:
        """Take Levenberg-Marquardt steps, within the controls' limits."""
        damping, now = 1e-7, errors(self._worlds(self._values))
        for _ in range(rounds):
            slopes = self._slopes(errors, self._values)
            uphill = slopes @ now
            stopped = np.where(uphill > 0, self._values <= self._low, self._values >= self._high)
            slopes[stopped], uphill[stopped] = 0, 0
            for _ in range(8):
                step = -np.linalg.solve(slopes @ slopes.T + damping * np.eye(len(slopes)), uphill)
                step /= max(1.0, np.abs(step).max() / longest)
                trial = np.clip(self._values + step * self._unit, self._low, self._high)
                then = errors(self._worlds(trial))
                if then @ then < now @ now:
                    break
                damping = max(damping * 10, 1e-4)
            else:
                return
            self._values, now, damping = trial, then, max(damping / 10, 1e-7)
            if np.abs(step).max() < 5e-4:
                return

    def _rounded(self) -> dict[Control, float]:
        """Return the values with no more digits than are worth saving."""
        moved = float(np.abs(self._values - self._start).max())
        digits = 2 if self._turns else 4 - math.floor(math.log10(moved or 1))
        still = np.abs(self._values - self._start) < 10.0**-digits / 2
        values = np.where(still, self._start, np.round(self._values, digits) + 0.0)
        return dict(zip(self.controls, values.tolist(), strict=True))


def _limits(control: Control, value: float) -> tuple[float, float]:
    """A hinge that is well beyond its limits belongs to a rig of another build, and has none."""
    for name, (low, high) in _HINGES.items():
        if name.search(control.name) and low - _LEEWAY <= value <= high + _LEEWAY:
            return low, high
    return -math.inf, math.inf


def _axes(worlds: Floats) -> Floats:
    """Return (..., 3, 3) unit axes."""
    linear = worlds[..., :3, :3]
    return np.asarray(linear / np.maximum(np.linalg.norm(linear, axis=-1, keepdims=True), 1e-300))


def _joined(wishes: Sequence[Errors], worlds: Floats) -> Floats:
    return np.concatenate([wish(worlds) for wish in wishes])
