"""docs/toml.md lists every key of the format, with its true default."""

import re
import tomllib
from pathlib import Path

from viewer.formats.toml.building import PRIMITIVE_KEYS
from viewer.formats.toml.outline import OBJECT_KEYS, TOP_KEYS
from viewer.scene.parameters import PARAMETERS

MANUAL = (Path(__file__).parents[3] / "docs/toml.md").read_text(encoding="utf-8")


def rows(*headings):
    sections = {part.partition("\n")[0]: part for part in MANUAL.split("\n## ")}
    text = "".join(sections[heading] for heading in headings)
    return dict(re.findall(r"^\| `(\w+)` \| (?:`(.*?)` )?\|", text, re.MULTILINE))


def test_every_key_is_listed():
    assert set(rows("The top of the file")) == set(TOP_KEYS)
    assert set(rows("Objects", "Sources")) == set(OBJECT_KEYS)
    assert set(rows("Primitives")) == set(PRIMITIVE_KEYS)


def test_every_default_is_the_true_one():
    for name, written in rows("Objects").items():
        default = PARAMETERS[name].default if name in PARAMETERS else None
        if written:
            assert PARAMETERS[name].check(tomllib.loads(f"a = {written}")["a"], None) == default
        else:
            assert not isinstance(default, str | float | int), name
