import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from PIL import Image

import viewer
from viewer.errors import OptionError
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
