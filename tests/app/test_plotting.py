import numpy as np
import pytest

import viewer
from tests.app.scenes import select, studio_of
from tests.formats.fbx.builder import TRIANGLE, File
from viewer.anim.curve import RotationTrack
from viewer.app import plotting
from viewer.app.panels import theme
from viewer.scene.operations import Operation
from viewer.xform import quaternion

POPS = [137, 501, 998, 1500, 1777, 2310, 2903]


@pytest.fixture
def pops(tmp_path):
    """3,000 frames, of which seven jump by 90 degrees about x. Y stays beyond a quarter turn."""
    head = "HIERARCHY\nROOT Hips\n{\nOFFSET 0 0 0\nCHANNELS 3 Zrotation Yrotation Xrotation\n"
    head += "End Site\n{\nOFFSET 0 1 0\n}\n}\nMOTION\nFrames: 3000\nFrame Time: 0.01\n"
    path = tmp_path / "pops.bvh"
    path.write_text(head + "".join(f"0 200 {90 * (f in POPS)}\n" for f in range(1, 3001)))
    return path


def test_a_capture_shows_its_own_channels(pops):
    scene = viewer.load(pops)
    rows = plotting.recorded_rows(scene.node("Hips"))
    assert {row.label: row.controls[0].value(scene, 137) for row in rows} == {
        "Zrotation": 0,
        "Yrotation": 200,
        "Xrotation": 90,
    }
    assert rows[2].controls[0].label == "Hips Xrotation"


def test_every_pop_is_drawn_to_its_full_height(pops, show):
    studio = studio_of(pops)
    select(studio, "Hips")
    studio.plotted = [*plotting.recorded_rows(studio.selection.node)[2].controls]
    screen = show(studio)
    row = screen.pixels()[round(screen.key_place(1, 80)[1])]
    color = np.multiply([*theme.CURVES[0]][:3], 255)
    columns = np.flatnonzero(np.abs(row[:620] - color).max(axis=1) < 70)
    spikes = [run.mean() for run in np.split(columns, np.flatnonzero(np.diff(columns) > 1) + 1)]
    assert spikes == pytest.approx([screen.key_place(frame)[0] for frame in POPS], abs=2)


def test_quaternions_plot_as_degrees_that_do_not_wrap():
    scene, frames = viewer.Scene(), np.arange(1.0, 14)
    track = RotationTrack(frames, quaternion.from_axis_angle([0, 1, 0], 40 * (frames - 1)))
    node = scene.add("wheel", operations=[Operation.quaternion(*track.channels())])
    (row,) = plotting.recorded_rows(node)
    angles = np.array([control.sample(scene, frames) for control in row.controls])
    np.testing.assert_allclose(angles, np.outer([0, 40, 0], frames - 1), atol=1e-6)
    assert [control.label for control in row.controls] == [f"wheel rotate.{a}" for a in "xyz"]


def test_world_position_height_and_speed():
    scene = viewer.Scene(frames=(1, 49), up="y")
    scene.floor = -1
    scene.add("cart", translate=["3 * $T", "4 * $T", 0])
    rows = plotting.world_rows(scene.add("load", parent="cart", translate=[0, 1, 2]))
    values = [control.value(scene, 25) for row in rows for control in row.controls]
    assert values == pytest.approx([3, 5, 2, 6, 5])
    trace = plotting.trace(scene, rows[1].controls[0], 1, 49, 4)
    assert (trace.lows[0], trace.highs[-1]) == pytest.approx((2, 10))


def test_an_fbx_model_shows_its_factors_by_name_and_its_own_keys(tmp_path):
    file = File()
    model, _ = file.mesh("arm", *TRIANGLE, RotationPivot=(1, 2, 3), PreRotation=(10, 20, 30))
    file.key(model, "R", 0, [(0, 0), (24, 720)], 5)
    file.key(model, "Visibility", [(0, 1), (24, 0)])
    scene = file.load(tmp_path)
    assert plotting.named_factors(scene.node("arm"), 0.5) == [
        ("rotate pivot", [1, 2, 3]),
        ("pre-rotation", [10, 20, 30]),
        ("rotate", [0, 360, 5]),
        ("inverse rotate pivot", [1, 2, 3]),
    ]
    rows = plotting.recorded_rows(scene.node("arm"))
    keys = {row.label: row.controls[0].channel(scene).values.tolist() for row in rows}
    assert keys == {"rotate.y": [0, 720], "visibility": [1, 0]}
