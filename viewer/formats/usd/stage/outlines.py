"""The points and faces of each kind of prim that draws something."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from pxr import Usd

from viewer.anim.channel import Channel
from viewer.arrays import Floats, Ints
from viewer.errors import SceneError
from viewer.formats.usd.stage.notes import Notes
from viewer.formats.usd.stage.surfaces import Outline
from viewer.formats.usd.stage.values import (
    EARLIEST,
    Sampler,
    check_indices,
    floats,
    integers,
    switch,
)
from viewer.geometry.primitives import CUBE, as_mesh, checked_points

_SIZES = {  # the attributes that shape each solid
    "Sphere": ("radius",),
    "Cube": ("size",),
    "Plane": ("width", "length"),
    "Cone": ("height", "radius"),
    "Cylinder": ("height", "radius"),
    "Capsule": ("height", "radius"),
    "Cylinder_1": ("height", "radiusBottom", "radiusTop"),
    "Capsule_1": ("height", "radiusBottom", "radiusTop"),
}
_WIDTHS = {"Mesh": 3, "BasisCurves": 2, "Points": 1}
DRAWN_TYPES = (*_SIZES, *_WIDTHS)
_TOPOLOGY = ("faceVertexCounts", "faceVertexIndices", "holeIndices", "curveVertexCounts")
_AXES = {"X": [2, 0, 1], "Y": [1, 2, 0], "Z": [0, 1, 2]}  # solids are made along z
_SLICES, _BANDS = 32, 8  # round a solid, and from an equator to a pole


@dataclass(frozen=True, eq=False)
class Phase:
    """A stretch of time in which a prim's faces stay the same."""

    outline: Outline
    code: float  # the time code at which it starts
    frames: Floats  # (T,) of the outline's points
    visibility: tuple[Channel, ...] = ()


def plain_solid(prim: Usd.Prim, sampler: Sampler) -> tuple[str, float] | None:
    """Return the built-in primitive and scale for a Sphere or a Cube of constant size."""
    kind = prim.GetTypeName()
    if kind not in ("Sphere", "Cube"):
        return None
    (size,) = sampler.keys(prim.GetAttribute(_SIZES[kind][0]), 0).channels()
    return (kind, size / (2 if kind == "Cube" else 1)) if isinstance(size, float) else None


def phases(prim: Usd.Prim, sampler: Sampler, notes: Notes) -> list[Phase]:
    if prim.GetTypeName() in _SIZES:
        return [_solid(prim, sampler)]
    points, topology = prim.GetAttribute("points"), [prim.GetAttribute(n) for n in _TOPOLOGY]
    codes = sampler.codes([points, *topology])
    frames = sampler.frames(codes)
    reshaped = any(a and a.ValueMightBeTimeVarying() for a in topology)
    starts, samples, lists = [], [], list[list[Ints]]()
    for index, code in enumerate(codes):
        given = floats(points, (-1, 3), code)
        samples.append(checked_points(np.zeros((0, 3)) if given is None else given))
        sampler.count(samples[-1].size)
        now = [integers(a, code) for a in topology] if reshaped or not lists else lists[-1]
        same = lists and all(map(np.array_equal, now, lists[-1]))
        if not same or len(samples[-1]) != len(samples[-2]):
            sampler.count(sum(map(len, now)))
            starts.append(index)
            lists.append(now)
    made = []
    for start, end, numbers in zip(starts, [*starts[1:], len(codes)], lists, strict=True):
        run = np.array(samples[start:end])
        run = run[:1] if (run == run[0]).all() else run
        if run.size:
            near = np.arange(max(start - 1, 0), min(end + 1, len(codes)))
            shown = switch(frames[near], (near >= start) & (near < end))
            outline = _outline(prim, run, numbers, notes)
            made.append(Phase(outline, codes[start], frames[start : start + len(run)], shown))
    return made


