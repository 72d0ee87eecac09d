import numpy as np
import pytest
from PIL import Image

from viewer.media.stills import contact_sheet, sheet_layout, viewable, write_still


@pytest.mark.parametrize("channels", [3, 4])
def test_png_is_exact(tmp_path, channels):
    picture = np.random.default_rng(1).integers(0, 256, (5, 7, channels), np.uint8)
    write_still(picture, tmp_path / "a.PNG")
    with Image.open(tmp_path / "a.PNG") as file:
        assert np.array_equal(file, picture)


def test_npy_keeps_values_type_and_name(tmp_path):
    ids = np.array([[-1, 70_000]], np.int32)
    write_still(ids, tmp_path / "a.NPY")
    np.testing.assert_array_equal(np.load(tmp_path / "a.NPY"), ids, strict=True)


def test_depth_is_stretched_from_white_to_grey_on_black():
    depth = np.array([[0.990, 0.992, 1]], np.float32)
    assert viewable(depth)[0, :, 0].tolist() == [255, 48, 0]
    assert viewable(depth[:, 1:])[0, :, 0].tolist() == [255, 0]
    assert not viewable(depth[:, 2:]).any()


def test_neighbouring_ids_look_different_and_none_is_black():
    colors = viewable(np.arange(-1, 1000, dtype=np.int32)[None])[0].astype(int)
    assert not colors[0].any()
    assert np.abs(np.diff(colors, axis=0)).max(axis=1).min() >= 64


@pytest.mark.parametrize("count", [1, 5, 12])
def test_a_sheet_holds_its_frames_in_reading_order(count):
    columns, (width, height) = sheet_layout(count, (641, 360))
    rows = -(-count // columns)
    frames = range(101, 101 + count)
    sheet = contact_sheet(
        (641, 360), frames, lambda frame: np.full((height, width, 3), frame, np.uint8)
    )
    assert sheet.shape == (360, 641, 3)
    centres = [
        sheet[int((row + 0.5) * 360 / rows), int((column + 0.5) * 641 / columns), 0]
        for row, column in np.ndindex(rows, columns)
    ]
    assert centres[:count] == list(frames)
