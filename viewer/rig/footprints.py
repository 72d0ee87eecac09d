"""Where the feet of a scene's humans come down."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from viewer.arrays import Floats
from viewer.rig.contacts import runs
from viewer.rig.lint.figure import Figure, figures_of
from viewer.rig.lint.take import Take
from viewer.rig.skeleton import Skeleton
from viewer.xform.matrix import cross, length, normalized
from viewer.xform.up_axis import up_vector

if TYPE_CHECKING:
    from viewer.scene.scene import Scene

MOST_FIGURES = 8

_MOST_TREES = 64  # that are searched for humans
_SOLE = 0.02  # metres under a foot's lowest joint
_LONG_FOOT = 0.04  # metres; a foot that is shorter, seen from above, points where the hips do


@dataclass(frozen=True, eq=False)
class Footprint:
    """One stay of a foot on the ground. A sliding one has N places, and a planted one has one."""

    start: float  # seconds
    end: float
    sliding: bool
    times: Floats  # (N,)
    places: Floats  # (N, 3) on the ground, under the ankle
    axes: Floats  # (N, 2, 3) inwards and forwards, each a metre long for a figure of this size
    ground_velocity: Floats  # (3,) with which a treadmill carries it off


def footprints_of(scene: Scene) -> list[Footprint]:
    if not scene.object_count:
        return []
    trees = itertools.islice(Skeleton.of(scene).trees(), _MOST_TREES)
    humans = ((tree, f) for tree in trees for f in figures_of(scene, tree) if f.roles)
    return [
        footprint
        for tree, figure in itertools.islice(humans, MOST_FIGURES)
        for footprint in _footprints(scene, Take.of(scene, tree), figure)
    ]


def _footprints(scene: Scene, take: Take, figure: Figure) -> Iterator[Footprint]:
    floor = figure.floor(take.positions, scene)
    if floor is None or not (feet := figure.feet(take, scene.up, floor)):
        return
    contacts = figure.contacts(take, scene.up, floor)
    times, upwards = (take.frames - 1) / scene.fps, up_vector(scene.up)
    left, right = (
        take.positions[figure.roles[f"{side}_upper_arm"]].T for side in ("left", "right")
    )
    facing = normalized(cross(left - right, upwards))
    for foot, joints in enumerate(feet):
        ankles, balls = take.positions[joints].swapaxes(1, 2)
        forwards = (balls - ankles) * (upwards == 0)
        forwards = np.where(
            length(forwards) > _LONG_FOOT * figure.metre, normalized(forwards), facing
        )
        inwards = cross(upwards, forwards) * (1 if foot else -1)
        axes = np.stack([inwards, forwards], axis=1) * figure.metre
        heights = np.stack([ankles, balls]) @ upwards
        lowest = heights.min(axis=0) - _SOLE * figure.metre
        for sliding, flags in ((False, contacts.planted), (True, contacts.sliding)):
            for start, stop in runs(flags[:, foot], bridge=1):
                flattest = start + int(heights[:, start:stop].sum(axis=0).argmin())
                shown = (
                    slice(max(start - 1, 0), stop + 1) if sliding else slice(flattest, flattest + 1)
                )
                # The floor that is drawn, unless the foot is well above it, as on a stair.
                ground = floor if scene.floor is None else scene.floor
                near = abs(lowest[flattest] - ground) < 0.1 * figure.metre
                height = ground if near else lowest[flattest]
                places = ankles[shown] * (upwards == 0) + height * upwards
                span = float(times[start]), float(times[stop - 1])
                yield Footprint(
                    *span, sliding, times[shown], places, axes[shown], contacts.ground_velocity
                )
