"""The text of a BVH file as joints and a table of motion."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from viewer import limits
from viewer.arrays import Floats
from viewer.errors import Location, SceneError, SceneWarning, suggestion
from viewer.formats.text import tidy

_CHANNELS = tuple(axis + kind for kind in ("position", "rotation", "scale") for axis in "XYZ")
_KEYWORDS = ("HIERARCHY", "ROOT", "JOINT", "End", "OFFSET", "CHANNELS", "MOTION")
_DEFAULT_FRAME_TIME = 1 / 30
_WORD = re.compile(r"\s*([{}]|[^\s{}]+|\Z)")
_HIERARCHY = re.compile(r"\s*HIERARCHY\b", re.IGNORECASE)
_NAME = re.compile(r"[^\n{]*")
_FRAMES = re.compile(r"\s*Frames\b[ \t]*:?[ \t]*(\S*)", re.IGNORECASE)
_FRAME_TIME = re.compile(r"\s*Frame[ \t_]*Time\b[ \t]*:?[ \t]*(\S*)", re.IGNORECASE)
_LARGEST = 1e15  # far above any real length or angle, and far below overflow
_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_CUT_NUMBER = re.compile(r"[-+]\.?|\.|[-+]?[\d.]+[eE][-+]?")  # where a file stops short
_TOUCHING_SIGN = re.compile(r"[-+](?<=[\d.][-+])")  # fixed-width columns give `0.0-7.5`


@dataclass
class Joint:
    """A ROOT, a JOINT or an End Site."""

    name: str
    parent: int  # -1 for a root
    location: Location
    is_site: bool = False
    offset: tuple[float, ...] | None = None
    columns: list[tuple[str, int]] = field(default_factory=list)  # channel, column of the motion


@dataclass(frozen=True)
class Capture:
    joints: list[Joint]  # parents first
    frame_time: float  # seconds
    motion: Floats  # (frames, channels); there may be no frames
    warnings: list[SceneWarning]


class _Scanner:
    """Words one at a time, with the line that each is on."""

    def __init__(self, text: str, file: str) -> None:
        self.text, self.position, self.location = text, 0, Location(file, 1)

    def take(self, pattern: re.Pattern[str]) -> str | None:
        found = pattern.match(self.text, self.position)
        if found is None:
            return None
        if passed := self.text.count("\n", self.position, found.end()):
            self.location = Location(self.location.file, (self.location.line or 1) + passed)
        self.position = found.end()
        return found[found.lastindex or 0]

    def word(self) -> str:
        """Return the next word, or nothing at the end of the text."""
        return self.take(_WORD) or ""

    def error(self, message: str) -> SceneError:
        return SceneError(message, self.location)


def parse(text: str, file: str) -> Capture:
    scanner = _Scanner(tidy(text), file)
    limits.OBJECTS.check(3 * text.count("{"), Location(file))  # a joint and its two spheres
    joints, width = _hierarchy(scanner)
    warnings: list[SceneWarning] = []
    promised = _frame_count(scanner)
    count_location = scanner.location
    stated = scanner.take(_FRAME_TIME)
    time_location = scanner.location
    frame_time = None if stated is None else _number(stated, time_location)
    rest = scanner.text[scanner.position :]
    motion, cut_short = _read_rows(rest, width, promised, file, time_location.line or 1)
    if width and promised is not None and promised != len(motion):
        message = f"the header says {promised} frames, but there are {len(motion)} complete ones"
        warnings.append(SceneWarning(message, count_location))
    if frame_time is None or not 1e-6 <= frame_time <= 1e6:
        if len(motion) > 1:
            message = "there is no usable Frame Time, so the motion plays at 30 frames a second"
            warnings.append(SceneWarning(message, time_location))
        frame_time = _DEFAULT_FRAME_TIME
    return Capture(joints, frame_time, motion, warnings + cut_short)


def _frame_count(scanner: _Scanner) -> int | None:
    stated = scanner.take(_FRAMES)
    return None if stated is None else int(_number(stated, scanner.location))


def _hierarchy(scanner: _Scanner) -> tuple[list[Joint], int]:
    """Read up to MOTION or the end. Return the joints and the number of channels."""
    joints: list[Joint] = []
    current, width = -1, 0
    scanner.take(_HIERARCHY)
    while (keyword := (word := scanner.word()).upper()) not in ("MOTION", ""):
        in_joint = current >= 0 and not joints[current].is_site
        if keyword in ("ROOT", "JOINT") and (in_joint or current < 0):
            joints.append(Joint(_name(scanner) or "joint", current, scanner.location))
            current = _open(scanner, joints)
        elif keyword in ("END", "ENDSITE") and in_joint:
            _name(scanner)
            joints.append(Joint(f"{joints[current].name}_end", current, scanner.location, True))
            current = _open(scanner, joints)
        elif keyword == "OFFSET" and current >= 0 and joints[current].offset is None:
            joints[current].offset = _offset(scanner)
        elif keyword == "CHANNELS" and current >= 0 and not joints[current].columns:
            joints[current].columns = [(c, width + i) for i, c in enumerate(_channels(scanner))]
            width += len(joints[current].columns)
        elif keyword == "}" and current >= 0:
            current = _close(joints[current])
        else:
            raise scanner.error(_unexpected(word, joints, current))
    if current >= 0:
        name, line = joints[current].name, joints[current].location.line
        raise scanner.error(f"{name} (line {line}) has no closing }}; is the file cut short?")
    if not joints:
        raise scanner.error("there are no joints; a BVH file starts with HIERARCHY and a ROOT")
    return joints, width


def _name(scanner: _Scanner) -> str:
    return " ".join((scanner.take(_NAME) or "").split())


def _open(scanner: _Scanner, joints: list[Joint]) -> int:
    if scanner.word() != "{":
        raise scanner.error(f"expected {{ after the name {joints[-1].name[:80]}")
    return len(joints) - 1


def _close(joint: Joint) -> int:
    if joint.offset is None:
        raise SceneError(f"{joint.name} has no OFFSET; add `OFFSET 0 0 0`", joint.location)
    return joint.parent


def _offset(scanner: _Scanner) -> tuple[float, ...]:
    location = scanner.location
    values: list[float] = []
    while len(values) < 3 and (word := scanner.word())[:1] not in "{}":
        if word.upper() in map(str.upper, _KEYWORDS):
            break
        values += [_number(part, scanner.location) for part in _split_numbers(word, 9)]
    if len(values) != 3:
        raise SceneError(f"OFFSET needs 3 numbers, not {len(values)}", location)
    return tuple(values)


def _channels(scanner: _Scanner) -> list[str]:
    location = scanner.location
    count = scanner.word()
    if not re.fullmatch("0?[0-9]", count):
        raise scanner.error(f"CHANNELS needs a count from 0 to 9, not {count[:40]!r}")
    names: list[str] = []
    for _ in range(int(count)):
        name = (word := scanner.word()).capitalize()
        if name not in _CHANNELS:
            hint = suggestion(word, _CHANNELS) or "; does the count match the names after it?"
            raise SceneError(f"expected {count} channels, but found {word[:40]!r}{hint}", location)
        if name in names and not name.endswith("rotation"):
            raise SceneError(f"the channel {name} is listed twice", location)
        names.append(name)
    return names


def _unexpected(word: str, joints: list[Joint], current: int) -> str:
    if word.capitalize() in _CHANNELS:
        return f"{word} is one channel more than the count after CHANNELS"
    if word.upper() in map(str.upper, _KEYWORDS) or word in "{}":
        place = f"here, inside {joints[current].name}" if current >= 0 else "outside a joint"
        return f"{word} cannot stand {place}; check the braces above it"
    hint = suggestion(word, _KEYWORDS)
    if not joints and not hint:
        return f"this is not a BVH file: it starts with {word[:40]!r}, not HIERARCHY"
    return f"unknown word {word[:40]!r}{hint}"


def _split_numbers(text: str, most: int) -> list[str]:
    """Return the words of a line. Past `most` of them, the last holds all the rest."""
    return _TOUCHING_SIGN.sub(r" \g<0>", text, count=most).split(maxsplit=most)


def _number(word: str, location: Location) -> float:
    """Read one finite number, or say why it is not one."""
    if _NUMBER.fullmatch(word) and abs(float(word)) <= _LARGEST:
        return float(word)
    if _NUMBER.fullmatch(word):
        cause = f"is too large; the limit is {_LARGEST:g}"
    elif re.search(r"\d,\d", word) and "." not in word:
        cause = "has a comma; write decimals with a point, and separate numbers with spaces"
    elif "," in word or ";" in word:
        cause = "is not a number; separate numbers with spaces, not commas or semicolons"
    elif re.search("nan|inf|#ind", word, re.IGNORECASE):
        cause = "is not a finite number; fill the gap in the capture and export it again"
    else:
        cause = "is not a number"
    raise SceneError(f"{word[:40]!r} {cause}", location)


def _read_rows(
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
            if motion.shape[1] == width and -_LARGEST <= motion.min() <= motion.max() <= _LARGEST:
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
        words = _split_numbers(row, 2 * width + 100)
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
        if sum(map(abs, values)) <= _LARGEST and "_" not in "".join(words):
            return values
    return [_number(word, location) for word in words]


def _wrong_width(count: int, width: int, location: Location) -> SceneError:
    found = str(count) if count <= 2 * width + 100 else "far more"
    message = f"a frame needs {width} numbers, one for each channel, and this line has {found}"
    return SceneError(message, location)
