"""Posing in the real window under Xvfb, with real mouse input."""

import signal
import time
from contextlib import ExitStack

import numpy as np
import pytest

import viewer
from tests.app import tutorial
from tests.app.desktop import PATIENCE, viewer_on, virtual_screen

OPTIONS = "--resolution", "1000x560", "--no-antialias", "--no-shadows"


@pytest.fixture(scope="module")
def display():
    with virtual_screen("1000x560") as name:
        yield name


def test_a_dragged_hand_ends_under_the_pointer_and_undo_restores_it(display, tmp_path):
    with viewer_on(display, tmp_path, "blobby_man", *OPTIONS) as app:
        start = tutorial.select_hand(app)
        before, end = app.state, np.add(start, (55, -75))
        after = app.sweep(start, end)
        assert np.linalg.norm(tutorial.hand_place(app) - end) < 3
        assert (after["edits"], after["view"]) == (1, before["view"])
        app.press("ctrl+z")
        assert app.until(lambda state: not state["dirty"])["world"] == before["world"]


def test_a_moved_key_is_saved_and_there_after_reopening(display, knee):
    with viewer_on(display, knee.parent, knee.name, "--frame", "1", *OPTIONS) as app:
        assert app.sweep(app.key_place(25), app.key_place(16))["keys"] == [1, 16]
        app.press("ctrl+s")
        app.until(lambda state: not state["dirty"])
    with viewer_on(display, knee.parent, knee.name, *OPTIONS) as app:
        assert (app.state["keys"], app.state["question"]) == ([1, 16], None)
    assert viewer.load(knee).variable_value("LKNEE", 15 / 24) == -48


def test_a_joint_of_the_fox_is_picked(display, corpus, tmp_path):
    fox = corpus / "gltf" / "Fox.glb"
    scene = viewer.load(fox)
    tail, tip, shin = (
        scene.node(name).world_transform()[3, :3]
        for name in ("b_Tail02_013", "b_Tail03_014", "b_RightForeArm_07")
    )
    with viewer_on(display, tmp_path, fox, "--frame", "1", "--view", "right", *OPTIONS) as app:
        app.click(*app.place_of((tail + tip) / 2))
        app.until(lambda state: state["selected"] == "b_Tail02_013")
        app.press("4")
        app.click(*app.place_of(shin))
        app.until(lambda state: state["selected"] == "b_RightForeArm_07")


def wait_for_draft(folder):
    end = time.monotonic() + PATIENCE
    while not any(folder.glob("state/unsaved/*/note.json")) and time.monotonic() < end:
        time.sleep(0.05)


def test_an_edit_survives_its_display(display, knee):
    options = knee.name, "--frame", "1", *OPTIONS
    with ExitStack() as server:
        doomed = server.enter_context(virtual_screen("1000x560"))
        with viewer_on(doomed, knee.parent, *options) as app:
            app.sweep(app.key_place(25), app.key_place(16))
            wait_for_draft(knee.parent)
            server.close()
            assert app.process.wait(PATIENCE) != 0
    with viewer_on(display, knee.parent, *options) as app:
        app.until(lambda state: "Recover" in (state["question"] or "") and state["drawn"] > 4)
        app.press("Return")
        app.until(lambda state: state["keys"] == [1, 16])


def test_an_edit_survives_kill_9(display, knee):
    options = knee.name, "--frame", "1", *OPTIONS
    with viewer_on(display, knee.parent, *options) as app:
        app.sweep(app.key_place(25), app.key_place(16))
        wait_for_draft(knee.parent)
        app.process.send_signal(signal.SIGKILL)
        assert app.process.wait(PATIENCE) == -signal.SIGKILL
    with viewer_on(display, knee.parent, *options) as app:
        app.until(lambda state: "Recover" in (state["question"] or "") and state["drawn"] > 4)
        app.press("Return")
        app.until(lambda state: state["keys"] == [1, 16] and state["dirty"])
        app.press("ctrl+s", "ctrl+q")
        assert app.process.wait(PATIENCE) == 0
    assert viewer.load(knee).variables["LKNEE"].frames.tolist() == [1, 16]
    assert not any(knee.parent.glob("state/unsaved/*"))


def test_the_tutorial_makes_a_two_second_wave_in_nine_actions(display, tmp_path):
    with viewer_on(display, tmp_path, "blobby_man", *OPTIONS) as app:
        assert list(tutorial.actions(app)) == [*range(1, 10)]
    scene = viewer.load(tmp_path / "blobby_man_posed.blinn")
    assert scene.duration == 2
    rest, up, out, back = scene.sample([0, 2 / 3, 4 / 3, 2], ["RGHTARM/HAND"])[:, 0, 3, :3]
    np.testing.assert_allclose([rest, back], [[0.45, 0, 1.7], up], atol=1e-9)
    assert min(up[2], out[2]) > 2.75  # above the shoulder
    assert np.linalg.norm(out - up) > 0.3
