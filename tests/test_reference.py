import re

import pytest

import viewer
from docs import reference


def test_the_reference_is_current():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page(), (
        "run `python -m docs.reference`"
    )


@pytest.mark.parametrize("owner", ["Scene", "Node", "Pose", "Renderer", "Camera"])
def test_every_public_member_is_described(owner):
    cls = getattr(viewer, owner)
    members = reference.public_members(owner).keys() - {"__init__"}
    assert len(members) >= 4
    attributes = re.findall(r"^ +(\w+): ", cls.__doc__, re.MULTILINE)
    undescribed = [name for name in members - {*attributes} if not hasattr(cls, name)]
    undescribed += [
        name for name in members - {*attributes, *undescribed} if not getattr(cls, name).__doc__
    ]
    assert undescribed == []


def test_internal_arguments_are_left_out():
    entry = reference.page().partition("### Scene.add\n")[2].partition("```\n")[0]
    assert "inside: Node | str | None = None" in entry
    assert "segment" not in entry
