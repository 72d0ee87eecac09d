"""Curves through points, for objects to follow."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from viewer.arrays import Floats
from viewer.errors import SceneError
from viewer.xform.matrix import length

_GAUSS_NODES = 0.5 + np.sqrt(0.15) * np.array([-1.0, 0.0, 1.0])  # three-point rule on [0, 1]
_GAUSS_WEIGHTS = np.array([5.0, 8.0, 5.0]) / 18
_STEPS = 32  # entries of the length table in each smooth segment


@dataclass(frozen=True)
class PathCurve:
    """A polyline, or a cubic spline whose curvature never jumps."""

    points: tuple[tuple[float, ...], ...]
    closed: bool = False
    smooth: bool = False

    def __post_init__(self) -> None:
        if len(set(self.points)) < 2:
            raise SceneError("a path needs at least two different points")

    def at(self, position: Floats, by_length: bool) -> tuple[Floats, Floats, Floats]:
        """Return the (..., 3) point and its first two derivatives; position runs from 0 to 1."""
        position = position % 1 if self.closed else np.clip(position, 0, 1)
        place = self._place_at_length(position) if by_length else position * len(self._cubics)
        return self._derivatives(place)

    def polyline(self) -> Floats:
        """Return (n, 3) points close enough together to draw."""
        return self._derivatives(self._table[0])[0]

    @cached_property
    def _cubics(self) -> Floats:
        """(segments, 4, 3): each segment's polynomial, lowest power first."""
        points = np.array(self.points + self.points[:1] * self.closed)
        points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
        chords = np.diff(points, axis=0)
        leaving = arriving = chords
        if self.smooth:
            tangents = _spline_tangents(chords, self.closed)
            leaving, arriving = tangents[:-1], tangents[1:]
        squared, cubed = 3 * chords - 2 * leaving - arriving, leaving + arriving - 2 * chords
        return np.stack([points[:-1], leaving, squared, cubed], axis=1)

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """Places along the curve, in segments, and the length up to each."""
        steps = _STEPS if self.smooth else 1
        places = np.arange(len(self._cubics) * steps + 1) / steps
        return places, np.append(0, np.cumsum(self._length(places[:-1], places[1:])))

    def _place_at_length(self, position: Floats) -> Floats:
        places, lengths = self._table
        wanted = position * lengths[-1]
        place = np.interp(wanted, lengths, places)
        if self.smooth:  # one Newton step removes the table's error
            entry = np.minimum((place * _STEPS).astype(np.intp), len(places) - 2)
            excess = lengths[entry] + self._length(places[entry], place) - wanted
            speed = np.maximum(length(self._derivatives(place)[1])[..., 0], 1e-12 * lengths[-1])
            place = np.clip(place - excess / speed, places[entry], places[entry + 1])
        return np.asarray(place)

    def _length(self, start: Floats, end: Floats) -> Floats:
        nodes = start[..., None] + (end - start)[..., None] * _GAUSS_NODES
        speeds = length(self._derivatives(nodes)[1])[..., 0]
        return np.asarray(speeds @ _GAUSS_WEIGHTS * (end - start))

    def _derivatives(self, place: Floats) -> tuple[Floats, Floats, Floats]:
        segment = np.minimum(place.astype(np.intp), len(self._cubics) - 1)
        t = (place - segment)[..., None]
        a, b, c, d = self._cubics.swapaxes(0, 1).take(segment, axis=1)
        return a + t * (b + t * (c + t * d)), b + t * (2 * c + t * 3 * d), 2 * c + t * 6 * d


def _spline_tangents(chords: Floats, closed: bool) -> Floats:
    """Solve for (segments + 1, 3) tangents by iteration. Each sweep at least halves the error."""
    tangents = np.zeros((len(chords) + 1, 3))
    for _ in range(56):
        leaving = 3 * chords - tangents[1:]  # the segment's term in its first point's equation
        arriving = 3 * chords - tangents[:-1]
        tangents[1:-1] = (arriving[:-1] + leaving[1:]) / 4
        if closed:
            tangents[0] = tangents[-1] = (arriving[-1] + leaving[0]) / 4
        else:
            tangents[0], tangents[-1] = leaving[0] / 2, arriving[-1] / 2
    return tangents
