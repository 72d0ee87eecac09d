import numpy as np
import pytest

import viewer
from tests.app.scenes import (
    KNEE,
    SPOILT,
    answer,
    command,
    drag,
    go_to,
    save_by_rename,
    select,
    spoil,
    studio_of,
)
from viewer.app.editing import actions
from viewer.app.editing.controls import Control
from viewer.app.files import prompts

NOD = Control("NOD")
TURNED = KNEE + "NECK = 70\n"


def test_a_broken_save_keeps_the_last_good_scene_until_it_is_mended(studio, knee):
    good, part = studio.scene, knee.with_name("part.blinn")
    save_by_rename(knee, KNEE + 'READ "part.blinn"\n')
    prompts.follow_disk(studio)
    assert studio.scene is good
    assert "knee.blinn:11" in str(studio.document.error)
    for text, loads in (("TRAN 1,,\n", False), ("NECK = 1\n", True), ("NECK = 70\n", True)):
        save_by_rename(part, text)
        prompts.follow_disk(studio)
        assert (studio.document.error is None) == loads
    assert studio.scene.variables["NECK"] == 70


def test_saving_keeps_comments_and_undo(edited, knee):
    select(edited, "HEAD")
    command(edited, "save")
    assert knee.read_text() == KNEE.replace("NOD = 0", "NOD = 20")
    assert (edited.document.dirty, edited.selection.node.name) == (False, "HEAD")
    prompts.follow_disk(edited)
    command(edited, "undo")
    assert (edited.document.dirty, edited.scene.variables["NOD"]) == (True, 0)


def test_a_posed_and_keyed_toml_scene_reloads_to_the_same_pose(network):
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


def test_saving_a_blinn_scene_as_a_toml_scene(edited, tmp_path):
    posed = edited.scene.cook(0.4).shape_worlds()
    command(edited, "save_as")
    answer(edited, tmp_path / "posed.toml")
    command(edited, "undo")
    np.testing.assert_allclose(edited.scene.cook(0.4).shape_worlds(), posed, atol=1e-9)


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
    prompts.follow_disk(studio)
    assert (studio.document.error is None) == (how == "changed")


def test_saving_does_not_cancel_a_change_to_a_file_that_is_read(knee):
    top = knee.with_name("top.blinn")
    top.write_text('READ "knee.blinn"\n')
    studio = studio_of(top)
    actions.pose(studio, NOD, 20.0)
    knee.write_text(TURNED)
    command(studio, "save")
    prompts.follow_disk(studio)
    assert [studio.scene.variables[name] for name in ("NOD", "NECK")] == [20, 70]


@pytest.mark.parametrize("saves", [1, 2])
@pytest.mark.parametrize(
    ("kind", "control"),
    [("knee", NOD), ("network", Control("translate.z", "/ball"))],
    ids=["blinn", "toml"],
)
def test_the_pose_stays_in_the_window_after_a_save(request, kind, control, saves):
    file = request.getfixturevalue(kind)
    studio = studio_of(file)
    for value in (20.0, 35.0)[:saves]:
        drag(studio, control, value)
        posed = studio.pose.worlds()
        command(studio, "save")
    assert (studio.question, studio.document.dirty) == (None, False)
    assert control.value(studio.scene, 1) == control.value(viewer.load(file), 1) == value
    np.testing.assert_allclose(studio.pose.worlds(), posed, atol=1e-12)


def test_only_a_line_up_is_named_by_its_count_of_scenes(knee):
    scene = viewer.Scene()
    scene.add("man", source=knee)
    scene.add("ball", draw="SPHERE")
    assert studio_of(scene).document.name == "untitled"


def test_an_undo_past_the_last_save_is_kept_through_a_reload(edited, knee):
    command(edited, "save", "undo")
    save_by_rename(knee, knee.read_text() + "NECK = 70\n")
    edited.reload(keep_edits=True)
    assert [edited.scene.variables[name] for name in ("NOD", "NECK")] == [0, 70]


def test_undoing_a_kept_edit_gives_the_value_that_is_now_on_disk(edited, knee):
    save_by_rename(knee, KNEE.replace("NOD = 0", "NOD = -33"))
    edited.reload(keep_edits=True)
    assert edited.scene.variables["NOD"] == 20
    command(edited, "undo")
    assert edited.scene.variables["NOD"] == -33
