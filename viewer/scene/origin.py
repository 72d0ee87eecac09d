"""Where a scene came from."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Final, Literal, TypeAlias

from viewer.errors import SceneError
from viewer.files import real_path
from viewer.xform.up_axis import UP_AXES

BVH_POSITIONS = ("replace", "add")  # what position channels may do to OFFSET
ALL_CLIPS: Final = "all"
ClipChoice: TypeAlias = int | Literal["all"] | None  # an index; None where a file has no clips


@dataclass(frozen=True)
class LoadOptions:
    """How to read a scene. `viewer.load` describes the fields."""

    entry: str | None = None
    clip: str | int | None = None
    rig: str | os.PathLike[str] | None = None
    rig_map: str | os.PathLike[str] | None = None
    up: str | None = None
    allow_outside: bool = False
    fps: float | None = None
    layout: str | None = None
    bvh_positions: str | None = None
    pin_feet: bool = True

    def __post_init__(self) -> None:
        file = (str, os.PathLike)
        expected = {"entry": (str,), "clip": (str, int), "rig": file, "rig_map": file}
        expected |= {"layout": (str,)}
        for key, kinds in expected.items():
            if (value := getattr(self, key)) is not None and not isinstance(value, kinds):
                raise SceneError(f"{key}: expected a name, not {value!r}")
        if not isinstance(self.pin_feet, bool):
            raise SceneError(f"pin_feet is true or false, not {self.pin_feet!r}")
        if self.up not in (None, *UP_AXES):
            axes = '"x", "y" or "z", with or without a minus'
            raise SceneError(f"the up axis must be {axes}, not {self.up!r}")
        if self.bvh_positions not in (None, *BVH_POSITIONS):
            raise SceneError(f'bvh_positions is "replace" or "add", not {self.bvh_positions!r}')


@dataclass(frozen=True)
class Origin:
    """All that it takes to read a scene again. A scene built in code has the defaults."""

    file: Path | None = None  # for a performance, the rig
    options: LoadOptions = field(default_factory=LoadOptions)
    # Every file as it was read, by real path. Saving compares the scene with these, not the disk.
    contents: dict[Path, bytes] = field(default_factory=dict, repr=False)
    motion: Origin | None = None  # for a performance, what the rig performs
    # For a scene that a program made from arrays: the arguments, as a .npz file would hold them.
    arrays: Mapping[str, Any] | None = field(default=None, repr=False, compare=False)
    line_up: bool = False  # several scenes were stood side by side
    compared: bool = False  # or, of a line-up of two, in one place

    @property
    def opened_file(self) -> Path | None:
        """The file that the user named: for a performance the motion, not the rig."""
        return (self.motion or self).file

    @property
    def is_character_performance(self) -> bool:
        """Whether a motion was keyed on a model's joints, and not on the variables of a rig."""
        model = self.file is not None and self.file.suffix.lower() not in (".blinn", ".toml")
        return model and self.motion is not None

    def is_file(self, path: Path) -> bool:
        """Tell whether a path leads to the scene's own file."""
        return self.file is not None and real_path(self.file) == real_path(path)

    def has_changed(self, path: Path) -> bool:
        """Tell whether a file that the scene was read from is now different, or gone."""
        data = self.contents.get(real_path(path))
        if data is None:
            return False
        try:
            return path.stat().st_size != len(data) or path.read_bytes() != data
        except OSError:
            return True
