"""An opened FBX file: its objects, their properties and connections, and its settings."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

from viewer import limits
from viewer.errors import Location, SceneError, SceneWarning
from viewer.formats.fbx import ascii as ascii_fbx
from viewer.formats.fbx import binary
from viewer.formats.fbx.records import Record, Source, cut_short
from viewer.formats.loader import Loader
from viewer.formats.text import decode

Key: TypeAlias = int | str  # an object's id; before version 7000, its `Class::name`

_MOST_WARNINGS = 100
_TICKS, _NEW_TICKS = 46_186_158_000, 141_120_000  # in a second
_OLD_CLOCK = 127  # the TCDefinition that keeps the first of those
_NTSC = 1000 / 1001
_RATES = {  # by TimeMode; 14 is a custom rate
    **{0: 30, 1: 120, 2: 100, 3: 60, 4: 50, 5: 48, 6: 30, 7: 30, 8: 30 * _NTSC, 9: 30 * _NTSC},
    **{10: 25, 11: 24, 12: 1000, 13: 24 * _NTSC, 15: 96, 16: 72, 17: 60 * _NTSC, 18: 120 * _NTSC},
}


class Element:
    """One object of the file. `kind` is such as Model or Deformer; `subtype`, Mesh or Skin."""

    def __init__(
        self, record: Record, name: str = "", subtype: str = "", template: Element | None = None
    ) -> None:
        self.record = record
        self.kind = record.name
        self.name = name
        self.subtype = subtype
        self.inputs: list[tuple[Element, str]] = []  # each with the property that it feeds, or ""
        self.outputs: list[tuple[Element, str]] = []
        self._template = template

    @cached_property
    def properties(self) -> dict[str, Record]:
        """Those that it states itself."""
        records = self.record.inside("Properties70") or self.record.inside("Properties60")
        return {record.text(): record for record in records}

    def numbers(self, name: str, default: tuple[float, ...]) -> tuple[float, ...]:
        """Return as many numbers of a property as `default` has."""
        record = self._property(name)
        if record is None:
            return default
        first = _first_value(record)
        return tuple([record.number(first + index) for index in range(len(default))])

    def number(self, name: str, default: float = 0.0) -> float:
        return self.numbers(name, (default,))[0]

    def text(self, name: str) -> str:
        record = self._property(name)
        return record.text(_first_value(record)) if record else ""

    def has(self, name: str, count: int = 1) -> bool:
        """Tell whether a property is there, with so many numbers."""
        record = self._property(name)
        values = record.values[_first_value(record) :][:count] if record else []
        return sum(isinstance(value, int | float) for value in values) == count

    def connected(self, kind: str, *subtypes: str) -> list[Element]:
        """Return the objects of a kind that are connected to it as a whole, in order."""
        return [
            source
            for source, fed in self.inputs
            if source.kind == kind and not fed and (not subtypes or source.subtype in subtypes)
        ]

    def feeding(self, name: str) -> list[Element]:
        """Return the objects that are connected to one of its properties."""
        return [source for source, fed in self.inputs if fed == name]

    def _property(self, name: str) -> Record | None:
        own = self.properties.get(name)
        return self._template.properties.get(name) if own is None and self._template else own


def _first_value(record: Record) -> int:
    """A property's values follow its name, its type (from version 7000, two) and its flags."""
    return 4 if record.name == "P" else 3


