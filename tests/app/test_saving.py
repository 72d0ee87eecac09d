from functools import partial

import numpy as np
import pytest

import viewer
from tests.app.scenes import KNEE, answer, command, go_to, select, studio_of
from tests.formats.bvh.people import Person
from viewer.app import actions
from viewer.app.editing.controls import Control
from viewer.app.files import file_actions, save_prompts
from viewer.app.files.document import Document
from viewer.cli.source import Source

NOD = Control("NOD")
TURNED = KNEE + "NECK = 70\n"


def test_saving_keeps_comments_and_undo(edited, knee):
    select(edited, "HEAD")
    command(edited, "save")
    assert knee.read_text() == KNEE.replace("NOD = 0", "NOD = 20")
    assert (edited.document.dirty, edited.selection.node.name) == (False, "HEAD")
    file_actions.follow_disk(edited)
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


def spoil(path, how):
    if how == "deleted":
        path.unlink()
    else:
        path.write_text(path.read_text() + {"broken": "[TRAN 1,,\n", "changed": "# mine\n"}[how])


def opened(studio, *names, **options):
    """Show what the command line would."""
    source = Source(**options)
    studio.show(Document(partial(source.load, *map(str, names)), source.overrides))
    studio.playback.seek(1)
    return studio


SPOILT = pytest.mark.parametrize("how", ["deleted", "broken", "changed"])


@SPOILT
def test_overwriting_gives_the_text_as_read_with_the_edits(edited, knee, how):
    spoil(knee, how)
    command(edited, "save")
    answer(edited, "Write it again" if how == "deleted" else "Overwrite")
    assert knee.read_text() == KNEE.replace("NOD = 0", "NOD = 20")
    assert (edited.question, edited.document.dirty) == (None, False)


@SPOILT
@pytest.mark.parametrize("folder", [".", "far"])
@pytest.mark.parametrize("kind", ["knee", "network"])
def test_save_as_does_not_need_the_old_file(request, tmp_path, kind, folder, how):
    file = request.getfixturevalue(kind)
    studio = studio_of(file)
    actions.pose(studio, NOD if kind == "knee" else Control("translate.z", "/ball"), 2.0)
    posed = studio.scene.cook(0.4).worlds()
    spoil(file, how)
    (tmp_path / folder).mkdir(exist_ok=True)
    command(studio, "save_as")
    answer(studio, tmp_path / folder / "kept")
    file.unlink(missing_ok=True)
    again = viewer.load(tmp_path / folder / f"kept{file.suffix}")
    np.testing.assert_allclose(again.cook(0.4).worlds(), posed, atol=1e-12)


@SPOILT
def test_a_file_that_the_scene_reads_does_not_stop_a_save(knee, how):
    top = knee.with_name("top.blinn")
    top.write_text('READ "knee.blinn"\nNOD = 1\n')
    studio = studio_of(top)
    actions.pose(studio, NOD, 20.0)
    spoil(knee, how)
    command(studio, "save")
    assert (top.read_text(), studio.document.dirty) == ('READ "knee.blinn"\nNOD = 20\n', False)
    file_actions.follow_disk(studio)
    assert (studio.document.error is None) == (how == "changed")


def test_saving_does_not_cancel_a_change_to_a_file_that_is_read(knee):
    top = knee.with_name("top.blinn")
    top.write_text('READ "knee.blinn"\n')
    studio = studio_of(top)
    actions.pose(studio, NOD, 20.0)
    knee.write_text(TURNED)
    command(studio, "save")
    file_actions.follow_disk(studio)
    assert [studio.scene.variables[name] for name in ("NOD", "NECK")] == [20, 70]


def test_keeping_both_with_a_broken_file_offers_the_other_ways(edited, knee):
    spoil(knee, "broken")
    command(edited, "save")
    answer(edited, "Keep both")
    assert "knee.blinn:11" in edited.question.text
    assert list(edited.question.choices) == ["Save as...", "Overwrite"]


def test_a_failed_save_asks_again_before_closing(edited, tmp_path):
    save_prompts.ask_to_save_as(edited, lambda: file_actions.close(edited))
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
def test_a_line_up_is_saved_as_a_network(studio, tmp_path, rig):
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
    assert save_prompts.rescue(edited.document) == knee.with_name("knee_rescued.blinn")
    assert save_prompts.rescue(edited.document) == knee.with_name("knee_rescued2.blinn")
    actions.pose(edited, Control("translate.x", edited.scene.node("HEAD").path), 2.0)
    again = viewer.load(save_prompts.rescue(edited.document))
    assert (again.variables["knee/NOD"], again.node("HEAD").get("translate")[0]) == (20, 2)
