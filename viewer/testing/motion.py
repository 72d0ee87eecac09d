"""Checking a motion against a reference, with no OpenGL."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from viewer.errors import BlobbyError, Location
from viewer.files import write_error
from viewer.io.exporting import export
from viewer.io.loading import load
from viewer.rig.diff.comparing import ANGLE_TOLERANCE, diff
from viewer.scene.scene import Scene
from viewer.scene.span import shown_times
from viewer.testing import updating

_WRITTEN = (".glb", ".bvh", ".usda")
_MOST_LINES = 5


def assert_motion_matches(
    scene: Scene,
    reference: Scene | str | os.PathLike[str],
    *,
    tolerance: float | None = None,
    angle_tolerance: float = ANGLE_TOLERANCE,
    update: bool | None = None,
) -> None:
    """Raise AssertionError unless every object of `scene` moves as in `reference`.

    The tolerances are those of `viewer.diff`. `update` writes a .glb, .bvh or .usda reference
    instead; it defaults to pytest's `--blobby-update`, under which any other is still checked.
    """
    __tracebackhide__ = True
    name, advice = "the reference", ""
    if not isinstance(reference, Scene):
        path = Path(reference)
        name, writable = str(path), path.suffix.lower() in _WRITTEN
        if update or (update is None and writable and updating()):
            _write(scene, path)
            return
        advice = "\nif the motion is right, run pytest with --blobby-update" * writable
        if path.suffix and not os.path.lexists(path):
            raise AssertionError(f"{name}: there is no such reference{advice}")
        reference = load(reference)
    if faults := _faults(scene, reference, tolerance, angle_tolerance):
        raise AssertionError(f"the motion differs from {name}:\n  " + "\n  ".join(faults) + advice)


def _faults(
    scene: Scene, reference: Scene, tolerance: float | None, angle_tolerance: float
) -> list[str]:
    found = diff(scene, reference, tolerance=tolerance, angle_tolerance=angle_tolerance)
    if not found.objects:
        return found.notes
    groups = (
        [found.describe(pair) for pair in found.differing],
        [f"{path} is not in the reference" for path in found.only_a],
        [f"{path} is only in the reference" for path in found.only_b],
    )
    lines = []
    for group in groups:
        lines += group[:_MOST_LINES]
        if len(group) > _MOST_LINES:
            lines.append(f"and {len(group) - _MOST_LINES:,} more")
    return lines and lines + [f"(A is the scene) {note}" for note in found.notes]


def _write(scene: Scene, path: Path) -> None:
    if path.suffix.lower() not in _WRITTEN:
        raise BlobbyError(f"only {', '.join(_WRITTEN)} references are written", Location(str(path)))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_error(path, error) from error
    first, last = map(scene.frame_at, shown_times(scene))
    export(scene, path, (np.arange(first, last + 1e-6) - 1) / scene.fps)
