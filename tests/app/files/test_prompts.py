from functools import partial

import numpy as np
import pytest

import viewer
from tests.app.scenes import KNEE, SPOILT, answer, command, save_by_rename, spoil, studio_of
from tests.formats.bvh.people import Person
from tests.rig.retarget.characters import Character
from viewer.app.editing import actions
from viewer.app.editing.controls import Control
from viewer.app.files import prompts
from viewer.app.files.document import Document
from viewer.app.files.prompts import PathQuestion
from viewer.cli.opener import SceneOpener

NOD = Control("NOD")
TURNED = KNEE + "NECK = 70\n"


def opened(studio, *names, **options):
    """Show what the command line would."""
    source = SceneOpener(**options)
    studio.show(Document(partial(source.load, *map(str, names)), source.overrides))
    studio.playback.seek(1)
    return studio


def test_closing_asks_only_about_unsaved_work(studio):
    command(studio, "quit")
    assert studio.closed


@pytest.mark.parametrize(("choice", "nod"), [("Save", 20), ("Discard my edits", 0)])
def test_closing_with_unsaved_work(edited, knee, choice, nod):
    command(edited, "quit")
    assert not edited.closed
    answer(edited, choice)
    assert (edited.closed, viewer.load(knee).variables["NOD"]) == (True, nod)


@pytest.mark.parametrize(("choice", "nod"), [("Keep my edits", 20), ("Discard my edits", 0)])
def test_a_change_on_disk_never_silently_takes_unsaved_edits(edited, knee, choice, nod):
    save_by_rename(knee, TURNED)
    prompts.follow_disk(edited)
    assert (edited.scene.variables["NOD"], edited.document.outdated) == (20, True)
    command(edited, "reload")
    answer(edited, choice)
    assert [edited.scene.variables[name] for name in ("NOD", "NECK")] == [nod, 70]
    assert (edited.document.dirty, edited.document.outdated) == (bool(nod), False)


def test_a_held_back_change_is_read_once_the_edits_are_undone(edited, knee):
    save_by_rename(knee, TURNED)
    prompts.follow_disk(edited)
    command(edited, "undo")
    assert edited.scene.variables["NECK"] == 70


def test_a_file_that_does_not_open_leaves_the_scene_and_its_edits(edited, tmp_path, network):
    prompts.open_file(edited, tmp_path / "notes.txt")
    edited.attempt(lambda: answer(edited, "Discard my edits"))
    assert (edited.action_error is not None, edited.scene.variables["NOD"]) == (True, 20)
    prompts.open_file(edited, network)
    answer(edited, "Discard my edits")
    assert (edited.document.name, edited.action_error) == ("network.toml", None)


def test_browsing_for_a_file(tmp_path, knee):
    (tmp_path / "deeper").mkdir()
    (tmp_path / "notes.txt").touch()
    question = PathQuestion("", "", "", str(tmp_path / "new.blinn"), (".blinn",), print)
    assert question.listing() == ["../", "deeper/", "knee.blinn"]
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


def test_saving_as_an_existing_file_asks(edited, tmp_path):
    other = tmp_path / "other.blinn"
    other.write_text("DRAW CUBE\n")
    command(edited, "save_as")
    answer(edited, other)
    assert other.read_text() == "DRAW CUBE\n"
    answer(edited, "Replace")
    assert viewer.load(other).variables["NOD"] == 20


@SPOILT
def test_overwriting_gives_the_text_as_read_with_the_edits(edited, knee, how):
    spoil(knee, how)
    command(edited, "save")
    answer(edited, "Write it again" if how == "deleted" else "Overwrite")
    assert knee.read_text() == KNEE.replace("NOD = 0", "NOD = 20")
    assert (edited.question, edited.document.dirty) == (None, False)


def test_keeping_both_with_a_broken_file_offers_the_other_ways(edited, knee):
    spoil(knee, "broken")
    command(edited, "save")
    answer(edited, "Keep both")
    assert "knee.blinn:11" in edited.question.text
    assert list(edited.question.choices) == ["Save as...", "Overwrite"]


def test_a_failed_save_asks_again_before_closing(edited, tmp_path):
    prompts.ask_to_save_as(edited, lambda: prompts.close(edited))
    answer(edited, tmp_path / "no such folder" / "a.blinn")
    assert "cannot write" in edited.question.text
    assert (edited.closed, edited.document.dirty) == (False, True)
    answer(edited, edited.question.path)
    assert edited.closed


def test_an_edit_that_blinn_cannot_hold_is_offered_a_toml_file(studio, knee):
    actions.pose(studio, Control("translate.x", studio.scene.node("HEAD").path), 2.0)
    command(studio, "save")
    answer(studio, studio.question.path)
    assert viewer.load(knee.with_name("knee_posed.toml")).node("HEAD").get("translate")[0] == 2
    assert knee.read_text() == KNEE


