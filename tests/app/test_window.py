"""The real window under Xvfb, with real key presses and clicks."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from PIL import Image

import viewer
from tests.app.desktop import PATIENCE, viewer_on, virtual_screen
from tests.app.messages import drop_file, press_close_button
from tests.app.scenes import KNEE, NETWORK, save_by_rename


@pytest.fixture(scope="module")
def display():
    with virtual_screen("1280x800") as name:
        yield name


@pytest.fixture
def app(display, knee):
    options = "--resolution", "1000x560", "--no-antialias", "--no-shadows"
    with viewer_on(display, knee.parent, knee.name, *options) as running:
        yield running
        assert "Traceback" not in running.log.read_text()


def pause(app):
    app.press("space")
    return app.until(lambda state: not (state["playing"] or state["busy"]))


def click_on_the_head(app, knee):
    world = viewer.load(knee).node("HEAD").world_transform(0)
    app.click(*app.place_of((np.array([0, 0, 0.4, 1]) @ world)[:3]))
    app.until(lambda state: state["selected"] == "HEAD")


def key_the_head(app, knee):
    pause(app)
    click_on_the_head(app, knee)
    app.press("k")
    app.until(lambda state: state["dirty"])


def asks(app, words):
    app.until(lambda state: words in (state["question"] or "") and not state["busy"])


def idles(app):
    drawn = app.state["drawn"]
    time.sleep(1)
    return app.state["drawn"] == drawn


def test_keys_tumble_look_at_a_joint_and_pause(app, knee):
    start = app.state
    app.until(lambda state: state["frame"] != start["frame"])
    app.hold("Right", lambda state: state["view"]["SPIN"] > start["view"]["SPIN"] + 15)
    app.hold("Up", lambda state: state["view"]["BACK"] > start["view"]["BACK"] + 10)
    app.hold("plus", lambda state: state["view"]["ZSCR"] < start["view"]["ZSCR"] * 0.9)
    frame = pause(app)["frame"]

    app.press("Tab")
    state = app.until(lambda state: state["selected"] == "TORSO" and not state["busy"])
    x, y, z = viewer.load(knee).node("TORSO").world_transform(0)[3, :3]
    assert [state["view"][name] for name in ("XLOOK", "YLOOK", "ZLOOK")] == pytest.approx(
        [x, y, -z]
    )
    assert state["frame"] == frame
    assert any(idles(app) for _ in range(PATIENCE))

    app.press("period")
    app.until(lambda state: state["frame"] == frame % 25 + 1)
    app.press("Home")
    app.until(lambda state: state["view"] == start["view"])
    app.press("ctrl+q")
    assert app.process.wait(PATIENCE) == 0


def test_select_the_head_drag_nod_key_it_save_and_reload(app, knee):
    pause(app)
    app.press("BackSpace")
    app.until(lambda state: state["frame"] == 1)
    click_on_the_head(app, knee)
    app.press("k", "period", "period")
    app.until(lambda state: state["frame"] == 3 and state["dirty"])
    app.drag(*app.widget("NOD"), 60, 0, lambda state: state["nod"] > 10)
    app.press("k")
    posed = app.until(lambda state: state["keys"] == [1, 3, 25] and not state["busy"])

    app.press("ctrl+s")
    assert app.until(lambda state: not state["dirty"])["view"] == posed["view"]
    assert "; Bends one knee." in knee.read_text()
    assert viewer.load(knee).variable_value("NOD", [0, 2 / 24]).tolist() == [0, posed["nod"]]

    saved = knee.read_text()
    save_by_rename(knee, saved + "TRAN 1,,\n")
    assert app.until(lambda state: "knee.blinn:" in state["error"])["nod"] == posed["nod"]
    save_by_rename(knee, KNEE.replace("NOD = 0", "NOD = -33"))
    state = app.until(lambda state: state["nod"] == -33)
    assert (state["selected"], state["frame"], state["error"]) == ("HEAD", 3, "")

    app.press("k", "ctrl+q")
    asks(app, "before closing")
    app.press("Return")
    assert app.process.wait(PATIENCE) == 0
    assert viewer.load(knee).variables["NOD"].frames.tolist() == [3]


def test_the_close_button_asks_about_unsaved_work(app, display, knee):
    key_the_head(app, knee)
    press_close_button(display, app.window)
    asks(app, "before closing")
    app.press("Escape")
    app.until(lambda state: state["question"] is None)
    app.press("ctrl+z")
    app.until(lambda state: not state["dirty"])
    press_close_button(display, app.window)
    assert app.process.wait(PATIENCE) == 0


def test_a_dropped_file_opens(app, display, tmp_path):
    path = tmp_path / "caf\xe9 arm.toml"
    path.write_text(NETWORK)
    drop_file(display, app.window, path)
    app.until(lambda state: state["name"] == path.name)


def test_ctrl_c_asks_about_unsaved_work_and_a_second_one_rescues_it(app, knee):
    key_the_head(app, knee)
    app.process.send_signal(signal.SIGINT)
    asks(app, "before closing")
    app.process.send_signal(signal.SIGINT)
    assert app.process.wait(PATIENCE) == 128 + signal.SIGINT
    assert "knee_rescued.blinn" in app.log.read_text()
    assert len(viewer.load(knee.with_name("knee_rescued.blinn")).variables["NOD"].frames) == 1
    assert knee.read_text() == KNEE


def test_bugs_print_their_tracebacks_and_lose_no_work(display, knee):
    with viewer_on(display, knee.parent, knee.name, "--resolution", "1000x560") as app:
        key_the_head(app, knee)
        save_by_rename(app.log.with_name("fault"), "command")
        app.press("r")
        assert app.until(lambda state: "ZeroDivisionError" in state["error"])["dirty"]
        assert app.log.read_text().count("in planted_bug") == 1
        save_by_rename(app.log.with_name("fault"), "panel")
        app.move(10, 10)
        assert app.process.wait(PATIENCE) == 1
    assert app.log.read_text().count("in planted_bug") == 2
    assert app.log.read_text().endswith("ZeroDivisionError\n")
    assert len(viewer.load(knee.with_name("knee_rescued.blinn")).variables["NOD"].frames) == 1


def test_keys_typed_into_a_text_field_never_move_the_camera(app):
    before = pause(app)
    app.click(*app.widget("search"))
    app.xdotool("type", "wasd qe-+1f")
    app.press("Left", "Up", "Home")
    app.xdotool("type", "x")
    after = app.until(lambda state: state["search"] == "xwasd qe-+1f")
    assert (after["view"], after["playing"]) == (before["view"], False)


def test_a_chord_counts_even_if_it_ends_within_one_slow_frame(app):
    pause(app)
    app.press("BackSpace")
    app.until(lambda state: state["frame"] == 1 and not state["busy"])
    app.xdotool("keydown", "shift")
    app.until(lambda state: state["shift"])
    app.process.send_signal(signal.SIGSTOP)
    app.xdotool("keydown", "period", "keyup", "shift", "keyup", "period")
    app.process.send_signal(signal.SIGCONT)
    assert app.until(lambda state: state["frame"] != 1)["frame"] == 25


def test_the_mouse_moves_the_camera_in_a_resized_window(app, knee):
    view = pause(app)["view"]
    app.xdotool("windowsize", app.window, 1200, 780)
    app.press("u")
    app.until(lambda state: state["picture"] == [0, 0, 1200, 780])
    click_on_the_head(app, knee)
    app.drag(300, 300, 80, 0, lambda state: state["view"]["SPIN"] < view["SPIN"] - 10)
    app.drag(300, 300, 0, 80, lambda state: abs(state["view"]["ZLOOK"]) > 0.3, button=2)
    app.click(300, 300, button=4)
    state = app.until(lambda state: state["view"]["ZSCR"] < view["ZSCR"] and not state["busy"])
    assert state["selected"] == "HEAD"

    app.press("Escape", "F12")
    shot = knee.with_name("knee-001.png")
    app.until(lambda _: shot.exists())
    scene = viewer.load(knee)
    for name, value in state["view"].items():
        scene.set(name, value)
    with viewer.Renderer(size=(1200, 780)) as renderer:
        expected = renderer.render(scene, (state["frame"] - 1) / 24, antialias=False, shadows=False)
    with Image.open(shot) as picture:
        assert (np.abs(np.asarray(picture).astype(int) - expected).max(axis=2) > 2).mean() < 1e-3


def test_a_high_dpi_screen_doubles_the_window_and_the_panels(knee):
    options = "--resolution", "640x400", "--frame", "1", "--style", "cue"
    with (
        virtual_screen("1280x800", dpi=192) as display,
        viewer_on(display, knee.parent, knee.name, *options) as app,
    ):
        toolbar, inspector = 2.3 * 30, 21.5 * 30  # ems of 30 pixels
        assert app.state["picture"][:3] == [0, round(toolbar), 1280 - inspector]


def test_without_a_screen_the_message_says_what_to_do():
    environment = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    code = (
        "import viewer; from viewer.app.run import run\n"
        "from viewer.app.studio import ViewerOptions\n"
        "try: run(viewer.Scene, ViewerOptions())\n"
        "except viewer.RenderError as error: print(error)"
    )
    said = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert "check DISPLAY" in said
    assert "b'" not in said
