"""Every name that docs/python.md promises exists, with the arguments that it promises."""

import re
from pathlib import Path

import pytest

import viewer
from tests.promises import check_promise

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "python.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"^## (\w+)\n(.*?)(?=^## |\Z)", PAGE, re.MULTILINE | re.DOTALL))


def column(text, index):
    """The code spans in one column of a text's tables."""
    cells = [row.split("|")[index + 1] for row in text.splitlines() if row.startswith("| ")]
    return re.findall(r"`([^`]+)`", " ".join(cells))


PROMISES = [("viewer", call) for call in re.findall(r"`viewer\.(\w+\(.*?\))`", PAGE)] + [
    (owner, member)
    for owner in ("Scene", "Node", "Pose", "Renderer")
    for member in column(SECTIONS[owner], 0)
]


@pytest.mark.parametrize(("owner", "promise"), PROMISES)
def test_a_promised_member_exists_with_its_arguments(owner, promise):
    check_promise(owner, promise)


def test_the_page_was_read_whole():
    assert {owner for owner, _ in PROMISES} == {"viewer", "Scene", "Node", "Pose", "Renderer"}
    assert len(PROMISES) >= 85


def test_the_package_exports_what_the_page_says():
    listed = re.findall(r"`(\w+)`", PAGE.partition("`viewer` exports")[2].partition(";")[0])
    assert sorted(listed) == sorted(viewer.__all__) == dir(viewer)
    assert [getattr(viewer, name).__name__ for name in listed] == listed


def test_every_counterpart_of_an_hdk_method_is_promised():
    table = (DOCS / "object-model.md").read_text(encoding="utf-8").partition("## From the HDK")[2]
    promised = {member.partition("(")[0] for owner, member in PROMISES if owner == "Node"}
    assert set(column(table, 1)) - promised == {"viewer.Node"}
