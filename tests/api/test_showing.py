"""viewer.show: in a real Jupyter kernel, and in the real window."""

import base64
import io
import os
import re
import sys

import numpy as np
import pytest
from jupyter_client.manager import KernelManager
from PIL import Image

import viewer
from tests.app.desktop import virtual_screen
from tests.render.test_processes import ROOT, output_of

START = """
import viewer
from tests.formats.arrays.people import walker
scene = viewer.from_joints(walker(frames=6), fps=20)
"""


@pytest.fixture(scope="module")
def run_cell(tmp_path_factory):
    """Runs code in a kernel that has no display, and returns what the notebook would show."""
    folder = tmp_path_factory.mktemp("kernel")
    environment = os.environ | {"PYTHONPATH": str(ROOT), "IPYTHONDIR": str(folder)}
    environment.pop("DISPLAY", None)
    manager = KernelManager(connection_file=str(folder / "kernel.json"))
    manager.start_kernel(env=environment)
    client = manager.client()
    client.start_channels()

    def run(code):
        messages = []
        reply = client.execute_interactive(code, output_hook=messages.append, timeout=90)
        assert reply["content"]["status"] == "ok", reply["content"]
        return [each["content"]["data"] for each in messages if "data" in each["content"]]

    try:
        client.wait_for_ready(60)
        run(START)
        yield run
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def frames_in(output):
    """Return the pictures of an inline animation, and how many milliseconds it lasts."""
    data = re.match(r'<img src="data:image/webp;base64,([^"]+)"', output["text/html"])[1]
    movie, pictures, length = Image.open(io.BytesIO(base64.b64decode(data))), [], 0
    for frame in range(movie.n_frames):
        movie.seek(frame)
        pictures.append(np.array(movie.convert("RGB")).astype(int))
        length += movie.info.get("duration", 0)
    return np.array(pictures), length


@pytest.mark.parametrize("code", ["scene", "viewer.show(scene)", "viewer.show(scene)\npass"])
def test_a_notebook_shows_one_animation_of_the_figure(run_cell, code):
    (output,) = run_cell(code)
    pictures, length = frames_in(output)
    assert (pictures.shape, length) == ((6, 480, 640, 3), 300)
    assert (pictures[..., 0] - pictures[..., 2] > 80).mean() > 0.003  # his orange side
    assert np.abs(pictures[0] - pictures[-1]).max() > 100
    assert output["text/plain"] == "<Scene: frames 1-6 at 20 a second>"


def test_a_notebook_takes_the_options(run_cell):
    (output,) = run_cell("viewer.show(scene, size=(80, 60), frames=(2, 4), background='white')")
    pictures, _ = frames_in(output)
    assert pictures.shape == (3, 60, 80, 3)
    assert pictures[:, 0, 0].min() > 245


def test_a_long_motion_is_cut_short_in_a_notebook_which_says_so(run_cell):
    (output,) = run_cell("viewer.show(viewer.from_joints(walker(), fps=1), size=(64, 48))")
    assert frames_in(output)[1] == 20_000
    assert "The first 20 of 59 seconds" in output["text/html"]


def test_a_bare_scene_that_cannot_be_drawn_says_why_as_text():
    scene = viewer.Scene()
    scene.add("a", parent="<b>")
    assert re.fullmatch(r"<pre>[^<]*&lt;b&gt;[^<]*</pre>", scene._repr_html_())


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_without_a_notebook_or_a_display_it_points_to_record(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.raises(viewer.RenderError, match=r"no display.*viewer\.record"):
        viewer.show(viewer.Scene())


WINDOW = """
import numpy as np
from viewer.app.window import Window

draw = Window.frame

def frame(window, seconds):
    draw(window, seconds)
    studio = window._studio
    eye = np.linalg.inv(studio.navigator.camera.world_to_eye)[3, :3].round(6)
    print(studio.scene.object_count, studio.playback.frame, (eye == (1, 2, 3)).all())
    studio.scene.remove("head")
    studio.closed = True

Window.frame = frame
viewer.show(scene, size=(320, 240), frame=3)
viewer.show(scene, size=(320, 240), frame=1, camera=viewer.Camera.look_at((1, 2, 3), (0, 1, 0)))
viewer.Renderer((8, 8)).render(scene)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Xvfb")
def test_the_window_plays_a_copy_and_can_be_opened_again():
    with virtual_screen() as display:
        assert output_of(START + WINDOW, DISPLAY=display) == ["22 3.0 False", "22 1.0 True"]
