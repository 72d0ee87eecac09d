"""The checks of a figure's motion. Each yields findings, with neighbouring frames merged."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from viewer.arrays import Bools, Floats
from viewer.rig.contacts import runs
from viewer.rig.lint.figure import Figure
from viewer.rig.lint.findings import Finding, Kind, Thresholds, figures, plain, unit_name
from viewer.rig.lint.jumps import Jump, find_jumps
from viewer.rig.lint.take import ZERO_SCALE, Take
from viewer.xform.up_axis import up_vector

if TYPE_CHECKING:
    from viewer.scene.scene import Scene

MANY_JOINTS = 6  # with one fault in the same frames are one finding

_NEIGHBOURING = 0.07  # seconds between two faults that are one
_LONGEST_POP = 0.2  # seconds, and at least
_LONGEST_POP_FRAMES = 5
_SLOWEST_RATE = 20  # below this, a smooth move hides more between its frames
_LASTING_JUMP = 170  # least pops a second: a jump that stays is judged by its speed
_CALIBRATION_JOINTS = 3
_SHORTEST_BONE = 0.05  # metres; shorter ones stretch by a share of this
_RUINED = 10.0  # the severity of a zero or mirrored scale


@dataclass(frozen=True, eq=False)
class Checks:
    scene: Scene
    take: Take
    figure: Figure
    thresholds: Thresholds
    stated_floor: float | None = None

    def all(self) -> Iterator[Finding]:
        yield from self.pops()
        yield from self.slides()
        yield from self.depths()
        yield from self.stretches()
        yield from self.scales()

    # Pops

    def pops(self) -> Iterator[Finding]:
        for (first, last), popped in self._pops.items():
            findings = [finding for _, finding in popped]
            count = len({joint for joint, _ in popped})
            worst = max(findings, key=lambda finding: (finding.unit == "degrees", finding.severity))
            if self._is_stray_pose(first, last):
                what = "starts with a calibration pose" if first == 0 else "ends with a stray pose"
                how = f"{count} joints jump" if count > 1 else "it jumps"
                message = f"{what}: {how}, by up to {figures(worst.amount)} {worst.unit}"
                yield replace(worst, object=self._path(self.figure.hips), message=message)
            elif count >= MANY_JOINTS:
                yield replace(worst, message=f"{worst.message}, with {count - 1} other joints")
            else:
                yield from findings

    def _is_stray_pose(self, first: int, last: int) -> bool:
        if first != last or first not in (0, len(self.take.frames) - 1):
            return False
        popped = {joint for joint, _ in self._pops.get((first, last), ())}
        carries_body = first == 0 and bool(self.figure.roles) and self.figure.hips in popped
        return len(popped) >= _CALIBRATION_JOINTS or (carries_body and self._leaps_at_start)

    @property
    def _leaps_at_start(self) -> bool:
        """Whether the hips both turn and move, as from a pose that was put in at the origin."""
        return [joint for joint, _ in self._pops[0, 0]].count(self.figure.hips) > 1

    @cached_property
    def _performed(self) -> Bools:
        """(F,): all frames but a calibration pose, which other checks need not report again."""
        frames = np.ones(len(self.take.frames), bool)
        for end in (0, len(frames) - 1):
            frames[end] = not self._is_stray_pose(end, end)
        return frames

    @cached_property
    def _pops(self) -> dict[tuple[int, int], list[tuple[int, Finding]]]:
        """By the places of their first and last frames: each joint, and its pop."""
        found = defaultdict(list)
        slowness = max(_SLOWEST_RATE / self.take.fps, 1)
        kinds = (
            (self._turns, self.thresholds.pop_angle, "degrees"),
            (self._moves, self.thresholds.pop_distance * self.figure.metre, self._unit),
        )
        for joint in self.figure.members:
            if self.take.skeleton.nodes[joint].kind == "camera":  # which may cut
                continue
            for jumps_of, least, unit in kinds:
                for jump in self._merged(jumps_of(joint, least * slowness)):
                    if not (jump.returns or joint in self.figure.joints):  # props move on cue
                        continue
                    stays = not jump.returns and 0 < jump.first < len(self.take.frames) - 1
                    verb = "jumps, and stays," if stays else "pops"
                    message = f"{verb} by {figures(jump.size)} {unit}"
                    span = jump.first, jump.last + 1
                    finding = self._finding("pop", joint, span, jump.size, unit, least, message)
                    found[jump.first, jump.last].append((joint, finding))
        return dict(found)

    def _turns(self, joint: int, least: float) -> list[Jump]:
        rotations = self.take.rotations[joint].reshape(9, -1)
        changes = rotations[:, 1:] - rotations[:, :-1]
        # A turn by a small angle in radians changes a matrix by that times the root of two.
        if np.einsum("kf,kf->f", changes, changes).max(initial=0) < 2 * np.radians(least / 2) ** 2:
            return []
        # A scale that passes through zero turns axes over, and is reported as what it is.
        sound = self.take.solid(joint)
        mirrored = self.take.scales[joint, 0] < 0
        steady = sound[1:] & sound[:-1] & (mirrored[1:] == mirrored[:-1])
        return self._jumps(self.take.turns(joint) * steady[:, None], least, period=360)

    def _moves(self, joint: int, least: float) -> list[Jump]:
        """Return jumps of position that the joint makes itself, and not those of its parent."""
        take, parent = self.take, self.take.skeleton.parents[joint]
        scale = float(take.world_scales[parent].mean(dtype=float)) if parent >= 0 else 1.0
        steps = np.diff(take.offsets[joint])
        if np.abs(steps).max(initial=0) * scale < least / 4:
            return []
        steady = take.placed[joint, 1:] & take.placed[joint, :-1]
        own = self._jumps((steps * steady).T.astype(float) * scale, least)
        # Where only positions were captured, a child stays put by moving against its parent.
        world = np.linalg.norm(np.diff(take.positions[joint]), axis=0)
        stretched = self._stretched.get(joint, np.zeros(len(take.frames)))
        return [
            jump
            for jump in own
            if world[max(jump.first - 1, 0) : jump.last + 1].max() > jump.size / 2
            and not self._is_lengthwise(joint, jump, stretched)
        ]

    def _is_lengthwise(self, joint: int, jump: Jump, stretched: Floats) -> bool:
        """Tell whether a jump is no more than a bone's stretch, which is reported as such."""
        percent = np.abs(stretched[jump.first : jump.last + 1]).max()
        return bool(percent / 100 * self.take.skeleton.lengths[joint] > 0.9 * jump.size)

    def _jumps(self, steps: Floats, least: float, period: float | None = None) -> list[Jump]:
        fps = self.take.fps
        lasting = least * min(max(_LASTING_JUMP / fps, 2), 6)
        longest = min(max(round(_LONGEST_POP * fps), _LONGEST_POP_FRAMES), 50)
        return find_jumps(steps, least, lasting, longest, period)

    def _merged(self, jumps: list[Jump]) -> list[Jump]:
        merged: list[Jump] = []
        for jump in jumps:
            # A pose in the first frame must stay by itself, to be known for what it is.
            if merged and merged[-1].last > 0 and jump.first - merged[-1].last <= self._bridge + 1:
                before = merged.pop()
                jump = Jump(before.first, jump.last, max(before.size, jump.size), jump.clearness)
            merged.append(jump)
        return merged

    # The floor

    @cached_property
    def floor(self) -> float | None:
        if self.stated_floor is not None:
            return self.stated_floor
        return self.figure.floor(self.take.positions, self.scene)

    def slides(self) -> Iterator[Finding]:
        if self.floor is None or not self.figure.body:
            return
        if not (feet := self.figure.feet(self.take, self.scene.up, self.floor)):
            return
        contacts = self.figure.contacts(
            self.take,
            self.scene.up,
            self.floor,
            height=self.thresholds.contact_height,
            speed=self.thresholds.slide_speed,
        )
        least = self.thresholds.contact_height * self.figure.metre
        for foot, (ankle, _) in enumerate(feet):
            for span in runs(contacts.sliding[:, foot] & self._performed, self._bridge):
                speeds = contacts.speeds[slice(*span), foot]
                distance = float(speeds.sum() + speeds.mean()) / self.take.fps
                message = f"slides {figures(distance)} {self._unit}"
                if contacts.on_the_spot:
                    message += ", allowing for a walk on the spot"
                yield self._finding("foot-slide", ankle, span, distance, self._unit, least, message)

    def depths(self) -> Iterator[Finding]:
        if self.floor is None or not self.figure.body:
            return
        heights = up_vector(self.scene.up) @ self.take.positions[self.figure.body]
        depths = self.floor - heights.min(axis=0)
        least = self.thresholds.floor_depth * self.figure.metre
        for start, stop in runs((depths > least) & self._performed, self._bridge):
            deepest = start + int(depths[start:stop].argmax())
            joint, depth = self.figure.body[heights[:, deepest].argmin()], float(depths[deepest])
            message = f"is {figures(depth)} {self._unit} below the floor at {figures(self.floor)}"
            yield self._finding(
                "below-floor", joint, (start, stop), depth, self._unit, least, message
            )

    # Bones

    def stretches(self) -> Iterator[Finding]:
        least = self.thresholds.stretch
        for joint, percents in self._stretched.items():
            for span in runs((np.abs(percents) > least) & self._performed, self._bridge):
                worst = float(max(percents[slice(*span)], key=abs))
                change = f"{figures(abs(worst))}% {'further from' if worst > 0 else 'nearer to'}"
                message = f"is {change} its parent than usual"
                yield self._finding(
                    "bone-stretch", joint, span, abs(worst), "percent", least, message
                )

    @cached_property
    def _stretched(self) -> dict[int, Floats]:
        """By joint: the (F,) percents by which its bone is too long, if ever by much."""
        take, figure, parents = self.take, self.figure, self.take.skeleton.parents
        limbs = self._limb_joints()
        found = {}
        for joint in figure.joints:
            parent = parents[joint]
            if joint == figure.hips or parent not in figure.joints or self._is_ground(parent):
                continue
            held = set(take.skeleton.children[joint]).difference(figure.joints)
            if held and joint not in figure.body:  # a socket, moved to suit the prop in it
                continue
            # The parent's own scale counts, unless it is that of the whole figure or is a fault.
            sound = take.solid(parent) & (self._unevenness(parent) <= self.thresholds.uneven_scale)
            scales = 1 if parent == figure.hips else np.abs(take.scales[parent, 0])
            offsets = take.offsets[joint]
            lengths = np.sqrt(np.einsum("kf,kf->f", offsets, offsets)) * scales
            sound &= take.placed[joint]
            if not sound.any() or np.ptp(lengths[sound]) <= 1e-4 * lengths.max():
                continue
            usual = float(np.median(lengths[sound]))
            to_world = np.median(
                (take.world_scales[parent, 0] / np.maximum(scales, ZERO_SCALE))[sound]
            )
            base = max(usual, _SHORTEST_BONE * figure.metre / float(to_world))
            percents = (lengths.astype(float) - usual) * sound * (100 / base)
            # Faces and props are animated by moving joints. Those have no one length to keep.
            if joint in limbs or (np.abs(percents) < self.thresholds.stretch / 5).mean() >= 0.5:
                found[joint] = percents
        return found

    def _limb_joints(self) -> set[int]:
        """Return the joints that end a human's long bones."""
        parts = ("calf", "foot", "forearm", "hand")
        return {joint for role, joint in self.figure.roles.items() if role.endswith(parts)}

    def _is_ground(self, joint: int) -> bool:
        """Tell whether a joint is a root that the body moves about on, with no bone between."""
        figure, skeleton = self.figure, self.take.skeleton
        if not any(each in figure.body for each in (joint, *skeleton.above(joint))):
            return True
        if joint != figure.hips:
            return False
        up, positions = up_vector(self.scene.up), self.take.positions
        feet, own = (up @ positions[figure.body]).min(axis=0), up @ positions[joint]
        return len(figure.body) > 8 and bool(np.median(own - feet) < 0.1 * figure.metre)

    def scales(self) -> Iterator[Finding]:
        take, least = self.take, self.thresholds.uneven_scale
        carriers = take.skeleton.above(self.figure.joints[0]) if self.figure.joints else ()
        for joint in (*carriers, *self.figure.joints):
            scales = take.scales[joint]
            if scales.min() > ZERO_SCALE and scales.max() < scales.min() * (1 + least / 100):
                continue
            smallest = np.abs(scales).min(axis=0)
            zero = smallest <= ZERO_SCALE
            mirrored = (scales[0] < 0) & ~zero
            for span in runs(zero, self._bridge):
                finding = self._finding("scale", joint, span, 0, "factor", 1, "has a scale of zero")
                yield replace(finding, severity=_RUINED)
            for span in runs(mirrored, self._bridge):
                factor = -float(smallest[slice(*span)].min())
                finding = self._finding("scale", joint, span, factor, "factor", 1, "is mirrored")
                yield replace(finding, severity=_RUINED)
            # A joint may undo its parent's uneven scale with one of its own.
            world = take.world_scales[joint]
            shows = world.max(axis=0) > world.min(axis=0) * (1 + least / 200)
            percents = self._unevenness(joint) * (shows & ~zero)
            for span in runs(percents > least, self._bridge):
                worst = float(percents[slice(*span)].max())
                message = f"is scaled {figures(worst)}% more along one axis than another"
                yield self._finding("scale", joint, span, worst, "percent", least, message)

    def _unevenness(self, joint: int) -> Floats:
        """Return the (F,) percents by which a joint's largest scale exceeds its smallest."""
        scales = np.abs(self.take.scales[joint])
        ratios: Floats = scales.max(axis=0) / np.maximum(
            scales.min(axis=0), ZERO_SCALE, dtype=float
        )
        return 100 * (ratios - 1)

    # Findings

    @cached_property
    def _unit(self) -> str:
        return unit_name(self.scene.unit)

    @cached_property
    def _bridge(self) -> int:
        return max(round(_NEIGHBOURING * self.take.fps), 1)

    def _path(self, joint: int) -> str:
        return self.take.skeleton.nodes[joint].path

    def _finding(
        self,
        kind: Kind,
        joint: int,
        span: tuple[int, int],
        amount: float,
        unit: str,
        least: float,
        message: str,
    ) -> Finding:
        """`span` is the start and stop of its places among the frames."""
        first, last = (plain(self.take.frames[place]) for place in (span[0], span[1] - 1))
        rounded = float(f"{amount:.5g}")
        return Finding(
            kind, self._path(joint), (first, last), rounded, unit, message, amount / least
        )