def test_a_command_line_override_is_saved_under_a_new_name(studio, knee):
    opened(studio, knee, settings=(("LKNEE", "5"),))
    command(studio, "save")
    assert "--set LKNEE=5" in studio.question.text
    answer(studio, studio.question.path)
    actions.pose(studio, Control("LKNEE"), 20.0)
    command(studio, "save", "reload")
    assert (studio.question, studio.scene.variables["LKNEE"]) == (None, 20)
    assert knee.read_text() == KNEE


def test_a_performance_is_not_saved_into_its_rig(studio, knee, tmp_path):
    Person().write(tmp_path / "take.bvh")
    opened(studio, tmp_path / "take.bvh", rig=str(knee))
    assert studio.document.name == "take.bvh"
    actions.pose(studio, NOD, 20.0)
    command(studio, "save")
    answer(studio, studio.question.path)
    saved = tmp_path / "take_posed.blinn"
    assert saved.read_text().startswith('READ "knee.blinn"\n')
    assert (NOD.value(viewer.load(saved), 1), knee.read_text()) == (20, KNEE)


@pytest.mark.parametrize("rig", [None, "blobby_man"])
def test_a_line_up_is_saved_as_a_toml_scene(studio, tmp_path, rig):
    takes = [tmp_path / "one.bvh", tmp_path / "two.bvh"]
    for take in takes:
        Person().write(take)
    posed = opened(studio, *takes, rig=rig).scene.cook(0.1).shape_worlds()
    assert studio.document.name == "2 scenes"
    command(studio, "save")
    answer(studio, tmp_path / "both")
    again = viewer.load(tmp_path / "both.toml")
    np.testing.assert_allclose(again.cook(0.1).shape_worlds(), posed, atol=1e-9)


def test_a_rescue_replaces_nothing_and_holds_any_edit(edited, knee):
    for name in ("knee_rescued.blinn", "knee_rescued2.blinn"):
        assert prompts.rescue(edited) == f"Your unsaved edits are in {knee.with_name(name)}"
    actions.pose(edited, Control("translate.x", edited.scene.node("HEAD").path), 2.0)
    prompts.rescue(edited)
    again = viewer.load(knee.with_name("knee_rescued.toml"))
    assert (again.variables["knee/NOD"], again.node("HEAD").get("translate")[0]) == (20, 2)


def test_a_rescue_gets_past_a_bug_in_one_writer(edited, knee, monkeypatch, capsys):
    monkeypatch.setenv("BLOBBY_TRACEBACK", "1")
    monkeypatch.setattr("viewer.formats.blinn.writer.saved_bytes", lambda *_: 1 / 0)
    assert prompts.rescue(edited).endswith("knee_rescued.toml")
    assert viewer.load(knee.with_name("knee_rescued.toml")).variables["knee/NOD"] == 20
    assert "Traceback" in capsys.readouterr().err


def test_a_rescue_goes_home_when_the_current_folder_is_gone(tmp_path, monkeypatch):
    studio = studio_of("wave")
    actions.pose(studio, NOD, 20.0)
    (tmp_path / "gone").mkdir()
    monkeypatch.chdir(tmp_path / "gone")
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "gone").rmdir()
    prompts.rescue(studio)
    assert NOD.value(viewer.load(tmp_path / "wave_rescued.blinn"), 1) == 20


def test_a_rescue_that_fails_says_why_and_hides_no_other_exception(edited, monkeypatch):
    def refuse(path):
        raise viewer.SceneError("the disk is full")

    monkeypatch.setattr(edited.document, "write", refuse)
    assert prompts.rescue(edited) == "Your unsaved edits could not be written: the disk is full"


def test_a_changed_up_axis_is_offered_a_toml_file(studio, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    opened(studio, "walk", up="y")
    actions.pose(studio, NOD, 20.0)
    command(studio, "save")
    answer(studio, studio.question.path)
    again = viewer.load(tmp_path / "walk_posed.toml")
    assert (again.up, Control("walk/NOD").value(again, 1)) == ("y", 20)


def test_a_characters_performance_is_saved_as_a_toml_scene(studio, tmp_path):
    rig, take = Character().write(tmp_path), Person().write(tmp_path / "take.bvh")
    posed = opened(studio, take, rig=str(rig)).scene.cook(0.5).bounds()
    command(studio, "save")
    answer(studio, studio.question.path)
    np.testing.assert_allclose(viewer.load(tmp_path / "take_posed.toml").cook(0.5).bounds(), posed)
