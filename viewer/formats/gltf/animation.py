"""A glTF animation as channels, keyed in frames."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from viewer import limits
from viewer.anim.channel import Channel
from viewer.anim.curve import Curve, RotationTrack
from viewer.anim.gaps import bridge_gaps
from viewer.arrays import Bools, Floats
from viewer.formats.gltf import accessors, schema
from viewer.formats.gltf.asset import Asset
from viewer.xform.matrix import normalized
from viewer.xform.quaternion import IDENTITY

_TYPES = {"translation": "VEC3", "rotation": "VEC4", "scale": "VEC3", "weights": "SCALAR"}
_USUAL_RATES = (24, 30, 25, 60, 50)
_HIGHEST_RATE = 1000
_FEWEST_SAMPLES = 8  # keys; fewer are set by hand, and tell no rate
_ON_FRAME = 0.02  # frames; exporters round their times
_ROUNDED = (2e-5, 1e-3)  # how far from unit length three or four decimals leave a quaternion
_JUMP = 1e-4  # frames between two keys that the file gives one time

# By node and path. Besides glTF's four paths there is `weights/N`, for one morph target alone.
Samplers: TypeAlias = dict[tuple[int, str], schema.AnimationSampler]


@dataclass(frozen=True, eq=False)
class Clip:
    """The default is no animation."""

    fps: float = _USUAL_RATES[0]
    frames: tuple[float, float] = (1, 1)
    channels: dict[tuple[int, str], Sequence[Channel]] = field(default_factory=dict)  # node, path
    as_written: set[int] = field(default_factory=set)  # nodes whose rotation keys are `rounded`
    # A node, which of its keys were NaN or infinity, and those keys' frames.
    gaps: list[tuple[int, Bools, Floats]] = field(default_factory=list)


def rounded(quaternions: ArrayLike) -> bool:
    """Tell whether quaternions were written with few decimals.

    Other viewers put those into the specification's formulas as they are, so we do too. Any
    others are normalised, which keeps matrices rigid and mends keys that are far from unit.
    """
    error = np.abs(np.linalg.norm(quaternions, axis=-1) - 1).max()
    return bool(_ROUNDED[0] < error < _ROUNDED[1])


def morph_count(asset: Asset, node: schema.Node) -> int:
    """Return how many morph targets a node's mesh has."""
    if node.mesh is None:
        return 0
    mesh = asset.item(asset.document.meshes, node.mesh, "mesh")
    return max((len(primitive.targets) for primitive in mesh.primitives), default=0)


def read_clip(asset: Asset, samplers: Samplers) -> Clip:
    times = {index: _times(asset, index) for index in {s.input for s in samplers.values()}}
    if not times:
        return Clip()
    fps = _frame_rate([seconds for seconds, _ in times.values()])
    frames = {index: _frames(seconds, fps) for index, (seconds, _) in times.items()}
    first = min(1.0, *(float(keys[0]) for keys in frames.values()))
    last = max(float(keys[-1]) for keys in frames.values())
    limits.FRAMES.check(last - first + 1, asset.location)
    clip = Clip(fps, (_near_frame(first), _near_frame(last)))
    for (node, path), sampler in samplers.items():
        kind = _TYPES[path.partition("/")[0]]
        width = schema.COMPONENTS[kind]
        per_key = morph_count(asset, asset.document.nodes[node]) if path == "weights" else 1
        if per_key == 0:
            asset.warn(f"node {node} has animated weights but no morph targets")
            continue
        keys = frames[sampler.input]
        parts = 3 if sampler.interpolation == "CUBICSPLINE" else 1  # in slope, value, out slope
        count = len(keys) * parts * per_key
        output = accessors.unchecked_floats(asset, sampler.output, kind, count=count)
        output = output.reshape(len(keys), parts, per_key * width)
        lost = ~np.isfinite(output).all(axis=(1, 2)) | times[sampler.input][1]
        if lost.any():
            clip.gaps.append((node, lost, keys))
            output = _bridged(output, keys, path, asset.document.nodes[node])
        if path == "rotation" and parts == 1:
            if rounded(output):
                clip.as_written.add(node)
            else:
                output = normalized(output, IDENTITY)
        clip.channels[node, path] = _channels(keys, output, sampler.interpolation, path, fps)
    return clip


