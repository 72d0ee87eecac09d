import threading

import numpy as np
import pytest

import viewer
from tests.app.scenes import KNEE, answer, command, go_to, save_by_rename, select, studio_of
from viewer.app.editing.controls import Control
from viewer.app.files import file_actions
from viewer.app.files.watching import Watcher
from viewer.app.questions import PathQuestion

NOD = Control("NOD")
TURNED = KNEE + "NECK = 70\n"


def test_closing_asks_only_about_unsaved_work(studio):
    command(studio, "quit")
    assert studio.closed


@pytest.mark.parametrize(("choice", "nod"), [("Save", 20), ("Discard my edits", 0)])
def test_closing_with_unsaved_work(edited, knee, choice, nod):
    command(edited, "quit")
    assert not edited.closed
    answer(edited, choice)
    assert (edited.closed, viewer.load(knee).variables["NOD"]) == (True, nod)


def test_a_bug_in_a_command_does_not_take_unsaved_work_with_it(edited):
    edited.attempt(lambda: 1 / 0)
    assert "ZeroDivisionError" in str(edited.refusal)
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
    file_actions.follow_disk(studio)
    assert studio.scene.variables["NECK"] == 70
    assert studio.selection.node == studio.scene.node("HEAD")
    assert (studio.pose.time, studio.plotted) == (pytest.approx(8 / 24), [NOD])
    np.testing.assert_allclose(studio.navigator.camera.world_to_eye, view, atol=1e-12)


def test_a_reload_forgets_what_has_left_the_file(network):
    studio = studio_of(network, camera="near")
    select(studio, "ball")
    studio.plotted = [Control("translate.x", "/ball")]
    network.write_text('version = 1\nframes = [1, 99]\n[objects.other]\ndraw = "CUBE"\n')
    file_actions.follow_disk(studio)
    assert (studio.selection, studio.plotted, studio.cook_error) == (None, [], None)
    assert studio.playback.last == 99


def test_a_broken_save_keeps_the_last_good_scene_until_it_is_mended(studio, knee):
    good, part = studio.scene, knee.with_name("part.blinn")
    save_by_rename(knee, KNEE + 'READ "part.blinn"\n')
    file_actions.follow_disk(studio)
    assert studio.scene is good
    assert "knee.blinn:11" in str(studio.document.error)
    for text, loads in (("TRAN 1,,\n", False), ("NECK = 1\n", True), ("NECK = 70\n", True)):
        save_by_rename(part, text)
        file_actions.follow_disk(studio)
        assert (studio.document.error is None) == loads
    assert studio.scene.variables["NECK"] == 70


@pytest.mark.parametrize(("choice", "nod"), [("Keep my edits", 20), ("Discard my edits", 0)])
def test_a_change_on_disk_never_silently_takes_unsaved_edits(edited, knee, choice, nod):
    save_by_rename(knee, TURNED)
    file_actions.follow_disk(edited)
    assert (edited.scene.variables["NOD"], edited.document.outdated) == (20, True)
    command(edited, "reload")
    answer(edited, choice)
    assert [edited.scene.variables[name] for name in ("NOD", "NECK")] == [nod, 70]
    assert (edited.document.dirty, edited.document.outdated) == (bool(nod), False)


def test_a_held_back_change_is_read_once_the_edits_are_undone(edited, knee):
    save_by_rename(knee, TURNED)
    file_actions.follow_disk(edited)
    command(edited, "undo")
    assert edited.scene.variables["NECK"] == 70


def test_a_file_that_does_not_open_leaves_the_scene_and_its_edits(edited, tmp_path, network):
    file_actions.open_file(edited, tmp_path / "notes.txt")
    edited.attempt(lambda: answer(edited, "Discard my edits"))
    assert (edited.refusal is not None, edited.scene.variables["NOD"]) == (True, 20)
    file_actions.open_file(edited, network)
    answer(edited, "Discard my edits")
    assert (edited.document.name, edited.refusal) == ("network.toml", None)


def test_the_watcher_wakes_at_each_save_by_rename(knee):
    woken = threading.Semaphore(0)
    watcher = Watcher(woken.release)
    watcher.watch([knee])
    try:
        assert woken.acquire(timeout=30)
        for text in (TURNED, KNEE):
            save_by_rename(knee, text)
            assert woken.acquire(timeout=30)
    finally:
        watcher.close()


def test_browsing_for_a_file(tmp_path, knee):
    (tmp_path / "deeper").mkdir()
    (tmp_path / "notes.txt").touch()
    question = PathQuestion("", "", "", str(tmp_path / "new.blinn"), (".blinn",), print)
    assert question.neighbours() == ["../", "deeper/", "knee.blinn"]
    question.choose("deeper/")
    assert question.path == tmp_path / "deeper" / "new.blinn"
    question.choose("../")
    question.choose("knee.blinn")
    assert question.path == knee


def test_entering_a_folder_goes_into_it(studio, tmp_path):
    (tmp_path / "deeper").mkdir()
    command(studio, "open")
    answer(studio, tmp_path / "deeper")
    assert studio.question.typed == f"{tmp_path}/deeper/"
    command(studio, "save_as")
    answer(studio, tmp_path / "deeper")
    assert studio.question.path == tmp_path / "deeper" / "knee_posed.blinn"
