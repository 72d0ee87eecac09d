import numpy as np
import pytest

import viewer
from tests.app.scenes import KNEE, command, go_to, save_by_rename, select, studio_of
from viewer.app.editing.controls import Control
from viewer.app.files import prompts

NOD = Control("NOD")
TURNED = KNEE + "NECK = 70\n"


def studio_with(channel):
    scene = viewer.Scene(frames=(1, 49))
    scene.set("X", channel)
    scene.add("ball", draw="SPHERE", translate=["X", 0, 0])
    return studio_of(scene)


def test_a_first_key_keeps_the_range_of_a_scene_that_had_none():
    scene = viewer.Scene()
    scene.add("ball", rotate=[0, 0, "90 * $T"], translate=[1, 0, 0])
    studio = studio_of(scene)
    go_to(studio, 50)
    select(studio, "ball")
    command(studio, "key")
    assert (studio.playback.first, studio.playback.last) == (1, 241)


def test_a_frame_that_cannot_be_cooked_keeps_the_last_pose():
    studio = studio_with("sqrt(1 - $T)")
    go_to(studio, 40)
    assert (studio.cook_error is not None, studio.pose.time) == (True, 0)
    go_to(studio, 13)
    assert (studio.cook_error, studio.pose.time) == (None, 0.5)


def test_a_bug_in_a_command_does_not_take_unsaved_work_with_it(edited):
    edited.attempt(lambda: 1 / 0)
    assert "ZeroDivisionError" in str(edited.action_error)
    command(edited, "undo")
    with pytest.raises(ZeroDivisionError):
        edited.attempt(lambda: 1 / 0)


def test_a_reload_keeps_time_camera_selection_and_plot(studio, knee):
    go_to(studio, 9)
    select(studio, "HEAD")
    command(studio, "follow")
    studio.plotted = [NOD]
    view = studio.navigator.camera.world_to_eye
    save_by_rename(knee, TURNED)
    prompts.follow_disk(studio)
    assert studio.scene.variables["NECK"] == 70
    assert studio.selection.node == studio.scene.node("HEAD")
    assert (studio.pose.time, studio.plotted) == (pytest.approx(8 / 24), [NOD])
    np.testing.assert_allclose(studio.navigator.camera.world_to_eye, view, atol=1e-12)


def test_a_reload_forgets_what_has_left_the_file(network):
    studio = studio_of(network, camera="near")
    select(studio, "ball")
    studio.plotted = [Control("translate.x", "/ball")]
    network.write_text('version = 1\nframes = [1, 99]\n[objects.other]\ndraw = "CUBE"\n')
    prompts.follow_disk(studio)
    assert (studio.selection, studio.plotted, studio.cook_error) == (None, [], None)
    assert studio.playback.last == 99


@pytest.mark.parametrize(("setting", "printed"), [("1", 1), ("", 0)])
def test_a_repeated_bug_prints_its_traceback_once_if_asked(
    edited, monkeypatch, capsys, setting, printed
):
    def divide():
        return 1 / 0

    monkeypatch.setenv("BLOBBY_TRACEBACK", setting)
    for _ in range(3):
        edited.attempt(divide)
    assert capsys.readouterr().err.count("in divide") == printed
    assert (edited.document.dirty, edited.scene.variables["NOD"]) == (True, 20)


def test_a_reload_with_another_rate_keeps_the_time_and_the_pace(studio, knee):
    go_to(studio, 7)
    save_by_rename(knee, KNEE.replace("SPAN", "FPS 48\nSPAN"))
    prompts.follow_disk(studio)
    assert studio.playback.frame == 13
    command(studio, "play")
    studio.advance(0.125)
    studio.cook()
    assert studio.pose.time == pytest.approx(0.25 + 0.125)
