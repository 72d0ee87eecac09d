import numpy as np
import pytest
from PIL import Image

from viewer.errors import BlobbyError
from viewer.testing import UPDATE_VARIABLE, assert_image_matches


@pytest.fixture(autouse=True)
def _checking(monkeypatch):
    monkeypatch.delenv(UPDATE_VARIABLE, raising=False)


@pytest.fixture
def grey():
    return np.full((200, 200, 3), 100, np.uint8)


@pytest.fixture
def reference(tmp_path, grey):
    assert_image_matches(grey, tmp_path / "new/a.png", update=True)
    return tmp_path / "new/a.png"


def test_a_failure_leaves_the_actual_and_an_amplified_difference_until_a_pass(grey, reference):
    changed = grey + 2
    changed[10:13, 20:24] = 180
    with pytest.raises(AssertionError, match="12 pixels differ, within x 20-23, y 10-12"):
        assert_image_matches(changed, reference)
    with Image.open(reference.with_name("a.actual.png")) as actual:
        assert np.array_equal(actual, changed)
    with Image.open(reference.with_name("a.diff.png")) as difference:
        assert difference.getpixel((0, 0)) == (16, 16, 16)
        assert difference.getpixel((21, 11)) == (255, 0, 0)
    assert_image_matches(grey, reference)
    assert list(reference.parent.iterdir()) == [reference]


def test_tolerance_is_in_levels(grey, reference):
    assert_image_matches(grey + 12, reference)
    assert_image_matches(grey + 13, reference, tolerance=13)
    with pytest.raises(AssertionError, match="40,000 pixels"):
        assert_image_matches(grey + 13, reference)


def test_a_few_lone_pixels_pass_and_many_do_not(grey, reference):
    grey[50::100, 50::100] = 255
    assert_image_matches(grey, reference)
    grey[10::20, 10::20] = 255
    with pytest.raises(AssertionError, match="100 pixels"):
        assert_image_matches(grey, reference)


def test_a_thin_line_may_move_but_not_vanish(grey, reference):
    lined = grey.copy()
    lined[50] = 255
    assert_image_matches(lined, reference, update=True)
    assert_image_matches(np.roll(lined, 1, axis=0), reference)
    with pytest.raises(AssertionError, match="y 50-50"):
        assert_image_matches(grey, reference)


def test_alpha_counts_and_the_colour_under_no_alpha_does_not(grey, reference):
    clear = np.dstack([grey, np.zeros((200, 200), np.uint8)])
    with pytest.raises(AssertionError, match="pixels differ"):
        assert_image_matches(clear, reference)
    assert_image_matches(clear, reference, update=True)
    assert_image_matches(np.zeros_like(clear), reference)


def test_another_size_fails(grey, reference):
    with pytest.raises(AssertionError, match="is 200x100 but the reference is 200x200"):
        assert_image_matches(grey[:100], reference)


def test_a_missing_reference_fails_unless_updating(grey, tmp_path, monkeypatch):
    with pytest.raises(AssertionError, match=r"no such reference.*--blobby-update"):
        assert_image_matches(grey, tmp_path / "a.png")
    assert not (tmp_path / "a.png").exists()
    monkeypatch.setenv(UPDATE_VARIABLE, "1")
    assert_image_matches(grey, tmp_path / "a.png")
    assert [path.name for path in tmp_path.iterdir()] == ["a.png"]


def test_what_is_not_a_picture_is_named(grey, reference):
    with pytest.raises(ValueError, match="uint8"):
        assert_image_matches(grey / 255, reference)
    reference.write_bytes(reference.read_bytes()[:60])
    with pytest.raises(BlobbyError, match=r"a\.png: cannot read"):
        assert_image_matches(grey, reference)