def _outline(prim: Usd.Prim, points: Floats, topology: list[Ints], notes: Notes) -> Outline:
    sizes, corners, holes, curve_sizes = topology
    count, width = points.shape[1], _WIDTHS[prim.GetTypeName()]
    if width == 1:
        return Outline(points, np.ones(count, np.int64), np.arange(count), width)
    if width == 2:
        _check_sizes(curve_sizes, count, "curveVertexCounts", "points")
        if prim.GetAttribute("type").Get() != "linear":
            notes.add("cubic curves are drawn straight between their points", prim.GetPath())
        corners = np.arange(count)
        if prim.GetAttribute("wrap").Get() == "periodic":
            ends = np.cumsum(curve_sizes[curve_sizes > 0])
            corners = np.insert(corners, ends, ends - curve_sizes[curve_sizes > 0])
            curve_sizes = curve_sizes + (curve_sizes > 0)
        return Outline(points, curve_sizes, corners, width)
    _check_sizes(sizes, len(corners), "faceVertexCounts", "faceVertexIndices")
    check_indices(corners, count, "faceVertexIndices")
    scheme = prim.GetAttribute("subdivisionScheme")
    smooth = scheme.Get() not in ("none", "bilinear")
    if smooth and scheme.HasAuthoredValue():
        notes.add("subdivision is not applied", prim.GetPath())
    clockwise = prim.GetAttribute("orientation").Get() == "leftHanded"
    return Outline(points, sizes, corners, width, holes, clockwise, smooth)


def _check_sizes(sizes: Ints, count: int, name: str, other: str) -> None:
    if sizes.min(initial=0) < 0 or sizes.sum() != count:
        raise SceneError(f"{name} does not add up to the {count:,} {other}")


def _solid(prim: Usd.Prim, sampler: Sampler) -> Phase:
    kind = prim.GetTypeName()
    attributes = [prim.GetAttribute(name) for name in _SIZES[kind]]
    codes = sampler.codes(attributes)
    sizes = np.column_stack([sampler.keys(a, 0, codes).values for a in attributes])
    sizes = sizes[:1] if (sizes == sizes[0]).all() else sizes
    first = _solid_outline(kind, sizes[0])
    sampler.count(first.points.size * (len(sizes) - 1))
    points = np.concatenate([first.points, *(_solid_outline(kind, s).points for s in sizes[1:])])
    axis = prim.GetAttribute("axis").Get(EARLIEST) if prim.HasAttribute("axis") else "Z"
    if kind == "Plane" and axis in ("X", "Y"):  # its width is along z or x, its length y or z
        points = points[..., [1, 0, 2]] * (-1, 1, 1)
    points = checked_points(points[..., _AXES.get(axis, _AXES["Z"])])
    return Phase(replace(first, points=points), codes[0], sampler.frames(codes[: len(sizes)]))


def _solid_outline(kind: str, sizes: Floats) -> Outline:
    if kind == "Cube":
        cube = as_mesh(CUBE)
        assert cube is not None
        return Outline(cube.positions[None] * sizes[0] / 2, np.full(12, 3), cube.indices.ravel())
    if kind == "Plane":
        square = np.array([[[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]]]) / 2
        return Outline(square * (*sizes, 0), np.array([4]), np.arange(4))
    half = 0 if kind == "Sphere" else sizes[0] / 2
    bottom, top = sizes[min(1, len(sizes) - 1)], 0 if kind == "Cone" else sizes[-1]
    if kind.startswith(("Cone", "Cylinder")):
        return _turned(np.array([(0, -half), (bottom, -half), (top, half), (0, half)]))
    # Two balls, joined where their common tangent touches them.
    lean = np.arcsin(np.clip((bottom - top) / (2 * half), -1, 1)) if half else 0
    arcs = []
    for start, end, radius, centre in (
        (-np.pi / 2, lean, bottom, -half),
        (lean, np.pi / 2, top, half),
    ):
        angles = np.linspace(start, end, _BANDS + 1)
        arcs.append(
            np.column_stack([np.cos(angles).round(12), np.sin(angles)]) * radius + (0, centre)
        )
    return _turned(np.concatenate([arcs[0], arcs[1][1 if kind == "Sphere" else 0 :]]))


def _turned(profile: Floats) -> Outline:
    """Sweep a line of (radius, z), which rises, round the z axis."""
    around = np.linspace(0, 2 * np.pi, _SLICES, endpoint=False)
    radii, heights = profile.T[..., None]
    axes = np.broadcast_arrays(radii * np.cos(around), radii * np.sin(around), heights)
    grid = np.arange(len(profile) * _SLICES).reshape(-1, _SLICES)
    east = np.roll(grid, -1, axis=1)
    quads = np.stack([grid[:-1], east[:-1], east[1:], grid[1:]], axis=-1).reshape(-1, 4)
    points = np.stack(axes, axis=-1).reshape(1, -1, 3)
    return Outline(points, np.full(len(quads), 4), quads.ravel(), smooth=True)
