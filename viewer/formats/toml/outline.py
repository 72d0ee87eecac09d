"""The keys of a .toml scene, checked and sorted out before any object is made."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from viewer import limits
from viewer.errors import shown, suggestion
from viewer.formats.toml.syntax import Entry
from viewer.scene.parameters import PARAMETERS, SOURCE_OPTIONS

VERSION = 1
SETTINGS = ("version", "fps", "frames", "up", "floor", "camera", "follow")
TOP_KEYS = (*SETTINGS, "variables", "primitives", "objects")
_SOURCE_KEYS = (*SOURCE_OPTIONS, "fps", "up", "overrides")  # these go only with a `source`
OBJECT_KEYS = (
    *(name for name in PARAMETERS if name != "operations"),
    "name",
    "source",
    *_SOURCE_KEYS,
    "shapes",
    "objects",
)
_MISPLACED = "this sets the whole scene; move it above the first [table]"


@dataclass(frozen=True, eq=False)
class Outlined:
    """One object's table."""

    name: str
    entry: Entry
    fields: dict[str, Entry]
    inside: Outlined | None
    copies: int  # its own, times those of the objects that it is inside


@dataclass(frozen=True)
class Outline:
    fields: dict[str, Entry]  # the top table's
    objects: list[Outlined]  # containers before their contents

    @classmethod
    def of(cls, top: Entry) -> Outline:
        # The version comes first: a newer file's unknown keys are not misspellings.
        if version := top.named(str.lower).get("version"):
            _check_version(version)
        for key, entry in top.named(str.lower).items():
            is_object = isinstance(entry.value, dict) and entry.value.keys() & {*OBJECT_KEYS}
            if is_object and key not in TOP_KEYS and not suggestion(key, TOP_KEYS):
                raise entry.error(f"unknown key; an object's table is [objects.{entry.keys[0]}]")
        fields = top.fields(TOP_KEYS)
        for key, entry in variable_entries(fields).items():
            if key == "FRAMES" and isinstance(entry.value, list):  # the rest could be variables
                raise entry.error(_MISPLACED)
        return cls(fields, list(_objects(fields, None)))


def variable_entries(fields: Mapping[str, Entry]) -> dict[str, Entry]:
    """Return the variables of the top table or of an object's, by name in upper case."""
    return fields["variables"].named(str.upper) if "variables" in fields else {}


def _check_version(version: Entry) -> None:
    if type(version.value) not in (int, float) or not version.value >= VERSION:
        raise version.error(f"expected {VERSION}, not {shown(version.value)}")
    if version.value > VERSION:
        problem = f"the file is of version {shown(version.value)}, and this program reads {VERSION}"
        raise version.error(f"{problem}; upgrade blobby-viewer")


def _objects(around: dict[str, Entry], inside: Outlined | None) -> Iterator[Outlined]:
    for name, entry in around["objects"].named().items() if "objects" in around else ():
        _check_misplaced(entry)
        fields = entry.fields(OBJECT_KEYS)
        for key in () if "source" in fields else _SOURCE_KEYS:
            if key in fields:
                raise fields[key].error("it is only for an object with a source")
        outlined = Outlined(name, entry, fields, inside, _copies(fields.get("copies"), inside))
        yield outlined
        yield from _objects(fields, outlined)


def _check_misplaced(table: Entry) -> None:
    """In TOML, a key added at the end of the file belongs to the last table."""
    fields = table.named(str.lower)
    for key in SETTINGS:
        if key in fields and not (key in _SOURCE_KEYS and "source" in fields):
            raise fields[key].error(_MISPLACED)


def _copies(entry: Entry | None, inside: Outlined | None) -> int:
    """A count that is no whole number from 1 up is refused when the object is made."""
    copies = inside.copies if inside else 1
    if entry and type(entry.value) is int and entry.value > 1:
        copies *= entry.value
        with entry.blamed():
            limits.COPIES.check(min(copies, 10**18))
    return copies
