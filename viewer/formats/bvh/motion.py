"""The numbers of a BVH file: one at a time, and the table of frames."""

from __future__ import annotations

import re
from contextlib import suppress

import numpy as np

from viewer import limits
from viewer.arrays import Floats
from viewer.errors import Location, SceneError, SceneWarning

# BVH has no comments, so people borrow those of other languages. An open /* runs to the end.
COMMENT = r"(?:#|//|(?<!\S)[;%]).*|/\*(?s:.*?)(?:\*/|\Z)"

_LARGEST = 1e15  # far above any real length or angle, and far below overflow
_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_CUT_NUMBER = re.compile(r"[-+]\.?|\.|[-+]?[\d.]+[eE][-+]?")  # where a file stops short
_TOUCHING_SIGN = re.compile(r"[-+](?<=[\d.][-+])")  # fixed-width columns give `0.0-7.5`
_DECIMAL_COMMA = re.compile(r"(?<!\S)[-+]?\d*+,\d++(?:[eE][-+]?\d+)?(?=[,;]?(?!\S))")
_EMPTY_FIELD = re.compile(r",[ \t]*+(?=,)")
# As C libraries, Python, R and spreadsheets write a value that is lost.
_LOST = re.compile(
    r"[-+]?(?:1\.#[a-z]+\d*|\b(?:nan(?:\(\w*\))?|inf(?:inity)?|none|null|n/?a)(?!\w))|#n/a",
    re.IGNORECASE,
)
_OTHER_THAN_NUMBERS = re.compile(r"[^-+.,\deE\s]")
_DIGIT = re.compile(r"\d")


def split_numbers(text: str, most: int) -> list[str]:
    """Return the words of a line. Past `most` of them, the last holds all the rest."""
    return _TOUCHING_SIGN.sub(r" \g<0>", text, count=most).split(maxsplit=most)


def number(word: str, location: Location) -> float:
    """Read one finite number, or say why it is not one."""
    if _NUMBER.fullmatch(word) and abs(float(word)) <= _LARGEST:
        return float(word)
    raise _not_a_number(word, location)


def _not_a_number(word: str, location: Location) -> SceneError:
    if _NUMBER.fullmatch(word):
        cause = f"is too large; the limit is {_LARGEST:g}"
    elif re.search(r",\d", word) and "." not in word:
        cause = "has a decimal comma; write decimals with a point"
    elif ";" in word:
        cause = "is not a number; separate numbers with spaces or commas, not semicolons"
    elif _LOST.fullmatch(word):
        cause = "is not a finite number"
    else:
        cause = "is not a number"
    return SceneError(f"{word[:40]!r} {cause}", location)


def ignored(text: str, location: Location) -> SceneWarning:
    return SceneWarning(f"{text.strip()[:40]!r} is not BVH, and is ignored", location)


