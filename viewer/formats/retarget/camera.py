"""The standard WORLD's view variables, keyed to glide after a performance."""

from __future__ import annotations

import numpy as np

from viewer.arrays import Floats
from viewer.formats.retarget.keys import thinned
from viewer.scene.scene import Scene
from viewer.xform.matrix import length

_FOV = 45.0
_LAG = 0.5  # seconds over which the camera's path is averaged, either way


def aim_camera(rig: Scene, spheres: Floats, headings: Floats, frames: Floats) -> None:
    """Follow his (F, S, 4, 4) spheres, from far enough back to hold all of him."""
    centres = spheres[..., 3, :3]
    middles = (centres.min(axis=1) + centres.max(axis=1)) / 2
    path = np.stack([_glide(values, _LAG * rig.fps) for values in middles.T], axis=1)
    radii = length(spheres[..., :3, :3]).max(axis=-2)
    radius = float((length(centres - path[:, None]) + radii).max()) + 0.2
    distance = radius / np.sin(np.radians(_FOV / 2))
    heading = np.angle(np.exp(1j * np.radians(headings)).sum(), deg=True)
    view = {"FOV": _FOV, "XSCR": 0, "YSCR": 0, "ZSCR": distance, "BACK": -80, "TILT": 0}
    view |= {"SPIN": round(-heading - 30), "ZN": 0.3 * distance, "ZF": 2.5 * distance}
    # The standard WORLD flips z before it looks.
    looks = zip(("XLOOK", "YLOOK", "ZLOOK"), (path * [1, 1, -1]).T, strict=True)
    values = {name: round(float(value), 1) for name, value in view.items()}
    curves = {name: thinned(frames, track, tolerance=0.05, decimals=2) for name, track in looks}
    for name, value in (values | curves).items():
        if name in rig.variables:
            rig.define(name, value)


def _glide(values: Floats, reach: float) -> Floats:
    """Average over `reach` frames either way; a value that hardly moves stays still."""
    if np.ptp(values) < 1:
        return np.full_like(values, (values.min() + values.max()) / 2)
    reach = min(int(reach), len(values) - 1, 1000)
    window = np.hanning(2 * reach + 3)[1:-1]
    padded = np.pad(values, reach, mode="reflect", reflect_type="odd")
    return np.convolve(padded, window / window.sum(), mode="valid")
