"""The text of a BVH file as joints and a table of motion."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from viewer import limits
from viewer.arrays import Floats
from viewer.errors import Location, SceneError, SceneWarning, suggestion
from viewer.formats.bvh.motion import COMMENT, ignored, number, read_rows, split_numbers
from viewer.formats.text import tidy

_CHANNELS = tuple(axis + kind for kind in ("position", "rotation", "scale") for axis in "XYZ")
_KEYWORDS = ("HIERARCHY", "ROOT", "JOINT", "End", "OFFSET", "CHANNELS", "MOTION")
_MOST_IGNORED = 50  # lines of prose between the sections
_LONGEST_TITLE = 100_000  # characters
_DEFAULT_FRAME_TIME = 1 / 30
_GAP = re.compile(rf"(?:[\s,]+|{COMMENT}){{1,1000}}")  # between words; the bound saves memory
# A comma or a # may be part of a faulty number, such as `0,5` or `1.#IND`.
_WORD = re.compile(r"[{}]|.+?(?=[\s{}]|/[/*]|(?<!\d\.)#|(?<!\d),|,(?!\d)|\Z)")
_HIERARCHY = re.compile(r"HIERARCHY\b", re.IGNORECASE)
_FIRST_LINE = re.compile(
    r"^[ \t]*+(?:HIERARCHY[ \t]*+(?:$|[#/;%,]|ROOT|JOINT)|ROOT\b[^\n{]*+\s*+\{\s*+OFFSET)",
    re.IGNORECASE | re.MULTILINE,
)
# A name may hold a #, as in `bone #2`, so only one with a blank and a word after it is a comment.
_NAME = re.compile(r".*?(?=[\n{]|\Z|[ \t](?:#[ \t]+[^\d\s]|//|/\*))")
# A line with a brace, three numbers or a channel, or one before a brace, is a statement.
_REMARK = re.compile(
    r"(?!.*(?:[{}]|[XYZ](?:position|rotation)|\d[ \t,]+[-+.\d]+[ \t,]+[-+.\d])).*+(?!\s*+\{)",
    re.IGNORECASE,
)
_REST_OF_LINE = re.compile(r".*")
_FIELD = re.compile(r"Frames\b|Frame[ \t_]*+Time\b|[^\W\d].*+(?=\s*+Frame)", re.IGNORECASE)
_FIELD_KEYS = {"frames": "count", "frametime": "time"}
_VALUE = re.compile(
    r"[ \t]*:?[ \t,]*([^\s#]*?)(?:[ \t]+(?:frames|s|secs?|seconds)(?![ \t]*[:\d]))?(?=[\s#]|//|\Z)"
)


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
    motion: Floats  # (frames, channels); there may be no frames, and NaN where one is lost
    warnings: list[SceneWarning]


class _Scanner:
    """Words one at a time, with the line that each is on."""

    def __init__(self, text: str, file: str) -> None:
        self.text, self.position, self.location = text, 0, Location(file, 1)
        self.warnings: list[SceneWarning] = []

    def take(self, pattern: re.Pattern[str]) -> str | None:
        found = pattern.match(self.text, self.position)
        if found is None:
            return None
        self.move_to(found.end())
        return found[found.lastindex or 0]

    def take_next(self, pattern: re.Pattern[str]) -> str | None:
        """As `take`, after any blanks, commas and comments."""
        while self.take(_GAP):
            pass
        return self.take(pattern)

    def move_to(self, position: int) -> None:
        if passed := self.text.count("\n", self.position, position):
            self.location = Location(self.location.file, (self.location.line or 1) + passed)
        self.position = position

    def word(self) -> str:
        """Return the next word, or nothing at the end of the text."""
        return self.take_next(_WORD) or ""

    def ignore(self, text: str) -> None:
        if len(self.warnings) == _MOST_IGNORED:
            raise self.error("too many lines are not BVH; start each comment with #")
        self.warnings.append(ignored(text, self.location))

    def error(self, message: str) -> SceneError:
        return SceneError(message, self.location)


def parse(text: str, file: str) -> Capture:
    scanner = _Scanner(tidy(text), file)
    limits.OBJECTS.check(3 * text.count("{"), Location(file))  # a joint and its two spheres
    joints, width = _hierarchy(scanner)
    fields = _motion_header(scanner)
    count, count_location = fields.get("count", (None, scanner.location))
    frame_time, time_location = fields.get("time", (None, scanner.location))
    promised = None if count is None else int(count)
    rest = scanner.text[scanner.position :]
    motion, left_out = read_rows(rest, width, promised, scanner.location)
    warnings = scanner.warnings
    if width and promised is not None and promised != len(motion):
        message = f"the header says {promised} frames, but there are {len(motion)} complete ones"
        warnings.append(SceneWarning(message, count_location))
    if frame_time is None or not 1e-6 <= frame_time <= 1e6:
        if len(motion) > 1:
            message = "there is no usable Frame Time, so the motion plays at 30 frames a second"
            warnings.append(SceneWarning(message, time_location))
        frame_time = _DEFAULT_FRAME_TIME
    return Capture(joints, frame_time, motion, warnings + left_out)


def _motion_header(scanner: _Scanner) -> dict[str, tuple[float, Location]]:
    """Read Frames and Frame Time, in either order, as "count" and "time"."""
    fields: dict[str, tuple[float, Location]] = {}
    while len(fields) < 2 and (label := scanner.take_next(_FIELD)):
        if key := _FIELD_KEYS.get(re.sub(r"[\s_]", "", label.lower())):
            stated = (scanner.take(_VALUE) or "").rstrip(",")
            fields[key] = number(stated, scanner.location), scanner.location
        else:
            scanner.ignore(label)
    return fields


def _hierarchy(scanner: _Scanner) -> tuple[list[Joint], int]:
    """Read up to MOTION or the end. Return the joints and the number of channels."""
    joints: list[Joint] = []
    current, width = -1, 0
    _skip_title(scanner)
    announced = scanner.take_next(_HIERARCHY) is not None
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
        elif (announced or joints) and (
            _is_prose(word) if current < 0 else _is_remark(word, scanner)
        ):
            scanner.ignore(word + (scanner.take(_REST_OF_LINE) or ""))
        else:
            raise scanner.error(_unexpected(word, joints, current))
    if current >= 0:
        name, line = joints[current].name, joints[current].location.line
        raise scanner.error(f"{name} (line {line}) has no closing }}; is the file cut short?")
    if not joints:
        raise scanner.error("there are no joints; a BVH file starts with HIERARCHY and a ROOT")
    return joints, width


def _skip_title(scanner: _Scanner) -> None:
    first = _FIRST_LINE.search(scanner.text, 0, _LONGEST_TITLE)
    if first and not re.search(r"\{\s*OFFSET", scanner.text[: first.start()], re.IGNORECASE):
        scanner.move_to(first.start())


def _is_prose(word: str) -> bool:
    """Tell a word of a title from a number, a brace, or a keyword that is misspelt or misplaced."""
    return word[0].isalpha() and not suggestion(word, (*_KEYWORDS, "Frames:", "Frame"))


def _is_remark(word: str, scanner: _Scanner) -> bool:
    """Tell whether the word just read starts a line inside a joint that says nothing of it."""
    text, end = scanner.text, scanner.position
    before = text[text.rfind("\n", 0, end) + 1 : end - len(word)]
    rest = _REMARK.match(text, end)
    if before.strip() or not rest or word.capitalize() in _CHANNELS:
        return False
    return _is_prose(word) or not re.search(r"[\w{}]", word)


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
        values += [number(part, scanner.location) for part in _offset_parts(word)]
    if len(values) != 3:
        raise SceneError(f"OFFSET needs 3 numbers, not {len(values)}", location)
    return tuple(values)


def _offset_parts(word: str) -> list[str]:
    """Split at commas, but for a single one between whole numbers, which is a decimal mark."""
    separated = word.count(",") > 1 or "." in word
    return split_numbers(word.replace(",", " ") if separated else word, 9)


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