def _near_frame(frame: float) -> float:
    return round(frame) if abs(frame - round(frame)) < _ON_FRAME else frame


def _bridged(output: Floats, frames: Floats, path: str, node: schema.Node) -> Floats:
    """Fill what (keys, parts, components) lack. With no sound key, the node's own value stands."""
    middle = output.shape[1] // 2
    values = output[:, middle]
    if path != "rotation":
        own = {"translation": node.translation, "scale": node.scale or 1.0}.get(path)
        values = bridge_gaps(values, times=frames, default=own or 0.0)[0]
    elif np.isfinite(values).all(axis=1).any():
        values = bridge_gaps(values, "quaternion", times=frames)[0]
    else:
        values = np.array([node.rotation or IDENTITY])
    output = bridge_gaps(output, times=frames)[0].copy()  # for a spline's slopes
    output[:, middle] = values
    return output


def _times(asset: Asset, index: int) -> tuple[Floats, Bools]:
    """Return key times in seconds, and which of them were lost and are bridged."""
    seconds, lost = bridge_gaps(accessors.unchecked_floats(asset, index, "SCALAR")[:, 0])
    if not len(seconds) or (np.diff(seconds) < 0).any():
        raise asset.error(f"accessor {index} must hold one or more key times, in rising order")
    limits.FRAMES.check(np.abs(seconds).max(), asset.location)
    return seconds, lost


def _frame_rate(key_times: list[Floats]) -> float:
    """glTF has none: take a usual rate that puts every key on a frame, else the keys' own."""
    seconds, densest = np.concatenate(key_times), max(key_times, key=len)
    for rate in _USUAL_RATES:
        if np.abs(seconds * rate - np.round(seconds * rate)).max() < _ON_FRAME:
            return rate
    span = densest[-1] - densest[0]
    own = float((len(densest) - 1) / span) if len(densest) >= _FEWEST_SAMPLES and span else 0.0
    if (
        not _USUAL_RATES[0] < own <= _HIGHEST_RATE
        or own * np.ptp(np.append(seconds, 0)) >= limits.FRAMES.most
    ):
        return _USUAL_RATES[0]
    return round(own) if abs(own - round(own)) * span < _ON_FRAME else own


def _frames(seconds: Floats, fps: float) -> Floats:
    frames = seconds * fps + 1
    whole = np.round(frames)
    # In float32 a key's time may fall just after its frame, and a STEP would come a frame late.
    frames = np.where(np.abs(frames - whole) < 2e-5 + 2e-7 * np.abs(whole), whole, frames)
    if (np.diff(frames) <= 0).any():
        steps = np.arange(len(frames)) * _JUMP
        frames = np.minimum.accumulate((frames - steps)[::-1])[::-1] + steps
    return frames


def _channels(
    frames: Floats, output: Floats, interpolation: str, path: str, fps: float
) -> Sequence[Channel]:
    """Make a channel for each component of `output`: (keys, parts, components)."""
    if interpolation == "CUBICSPLINE":
        return [
            Curve.hermite(frames, values, arriving / fps, leaving / fps)
            for arriving, values, leaving in output.T
        ]
    keys = output[:, 0]
    if (keys == keys[0]).all():
        return [float(value) for value in keys[0]]
    if path == "rotation" and interpolation == "LINEAR":
        return RotationTrack(frames, keys).channels()
    mode = "linear" if interpolation == "LINEAR" else "constant"
    return [Curve(frames, values, mode) for values in keys.T]
