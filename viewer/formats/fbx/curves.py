"""An FBX curve as a channel with the same keys, its automatic tangents worked out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from viewer.anim.curve import Curve
from viewer.anim.spline import EVEN, Extrapolation, Spline, Tangents
from viewer.arrays import Floats, Ints
from viewer.formats.fbx.document import Document
from viewer.formats.fbx.records import Record, Value

# A key's flags: how it leads to the next key, and how its tangents are made.
_CONSTANT, _LINEAR, _CUBIC = 0x2, 0x4, 0x8
_EARLY = 0x100  # of a constant key: it takes the next key's value at once
_TCB, _USER = 0x200, 0x400  # a cubic key with neither has automatic tangents
_FLAT_BESIDE_EQUAL, _IGNORES_SPACING, _NO_OVERSHOOT = 0x1000, 0x2000, 0x4000
_OUT_WEIGHTED, _NEXT_WEIGHTED = 0x1000000, 0x2000000

_MODES = np.array(["linear", "constant", "smooth"], dtype=object)
_ENDS = {
    "K": Extrapolation("slope"),
    "R": Extrapolation("repeat"),
    "A": Extrapolation("offset"),
    "M": Extrapolation("mirror"),
}
_ON_FRAME = 1e-4  # frames; a tick does not divide every rate
_JUMP = 1e-4  # frames between two keys that the file gives one time


class Keys(NamedTuple):
    """K keys as the file has them."""

    ticks: Floats  # (K,)
    values: Floats  # (K,)
    flags: Ints  # (K,)
    # (K, 3) The slope, per second, out of the key and into the next. An automatic tangent has a
    # bias in place of its slope, and a TCB key has its tension, continuity and bias.
    settings: Floats
    weights: Floats  # (K, 2) out of the key, and into the next


def read_keys(record: Record, document: Document) -> Keys:
    """Read an AnimationCurve, or a Channel of a take from before version 7000."""
    listed = record.find("Key")
    keys = _listed_keys(listed) if listed else _packed_keys(record, document)
    if not (np.abs(keys.ticks) < 2.0**63).all() or (keys.ticks[1:] < keys.ticks[:-1]).any():
        raise record.error("has keys that are not in order of time")
    return keys


def frames_of(ticks: Floats, document: Document) -> Floats:
    frames = ticks / document.ticks * document.fps + 1
    whole = np.rint(frames)
    return np.where(np.abs(frames - whole) < _ON_FRAME, whole, frames)


def as_curve(keys: Keys, record: Record, document: Document) -> Curve | float:
    """Return a number for keys that never change. There is at least one key."""
    values, flags = keys.values, keys.flags
    if (values == values[0]).all() and not keys.settings[flags & _CUBIC > 0, :2].any():
        return float(values[0])
    frames = frames_of(keys.ticks, document)
    if len(frames) == 1:
        return float(values[0])
    if (frames[1:] <= frames[:-1]).any():
        steps = np.arange(len(frames)) * _JUMP
        frames = np.minimum.accumulate((frames - steps)[::-1])[::-1] + steps
    held = flags & _CONSTANT > 0
    cubic = (flags & _CUBIC > 0) & ~held
    kinds = held + 2 * cubic
    modes = _MODES[kinds[0]] if (kinds == kinds[0]).all() else _MODES[kinds].tolist()
    early = held & (flags & _EARLY > 0)
    ends = _extrapolation(record, "Pre-Extrapolation"), _extrapolation(record, "Post-Extrapolation")
    weighted = np.abs(keys.weights[:-1][cubic[:-1]] - EVEN).max(initial=0) > 1e-4
    plain = not (weighted or early.any()) and ends == (Extrapolation(),) * 2
    if plain and not cubic.any():
        return Curve(frames, values, modes)
    slopes = _slopes(keys, (frames - 1) / document.fps) / document.fps
    if not np.isfinite(slopes).all():
        raise record.error("has a tangent that is not finite")
    if plain:
        return Curve.hermite(frames, values, slopes[0], slopes[1], modes)
    tangents = Tangents(slopes[0], slopes[1], np.roll(keys.weights[:, 1], 1), keys.weights[:, 0])
    return Spline(frames, values, modes, tangents, early, ends)


def _packed_keys(record: Record, document: Document) -> Keys:
    """Neighbouring keys share one set of flags and settings."""
    ticks, values = record.floats("KeyTime"), record.floats("KeyValueFloat")
    flags, runs = record.integers("KeyAttrFlags"), record.integers("KeyAttrRefCount")
    data = record.find("KeyAttrDataFloat")
    stored = data.array() if data else np.zeros(0)
    sound = len(ticks) == len(values) and 4 * len(flags) == 4 * len(runs) == len(stored)
    runs = runs.clip(0, len(ticks))
    if not sound or runs.sum() < len(ticks):
        raise record.error("has lists of keys that differ in length")
    # From version 7200, an ASCII file has each float's bits as a whole number.
    as_bits = document.version >= 7200 and stored.dtype.itemsize == 8 and (stored % 1 == 0).all()
    bits = stored.astype(np.int64).astype(np.uint32) if as_bits else stored.astype(np.float32)
    packed = bits.view(np.uint32)[2::4, None]  # two weights, in ten-thousandths
    given = flags[:, None] & (_OUT_WEIGHTED, _NEXT_WEIGHTED) > 0
    weights = np.where(given, (packed >> (0, 16) & 0xFFFF).clip(max=10_000) / 10_000, EVEN)
    settings = bits.view(np.float32).reshape(-1, 4)[:, :3].astype(np.float64)
    which = runs.cumsum().searchsorted(np.arange(len(ticks)), side="right")
    return Keys(ticks, values, flags[which], settings.take(which, 0), weights.take(which, 0))


def _listed_keys(record: Record) -> Keys:
    """Each key is a time, a value, a capital letter, and then lower-case letters and numbers."""
    values = record.values
    starts = [n - 2 for n, v in enumerate(values) if isinstance(v, str) and v in ("U", "L", "C")]
    if values and starts[:1] != [0]:
        raise record.error("does not start with a key")
    stops = [*starts[1:], len(values)]
    try:
        rows = [_listed_key(values[start:stop]) for start, stop in zip(starts, stops, strict=False)]
        table = np.array(rows, dtype=np.float64).reshape(-1, 8)
    except (ValueError, TypeError, IndexError):
        raise record.error("has a key that cannot be read") from None
    weights = np.nan_to_num(table[:, 6:]).clip(0, 1)
    return Keys(table[:, 0], table[:, 1], table[:, 2].astype(np.int64), table[:, 3:6], weights)


def _listed_key(values: list[Value]) -> list[Value]:
    """Return a row of `Keys`."""
    if any(isinstance(value, np.ndarray) for value in values):
        raise TypeError
    time, value, mode, *rest = values
    flags, settings, weights = _LINEAR, list[Value]([0, 0, 0]), list[Value]([EVEN, EVEN])
    if mode == "C":
        flags = _CONSTANT | _EARLY * (rest[:1] == ["n"])
    elif mode == "U":
        tangent, *rest = rest
        flags = _CUBIC | _IGNORES_SPACING | _NO_OVERSHOOT
        if tangent in ("s", "b"):  # smooth or broken, with both slopes
            flags, settings[:2] = _CUBIC | _USER, (rest[0], rest[1])
        elif tangent == "t":
            flags, settings = _CUBIC | _TCB, [rest[0], rest[1], rest[2]]
        # The next letter says which tangents have weights: all, right, left or none.
        at = next((n for n, item in enumerate(rest) if isinstance(item, str)), None)
        if at is not None:
            sides = {"a": (0, 1), "r": (0,), "l": (1,)}.get(str(rest[at]), ())
            for place, side in enumerate(sides, at + 1):
                weights[side] = rest[place]
    return [time, value, flags, *settings, *weights]


def _extrapolation(curve: Record, name: str) -> Extrapolation:
    record = curve.find(name)
    kind = record and record.find("Type")
    if not (record and kind):
        return Extrapolation()
    end = _ENDS.get(kind.text() or chr(int(kind.number()) % 128), Extrapolation())
    cycles = record.number_of("Repetition", -1)
    return end._replace(cycles=cycles // 1) if cycles >= 0 and end.mode != "hold" else end


def _slopes(keys: Keys, seconds: Floats) -> Floats:
    """Return (2, K) slopes into and out of the keys, per second."""
    kinds = keys.flags & (_CONSTANT | _CUBIC | _TCB | _USER)
    tcb, automatic = kinds & ~_USER == _CUBIC | _TCB, kinds == _CUBIC
    has_slopes = (kinds & (_CONSTANT | _CUBIC) == _CUBIC) & ~tcb
    slopes = np.zeros((2, len(seconds)))
    slopes[1] = np.where(has_slopes, keys.settings[:, 0], 0)
    slopes[0, 1:] = np.where(has_slopes, keys.settings[:, 1], 0)[:-1]
    if not (tcb | automatic).any():
        return slopes
    # (2, K): the segments before and after each key. An end key has its one segment twice.
    sides = (np.arange(len(seconds)) - [[1], [0]]).clip(0, len(seconds) - 2)
    spans = np.diff(seconds)[sides]
    secants = np.diff(keys.values)[sides] / spans
    if automatic.any():
        slopes = np.where(automatic, _automatic(keys, spans, secants, slopes), slopes)
    return np.where(tcb, _kochanek_bartels(keys.settings, secants), slopes) if tcb.any() else slopes


def _automatic(keys: Keys, spans: Floats, secants: Floats, stored: Floats) -> Floats:
    """Return slopes as the FBX SDK makes them from a key's neighbours."""
    (before, after), flags = secants, keys.flags
    early = spans[0] / (spans[0] + spans[1])
    chord = before * early + after * (1 - early)
    spaced = flags & _IGNORES_SPACING == 0
    slopes: Floats = np.where(spaced, (before + after) / 2, chord)
    if stored.any():
        slopes = _biased(slopes, secants, stored * [[-1], [1]] / 100 * spaced)
    if (guarded := flags & _NO_OVERSHOOT > 0).any():
        reaches = np.array([np.roll(keys.weights[:, 1], 1), keys.weights[:, 0]])
        sign = np.sign(slopes)
        most = np.minimum(sign * before / reaches[0], sign * after / reaches[1])
        most = np.fmax(most, 0) * reaches.all(axis=0)
        most[..., [0, -1]] = 0
        slopes = np.where(guarded, sign * np.fmin(np.abs(slopes), most), slopes)
    return np.where((flags & _FLAT_BESIDE_EQUAL > 0) & ~secants.all(axis=0), 0, slopes)


def _biased(slopes: Floats, secants: Floats, bias: Floats) -> Floats:
    """Lean slopes towards the secant after the key, by (2, K) `bias`, or if negative before it."""
    bias[0, 0], bias[1, -1] = bias[1, 0], bias[0, -1]
    lean = np.where(bias > 0, secants[1], secants[0]) - slopes
    direction = np.sign(np.where(np.abs(lean) > 1e-5, lean, bias))
    steep = 40 * np.maximum(np.abs(bias) - 5, 0) ** 2  # past 500%, a term that ignores the keys
    return np.asarray(slopes + np.abs(bias) * lean + direction * steep)


def _kochanek_bartels(settings: Floats, secants: Floats) -> Floats:
    tension, continuity, bias = settings.T
    before, after = secants * (1 - tension) * [1 + bias, 1 - bias] / 2
    before[0], after[0], before[-1], after[-1] = 0, 2 * after[0], 2 * before[-1], 0
    turn = continuity * (after - before)
    return np.array([before + after + turn, before + after - turn])
