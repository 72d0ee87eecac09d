import numpy as np
import pytest

import viewer
from tests.app.scenes import KNEE, answer, command, drag, studio_of
from tests.formats.gltf.builder import character
from viewer.app.editing.controls import Control
from viewer.app.files import prompts


def test_the_next_file_is_in_natural_order_and_a_broken_one_can_be_passed(tmp_path):
    for name in ("take2", "take9", "take10"):
        (tmp_path / f"{name}.blinn").write_text("TRAN 1,," if name == "take9" else KNEE)
    (tmp_path / "take3.txt").write_text("notes")
    studio = studio_of(tmp_path / "take2.blinn")
    with pytest.raises(viewer.SceneError, match="take9"):
        command(studio, "next_file")
    command(studio, "next_file")
    assert (studio.document.name, studio.playback.playing) == ("take10.blinn", False)
    command(studio, "next_file")
    assert studio.document.name == "take2.blinn"
    command(studio, "last_file")
    assert studio.document.name == "take10.blinn"


def test_export_writes_the_edits_over_the_playback_range(edited, tmp_path):
    edited.playback.set_range(1, 13)
    command(edited, "export")
    answer(edited, tmp_path / "out")
    exported = viewer.load(tmp_path / "out.glb")
    assert exported.duration == pytest.approx(0.5)
    heads = [s.node("HEAD").relative_transform("SHOULDER") for s in (exported, edited.scene)]
    np.testing.assert_allclose(*heads, atol=1e-5)
    command(edited, "export")
    answer(edited, tmp_path / "out.glb")
    assert edited.question.title == "Replace out.glb?"


def test_saving_before_a_change_of_clip_goes_on_to_that_clip_paused(tmp_path):
    model = character(tmp_path)
    model.animate(2, "translation", [0, 2], [[0, 1, 0], [0, 2, 0]], clip=1)
    studio = studio_of(model.save())
    drag(studio, Control("rotate.x", "/body"), 10.0)
    prompts.choose_clip(studio, 1)
    answer(studio, "Save")
    answer(studio, tmp_path / "posed.toml")
    assert (len(studio.scene.clips), studio.scene.clip, studio.playback.playing) == (2, 1, False)
    assert viewer.load(tmp_path / "posed.toml").node("body").get("rotate")[0] == 10


def test_a_deleted_file_is_called_deleted(studio, knee):
    knee.unlink()
    prompts.follow_disk(studio)
    assert str(studio.document.error).endswith("knee.blinn: the file has been moved or deleted")
    knee.write_text(KNEE)
    prompts.follow_disk(studio)
    assert studio.document.error is None


def test_a_model_saved_as_toml_keeps_its_clips_selection_and_plot(tmp_path):
    model = character(tmp_path)
    model.animate(2, "translation", [0, 2], [[0, 1, 0], [0, 2, 0]], clip=1)
    studio = studio_of(model.save())
    studio.select(studio.scene.node("knee").index)
    studio.plotted = [Control("rotate.x", "/body")]
    drag(studio, *studio.plotted, 10.0)
    studio.save(tmp_path / "posed.toml")
    assert (studio.selection.node.name, studio.plotted[0].value(studio.scene, 1)) == ("knee", 10)
    assert len(studio.document.clips.names) == 2
    prompts.choose_clip(studio, 1)
    assert studio.scene.clip == 1
