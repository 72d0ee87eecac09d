import pytest

import viewer
from viewer.testing import UPDATE_VARIABLE, assert_motion_matches


@pytest.fixture(autouse=True)
def _not_updating(monkeypatch):
    monkeypatch.delenv(UPDATE_VARIABLE, raising=False)


@pytest.mark.parametrize("suffix", [".glb", ".bvh"])
def test_a_reference_is_written_once_and_then_checked(tmp_path, monkeypatch, suffix):
    scene, reference = viewer.load("wave"), tmp_path / f"references/wave{suffix}"
    with pytest.raises(AssertionError, match="no such reference"):
        assert_motion_matches(scene, reference)
    with monkeypatch.context() as patch:
        patch.setenv(UPDATE_VARIABLE, "1")
        assert_motion_matches(scene, reference)
    assert_motion_matches(scene, reference)
    scene.node("HEAD").pre_transform = {"rotate": [0, 0, 7]}
    with pytest.raises(AssertionError, match=r"HEAD is turned 7 degrees at frame \d+"):
        assert_motion_matches(scene, reference)


def test_a_missing_object_fails():
    scene = viewer.load("wave")
    scene.add("hat", parent="HEAD")
    with pytest.raises(AssertionError, match="/hat is not in the reference"):
        assert_motion_matches(scene, viewer.load("wave"))
    with pytest.raises(AssertionError, match="/hat is only in the reference"):
        assert_motion_matches(viewer.load("wave"), scene)


def test_a_reference_that_cannot_be_written_is_still_checked_when_updating(monkeypatch):
    monkeypatch.setenv(UPDATE_VARIABLE, "1")
    with pytest.raises(AssertionError, match="is turned"):
        assert_motion_matches(viewer.load("walk"), "wave")
    with pytest.raises(viewer.BlobbyError, match="references are written"):
        assert_motion_matches(viewer.load("walk"), "walk.fbx", update=True)
