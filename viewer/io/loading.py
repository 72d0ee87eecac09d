"""From a path or a bundled name to a scene, whatever its format."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name

from viewer.errors import Location, SceneError, located, suggestion
from viewer.formats.loader import Loader
from viewer.io.table import READ_SUFFIXES, format_of
from viewer.scene.origin import LoadOptions, Origin
from viewer.scene.scene import Scene, check_scene


def load(
    path_or_name: str | os.PathLike[str],
    *,
    entry: str | None = None,
    clip: str | int | None = None,
    rig: str | None = None,
    rig_map: str | Path | None = None,
    up: str | None = None,
    allow_outside: bool = False,
    fps: float | None = None,
    layout: str | None = None,
    bvh_positions: str | None = None,
    pin_feet: bool = True,
) -> Scene:
    """Read a scene from a file in any format that Blobby opens.

    Args:
        path_or_name: A file, or the name of a bundled scene.
        entry: One DEF of a .blinn file.
        clip: An animation, by name or index, or "all".
        rig: The figure that performs the file's motion: "blobby_man", or a character's file.
        rig_map: A file that says which joint is which, in the motion and in the character.
        up: An axis, such as "z" or "-y", in place of the file's own or the detected axis.
        allow_outside: Lets a model use buffers, layers and images outside its own folder.
        fps: The rate of the frames in a .npy or .npz file.
        layout: The order of its joints, as for `from_joints`.
        bvh_positions: Whether a BVH file's position channels "replace" each OFFSET or "add" to it.
        pin_feet: False leaves the rig's feet as the angles put them.

    Raises:
        SceneError: The file cannot be found, read or cooked.
    """
    options = LoadOptions(
        entry, clip, rig, rig_map, up, allow_outside, fps, layout, bvh_positions, pin_feet
    )
    if not isinstance(path_or_name, str | os.PathLike):
        raise SceneError(f"expected a file or the name of a bundled scene, not {path_or_name!r}")
    return load_with(path_or_name, options, {})


def retarget(
    motion: Scene,
    rig: str | os.PathLike[str] = "blobby_man",
    *,
    rig_map: str | os.PathLike[str] | None = None,
    pin_feet: bool = True,
) -> Scene:
    """Return a new scene in which a figure performs a human motion, as `--rig` does.

    Args:
        motion: A scene with a human in it. It is left as it is.
        rig: The file of a human character, or "blobby_man".
        rig_map: A file that says which joint is which, in the motion and in the character.
        pin_feet: False leaves the feet as the angles put them.

    Raises:
        SceneError: A file cannot be read, or no human is found.
    """
    check_scene(motion)
    loader = new_loader({})
    loader.contents.update(motion.origin.contents)
    options = replace(motion.origin.options, rig=rig, rig_map=rig_map, pin_feet=pin_feet)
    return _performance(motion, options, loader)


def load_with(
    name: str | os.PathLike[str], options: LoadOptions, stand_ins: Mapping[Path, bytes]
) -> Scene:
    """As `load`, reading `stand_ins` in place of those files on disk."""
    loader = new_loader(stand_ins)
    path = loader.find_scene(name)
    scene = loader.read_scene(path, options)
    with located(Location(str(path))):
        scene.cook(scene.time_range[0])
        scene.camera_at(scene.time_range[0])
    return scene


def read_source(name: str | os.PathLike[str], options: LoadOptions) -> Scene:
    """Read a subnet's source. It is not cooked: it may read variables of the scene round it."""
    loader = new_loader({})
    return loader.read_scene(loader.find_scene(name), options)


def new_loader(stand_ins: Mapping[Path, bytes]) -> Loader:
    return Loader(READ_SUFFIXES, _read_scene, stand_ins)


def _read_scene(path: Path, options: LoadOptions, loader: Loader) -> Scene:
    """Read a file, stage the figure in it, and retarget its motion if the options ask for that."""
    row = format_of(path)
    if row.read is None:
        message = f"a scene's file name must end in one of {', '.join(READ_SUFFIXES)}"
        raise SceneError(message + suggestion(path.suffix, READ_SUFFIXES), Location(str(path)))
    if not row.arrays and (options.fps is not None or options.layout is not None):
        raise SceneError("only a .npy or .npz file takes a rate or a layout", Location(str(path)))
    if path.suffix.lower() != ".bvh":  # it may stand beside one, and saving must not keep the key
        options = replace(options, bvh_positions=None)
    # The rig is read outside `entering`, as a file may perform its own motion.
    with loader.entering(path), located(Location(str(path))):
        scene: Scene = resolve_name(row.read)(path, options, loader)
        scene.origin = Origin(path, options, loader.contents)
        if path not in scene.files:
            scene.files.insert(0, path)
        if row.stages and not loader.motion_only:
            from viewer.rig.staging import stage

            stage(scene, detect_up=not row.states_up and options.up is None)
    with located(Location(str(path))):
        return scene if options.rig is None else _performance(scene, options, loader)


def _performance(motion: Scene, options: LoadOptions, loader: Loader) -> Scene:
    """Return a rig, keyed to perform a scene's motion."""
    from viewer.formats.clips import ClipAdvice
    from viewer.formats.toml.rig_map import read_rig_map
    from viewer.rig.by_name import ROLES
    from viewer.rig.retarget.perform import perform

    maps = [] if options.rig_map is None else [Path(options.rig_map)]
    file = loader.find_scene(options.rig or "blobby_man")
    rig = loader.read_scene(file, LoadOptions(allow_outside=options.allow_outside))
    joints = read_rig_map(maps[0], ROLES, motion, rig, loader) if maps else ({}, {})
    rig.warnings = [w for w in rig.warnings if not isinstance(w, ClipAdvice)] + motion.warnings
    rig.repairs.extend(motion.repairs)
    perform(motion, rig, *joints, options.pin_feet)
    rig.origin = replace(rig.origin, motion=replace(motion.origin, options=options))
    rig.files += [file for file in (*motion.files, *maps) if file not in rig.files]
    rig.clips, rig.clip_durations, rig.clip = motion.clips, motion.clip_durations, motion.clip
    return rig
