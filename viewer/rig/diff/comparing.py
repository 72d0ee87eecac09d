"""How far two motions lie apart, joint by joint."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from viewer.arrays import Bools, Floats, Ints
from viewer.errors import OptionError, shown
from viewer.rig.diff.matching import match, nearest_above, unmatched
from viewer.rig.humanoid import Humanoid, human_in
from viewer.rig.lint.figure import scene_size, size_of
from viewer.rig.lint.findings import figures, plain, unit_name
from viewer.rig.skeleton import Skeleton, sampled_in_parts
from viewer.scene.scene import Scene, check_scene
from viewer.scene.span import frames_of, shown_times
from viewer.xform.decompose import Parts, decompose
from viewer.xform.matrix import affine, length
from viewer.xform.up_axis import UP_AXES, upright

TOLERANCE = 1e-3  # of the figure's size
ANGLE_TOLERANCE = 0.1  # degrees

_TRIAL_TIMES = 8  # at which ways of standing one scene like the other are tried
_TRIAL_MATRICES = 20_000
_SAME_RATE = 2e-3  # as 30 is to a BVH file's 1 / 0.0333
_ON_FRAME = 0.02  # frames
_FLAT = 1e-6  # an axis this short beside the longest has no direction


@dataclass(frozen=True)
class Difference:
    """The worst of one pair of objects. Frames and lengths are those of the first scene."""

    a: str  # their paths
    b: str
    position: float  # between world positions
    position_frame: float
    angle: float  # degrees between local rotations
    angle_frame: float


@dataclass(frozen=True)
class Diff:
    objects: list[Difference]  # worst first
    only_a: list[str]
    only_b: list[str]
    lost: list[str]  # those of `only_a` that a faithful copy would have
    notes: list[str]  # what was allowed for
    tolerance: float
    angle_tolerance: float
    unit: str

    @property
    def differing(self) -> list[Difference]:
        """The pairs that are past a tolerance."""
        return [
            pair
            for pair in self.objects
            if pair.position > self.tolerance or pair.angle > self.angle_tolerance
        ]

    @property
    def matches(self) -> bool:
        return bool(self.objects) and not self.differing and not self.lost

    def describe(self, pair: Difference) -> str:
        """Say how a pair is past the tolerances."""
        parts = []
        if pair.angle > self.angle_tolerance:
            parts.append(f"turned {figures(pair.angle)} degrees at frame {pair.angle_frame}")
        if pair.position > self.tolerance:
            distance = f"{figures(pair.position)} {self.unit}"
            parts.append(f"moved {distance} at frame {pair.position_frame}")
        return f"{pair.a} is {' and '.join(parts)}"


def diff(
    a: Scene, b: Scene, *, tolerance: float | None = None, angle_tolerance: float = ANGLE_TOLERANCE
) -> Diff:
    """Compare two motions, in the axes, unit and frames of `a`.

    `tolerance` is a distance, by default a thousandth of the figure's size; `angle_tolerance` is
    in degrees.
    """
    for name, value in (("tolerance", tolerance or 0), ("angle tolerance", angle_tolerance)):
        if not (isinstance(value, int | float | np.floating) and value >= 0):
            raise OptionError(f"the {name} must be a number from 0 up, not {shown(value)}")
    for scene in (a, b):
        check_scene(scene)
    pairs: dict[int, int] = {}
    if a.object_count and b.object_count:
        own, other = Skeleton.of(a), Skeleton.of(b)
        humans = human_in(own), human_in(other)
        pairs, by_role = match(own, other, humans)
    if not pairs:
        only_a, only_b = ([node.path for node in scene.nodes()] for scene in (a, b))
        notes = ["the two have no joint's name in common, and are not both human"]
        tolerances = float(tolerance or 0), float(angle_tolerance)
        return Diff([], only_a, only_b, only_a, notes, *tolerances, unit_name(a.unit))
    notes = [f"{by_role} joints were matched by their roles in a human"] if by_role else []
    frames, times_a, times_b = _clock(a, b, notes)
    both = _Pairs(own, other, dict(sorted(pairs.items())))
    placing = both.placing(times_a, times_b, notes)
    if tolerance is None:
        tolerance = TOLERANCE * _size(a, own, humans[0])

    worst = np.full((2, len(pairs)), -1.0)
    when = np.zeros((2, len(pairs)))
    for part, poses_a, poses_b in both.sampled(times_a, times_b):
        errors = np.array(
            [_distances(poses_a, poses_b, placing), both.degrees(poses_a, poses_b, placing)]
        )
        most = errors.max(axis=1)
        when = np.where(most > worst, frames[part][errors.argmax(axis=1)], when)
        worst = np.maximum(most, worst)
    objects = [
        Difference(own.nodes[i].path, other.nodes[j].path, far, plain(at), turn, plain(turn_at))
        for (i, j), (far, turn), (at, turn_at) in zip(
            both.pairs.items(), worst.T.tolist(), when.T.tolist(), strict=True
        )
    ]
    # The likelier cause comes first: a turn before a move, and of equal moves the parent's.
    objects.sort(key=lambda o: -float(f"{o.position:.4g}"))
    objects.sort(key=lambda o: -round(o.angle * (o.angle > angle_tolerance), 3))
    backwards = {j: i for i, j in pairs.items()}
    alone = [own.nodes[i] for i in unmatched(own, other, pairs)]
    # Skeletons of two kinds are bound to have other joints, and formats hang meshes in other ways.
    joints = set(a.joints)
    lost = [node for node in alone if not by_role and (not joints or node.copy(0) in joints)]
    return Diff(
        objects,
        only_a=[node.path for node in alone],
        only_b=[other.nodes[j].path for j in unmatched(other, own, backwards)],
        lost=[node.path for node in lost],
        notes=notes,
        tolerance=float(tolerance),
        angle_tolerance=float(angle_tolerance),
        unit=unit_name(a.unit),
    )


def alignment(a: Scene, b: Scene) -> tuple[Floats, float]:
    """Return the matrix that puts `b` where `a` is, and the seconds that its clock is ahead.

    Unlike `diff`, it also scales a figure whose unit is unknown and plainly another.
    """
    linear = upright(b.up, a.up)[:3, :3] * _unit_ratio(a, b)
    if a.object_count and b.object_count:
        own, other = Skeleton.of(a), Skeleton.of(b)
        if pairs := match(own, other, (human_in(own), human_in(other)))[0]:
            both = _Pairs(own, other, dict(sorted(pairs.items())))
            placing = both.placing(*_clock(a, b, [])[1:], [])
            linear = placing.turn * placing.scale / (both.unexplained_size or 1)
    return affine(linear), _shift(a, b)


def _unit_ratio(a: Scene, b: Scene) -> float:
    return b.unit / a.unit if a.unit and b.unit else 1.0


def _shift(a: Scene, b: Scene) -> float:
    """An export either keeps the clock, and then ends with its source, or starts again from 0."""
    (start_a, end_a), (start_b, end_b) = shown_times(a), shown_times(b)
    half_frame = 0.5 / min(a.fps, b.fps)
    same_end = abs(end_a - end_b) < half_frame <= abs(end_a - start_a - end_b + start_b)
    return 0.0 if same_end else start_b - start_a


def _size(scene: Scene, skeleton: Skeleton, human: Humanoid | None) -> float:
    return scene_size(scene) if human is None else size_of(skeleton, human, [])


def _clock(a: Scene, b: Scene, notes: list[str]) -> tuple[Floats, Floats, Floats]:
    """Return the frames of `a` to compare at, and each scene's own times for them."""
    (start_a, end_a), (start_b, end_b) = shown_times(a), shown_times(b)
    slack = 0.999 / min(a.fps, b.fps)
    shift = _shift(a, b)
    if abs(shift) * a.fps > _ON_FRAME:
        notes.append(f"A starts at {start_a:.4g} s and B at {start_b:.4g} s; both start together")
    if abs(end_a - start_a - end_b + start_b) > slack:
        lengths = f"A lasts {end_a - start_a:.4g} s and B {end_b - start_b:.4g} s"
        notes.append(f"{lengths}; the shorter holds its pose")
    own, theirs = (frames_of(a) - 1) / a.fps, (frames_of(b) - 1) / b.fps - shift
    leads, follows = own, theirs
    rates = f"A has {a.fps:.6g} frames a second and B {b.fps:.6g}"
    if not math.isclose(a.fps, b.fps, rel_tol=_SAME_RATE):
        if (
            _has_detail(b, own + shift, a.fps)
            if b.fps > a.fps
            else not _has_detail(a, theirs, b.fps)
        ):
            leads, follows = theirs, own
        rate = a.fps if leads is own else b.fps
        notes.append(f"{rates}; both were sampled at {rate:.6g}, and frames are A's")
    elif not math.isclose(a.fps, b.fps) and len(own) == len(theirs) and _keyed_on_frames(a, b):
        # One rate, rounded in two ways, would drift over a long take.
        notes.append(f"{rates}; they were compared frame for frame")
        return own * a.fps + 1, own, theirs + shift
    beyond = follows[(follows < leads[0] - slack) | (follows > leads[-1] + slack)]
    times = np.sort(np.concatenate([leads, beyond]))
    # Rates that do not divide each other leave one take less than a frame short.
    if abs(end_a - end_b + shift) < slack:
        times = times[times <= max(min(end_a, end_b - shift), times[0]) + 1e-6]
    return times * a.fps + 1, times.clip(start_a, end_a), (times + shift).clip(start_b, end_b)


