import numpy as np
import pytest

import viewer
from tests.app.scenes import KNEE, answer, drag, studio_of
from tests.formats.gltf.builder import character
from viewer.app.editing import actions
from viewer.app.editing.controls import Control
from viewer.app.files import drafts, prompts, recovery, state
from viewer.app.files.document import Document
from viewer.app.files.recovery import Recovery
from viewer.app.studio import Studio, ViewerOptions


def abandon(studio):
    keeper = drafts.Keeper()
    keeper.write(studio.document)
    keeper.finish()
    keeper.close()


def reopened(path):
    studio = studio_of(path)
    window_state = Recovery(studio)
    window_state.update()
    return studio, window_state


def test_edits_that_never_pause_are_written_after_two_seconds(studio, state_folder):
    keeper = drafts.Keeper()
    for tenth in range(25):
        drag(studio, Control("NOD"), 7.0 + tenth)
        keeper.update(studio.document, tenth / 10)
        keeper.finish()
    (file,) = state_folder.rglob("*.blinn")
    assert viewer.load(file).variables["NOD"] >= 7
    assert drafts.abandoned() == []  # its viewer is still running
    keeper.update(studio.document, 7.0)
    keeper.finish()
    assert viewer.load(file).variables["NOD"] == 31
    prompts.save(studio)
    keeper.update(studio.document, 7.1)
    keeper.close()
    assert not file.exists()


def test_recovered_edits_go_on_top_of_the_file_as_it_now_is(edited, knee):
    abandon(edited)
    knee.write_text(KNEE + "NECK = 5\n")
    studio, window_state = reopened(knee)
    answer(studio, "Recover")
    window_state.update()
    assert [studio.scene.variables[name] for name in ("NOD", "NECK")] == [20, 5]
    assert (studio.document.dirty, studio.scene.file) == (True, knee)
    window_state.end()
    (draft,) = drafts.abandoned()  # the new one, in place of the old
    assert viewer.load(draft.file).variables["NECK"] == 5


def test_a_models_pose_and_parents_are_recovered(tmp_path):
    before = studio_of(path := character(tmp_path).save())
    drag(before, Control("rotate.z", "/body/hip/knee"), 30.0)
    actions.reparent(before, before.scene.node("eye"), before.scene.node("knee"))
    abandon(before)
    studio, _ = reopened(path)
    answer(studio, "Recover")
    assert studio.scene.node("eye").parent.name == "knee"
    assert studio.scene.cook(0.5).worlds() == pytest.approx(before.scene.cook(0.5).worlds())


def test_another_scenes_draft_waits_without_a_question(edited, network):
    abandon(edited)
    studio, _ = reopened(network)
    assert studio.question is None
    recovery.offer(studio, *studio.drafts)
    answer(studio, "Recover")
    assert (studio.document.name, studio.scene.variables["NOD"]) == ("knee.blinn", 20)


@pytest.mark.parametrize(("choice", "left"), [("Discard them", 0), (None, 1)])
def test_only_discarding_loses_a_draft(edited, knee, choice, left):
    abandon(edited)
    studio, window_state = reopened(knee)
    if choice:
        answer(studio, choice)
    window_state.end()
    assert len(drafts.abandoned()) == left


def test_a_rescued_file_is_mentioned_at_the_next_opening(edited, knee):
    prompts.rescue(edited)
    Recovery(edited).end()
    assert "knee_rescued.blinn" in reopened(knee)[0].question.text


def test_a_state_folder_that_cannot_be_used_stops_nothing(edited, knee, state_folder):
    state_folder.parent.mkdir(exist_ok=True)
    state_folder.write_text("a file")
    with pytest.raises(viewer.BlobbyError, match="cannot write"):
        abandon(edited)
    assert (reopened(knee)[0].drafts, state.recent_files()) == ([], [])


def test_recent_files_are_newest_first_and_still_there(knee, network):
    for file in (knee, network, "wave", knee):
        reopened(file)
    assert state.recent_files() == [knee, network]
    network.unlink()
    assert state.recent_files() == [knee]


def test_edits_are_recovered_on_the_clip_that_they_were_made_on(tmp_path):
    model = character(tmp_path)
    model.animate(2, "translation", [0, 2], [[0, 1, 0], [0, 2, 0]], clip=1)
    before = studio_of(path := model.save())
    prompts.choose_clip(before, 1)
    drag(before, Control("rotate.z", "/body/hip/knee"), 30.0)
    abandon(before)
    studio, _ = reopened(path)
    answer(studio, "Recover")
    assert studio.scene.clip == 1
    assert studio.scene.cook(0.5).worlds() == pytest.approx(before.scene.cook(0.5).worlds())


def posed_arrays():
    points = np.array([[[0, 0, 0], [0, 1, 0], [t, 2, 0]] for t in (0, 0.5, 1)], float)
    scene = viewer.from_joints(points, [-1, 0, 1], names=["a", "b", "c"], up="y")
    studio = Studio(Document(lambda: scene), ViewerOptions())
    drag(studio, Control("translate.x", "/a"), 3.0)
    return studio


def test_a_scene_of_arrays_is_recovered_whole(knee, tmp_path, monkeypatch, state_folder):
    monkeypatch.chdir(tmp_path)
    abandon(before := posed_arrays())
    studio, window_state = reopened(knee)
    recovery.offer(studio, *studio.drafts)
    answer(studio, "Recover")
    window_state.update()
    window_state.end()
    assert not [*state_folder.rglob("*.npz")]
    ends = (s.node("c") for s in (viewer.load("untitled_recovered.toml"), before.scene))
    np.testing.assert_allclose(*(end.world_transform(2 / 30) for end in ends), atol=1e-9)


def test_saving_arrays_leaves_no_undo_by_the_old_names(tmp_path):
    studio = posed_arrays()
    studio.save(tmp_path / "take.toml")
    assert studio.document.history.done == []
