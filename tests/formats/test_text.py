import codecs
import os

import pytest

from viewer.errors import SceneError
from viewer.formats.meshes import obj
from viewer.formats.text import decode, split_lines, tidy
from viewer.io.loading import new_loader
from viewer.limits import Limit

TEXT = "A = 1 ; café\nB = 2\n"
LIMIT = Limit(10, "bytes")


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (b"", "cp1252"),
    ],
)
def test_text_is_read_and_stored_again_as_it_was(mark, encoding, newline):
    data = mark + TEXT.replace("\n", newline).encode(encoding)
    stored = decode(data, "f")
    assert stored.text == TEXT
    assert stored.encode(TEXT) == data
    assert bool(stored.warnings) == (encoding == "cp1252")
    assert decode(data + b"\x1a", "f").text == TEXT


def test_mixed_line_ends():
    assert decode(b"a\r\nb\rc\nd\r\r\ne\x1a\r\n", "f").text == "a\nb\nc\nd\ne"


def test_text_that_the_code_page_cannot_hold_is_stored_as_utf_8():
    assert decode(TEXT.encode("cp1252"), "f").encode("\u03b8") == "\u03b8".encode()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"one\ntwo\0 three", "f:2: this is binary"),
        (b"one\n\x81\x8d", "f:2: this is not text"),
        (TEXT.encode("utf-16")[:-3], "f:2: the text is not valid UTF-16"),
    ],
)
def test_what_is_not_text_is_refused(data, message):
    with pytest.raises(SceneError, match=message):
        decode(data, "f")


def test_typeset_characters_become_plain_ones():
    assert tidy("\u22121\xa0\u201ca\u201d\u2009\u2014\u2013 é") == '-1 "a" -- é'


def test_only_an_ordinary_file_within_the_limit_is_read(tmp_path):
    read_bytes = new_loader({}).read_bytes
    (tmp_path / "full").write_bytes(b"x" * 10)
    (tmp_path / "big").write_bytes(b"x" * 11)
    assert read_bytes(tmp_path / "full", LIMIT) == b"x" * 10
    for name, cause in [("big", "too many bytes"), ("", "folder"), ("gone", "cannot read")]:
        with pytest.raises(SceneError, match=cause):
            read_bytes(tmp_path / name, LIMIT)
    with pytest.raises(SceneError, match="device"):
        read_bytes(tmp_path / os.devnull, LIMIT)


@pytest.mark.parametrize("width", [0, 1, 999, 99_999, 100_000, 100_001])
def test_lines_are_split_alike_wherever_a_batch_ends(width):
    text = ("x" * width + "\n\n") * (250_000 // (width + 2)) + "last"
    assert list(split_lines(text)) == list(split_lines(text + "\n")) == text.split("\n")


@pytest.mark.parametrize("encoding", ["cp932", "gbk", "euc-kr", "utf-8"])
def test_a_mesh_opens_whatever_its_comments_and_names_are_in(encoding):
    text = "# メタセコイア\ng 表ソ\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n\0\0"
    assert obj.read(text.encode(encoding), "f").corners.tolist() == [0, 1, 2]
