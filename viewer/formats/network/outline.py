"""The keys of a .toml scene, checked and sorted out before any object is made."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from viewer.anim.channel import shown
from viewer.formats.network.entry import Entry
from viewer.scene.parameters import PARAMETERS, SOURCE_OPTIONS

VERSION = 1
SETTINGS = ("fps", "frames", "up", "floor", "camera", "follow")
TOP_KEYS = ("version", *SETTINGS, "variables", "primitives", "objects")
SOURCE_KEYS = (*SOURCE_OPTIONS, "fps", "up", "overrides")  # these go only with a `source`
OBJECT_KEYS = (
    *(name for name in PARAMETERS if name != "operations"),
    *("source", *SOURCE_KEYS, "shapes", "objects"),
)


@dataclass(frozen=True, eq=False)
class Outlined:
    """One object's table."""

    name: str
    entry: Entry
    fields: dict[str, Entry]
    inside: Outlined | None


@dataclass(frozen=True)
class Outline:
    fields: dict[str, Entry]  # the top table's
    objects: list[Outlined]  # containers before their contents

    @classmethod
    def of(cls, top: Entry) -> Outline:
        # The version comes first: a newer file's unknown keys are not misspellings.
        if version := top.named(str.lower).get("version"):
            _check_version(version)
        fields = top.fields(TOP_KEYS)
        return cls(fields, list(_objects(fields, None)))


def _check_version(version: Entry) -> None:
    if type(version.value) not in (int, float) or not version.value >= VERSION:
        raise version.error(f"expected {VERSION}, not {shown(version.value)}")
    if version.value > VERSION:
        problem = f"the file is of version {shown(version.value)}, and this program reads {VERSION}"
        raise version.error(f"{problem}; upgrade blobby-viewer")


def _objects(around: dict[str, Entry], inside: Outlined | None) -> Iterator[Outlined]:
    for name, entry in around["objects"].named().items() if "objects" in around else ():
        fields = entry.fields(OBJECT_KEYS)
        for key in () if "source" in fields else SOURCE_KEYS:
            if key in fields:
                raise fields[key].error("it is only for an object with a source")
        outlined = Outlined(name, entry, fields, inside)
        yield outlined
        yield from _objects(fields, outlined)
