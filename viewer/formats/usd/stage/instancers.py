"""A PointInstancer's instances, as objects that each hold a prototype."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from pxr import Sdf, Usd, UsdGeom

from viewer import limits
from viewer.arrays import Bools, Floats, Ints
from viewer.errors import SceneError
from viewer.formats.usd.content import Item, Tree
from viewer.formats.usd.stage import transforms
from viewer.formats.usd.stage.values import (
    INSTANT,
    Keys,
    Sampler,
    check_indices,
    floats,
    integers,
    switch,
)
from viewer.geometry.gamma import to_srgb
from viewer.xform import quaternion
from viewer.xform.matrix import length

_PLACE, _TURN, _SCALE = slice(0, 3), slice(3, 7), slice(7, 10)
_AT_REST = (0, 0, 0, *quaternion.IDENTITY, 1, 1, 1)


@dataclass(frozen=True, eq=False)
class _Moment:
    """The N instances at one time."""

    names: Ints  # (N,) one number for an instance's id and prototype together
    placements: Floats  # (N, 10) position, quaternion and scale
    shown: Bools  # (N,)


def instances(
    instancer: UsdGeom.PointInstancer,
    container: Item,
    sampler: Sampler,
    prototype_at: Callable[[Sdf.Path], Tree],
) -> Iterator[Item]:
    """An instance is known by its id. One that changes prototype is two objects, shown in turn."""
    paths = instancer.GetPrototypesRel().GetForwardedTargets()
    codes = _codes(instancer, sampler)
    moments = []
    for code in codes:
        moments.append(_moment(instancer, code, len(paths), sampler))
        sampler.count(moments[-1].placements.size)
    names, firsts = np.unique(np.concatenate([m.names for m in moments]), return_index=True)
    ids, kinds = np.divmod(names, len(paths) or 1)
    prototypes = {kind: prototype_at(paths[kind]) for kind in np.unique(kinds).tolist()}
    uses = np.bincount(kinds).tolist()
    limits.OBJECTS.check(sum(uses[kind] * (1 + tree.size) for kind, tree in prototypes.items()))
    limits.MODEL_NUMBERS.check(len(names) * len(codes) * len(_AT_REST))
    placements = np.zeros((len(names), len(codes), len(_AT_REST)))
    present, shown = np.zeros((2, len(names), len(codes)), np.bool_)
    for column, moment in enumerate(moments):
        rows = names.searchsorted(moment.names)
        placements[rows, column], shown[rows, column] = moment.placements, moment.shown
        present[rows, column] = True
    # USD blends two samples only if they are of one length.
    resized = np.diff([len(moment.names) for moment in moments], append=0) != 0
    resized[-1] = False
    held = resized | ~np.roll(present, -1, axis=1)
    frames, colors = sampler.frames(codes), _colors(instancer, codes[0], moments[0])
    for row in np.argsort(firsts).tolist():
        name = f"{paths[kinds[row]].name}_{ids[row]}"
        item = Item(name, container, prototype=prototypes[kinds[row]])
        item.visibility, item.color = switch(frames, shown[row]), colors.get(names[row])
        when = present[row]
        _place(item, Keys(frames[when], placements[row, when], held[row, when]))
        yield item


def _place(item: Item, keys: Keys) -> None:
    changed = (keys.values != _AT_REST).any(axis=0)
    transforms.add_translation(item, keys.holding(keys.values[:, _PLACE]))
    if changed[_TURN].any():
        transforms.add_rotation(item, keys.holding(keys.values[:, _TURN]))
    if changed[_SCALE].any():
        transforms.add_scale(item, keys.holding(keys.values[:, _SCALE]))


def _codes(instancer: UsdGeom.PointInstancer, sampler: Sampler) -> list[float]:
    names = ("positions", "orientations", "orientationsf", "scales", "protoIndices", "ids")
    prim = instancer.GetPrim()
    codes = sampler.codes(prim.GetAttribute(name) for name in (*names, "invisibleIds"))
    rates = instancer.GetVelocitiesAttr(), instancer.GetAngularVelocitiesAttr()
    # With a sample at every frame, velocities are there only for motion blur.
    every_frame = len(codes) > 1 and np.diff(sampler.frames(codes)).max() < 1 + INSTANT
    if every_frame or not any(rate.GetNumTimeSamples() for rate in rates):
        return codes
    # Velocities carry an instance on from each sample, and it jumps to the next.
    before = [code - INSTANT * sampler.codes_per_frame for code in codes[1:]]
    return sampler.filled([*codes, *before], whole_range=True)


def _moment(
    instancer: UsdGeom.PointInstancer, code: float, prototype_count: int, sampler: Sampler
) -> _Moment:
    kinds = integers(instancer.GetProtoIndicesAttr(), code)
    limits.OBJECTS.check(len(kinds))
    check_indices(kinds, prototype_count, "protoIndices")
    placements = np.tile(np.array(_AT_REST, dtype=np.float64), (len(kinds), 1))
    precise = instancer.GetOrientationsfAttr()
    turns = precise if precise.HasAuthoredValue() else instancer.GetOrientationsAttr()
    positions, per_second = instancer.GetPositionsAttr(), sampler.codes_per_frame * sampler.fps

    def rows(attribute: Usd.Attribute, width: int, time: float) -> Floats | None:
        values = floats(attribute, (-1, width), time)
        if values is not None and len(values) not in (0, len(kinds)):
            count = f"{len(values):,} values for {len(kinds):,} instances"
            raise SceneError(f"{attribute.GetName()} has {count} at time code {time:g}")
        return values if values is not None and len(values) else None

    def sample_with(attribute: Usd.Attribute, rate: Usd.Attribute) -> float | None:
        """Return the time code of the sample in force, if `rate` has one there too."""
        own, other = ((a.GetBracketingTimeSamples(code) or ())[:1] for a in (attribute, rate))
        return float(own[0]) if own and own == other else None

    for part, attribute in (
        (_PLACE, positions),
        (_TURN, turns),
        (_SCALE, instancer.GetScalesAttr()),
    ):
        if (values := rows(attribute, part.stop - part.start, code)) is not None:
            placements[:, part] = values
    start = sample_with(positions, instancer.GetVelocitiesAttr())
    if start is not None and (speeds := rows(instancer.GetVelocitiesAttr(), 3, start)) is not None:
        seconds = (code - start) / per_second
        if (gains := rows(instancer.GetAccelerationsAttr(), 3, start)) is not None:
            speeds = speeds + gains * seconds / 2
        if (places := rows(positions, 3, start)) is not None:
            placements[:, _PLACE] = places + speeds * seconds
    spin = instancer.GetAngularVelocitiesAttr()
    start = sample_with(turns, spin)
    if start is not None and (spins := rows(spin, 3, start)) is not None:
        turned = quaternion.from_axis_angle(
            spins, length(spins)[:, 0] * (code - start) / per_second
        )
        if (first := rows(turns, 4, start)) is not None:
            placements[:, _TURN] = quaternion.multiply(first, turned)
    ids = integers(instancer.GetIdsAttr(), code)
    if len(np.unique(ids)) != len(kinds) or np.abs(ids).max(initial=0) > 2**40:
        ids = np.arange(len(kinds))
    mask = instancer.ComputeMaskAtTime(code)  # empty if none is invisible or inactive
    shown = np.array(mask if len(mask) == len(kinds) else [True] * len(kinds), np.bool_)
    return _Moment(ids * prototype_count + kinds, placements, shown)


def _colors(
    instancer: UsdGeom.PointInstancer, code: float, moment: _Moment
) -> dict[int, tuple[float, ...]]:
    """Return the sRGB of each instance, by name, if the instancer gives each its own."""
    primvar = UsdGeom.PrimvarsAPI(instancer).GetPrimvar("displayColor")
    given = primvar.ComputeFlattened(code) if primvar else None
    if given is None or np.shape(given) != (len(moment.names), 3):
        return {}
    colors = to_srgb(np.nan_to_num(given)).tolist()
    return dict(zip(moment.names.tolist(), map(tuple, colors), strict=True))