def read_rows(
    text: str, width: int, promised: int | None, start: Location
) -> tuple[Floats, list[SceneWarning]]:
    """Return the (frames, width) motion in `text`. A value that is lost is not finite.

    Frames may be wrapped over several lines, if that gives as many as were `promised`.
    """
    limits.MOTION_LINES.check(text.count("\n"), start)
    lines = text.rstrip().split("\n")
    limits.FRAMES.check(len(lines) - lines.count(""), start)
    # Two characters is the least that a number takes, with the space after it.
    limits.ELEMENTS.check(min(len(lines) * width, len(text) // 2), start)
    if (motion := _table(lines, width)) is not None:
        return motion, []
    rows, prose = _plain_rows(text, width, promised, start)
    motion = _table(rows, width)
    warnings: list[SceneWarning] = []
    if motion is None:
        motion, warnings = _irregular_rows(rows, width, promised, start, "," in text)
    for line, location in prose[:1]:
        frames_follow = any(rows[(location.line or 1) - (start.line or 1) :])
        if len(motion) != promised and (frames_follow or not len(motion)):
            raise SceneError(f"{line.strip()[:40]!r} is not a frame of numbers", location)
    return motion, warnings + [ignored(*first) for first in prose[:1]]


def _table(lines: list[str], width: int) -> Floats | None:
    """Read lines quickly if each is blank, or one frame with blanks between its numbers."""
    first = next((line for line in lines if line.strip()), None)
    if first is None:
        return np.zeros((0, width))
    with suppress(ValueError):
        if len(first) < 64 * (width + 16):
            motion = np.loadtxt(lines, comments=None, ndmin=2)
            if motion.shape[1] == width and not _is_too_large(motion):
                return motion
    return None


def _is_too_large(motion: Floats) -> bool:
    if -_LARGEST <= motion.min() <= motion.max() <= _LARGEST:
        return False
    return bool((np.abs(motion[np.isfinite(motion)]) > _LARGEST).any())


def _plain_rows(
    text: str, width: int, promised: int | None, start: Location
) -> tuple[list[str], list[tuple[str, Location]]]:
    """Return the lines without comments, commas and prose, and the lines that were prose.

    Every line keeps its place. Prose after the `promised` frames ends the motion.
    """
    if "/*" in text:
        text = re.sub(COMMENT, _without_block, text)
    rows: list[str] = []
    prose: list[tuple[str, Location]] = []
    count, most = 0, 2 * width + 100
    for line, written in enumerate(text.rstrip().split("\n"), start.line or 1):
        row = written
        if _OTHER_THAN_NUMBERS.search(row) or not _DIGIT.search(row):
            row = re.sub(COMMENT, "", _LOST.sub(" nan", row, count=most)).strip()
            if _is_prose(row, width):
                prose.append((written, Location(start.file, line)))
                if promised and count >= promised * width:
                    break
                row = ""
        if "," in row:
            row = _without_commas(row.strip(), width, Location(start.file, line))
        count += len(row.split(maxsplit=most))
        rows.append(row.strip())
    return rows, prose


def _without_block(comment: re.Match[str]) -> str:
    return " " + "\n" * comment[0].count("\n") if comment[0].startswith("/*") else comment[0]


def _is_prose(row: str, width: int) -> bool:
    """Tell a line of words from a frame, even one with a faulty number or one that is cut short."""
    words = re.sub("[,;]", " ", row[:10_000]).split()
    numbers = sum(word == "nan" or bool(_NUMBER.match(word)) for word in words)
    if not numbers:
        return bool(words) and not _CUT_NUMBER.fullmatch(row)
    return len(words) != width and 2 * numbers <= len(words) + 1 and numbers < len(words)


def _without_commas(row: str, width: int, location: Location) -> str:
    found = _DECIMAL_COMMA.search(row)
    if found and (width != 2 or found[0] != row):
        raise _not_a_number(found[0], location)
    return _EMPTY_FIELD.sub(",nan", row.strip(", \t"), count=width).replace(",", " ")


def _irregular_rows(
    lines: list[str], width: int, promised: int | None, first: Location, commas: bool
) -> tuple[Floats, list[SceneWarning]]:
    file, first_line = first.file, first.line or 1
    last_line = first_line + max(index for index, row in enumerate(lines) if row)
    frames: list[Floats] = []
    frame: list[float] = []
    start, count = first, 0  # the line that began the frame, and its numbers
    wrapped: SceneError | None = None
    for line, row in enumerate(lines, first_line):
        if not row:
            continue
        location = Location(file, line)
        words = split_numbers(row, 2 * width + 100)
        if line == last_line and _CUT_NUMBER.fullmatch(words[-1]):
            words.pop()
        if not frame:
            start, count = location, len(words)
        else:
            wrapped = wrapped or _wrong_width(count, width, start, commas)
        frame += _numbers(words[: width + 1], location)
        if len(frame) > width:
            raise _wrong_width(count, width, start, commas)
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
        if sum(map(abs, values)) <= _LARGEST and "_" not in "".join(words):
            return values
    return [np.nan if word == "nan" else number(word, location) for word in words]


def _wrong_width(count: int, width: int, location: Location, commas: bool) -> SceneError:
    found = str(count) if count <= 2 * width + 100 else "far more"
    message = f"a frame needs {width} numbers, one for each channel, and this line has {found}"
    hint = "; if its commas are decimal commas, write points" if commas and count > width else ""
    return SceneError(message + hint, location)
