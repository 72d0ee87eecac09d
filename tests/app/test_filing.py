import threading

import numpy as np
import pytest

import viewer
from tests.app.scenes import KNEE, answer, command, go_to, save_by_rename, select, studio_of
from viewer.app import actions, filing
from viewer.app.controls import Control
from viewer.app.document import Document
from viewer.app.questions import PathQuestion
from viewer.app.watching import Watcher

NOD = Control("NOD")
TURNED = KNEE + "NECK = 70\n"


@pytest.fixture
def edited(studio):
    actions.pose(studio, NOD, 20.0)
    studio.cook()
    return studio


def test_saving_keeps_comments_and_undo(edited, knee):
    select(edited, "HEAD")
    command(edited, "save")
    assert knee.read_text() == KNEE.replace("NOD = 0", "NOD = 20")
    assert (edited.document.dirty, edited.selection.node.name) == (False, "HEAD")
    filing.follow_disk(edited)
    command(edited, "undo")
    assert (edited.document.dirty, edited.scene.variables["NOD"]) == (True, 0)


def test_a_posed_and_keyed_network_reloads_to_the_same_pose(network):
    studio = studio_of(network)
    select(studio, "ball")
    command(studio, "key")
    go_to(studio, 20)
    actions.pose(studio, Control("translate.z", "/ball"), 2.0)
    actions.pose(studio, Control("translate.x", "/arm"), 5.0)
    posed = studio.scene.cook(0.4).worlds()
    command(studio, "save")
    assert "# An arm with a ball." in network.read_text()
    np.testing.assert_allclose(viewer.load(network).cook(0.4).worlds(), posed, atol=1e-9)


def test_hiding_survives_saving_and_reloading_but_is_not_saved(edited, knee):
    edited.document.toggle_visible(edited.scene.node("HEAD"))
    command(edited, "save", "reload")
    assert not edited.scene.node("HEAD").get("display")
    assert viewer.load(knee).node("HEAD").get("display")


def test_a_command_line_override_does_not_undo_a_saved_edit(studio, knee):
    def source():
        scene = viewer.load(knee)
        scene.set("NOD", 5)
        return scene

    studio.show(Document(source))
    actions.pose(studio, NOD, 20.0)
    command(studio, "save", "save")
    assert viewer.load(knee).variables["NOD"] == 20


def test_a_bundled_scene_is_saved_elsewhere(tmp_path):
    studio = studio_of("wave")
    bundled = studio.scene.file
    text = bundled.read_bytes()
    actions.pose(studio, NOD, 20.0)
    command(studio, "save")
    answer(studio, bundled)
    assert "own scenes" in studio.question.text
    answer(studio, "Choose another name")
    answer(studio, tmp_path / "mine")
    assert (studio.scene.file, studio.document.dirty) == (tmp_path / "mine.blinn", False)
    assert NOD.value(viewer.load(tmp_path / "mine.blinn"), 1) == 20
    assert bundled.read_bytes() == text


def test_a_file_that_someone_else_changed_is_not_overwritten_unasked(edited, knee):
    knee.write_text(TURNED)
    command(edited, "save")
    assert knee.read_text() == TURNED
    answer(edited, "Overwrite")
    assert [viewer.load(knee).variables[name] for name in ("NOD", "NECK")] == [20, 0]


def test_both_sets_of_changes_can_be_kept(edited, knee):
    knee.write_text(TURNED)
    command(edited, "save")
    answer(edited, "Keep both")
    assert knee.read_text() == TURNED.replace("NOD = 0", "NOD = 20")


def test_saving_a_blinn_scene_as_a_network(edited, tmp_path):
    posed = edited.scene.cook(0.4).shape_worlds()
    command(edited, "save_as")
    answer(edited, tmp_path / "posed.toml")
    command(edited, "undo")
    np.testing.assert_allclose(edited.scene.cook(0.4).shape_worlds(), posed, atol=1e-9)


