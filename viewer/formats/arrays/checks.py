"""Turning what a caller gave into arrays of a known shape, or saying what is wrong with it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from viewer import limits
from viewer.arrays import frozen
from viewer.errors import SceneError, shown
from viewer.xform.tree import parents_first

Shape = tuple[int | str, ...]  # a word stands for any length from 1 up

_FEATURES = {263: "HumanML3D", 251: "KIT-ML"}  # by the length of one frame's vector
_FARTHEST = 1e30  # as for any mesh: float32 must hold it


def numbers(given: object, name: str, *wanted: Shape) -> NDArray[Any]:
    """Return a read-only copy that has one of the wanted shapes. Masked entries become NaN."""
    shapes = " or ".join(map(_spelled, wanted))
    try:
        array = np.asanyarray(given)
        if array.dtype.kind not in "fiuO" or (array.dtype.kind == "O" and not array.ndim):
            raise TypeError(f"it holds {array.dtype.name}" if array.ndim else f"not {shown(given)}")
        if not any(_fits(array.shape, shape) for shape in wanted):
            hint = _hint(array.shape, wanted[0], name == "positions")
            raise SceneError(f"{name}: the shape is {array.shape}, and must be {shapes}{hint}")
        limits.MODEL_NUMBERS.check(array.size)
        copy = np.array(array, np.float32 if array.dtype == np.float32 else np.float64, order="C")
    except (TypeError, ValueError, RuntimeError, OverflowError) as error:  # tensors raise these too
        raise SceneError(f"{name}: expected numbers shaped {shapes}; {error}") from None
    if np.ma.is_masked(array):
        copy[np.ma.getmaskarray(array)] = np.nan
    if wanted[0][0] == "frames":
        limits.FRAMES.check(len(copy))
    if (np.isfinite(copy) & (np.abs(copy) >= _FARTHEST)).any():
        raise SceneError(f"{name}: a number is {_FARTHEST:g} or more; mark lost samples with NaN")
    return frozen(copy)


def indices(given: object, name: str, wanted: Shape, least: int, count: int) -> NDArray[np.int64]:
    """Return whole numbers from `least` up to, but without, `count`."""
    values = numbers(given, name, wanted)
    wrong = ~((values >= least) & (values < count) & (values == values.round()))
    if wrong.any():
        place = np.argwhere(wrong)[0].tolist()
        raise SceneError(
            f"{name}{place} is {values[*place]:.12g}, and must be a whole number from {least} to "
            f"{count - 1}{'; a root has -1' if least < 0 else ''}"
        )
    return frozen(values.astype(np.int64))


def checked_parents(given: object, count: int) -> list[int]:
    """Return each joint's parent, or -1. They may come in any order."""
    parents: list[int] = indices(given, "parents", (count,), -1, count).tolist()
    if looped := set(range(count)) - set(parents_first(parents)[0]):
        raise SceneError(
            f"parents: the way up from joint {min(looped)} goes round in a circle; a root has -1"
        )
    return parents


def checked_names(given: Any, count: int) -> list[str]:
    try:
        items = [] if isinstance(given, str | bytes) else list(given)
    except TypeError:
        items = []
    names = [item.decode(errors="replace") if isinstance(item, bytes) else item for item in items]
    if not names or not all(isinstance(name, str) and name for name in names):
        raise SceneError(f"names: expected {count} words, one for each joint, not {shown(given)}")
    if len(names) != count:
        raise SceneError(f"names: there are {len(names)}, and {count} joints")
    return list(map(str, names))


def _spelled(shape: Shape) -> str:
    return f"({', '.join(map(str, shape))}{',' * (len(shape) == 1)})"


def _fits(found: tuple[int, ...], wanted: Shape) -> bool:
    return len(found) == len(wanted) and all(
        size > 0 if isinstance(want, str) else size == want
        for size, want in zip(found, wanted, strict=True)
    )


def _hint(found: tuple[int, ...], wanted: Shape, positions: bool) -> str:
    """Recognise the usual ways in which a motion comes in another shape."""
    if wanted[0] != "frames" or 0 in found:
        return ""
    if positions and found and found[-1] in _FEATURES and len(found) <= 3:
        return (
            f"; these look like {_FEATURES[found[-1]]}'s model features, not positions: "
            "convert them with its recover_from_ric, or use its new_joints files"
        )
    if _fits(found[1:], wanted):
        return "; if the first axis is a batch, pick one motion, as in array[0]"
    if _fits(found, wanted[1:]):
        return "; for a single frame, use array[None]"
    if len(wanted) != 3 or wanted[2] != 3:
        return ""
    if len(found) == 2 and found[1] % 3 == 0:
        return "; if each row holds x, y, z in turn, use array.reshape(len(array), -1, 3)"
    if len(found) == 3 and found[1] == 3:
        return "; if frames are the last axis, use array.transpose(2, 0, 1)"
    if len(found) == 4 and found[2] == 3:
        return "; if it is a batch with frames last, as from MDM, use array[0].transpose(2, 0, 1)"
    if len(found) == 3 and found[2] == 2 and positions:
        return "; to draw 2D points flat, use np.pad(array, [(0, 0), (0, 0), (0, 1)])"
    if len(found) == 3 and found[2] == 4 and positions:
        return "; if the fourth number is a confidence, use array[..., :3]"
    return ""