class Document:
    def __init__(self, path: Path, loader: Loader) -> None:
        self.location = Location(str(path))
        self.source = Source(self.location)
        self.warnings: list[SceneWarning] = []
        self.root, self.version = self._parse(loader.read_bytes(path, limits.DATA_BYTES))
        sections = ("Objects", "Connections", *["Takes"] * (self.version < 7000))
        if not all(map(self.root.find, sections)):
            raise cut_short(self.location)
        self.elements = dict(self._elements())
        self._connect()

    def warn(self, message: str) -> None:
        warning = SceneWarning(message, self.location)
        if len(self.warnings) < _MOST_WARNINGS and warning not in self.warnings:
            self.warnings.append(warning)

    def of_kind(self, kind: str) -> list[Element]:
        return [element for element in self.elements.values() if element.kind == kind]

    def named_by(self, record: Record, index: int = 0) -> Element | None:
        """Return the object whose id is one of a record's values."""
        return self.elements.get(_key(record, index))

    @cached_property
    def settings(self) -> Element:
        found = self.root.find("GlobalSettings")
        old = (record for record in self.root.inside("Objects") if record.name == "GlobalSettings")
        return Element(found or next(old, self.root))

    @cached_property
    def fps(self) -> float:
        old = (r.text() for r in self.root.inside("Version5", "Settings") if r.name == "FrameRate")
        try:
            rate = float(next(old, ""))
        except ValueError:
            mode = int(self.settings.number("TimeMode", 11))
            rate = _RATES.get(mode) or self.settings.number("CustomFrameRate")
        return rate if 1e-3 <= rate <= 1e5 else 24.0

    @cached_property
    def ticks(self) -> int:
        """How many units of the file's times make a second."""
        header = self.root.find("FBXHeaderExtension")
        flags = header and header.find("OtherFlags")
        if not (header and flags) or header.number_of("FBXHeaderVersion", 0) < 1004:
            return _TICKS
        return _TICKS if flags.number_of("TCDefinition", _OLD_CLOCK) == _OLD_CLOCK else _NEW_TICKS

    @cached_property
    def program(self) -> str:
        """The program that wrote the file, in lower case, such as "maya" or "blender"."""
        header = self.root.inside("FBXHeaderExtension")
        if any(
            r.name == "Creator" and "Blender" in r.text() for r in (*header, *self.root.children)
        ):
            return "blender"
        about = (r for r in (*header, *self.root.inside("Objects")) if r.name == "SceneInfo")
        return Element(next(about, self.root)).text("LastSaved|ApplicationName").lower()

    def _parse(self, data: bytes) -> tuple[Record, int]:
        """Go by the content: both kinds of file have one extension."""
        if data.startswith(binary.MAGIC) or binary.MAGIC.startswith(data):
            return binary.parse(data, self.source)
        if data.startswith(binary.MAGIC[:11]):
            message = "the file is damaged: its header is changed, as by copying it as text"
            raise SceneError(message, self.location)
        if data.startswith(b"version https://git-lfs"):
            message = "this is a Git LFS pointer, not the model; run `git lfs pull`"
            raise SceneError(message, self.location)
        try:
            text = decode(data, self.location.file)
        except SceneError:
            if not data.startswith(b"; FBX") or b"\0" in data:
                raise
            # Only its names can be in an unknown code page, and they are no reason to refuse it.
            return ascii_fbx.parse(data.decode(errors="surrogateescape"), self.source)
        self.warnings += text.warnings
        return ascii_fbx.parse(text.text, self.source)

    def _elements(self) -> Iterator[tuple[Key, Element]]:
        templates = {
            record.text(): Element(template)
            for record in self.root.inside("Definitions")
            if (template := record.find("PropertyTemplate"))
        }
        first = int(self.version >= 7000)  # newer objects start with an id
        for record in self.root.inside("Objects"):
            if len(record.values) > first:
                name = _class_and_name(record.text(first)).partition("::")
                subtype = record.text(first + 1).removeprefix("Fbx")
                defaults = templates.get(record.name)
                yield _key(record, 0), Element(record, readable(name[2]), subtype, defaults)

    def _connect(self) -> None:
        for record in self.root.inside("Connections"):
            kind = record.text()  # O is an object and P a property: the source, then the target
            source = self.named_by(record, 1) if kind in ("OO", "OP") else None
            if source and (target := self.named_by(record, 2)):
                fed = record.text(3)
                target.inputs.append((source, fed))
                source.outputs.append((target, fed))


def _key(record: Record, index: int) -> Key:
    key = record.values[index] if index < len(record.values) else None
    if not isinstance(key, int | str):
        raise record.error("does not name an object")
    return key if isinstance(key, int) else _class_and_name(key)


def _class_and_name(text: str) -> str:
    """A binary file has the name first, and two control characters in place of the colons."""
    name, found, kind = text.partition("\0\1")
    return f"{kind}::{name}" if found else text if "::" in text else f"::{text}"


def readable(name: str) -> str:
    """Old programs wrote names in their system's code page."""
    raw = name.encode(errors="surrogateescape")
    try:
        return raw.decode().strip()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace").strip()
