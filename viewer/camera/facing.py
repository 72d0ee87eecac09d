"""Which way a scene's human faces, as the SPIN from which an orbit sees his front."""

from __future__ import annotations

import math
from weakref import WeakKeyDictionary

from viewer.camera.orbit import Orbit, spin_towards
from viewer.scene.scene import Scene

_MOST_OBJECTS = 10_000  # a larger scene is a crowd or a set, which has no one front
_SQUARE = 15.0  # degrees; a figure that stands this near to an axis is taken to face along it
_PAST_PROFILE = 95.0  # degrees from the camera, at which more back shows than front

_known: WeakKeyDictionary[Scene, tuple[object, list[float]]] = WeakKeyDictionary()


def front_spin(scene: Scene) -> float:
    """Return the SPIN that faces the first human at the first frame; 0 if there is none."""
    return next(iter(_spins(scene)), 0.0)


def turning_spin(scene: Scene) -> float | None:
    """Return `front_spin` if every human has his back to the default camera, else None."""
    if not scene.joints:
        return None
    spins = _spins(scene)
    away = (abs(math.remainder(spin - Orbit.spin, 360)) > _PAST_PROFILE for spin in spins)
    return spins[0] if spins and all(away) else None


def _spins(scene: Scene) -> list[float]:
    from viewer.rig.heading import headings

    known = _known.get(scene)
    if known is None or known[0] != scene.version:
        found = headings(scene) if scene.object_count <= _MOST_OBJECTS else []
        spins = [_squared(spin_towards(heading, scene.up)) for heading in found]
        known = _known[scene] = scene.version, spins
    return known[1]


def _squared(spin: float) -> float:
    axis = 90.0 * round(spin / 90)
    return axis if abs(spin - axis) <= _SQUARE else spin
