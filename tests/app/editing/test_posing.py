import numpy as np
import pytest

import viewer
from tests.app.scenes import command, drag, go_to, studio_of
from viewer.app.editing import posing
from viewer.app.editing.controls import Control

X = Control("X")


def studio_with(channel):
    scene = viewer.Scene(frames=(1, 49))
    scene.set("X", channel)
    scene.add("ball", draw="SPHERE", translate=["X", 0, 0])
    return studio_of(scene)


def values(studio, control, *frames):
    return [control.value(studio.scene, frame) for frame in frames]


def test_dragging_a_keyed_channel_keys_it_and_keeps_the_other_keys(studio):
    go_to(studio, 13)
    drag(studio, Control("LKNEE"), -90.0)
    assert values(studio, Control("LKNEE"), 1, 7, 13, 25) == [0, -45, -90, -48]


@pytest.mark.parametrize(
    "formula", ["2 * $T", "$T - 3", "$T > 1", "$F < 2 + 20", "max($T, 1 + 2)", "2 * - 3 + $T * - 1"]
)
def test_dragging_a_formula_shifts_it_and_keeps_its_motion(formula):
    studio = studio_with(formula)
    before = np.array(values(studio, X, 1, 13, 49))
    drag(studio, X, before[0] + 1, before[0] - 7, before[0] + 2.5)
    np.testing.assert_allclose(values(studio, X, 1, 13, 49), before + 2.5)
    assert len(studio.scene.variables["X"].text) <= len(f"({formula}) + 2.5")


def test_a_key_set_in_a_later_lap_of_a_loop_takes_effect():
    studio = studio_with({"keys": [[1, 0], [13, 4], [25, 0]], "loop": True})
    go_to(studio, 31)
    drag(studio, X, 9.0)
    assert values(studio, X, 7, 31) == [9, 9]


def test_a_seamless_loop_stays_seamless():
    studio = studio_with({"keys": [[1, 0], [13, 4], [25, 0]], "loop": True})
    go_to(studio, 25)
    drag(studio, X, 2.0)
    assert values(studio, X, 1, 24.999) == pytest.approx([2, 2], abs=1e-3)


def test_keys_in_a_subnet_land_on_its_own_clock(knee):
    scene = viewer.Scene(fps=48, frames=(1, 49))
    scene.add("man", source=knee, time_offset=0.25)
    studio, control = studio_of(scene), Control("man/LKNEE")
    go_to(studio, 13)
    drag(studio, control, 33.0)
    assert values(studio, control, 13) == [33]
    assert scene.variables["man/LKNEE"].frames.tolist() == [1, 13, 25]


def test_one_component_of_a_parameter_is_posed_and_undone_to_unset(network):
    studio = studio_of(network)
    ball = studio.scene.node("ball")
    drag(studio, Control("scale.y", ball.path), 3.0)
    assert ball.get("scale") == (1, 3, 1)
    command(studio, "undo")
    assert "scale" not in ball.parameters


def test_the_interpolation_of_the_key_under_the_playhead(studio):
    found = [posing.interpolation_at(studio.scene, Control("LKNEE"), at) for at in (1, 2, 25)]
    assert found == ["linear", None, "smooth"]


@pytest.mark.parametrize(
    ("subnet_offset", "child_offset", "frame"), [(0, 1, 13), (0.5, 1, 25), (0.5, 0, 25)]
)
def test_a_subnets_variable_is_keyed_on_the_subnets_own_clock(subnet_offset, child_offset, frame):
    scene = viewer.Scene()
    keys = {"keys": [[1, 0], [49, 0]]}
    scene.add("net", kind="subnet", variables={"X": keys}, time_offset=subnet_offset)
    scene.add("ball", inside="net", translate=["X", 0, 0], time_offset=child_offset)
    scene.set("net/X", posing.posed(scene, Control("net/X"), 13, 7))
    assert scene.variables["net/X"].frames.tolist() == [1, frame, 49]
    assert scene.node("ball").world_transform(0.5)[3, 0] == 7


def test_a_time_offset_is_keyed_on_the_clock_before_it():
    scene = viewer.Scene()
    scene.add("ball", time_offset={"keys": [[1, 1], [49, 1]]})
    curve = posing.posed(scene, Control("time_offset", "/ball"), 13, 2)
    assert curve.frames.tolist() == [1, 13, 49]
    assert scene.key_frames("ball") == [1, 49]
