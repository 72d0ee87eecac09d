"""Which arrays of a .npy or .npz file are the motion."""

from __future__ import annotations

from typing import Any

from viewer.errors import SceneError, shown
from viewer.formats.arrays.npy import Stored, stored_arrays

# By the array that holds the motion: the others that it needs, and those that it may have.
_KEYS = {
    "positions": ((), ("parents", "names", "layout", "fps", "up")),
    "rotations": (("offsets", "parents", "kind"), ("root_positions", "names", "fps", "up")),
    "vertices": (("faces",), ("fps", "up")),
}
_SINGLE_VALUES = ("layout", "kind", "fps", "up")
_MOST_LISTED = 12


def read_arguments(data: bytes) -> tuple[dict[str, Any], list[str]]:
    """Return the arguments of `from_joints` or its like that a file holds, and the names left."""
    stored = stored_arrays(data)
    if not stored.keys() & _KEYS.keys():
        stored["positions"] = stored.pop(_likely_positions(stored))
    motion = next(key for key in _KEYS if key in stored)
    needed, optional = _KEYS[motion]
    if missing := [key for key in needed if key not in stored]:
        raise SceneError(f"beside {motion}, the file must hold {' and '.join(missing)}")
    keys = [key for key in (motion, *needed, *optional) if key in stored]
    arguments = {key: _value(key, stored.pop(key)) for key in keys}
    return arguments, list(stored)


def _likely_positions(stored: dict[str, Stored]) -> str:
    """Return the name of the only array, or of the only one that is shaped as positions are."""
    likely = [name for name, array in stored.items() if array.shape[2:] == (3,)]
    if len(stored) == 1 or len(likely) == 1:
        return (likely or list(stored))[0]
    found = [f"{shown(name)} {array.shape}" for name, array in stored.items()]
    listed = ", ".join(found[:_MOST_LISTED]) + " and more" * (len(found) > _MOST_LISTED)
    raise SceneError(
        f"expected an array named positions, shaped (frames, joints, 3); found {listed or 'none'}"
    )


def _value(key: str, stored: Stored) -> Any:
    try:
        array = stored.read()
    except SceneError as error:
        raise error.about(key) from None
    if key not in _SINGLE_VALUES:
        return array
    if array.size != 1:
        raise SceneError(f"{key}: the shape is {array.shape}, and must be (), a single value")
    value = array.item()
    return value.decode(errors="replace") if isinstance(value, bytes) else value
