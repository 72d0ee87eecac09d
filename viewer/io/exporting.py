"""Writing a scene, with its animation, in the format that a file's extension names."""

from __future__ import annotations

import math
import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from viewer import limits
from viewer.arrays import Floats
from viewer.errors import Location, OptionError, SceneError, SceneWarning, suggestion
from viewer.files import check_writable, real_path
from viewer.formats.clips import can_play_all
from viewer.io.loading import new_loader
from viewer.io.table import EXPORT_SUFFIXES, format_of
from viewer.scene.origin import ALL_CLIPS
from viewer.xform.matrix import refusing_overflow

if TYPE_CHECKING:
    from viewer.scene.scene import Scene

_STAGE_SETTINGS = ("frames", "up", "floor", "camera", "follow")  # no clip depends on these
_NEAR = 0.02  # frames; a sample this close to a clip's end is that end
_NEAREST = {".gltf": ".glb", ".usd": ".usda", ".usdc": ".usda", ".usdz": ".usda"}


def export(
    scene: Scene, path: str | os.PathLike[str], times: ArrayLike, *, y_up: bool = False
) -> list[SceneWarning]:
    """Write the scene as it is at `times`, in seconds. Return what the format could not hold.

    `y_up` stands a BVH file along y.
    """
    target = Path(path)
    extension = target.suffix.lower()
    location = Location(str(target))
    if (exporter := format_of(target).export) is None:
        hint = suggestion(_NEAREST.get(extension, extension), EXPORT_SUFFIXES)
        raise SceneError(
            f"the file's name must end in one of {', '.join(EXPORT_SUFFIXES)}{hint}", location
        )
    if real_path(target) in map(real_path, scene.files):
        raise SceneError("the scene was read from this file; export to another name", location)
    if y_up and extension != ".bvh":
        raise OptionError("--y-up is for .bvh; the other formats say which way is up", location)
    check_writable(target)
    write = partial(resolve_name(exporter), y_up=True) if y_up else resolve_name(exporter)
    seconds = np.asarray(times, float)
    with refusing_overflow("a number to export", partial(SceneError, location=location)):
        if keeps_clips_apart(scene, target):
            return _export_clips(scene, target, seconds)
        warnings: list[SceneWarning] = write(scene, target, seconds)
    if len(scene.clips) > 1 and isinstance(scene.clip, int):
        message = f"only the clip {scene.clips[scene.clip]!r} is exported; --clip picks another"
        if format_of(target).export_clips and can_play_all(scene.clips):
            message += f", and --clip {ALL_CLIPS} writes every one"
        warnings = [*warnings, SceneWarning(message, location)]
    return warnings


def keeps_clips_apart(scene: Scene, path: Path) -> bool:
    """Tell whether the file would get each clip by itself, not all of them playing at once."""
    return scene.clip == ALL_CLIPS and format_of(path).export_clips is not None


def _export_clips(scene: Scene, target: Path, times: Floats) -> list[SceneWarning]:
    """A scene holds one motion, so its file is read again for each clip, from the same bytes."""
    from viewer.formats import compare
    from viewer.formats.export.baking import check_order

    check_order(times)
    row, origin = format_of(target), scene.origin.motion or scene.origin
    loader = new_loader(scene.origin.contents)
    loader.kept = {}

    def playing(clip: int | str) -> Scene:
        assert origin.file is not None
        return loader.read_scene(origin.file, replace(origin.options, clip=clip))

    changed = compare.differences(scene, playing(ALL_CLIPS))
    if edits := compare.listed(name for name in changed if name not in _STAGE_SETTINGS):
        message = f"the clips are written as one animation, since the scene was edited: {edits}"
        warnings = resolve_name(str(row.export))(scene, target, times)
        return [*warnings, SceneWarning(message, Location(str(target)))]
    loader.motion_only = origin is scene.origin  # retargeting needs the whole figure
    scenes = map(playing, range(len(scene.clips)))
    clips = (
        (name, alone, _clip_times(alone, times, scene))
        for name, alone in zip(scene.clips, scenes, strict=True)
    )
    return list(resolve_name(str(row.export_clips))(scene, target, clips))


def _clip_times(clip: Scene, times: Floats, scene: Scene) -> Floats:
    """Turn times of the scene that plays all clips into those of one clip.

    The scene's whole range stands for the clip's, which may be longer, and its rate for the clip's.
    """
    step = times[1] - times[0] if len(times) > 1 else 1 / scene.fps
    even = np.allclose(np.diff(times), step)
    start, end = clip.time_range
    if not (even and np.abs(times[[0, -1]] - scene.time_range).max() < step * (1 - _NEAR)):
        start, end = np.clip(clip.time_range, times[0], times[-1])
    if even:
        step = 1 / clip.fps if math.isclose(step * scene.fps, 1) else step
        limits.FRAMES.check((end - start) / step)
        times = np.arange(math.ceil(start / step), end / step) * step
    margin = _NEAR * min(step, 1 / clip.fps)
    between = times[(start + margin < times) & (times < end - margin)]
    return np.unique([start, *between, end if end > start + margin else start])
