import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from PIL import Image

import viewer
from viewer.errors import BlobbyError, OptionError
from viewer.render.job import RenderJob
from viewer.render.timing import Timing

SIZE = (48, 32)


def test_a_job_needs_no_command_line():
    code = "import sys, viewer.render.job; sys.exit(bool({'click', 'viewer.cli'} & {*sys.modules}))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_notes_and_progress_go_to_the_callbacks(tmp_path, capsys):
    notes, steps = [], []

    @contextmanager
    def progress(label, total):
        yield lambda: steps.append((label, total))

    timing = Timing(frames=range(1, 7), fps=100)
    job = RenderJob(tmp_path / "a.gif", SIZE, timing, note=notes.append, progress=progress)
    job.run(viewer.load("walk"))
    assert steps == [("a.gif", 3)] * 3
    assert len(notes) == 1
    assert "keeping 1 frame in 2" in notes[0]
    assert capsys.readouterr() == ("", "")


def test_one_picture_is_written_and_returned(tmp_path):
    picture = RenderJob(tmp_path / "a.png", SIZE).run(viewer.load("walk"))
    with Image.open(tmp_path / "a.png") as file:
        assert np.array_equal(file, picture)


def test_options_are_refused_before_there_is_a_scene(tmp_path):
    with pytest.raises(OptionError, match="not a movie"):
        RenderJob(tmp_path / "a.gif", SIZE, contact_sheet=True)


def test_a_sequence_never_replaces_a_file_that_the_scene_reads(tmp_path):
    texture = tmp_path / "2.png"
    texture.write_text("mine")
    scene = viewer.load("walk")
    scene.files.append(texture)
    with pytest.raises(BlobbyError, match="read from this file"):
        RenderJob(tmp_path / "{frame}.png", SIZE, Timing(frames=range(1, 4))).run(scene)
    assert texture.read_text() == "mine"


def test_a_turntable_turns_the_scene_anticlockwise_from_above():
    def balls(degrees):
        scene = viewer.Scene(up="z")
        table = scene.add("table", rotate=[0, 0, degrees])
        for index, place in enumerate([(2, 0, 0), (0, 2, 0), (-2, 0, 0), (0, -2, 0)]):
            scene.add(f"ball{index}", parent=table, draw="SPHERE", translate=place)
        return scene

    quarter = RenderJob(None, SIZE, Timing(time=1), aov="id", turntable=True).run(balls(0))
    expected = RenderJob(None, SIZE, aov="id").run(balls(90))
    assert (quarter == expected)[expected >= 0].mean() > 0.95


def test_a_sheet_of_a_loop_does_not_end_on_its_first_frame(tmp_path):
    (tmp_path / "a.toml").write_text(
        'frames = [1, 13]\nobjects.box = { draw = "CUBE", rotate = [0, 0, "30 * ($F - 1)"] }'
    )
    scene = viewer.load(tmp_path / "a.toml")
    whole, twelve = (
        RenderJob(None, (256, 192), Timing(frames=frames), contact_sheet=True).run(scene)
        for frames in (None, range(1, 13))
    )
    assert np.array_equal(whole, twelve)


@pytest.mark.parametrize("last", range(2, 12))
def test_a_duration_stored_as_float32_gains_no_frame(last):
    end = float(np.float32((last - 1) / 30))
    assert Timing(fps=30).span(viewer.Scene(), (0, end)) == range(1, last + 1)
