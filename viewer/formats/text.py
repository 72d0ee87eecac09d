"""Text as people really save it: any usual encoding, any line ends."""

from __future__ import annotations

import codecs
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from viewer.errors import Location, SceneError, SceneWarning

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_TYPESET = {
    "-": "\u2010\u2011\u2012\u2013\u2014\u2015\u2212\u2500\ufe63\uff0d",
    " ": "\f\v\xa0\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u200b"
    "\u200e\u200f\u202f\u205f\u2060\u3000\ufeff",
    '"': "\u201c\u201d\u201e\u201f",
    "'": "\u2018\u2019\u201a\u201b",
    "*": "\xd7\u2217",
    "\n": "\x85\u2028\u2029",
}
_CODE_PAGES = {"cp1252": "Windows-1252", "cp932": "Shift-JIS"}
# Windows-1252 that happens to be valid Shift-JIS is an accented letter or a quote inside a word.
_SHIFT_JIS = re.compile(
    rb"(?P<western>(?<=[A-Za-z])[\x91-\x94].|[\x91-\x94\xe0-\xfc][a-z]|[\x91-\x94].(?=[a-z]))"
    rb"|(?P<japanese>[\x81-\x9f].|[\xa6-\xdf]{3,})|[\xe0-\xfc]."
)
_BATCH = re.compile(r"(?s:.{0,100000}).*\n?")  # whole lines
_PLAIN = {ord(typeset): plain for plain, group in _TYPESET.items() for typeset in group}


@dataclass(frozen=True)
class Text:
    """A file's text, and how it was stored."""

    text: str  # lines end in "\n"
    encoding: str = "utf-8"
    newline: str = "\n"  # the file's first line end
    warnings: tuple[SceneWarning, ...] = ()
    mark: bytes = b""  # the byte-order mark

    def encode(self, new_text: str) -> bytes:
        """Store text as this file was stored, or as UTF-8 if its code page cannot hold it."""
        stored = new_text.replace("\n", self.newline)
        try:
            return self.mark + stored.encode(self.encoding)
        except UnicodeEncodeError:
            return stored.encode("utf-8")


def decode(data: bytes, file: str, *, exported: bool = False) -> Text:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252. `file` names the data in messages.

    What another program `exported` is never saved again, and has letters only in names and
    comments. So it may also be Shift-JIS or any other code page, and be padded with NULs.
    """
    mark = next((mark for mark in _MARKS if data.startswith(mark)), b"")
    body = data[len(mark) :]
    encoding = _MARKS[mark] if mark else _unmarked_encoding(body[:4096].rstrip(b"\0"))
    if encoding != "utf-8" and len(body) % 2:
        body = body.removesuffix(b"\x1a")  # DOS tools append one byte, whatever the encoding
    warnings: tuple[SceneWarning, ...] = ()
    try:
        stored = body.decode(encoding)
    except UnicodeDecodeError as error:
        before = _unix_lines(body[: error.start].decode(encoding, "replace"))
        location = Location(file, before.count("\n") + 1)
        if mark or encoding != "utf-8":
            message = f"the text is not valid {encoding.upper()}; is the file cut short?"
            raise SceneError(message, location) from None
        encoding = "cp932" if exported and _is_japanese(body) else "cp1252"
        stored = body.decode(encoding, "replace") if exported else _windows_text(body, location)
        message = f"the text is not UTF-8, so it was read as {_CODE_PAGES[encoding]}"
        warnings = (SceneWarning(message, location),)
    text = _unix_lines(_unpadded(stored) if exported else stored)
    if "\x1a" in text[-64:]:
        head, _, tail = text.partition("\x1a")
        text = text if tail.strip("\x1a\n ") else head
    if "\0" in text:
        location = Location(file, text.count("\n", 0, text.index("\0")) + 1)
        raise SceneError("this is binary data, not text; save the file as plain text", location)
    newline = re.search(r"\r\n?|\n", stored)
    return Text(text.lstrip("\ufeff"), encoding, newline[0] if newline else "\n", warnings, mark)


def split_lines(text: str) -> Iterator[str]:
    """Yield the lines without their ends. A list of them all can take thirty times the memory."""
    for batch in _BATCH.finditer(text):
        yield from batch[0].removesuffix("\n").split("\n") if batch[0] else ()


def tidy(code: str) -> str:
    """Turn typeset dashes, spaces and quotes into plain ones. No character changes its place."""
    return code if code.isascii() and "\f" not in code else code.translate(_PLAIN)


def _unmarked_encoding(data: bytes) -> str:
    """Scene files are mostly ASCII, so in UTF-16 every other byte is mostly zero."""
    even, odd = data[0::2], data[1::2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8"


def _is_japanese(data: bytes) -> bool:
    try:
        data.decode("cp932")
    except UnicodeDecodeError:
        return False
    found = itertools.islice(_SHIFT_JIS.finditer(data), 1000)
    votes = Counter(character.lastgroup for character in found)
    return votes["japanese"] >= max(votes["western"], 1)


def _unpadded(text: str) -> str:
    """Drop the NULs that fill a file's last block."""
    head, nul, tail = text.partition("\0")
    return head if nul and head and not tail.strip("\0\x1a\r\n ") else text


def _windows_text(data: bytes, location: Location) -> str:
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:
        message = "this is not text in UTF-8, UTF-16 or Windows-1252; save the file as UTF-8"
        raise SceneError(message, location) from None


def _unix_lines(text: str) -> str:
    if "\r" not in text:
        return text
    # "\r\r\n" is what a second conversion to Windows line ends leaves.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
