"""From a path or a bundled name to a scene, whatever its format."""

from __future__ import annotations

import importlib
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from viewer import limits, resources
from viewer.errors import Location, SceneError, suggestion
from viewer.formats import originals

if TYPE_CHECKING:
    from viewer.scene.scene import Scene

_READERS = {".blinn": "blinn", ".toml": "network", ".bvh": "bvh", ".gltf": "gltf", ".glb": "gltf"}
SCENE_SUFFIXES = tuple(_READERS)


@dataclass(frozen=True)
class LoadOptions:
    """How to read a scene. `load` describes the fields."""

    entry: str | None = None
    clip: str | int | None = None
    rig: str | None = None
    rig_map: str | Path | None = None
    up: str | None = None
    allow_outside: bool = False
    stack: tuple[Path, ...] = ()  # the files being read, outermost first, the reader's own last

    def __post_init__(self) -> None:
        named, filed = (str,), (str, os.PathLike)
        for key, kinds in (
            ("entry", named),
            ("clip", (str, int)),
            ("rig", filed),
            ("rig_map", filed),
        ):
            if (value := getattr(self, key)) is not None and not isinstance(value, kinds):
                raise SceneError(f"{key}: expected a name, not {value!r}")

    def entering(self, path: Path) -> LoadOptions:
        """Return the options for reading one more file, refusing a cycle or too long a chain."""
        stack = (*self.stack, path)
        real = [os.path.realpath(file) for file in stack]
        if real[-1] in real[:-1]:
            cycle = " -> ".join(str(file) for file in stack[real.index(real[-1]) :])
            raise SceneError(f"a file cannot read itself: {cycle}")
        limits.INCLUDE_DEPTH.check(len(stack))
        return replace(self, stack=stack)


def load(
    path_or_name: str | os.PathLike[str],
    *,
    entry: str | None = None,
    clip: str | int | None = None,
    rig: str | None = None,
    rig_map: str | Path | None = None,
    up: str | None = None,
    allow_outside: bool = False,
) -> Scene:
    """Read a .blinn, .toml, .bvh, .gltf or .glb file, or a bundled scene. Raises SceneError.

    `entry` picks one DEF of a .blinn file, and `clip` a glTF animation by name or index.
    `rig` names the figure that performs the file's motion, and `rig_map` a file that says which
    joint is which. `up` ("x", "y" or "z") overrides the up axis. `allow_outside` lets a glTF
    file use buffers and images outside its own folder.
    """
    if up not in (None, "x", "y", "z"):
        raise SceneError(f'the up axis must be "x", "y" or "z", not {up!r}')
    path = find_scene(path_or_name)
    with originals.recording() as record:
        scene = read_scene(path, LoadOptions(entry, clip, rig, rig_map, up, allow_outside))
    originals.of(scene).update(record)
    start = scene.time_range[0]
    try:
        scene.cook(start)
        scene.camera_at(start)
    except SceneError as error:
        error.location = error.location or Location(str(path))
        raise
    return scene


def read_scene(
    path_or_name: str | os.PathLike[str], options: LoadOptions, beside: Path | None = None
) -> Scene:
    """Read a scene without cooking it. `beside` is as for `find_scene`."""
    path = find_scene(path_or_name, beside)
    package = _READERS.get(path.suffix.lower())
    if package is None:
        message = f"a scene's file name must end in one of {', '.join(_READERS)}"
        raise SceneError(message + suggestion(path.suffix, _READERS), Location(str(path)))
    options = options.entering(path)
    reader = importlib.import_module(f"viewer.formats.{package}.reader")
    try:
        scene: Scene = reader.read(path, options)
        scene.file = path
        if path not in scene.files:
            scene.files.insert(0, path)
        if options.rig is not None:
            from viewer.formats.retarget.perform import perform

            scene = perform(scene, options)
    except SceneError as error:
        error.location = error.location or Location(str(path))
        raise
    return scene


def bundled_scenes() -> dict[str, Path]:
    """Return the scenes that come with the package, by name."""
    files = sorted(resources.folder("scenes").iterdir())
    return {file.stem: file for file in files if file.suffix in _READERS}


def find_scene(name: str | os.PathLike[str], beside: Path | None = None) -> Path:
    """Return the file of that name, else the bundled scene (`wave` or `wave.blinn`).

    A relative name starts from `beside`: the file that names it, or a folder.
    """
    if not isinstance(name, str | os.PathLike):
        raise SceneError(f"expected a file or the name of a bundled scene, not {name!r}")
    wanted = _relative_to(name, beside)
    if found := _existing(wanted):
        return found
    bundled = bundled_scenes()
    for file in bundled.values():
        if os.fspath(name).lower() in (file.stem, file.name):
            return file
    if os.path.isdir(wanted):  # noqa: PTH112 - Path.is_dir raises where access is denied
        raise SceneError(f"{wanted} is a folder; name a scene file inside it")
    nearby = [file.name for file in _neighbours(wanted) if file.suffix.lower() in _READERS]
    hint = suggestion(wanted.name, [*nearby, *bundled]) or "; `blobby scenes` lists the latter"
    raise SceneError(f"{os.fspath(name)} is neither a file nor a bundled scene{hint}")


def find_file(name: str, beside: Path) -> Path:
    """Return a file, such as a mesh, that the file `beside` names."""
    wanted = _relative_to(name, beside)
    if found := _existing(wanted):
        return found
    nearby = [file.name for file in _neighbours(wanted)]
    raise SceneError(f"there is no file {wanted}{suggestion(wanted.name, nearby)}")


def _relative_to(name: str | os.PathLike[str], beside: Path | None) -> Path:
    if beside is None:
        return Path(name)
    # A name inside a file may have been written on Windows.
    return (beside if beside.is_dir() else beside.parent) / os.fspath(name).replace("\\", "/")


def _existing(path: Path) -> Path | None:
    """Find a file even if its name was written where letter case does not matter."""
    if originals.replayed(path) is not None:
        return path
    try:
        if path.exists():
            return None if path.is_dir() else path
    except OSError as error:
        raise SceneError(f"cannot read {path}: {error.strerror}") from None
    alike = [file for file in _neighbours(path) if file.name.casefold() == path.name.casefold()]
    return alike[0] if len(alike) == 1 and alike[0].is_file() else None


def _neighbours(path: Path) -> list[Path]:
    try:
        return list(path.parent.iterdir())
    except (OSError, ValueError):
        return []