def test_saving_as_an_existing_file_asks(edited, tmp_path):
    other = tmp_path / "other.blinn"
    other.write_text("DRAW CUBE\n")
    command(edited, "save_as")
    answer(edited, other)
    assert other.read_text() == "DRAW CUBE\n"
    answer(edited, "Replace")
    assert viewer.load(other).variables["NOD"] == 20


def test_closing_asks_only_about_unsaved_work(studio):
    command(studio, "quit")
    assert studio.closed


@pytest.mark.parametrize(("choice", "nod"), [("Save", 20), ("Discard my edits", 0)])
def test_closing_with_unsaved_work(edited, knee, choice, nod):
    command(edited, "quit")
    assert not edited.closed
    answer(edited, choice)
    assert (edited.closed, viewer.load(knee).variables["NOD"]) == (True, nod)


def test_a_failed_save_neither_closes_nor_loses_the_edits(edited, tmp_path):
    filing.ask_to_save_as(edited, lambda: filing.close(edited))
    edited.attempt(lambda: answer(edited, tmp_path / "no such folder" / "a.blinn"))
    assert "cannot write" in str(edited.refusal)
    assert (edited.closed, edited.document.dirty) == (False, True)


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
    filing.follow_disk(studio)
    assert studio.scene.variables["NECK"] == 70
    assert studio.selection.node == studio.scene.node("HEAD")
    assert (studio.pose.time, studio.plotted) == (pytest.approx(8 / 24), [NOD])
    np.testing.assert_allclose(studio.navigator.camera.world_to_eye, view, atol=1e-12)


def test_a_reload_forgets_what_has_left_the_file(network):
    studio = studio_of(network, camera="near")
    select(studio, "ball")
    studio.plotted = [Control("translate.x", "/ball")]
    network.write_text('version = 1\nframes = [1, 99]\n[objects.other]\ndraw = "CUBE"\n')
    filing.follow_disk(studio)
    assert (studio.selection, studio.plotted, studio.cook_error) == (None, [], None)
    assert studio.playback.last == 99


def test_a_broken_save_keeps_the_last_good_scene_until_it_is_mended(studio, knee):
    good, part = studio.scene, knee.with_name("part.blinn")
    save_by_rename(knee, KNEE + 'READ "part.blinn"\n')
    filing.follow_disk(studio)
    assert studio.scene is good
    assert "knee.blinn:11" in str(studio.document.error)
    for text, loads in (("TRAN 1,,\n", False), ("NECK = 1\n", True), ("NECK = 70\n", True)):
        save_by_rename(part, text)
        filing.follow_disk(studio)
        assert (studio.document.error is None) == loads
    assert studio.scene.variables["NECK"] == 70


@pytest.mark.parametrize(("choice", "nod"), [("Keep my edits", 20), ("Discard my edits", 0)])
def test_a_change_on_disk_never_silently_takes_unsaved_edits(edited, knee, choice, nod):
    save_by_rename(knee, TURNED)
    filing.follow_disk(edited)
    assert (edited.scene.variables["NOD"], edited.document.outdated) == (20, True)
    command(edited, "reload")
    answer(edited, choice)
    assert [edited.scene.variables[name] for name in ("NOD", "NECK")] == [nod, 70]
    assert (edited.document.dirty, edited.document.outdated) == (bool(nod), False)


def test_a_held_back_change_is_read_once_the_edits_are_undone(edited, knee):
    save_by_rename(knee, TURNED)
    filing.follow_disk(edited)
    command(edited, "undo")
    assert edited.scene.variables["NECK"] == 70


def test_a_file_that_does_not_open_leaves_the_scene_and_its_edits(edited, tmp_path, network):
    filing.open_file(edited, tmp_path / "notes.txt")
    edited.attempt(lambda: answer(edited, "Discard my edits"))
    assert (edited.refusal is not None, edited.scene.variables["NOD"]) == (True, 20)
    filing.open_file(edited, network)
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
