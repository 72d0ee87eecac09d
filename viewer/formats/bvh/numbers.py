"""The numbers of a BVH file, from one OFFSET to megabytes of motion."""

from __future__ import annotations

import re
from contextlib import suppress

import numpy as np

from viewer import limits
from viewer.arrays import Floats
from viewer.errors import Location, SceneError, SceneWarning

LARGEST = 1e15  # far above any real length or angle, and far below overflow
_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_CUT_NUMBER = re.compile(r"[-+]\.?|\.|[-+]?[\d.]+[eE][-+]?")  # where a file stops short
_TOUCHING_SIGN = re.compile(r"[-+](?<=[\d.][-+])")  # fixed-width columns give `0.0-7.5`


def split_numbers(text: str, most: int) -> list[str]:
    """Return the words of a line. Past `most` of them, the last holds all the rest."""
    return _TOUCHING_SIGN.sub(r" \g<0>", text, count=most).split(maxsplit=most)


def number(word: str, location: Location) -> float:
    """Read one finite number, or say why it is not one."""
    if _NUMBER.fullmatch(word) and abs(float(word)) <= LARGEST:
        return float(word)
    if _NUMBER.fullmatch(word):
        cause = f"is too large; the limit is {LARGEST:g}"
    elif re.search(r"\d,\d", word) and "." not in word:
        cause = "has a comma; write decimals with a point, and separate numbers with spaces"
    elif "," in word or ";" in word:
        cause = "is not a number; separate numbers with spaces, not commas or semicolons"
    elif re.search("nan|inf|#ind", word, re.IGNORECASE):
        cause = "is not a finite number; fill the gap in the capture and export it again"
    else:
        cause = "is not a number"
    raise SceneError(f"{word[:40]!r} {cause}", location)


def read_rows(
    text: str, width: int, promised: int | None, file: str, line: int
) -> tuple[Floats, list[SceneWarning]]:
    """Return the (frames, width) motion in `text`, which starts on `line`.

    Frames may be wrapped over several lines, if that gives as many as were `promised`.
    """
    location = Location(file, line)
    limits.MOTION_LINES.check(text.count("\n"), location)
    body = text.strip()
    if not body:
        return np.zeros((0, width)), []
    rows = body.split("\n")
    limits.FRAMES.check(len(rows) - rows.count(""), location)
    # Two characters is the least that a number takes, with the space after it.
    limits.ELEMENTS.check(min(len(rows) * width, len(body) // 2), location)
    with suppress(ValueError):
        if len(rows[0]) < 64 * (width + 16):
            motion = np.loadtxt(rows, comments=None, ndmin=2)
            if motion.shape[1] == width and -LARGEST <= motion.min() <= motion.max() <= LARGEST:
                return motion, []
    return _irregular_rows(text, width, promised, file, line)


def _irregular_rows(
    text: str, width: int, promised: int | None, file: str, first_line: int
) -> tuple[Floats, list[SceneWarning]]:
    lines = text.rstrip().split("\n")
    frames: list[Floats] = []
    frame: list[float] = []
    start, count = Location(file, first_line), 0  # the line that began the frame, and its numbers
    wrapped: SceneError | None = None
    for line, row in enumerate(lines, first_line):
        if not row.strip():
            continue
        location = Location(file, line)
        words = split_numbers(row, 2 * width + 100)
        if line == first_line + len(lines) - 1 and _CUT_NUMBER.fullmatch(words[-1]):
            words.pop()
        if not frame:
            start, count = location, len(words)
        else:
            wrapped = wrapped or _wrong_width(count, width, start)
        frame += _numbers(words[: width + 1], location)
        if len(frame) > width:
            raise _wrong_width(count, width, start)
        if frame and len(frame) == width:
            frames.append(np.array(frame))
            frame = []
    if wrapped and (frame or len(frames) != promised):
        raise wrapped
    message = f"the last frame has only {len(frame)} of its {width} numbers, and is left out"
    warnings = [SceneWarning(message, start)] if frame else []
    return np.array(frames).reshape(len(frames), width), warnings


def _numbers(words: list[str], location: Location) -> list[float]:
    with suppress(ValueError):
        values = list(map(float, words))
        if sum(map(abs, values)) <= LARGEST and "_" not in "".join(words):
            return values
    return [number(word, location) for word in words]


def _wrong_width(count: int, width: int, location: Location) -> SceneError:
    found = str(count) if count <= 2 * width + 100 else "far more"
    message = f"a frame needs {width} numbers, one for each channel, and this line has {found}"
    return SceneError(message, location)
