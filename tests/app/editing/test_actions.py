import numpy as np
import pytest

from tests.app.scenes import answer, command, drag, go_to, select, studio_of
from viewer.app.editing import actions
from viewer.app.editing.controls import Control


def values(studio, control, *frames):
    return [control.value(studio.scene, frame) for frame in frames]


def test_keying_and_deleting_the_selections_keys(studio):
    select(studio, "HEAD")
    command(studio, "key")
    go_to(studio, 11)
    drag(studio, Control("NOD"), 30.0)
    assert values(studio, Control("NOD"), 1, 6, 11) == [0, 15, 30]
    assert actions.key_frames(studio).tolist() == [1, 11]
    command(studio, "unkey", "last_key", "unkey")
    assert [studio.scene.variables[name] for name in ("NOD", "NECK")] == [0, 0]


@pytest.mark.parametrize("name", [name for name in actions.PRE_TRANSFORM_EDITS if name != "Reset"])
def test_pre_transform_operations_do_not_move_the_object_and_can_be_undone(network, name):
    studio = studio_of(network)
    ball = studio.scene.node("ball")
    ball.set(rotate=[10, 20, 30], scale=[1, 2, 3], pre_transform={"translate": [0, 1, 0]})
    before = ball.breakdown(0)
    actions.edit_pre_transform(studio, ball, name)
    np.testing.assert_allclose(ball.world_transform(0), before["W"], atol=1e-9)
    assert not np.allclose(ball.pre_transform, before["P"])
    command(studio, "undo")
    np.testing.assert_equal(ball.breakdown(0), before)


def test_cleaning_an_animated_object_asks_first(network):
    studio = studio_of(network, time=0.5)
    arm = studio.scene.node("arm")
    actions.edit_pre_transform(studio, arm, "Clean all")
    assert (arm.time_dependent, studio.document.dirty) == (True, False)
    answer(studio, "Keep only this pose")
    np.testing.assert_allclose(arm.world_transform(0)[3, :3], [1, 0, 1], atol=1e-12)
    command(studio, "undo")
    assert arm.time_dependent


def test_posing_during_playback_pauses_and_keys_one_whole_frame(studio):
    command(studio, "play")
    for value in (-10.0, -20.0):
        studio.advance(0.26)  # 6.24 frames
        actions.pose(studio, Control("LKNEE"), value)
    assert studio.scene.variables["LKNEE"].frames.tolist() == [1, 7, 25]
