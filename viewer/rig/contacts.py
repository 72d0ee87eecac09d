"""When feet are on the ground, and whether they hold still there.

Sliding starts from the measure of Guided Motion Diffusion (Karunratanakul and others, 2023): a foot
under 5 cm that moves faster than 0.5 m/s. That alone counts every low swing of a real walk, so a
foot must also carry the body, or lie flat on the ground.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from viewer.arrays import Bools, Floats, Ints
from viewer.rig.floor import floor_height

# Lengths here are metres on a figure this tall, and follow the size of any other.
STATURE = 1.7
LEG_SHARE = 0.49  # of a person's height: thigh and calf
CONTACT_HEIGHT = 0.05
SLIDE_SPEED = 0.5  # metres a second

_FLAT = 0.012  # heights that differ by less are the same
_RISING = 0.25  # metres a second: faster than this, a foot is landing or leaving
_UNSTEADY = 0.5  # the share by which a treadmill's speed may vary
_SPOT = 1.0  # the hips of a walk on the spot stay within this
_LONGEST_SHUFFLE = 0.35  # seconds
_SMOOTHING = 0.02  # seconds either way, over which speeds are taken
_BRIEFEST = 0.1  # seconds; anything shorter is a foot that brushes the ground


@dataclass(frozen=True, eq=False)
class Contacts:
    """What N feet do in F frames. No frame of a foot is both planted and sliding."""

    planted: Bools  # (F, N) on the ground, with its heel or its toe holding still
    sliding: Bools  # (F, N) on the ground, and moving over it
    pivots: Ints  # (F, N) which of the foot's points is stillest on the ground
    speeds: Floats  # (F, N) of that point over the ground, in units a second
    ground_velocity: Floats  # (3,) zero, but for a walk on the spot: its treadmill's belt

    @property
    def on_the_spot(self) -> bool:
        return bool(self.ground_velocity.any())


def find_contacts(
    feet: Floats,
    hips: Floats,
    *,
    up: int,
    size: float,
    fps: float,
    levels: Floats | None = None,
    height: float = CONTACT_HEIGHT,
    speed: float = SLIDE_SPEED,
) -> Contacts:
    """Judge (F, N, P, 3) world positions of N feet with P points each, such as ankle and toe.

    `hips` is (F, 3), `up` the index of the up axis, and `size` the figure's height in the units of
    the positions. `levels` (N, P) are the points' heights when they are on the ground; by default,
    those that they keep coming back to. `height` and `speed` are for a figure 1.7 m tall.
    """
    metre = size / STATURE
    heights = feet[..., up]
    if levels is None:
        levels = ground_levels(heights, size)
    heights = (heights - levels) / metre
    velocities = _velocities(feet, fps) / metre
    level = np.arange(3) != up
    rising = np.abs(_velocities(heights[..., None], fps)[..., 0])
    touching = (heights < height) & (rising < _RISING)

    belt = _belt(velocities * level, heights, touching, hips / metre * level, fps)
    point_speeds = np.linalg.norm(velocities * level, axis=-1)
    if belt.any():
        carried = np.outer(np.arange(len(feet)) / fps, belt)
        velocities = _velocities(feet / metre - carried[:, None, None], fps)
        # Animators do not keep a belt's speed steady, and no eye can tell without a ground to see.
        share = velocities @ belt / (belt @ belt)
        velocities -= share.clip(-_UNSTEADY, _UNSTEADY)[..., None] * belt
        # It may also stop, as before the first step.
        point_speeds = np.minimum(point_speeds, np.linalg.norm(velocities * level, axis=-1))
    over_ground = np.where(touching, point_speeds, np.inf)
    speeds = over_ground.min(axis=-1)
    still = speeds <= speed
    moving = touching.any(axis=-1) & ~still

    lowest = heights.min(axis=-1)
    moving &= ~_hopping(lowest, fps)
    # One foot that dips into the ground does not take the weight off another that is on it.
    bottom = np.maximum(lowest.min(axis=1, keepdims=True), 0)
    carries = ~still.any(axis=1, keepdims=True) & (lowest <= bottom + _FLAT)
    lies_flat = (np.abs(heights) < height / 2) & (rising < _RISING / 2)
    drags = lies_flat.all(axis=-1) & (not belt.any())
    briefest = max(round(_BRIEFEST * fps), 3)
    return Contacts(
        planted=_lasting(still, min(round(_BRIEFEST * fps * 0.4), len(feet))),
        sliding=_lasting(moving & (carries | drags), briefest),
        pivots=over_ground.argmin(axis=-1),
        speeds=np.where(np.isfinite(speeds), speeds, 0) * metre,
        ground_velocity=belt * metre,
    )


def ground_levels(heights: Floats, size: float) -> Floats:
    """Return the (N, P) heights that (F, N, P) points of feet keep coming back to.

    A foot that is held up throughout takes the level of the others.
    """
    own = np.apply_along_axis(floor_height, 0, heights, size / 3)
    shared = own.min(axis=0)
    return np.where(own > shared + CONTACT_HEIGHT * size / STATURE, shared, own)


def runs(flags: Bools, bridge: int = 0) -> list[tuple[int, int]]:
    """Return each stretch of true values as (start, stop). Gaps of up to `bridge` are closed."""
    where = np.flatnonzero(flags)
    if not where.size:
        return []
    breaks = np.flatnonzero(np.diff(where) > bridge + 1)
    starts, ends = where[np.append(0, breaks + 1)], where[np.append(breaks, -1)]
    return list(zip(starts.tolist(), (ends + 1).tolist(), strict=True))


def _lasting(flags: Bools, frames: int) -> Bools:
    """Keep, in each column, the stretches of at least so many frames."""
    kept = np.zeros_like(flags)
    for column in range(flags.shape[1]):
        for start, stop in runs(flags[:, column]):
            kept[start:stop, column] = stop - start >= frames
    return kept


def _hopping(heights: Floats, fps: float) -> Bools:
    """Tell where (F, N) heights rise a little and soon come down again, as in a shuffle."""
    reach = min(round(_LONGEST_SHUFFLE * fps / 2), len(heights))

    def windows(values: Floats) -> Floats:
        padded = np.pad(values, ((reach, reach), (0, 0)), mode="edge")
        return np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis=0)

    without_bumps = windows(windows(heights).min(axis=-1)).max(axis=-1)
    return np.asarray(heights > without_bumps + _FLAT)


def _velocities(points: Floats, fps: float) -> Floats:
    """Return units a second. Each frame takes the slower of its way in and its way out.

    So the frame on which a foot lands is already still, and a jump of one frame has no speed.
    """
    reach = min(max(round(_SMOOTHING * fps), 1), len(points) - 1)
    if reach < 1:
        return np.zeros_like(points)
    steps = (points[reach:] - points[:-reach]) * (fps / reach)
    before = np.concatenate([steps[:1].repeat(reach, axis=0), steps])
    after = np.concatenate([steps, steps[-1:].repeat(reach, axis=0)])
    slower = (before**2).sum(axis=-1) < (after**2).sum(axis=-1)
    return np.where(slower[..., None], before, after)


def _belt(velocities: Floats, heights: Floats, touching: Bools, hips: Floats, fps: float) -> Floats:
    """Return the ground's velocity: that of the lowest foot, if the hips do not go along."""
    frames = np.flatnonzero(touching.any(axis=(1, 2)))
    if not frames.size:
        return np.zeros(3)
    lowest = np.where(touching, heights, np.inf).reshape(len(heights), -1).argmin(axis=1)
    support = velocities.reshape(len(heights), -1, 3)[frames, lowest[frames]]
    belt: Floats = np.median(support, axis=0)
    pace = np.linalg.norm(belt)
    drift = np.linalg.norm(np.median(_velocities(hips, fps), axis=0))
    # The first frame may be a calibration pose, far away.
    reach = np.linalg.norm(np.ptp(hips[min(len(hips) - 1, 1) :], axis=0))
    stays = drift < pace / 3 and reach < max(_SPOT, pace * len(hips) / fps / 3)
    return belt if stays and pace > SLIDE_SPEED / 4 else np.zeros(3)