def _has_detail(scene: Scene, times: Floats, rate: float) -> bool:
    """Tell whether a scene's frames hold more than those at some `times` of a slower `rate`.

    glTF states no rate, and the one that is guessed may be a multiple of its keys' own, or neither.
    """
    keys = np.array(scene.key_frames())
    if not len(keys):
        return True
    slower = ((keys - 1) / scene.fps - times[0]) * rate
    on_own, on_slower = (np.abs(each - each.round()) < _ON_FRAME for each in (keys, slower))
    return bool(on_own.mean() > 0.5 and not on_slower.all())


def _keyed_on_frames(*scenes: Scene) -> bool:
    return all(float(key).is_integer() for scene in scenes for key in scene.key_frames())


@dataclass(frozen=True, eq=False)
class _Placing:
    """How to express the second scene in the first one's terms."""

    turn: Floats  # (3, 3) of its world
    scale: float
    own_axes: bool = False  # whether each object's own axes were converted too


@dataclass(frozen=True, eq=False)
class _Pairs:
    a: Skeleton
    b: Skeleton
    pairs: dict[int, int]

    def placing(self, times_a: Floats, times_b: Floats, notes: list[str]) -> _Placing:
        """Allow for stated units and for up axes, and note it."""
        a, b = self.a.nodes[0].scene, self.b.nodes[0].scene
        scale = _unit_ratio(a, b)
        if not math.isclose(scale, 1):
            units = f"A's unit is {a.unit:g} m and B's {b.unit:g} m"
            notes.append(f"{units}; B was scaled by {scale:g}")
        elif self.unexplained_size:
            ratio = f"B is about {self.unexplained_size:.3g} times the size of A"
            notes.append(f"{ratio}, but they do not both state a unit, so neither was scaled")
        ups = [(a.up, b.up)]
        # An up axis that was only guessed must not make two equal motions differ.
        ups += [(up, b.up) for up in UP_AXES if a.up_is_guessed]
        ups += [(a.up, up) for up in UP_AXES if b.up_is_guessed]
        if all(to == up for to, up in ups):
            return _Placing(np.eye(3), scale)
        count = min(_TRIAL_TIMES, _TRIAL_MATRICES // len(self.pairs) + 1)
        trial = np.linspace(len(times_a) - 1, 0, count).astype(int)
        poses = [sides for _, *sides in self.sampled(times_a[trial], times_b[trial])]
        placings = {(to, up): _Placing(upright(up, to)[:3, :3], scale) for to, up in ups}
        misfits = {
            key: sum(_distances(own, other, placing).sum() for own, other in poses)
            for key, placing in placings.items()
        }
        best = min(misfits, key=misfits.__getitem__)
        best = best if misfits[best] < misfits[ups[0]] / 10 else ups[0]
        if best[0] == best[1]:
            return placings[best]
        notes.append(f"A has {best[0]} up and B {best[1]}; B was turned to stand as A does")
        return min(
            (replace(placings[best], own_axes=own_axes) for own_axes in (False, True)),
            key=lambda way: sum(self.degrees(own, other, way).sum() for own, other in poses),
        )

    @cached_property
    def unexplained_size(self) -> float | None:
        """B's size over A's, if that is far from 1 and a unit that is not stated may be why."""
        if self.a.nodes[0].scene.unit and self.b.nodes[0].scene.unit:
            return None
        spans = [
            float(length(np.ptp(skeleton.poses.positions[0, list(joints)], axis=0))[0])
            for skeleton, joints in ((self.a, self.pairs), (self.b, self.pairs.values()))
        ]
        return spans[1] / spans[0] if 0 < 2 * min(spans) < max(spans) else None

    def sampled(self, times_a: Floats, times_b: Floats) -> Iterator[tuple[slice, Parts, Parts]]:
        """Yield stretches of the times, each with the poses of both scenes' paired objects."""
        sides = (self.a, times_a, self.pairs), (self.b, times_b, self.pairs.values())
        samples = (
            sampled_in_parts(skeleton.nodes[0].scene, times, [skeleton.nodes[j] for j in joints])
            for skeleton, times, joints in sides
        )
        for (part, worlds_a), (_, worlds_b) in zip(*samples, strict=True):
            yield part, decompose(worlds_a), decompose(worlds_b)

    @cached_property
    def _parents(self) -> Ints:
        """Among the pairs: the nearest ancestor with a partner, so added groups change nothing."""
        columns = {joint: column for column, joint in enumerate(self.pairs)} | {-1: -1}
        above = nearest_above(self.a, self.pairs.__contains__)
        return np.array([columns[above[joint]] for joint in self.pairs])

    def degrees(self, a: Parts, b: Parts, placing: _Placing) -> Floats:
        """Return the (T, pairs) turns between local rotations."""
        turns_b = b.rotation @ placing.turn
        if placing.own_axes:
            turns_b = placing.turn.T @ turns_b
        gaps = _local(a.rotation, self._parents) - _local(turns_b, self._parents)
        chords = np.sqrt(np.einsum("...ij,...ij->...", gaps, gaps) / 8)
        solid = _solid(a) & _solid(b)
        solid &= solid[:, self._parents] | (self._parents < 0)
        return np.where(solid, np.degrees(2 * np.arcsin(chords.clip(max=1))), 0)


def _distances(a: Parts, b: Parts, placing: _Placing) -> Floats:
    """Return the (T, pairs) distances between world positions."""
    return length(a.translation - b.translation @ placing.turn * placing.scale)[..., 0]


def _solid(parts: Parts) -> Bools:
    """Tell where no scale is so near zero as to hide a rotation."""
    scales = np.abs(parts.scale)
    return np.asarray(scales.min(axis=-1) > _FLAT * scales.max(axis=-1))


def _local(rotations: Floats, parents: Ints) -> Floats:
    above = np.where((parents < 0)[:, None, None], np.eye(3), rotations[:, parents])
    return rotations @ above.swapaxes(-1, -2)
