"""Turning a function's keywords into what a command's options become."""

from __future__ import annotations

import operator
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from numbers import Real
from typing import Any, TypeAlias

from viewer.errors import OptionError, shown, suggestion
from viewer.render.look import Look, named_color
from viewer.render.timing import Timing
from viewer.scene.parameters import one_or_many
from viewer.scene.scene import Scene, check_scene

Frames: TypeAlias = tuple[int, int] | range


def as_timing(time: object, frame: object, frames: object, fps: object) -> Timing:
    moment = (_number("time", time, -1e9, 1e9), _number("frame", frame, -1e9, 1e9))
    return Timing(*moment, _frame_range(frames), _number("fps", fps, 0.01, 10_000))


def as_look(given: Mapping[str, Any]) -> Look:
    known = [field.name for field in fields(Look)]
    for name in given.keys() - known:
        raise TypeError(f"unexpected keyword argument {name!r}{suggestion(name, known)}")
    values = {**given, "overlays": tuple(one_or_many(given.get("overlays", ())))}
    if isinstance(given.get("background"), str):
        values["background"] = named_color(given["background"])
    return Look(**values)


@contextmanager
def passing_on_warnings(scene: Scene) -> Iterator[list[str]]:
    """Yield a list for notes. They, and what the scene gains, then become Python's warnings."""
    check_scene(scene)
    notes: list[str] = []
    known = len(scene.warnings)
    yield notes
    for message in (*notes, *(warning.message for warning in scene.warnings[known:])):
        warnings.warn(message, stacklevel=4)  # the caller of the function that holds the block


def _number(name: str, value: object, least: float, most: float) -> float | None:
    if value is None:
        return None
    if not isinstance(value, Real) or value < least or not value <= most:
        raise OptionError(f"{name} must be a number from {least:g} to {most:g}, not {shown(value)}")
    return float(value)


def _frame_range(frames: Any) -> range | None:
    if frames is None:
        return None
    try:
        if not isinstance(frames, range):
            first, last = (operator.index(int(n) if n == int(n) else n) for n in frames)
            frames = range(first, last + 1)
        if frames.step == 1 and -1e9 < frames.start < frames.stop < 1e9:
            return range(frames.start, frames.stop)
    except (TypeError, ValueError, OverflowError):
        pass
    raise OptionError("frames must be a first and a last whole frame, in order, such as (1, 48)")
