"""Takes the manual's pictures of the real window: python -m tests.app.screenshot"""

import re
import tempfile
import time
from pathlib import Path

import numpy as np
from imgui_bundle import icons_fontawesome_6 as icons
from PIL import ImageGrab

import viewer
from tests.app import tutorial
from tests.app.desktop import ROOT, viewer_on, virtual_screen

ASSETS = ROOT / "assets"


def shoot(app, display, name):
    app.until(lambda state: not state["busy"])
    time.sleep(1)  # the layout settles
    ImageGrab.grab(xdisplay=display).save(ASSETS / name, optimize=True)


def plot(app, *variables):
    x, _ = app.widget(icons.ICON_FA_CHART_LINE)
    for variable in variables:
        app.click(x, app.widget(variable)[1])
    app.go(640, 60)


def inspector(folder):
    options = "wave", "--frame", "25"
    with virtual_screen() as display, viewer_on(display, folder, *options) as app:
        app.press("f", "4")
        app.click(*app.widget(f"row {viewer.load('wave').node('RGHTARM').index}"))
        drawn = app.until(lambda state: state["selected"] == "RGHTARM")["drawn"]
        app.until(lambda state: state["drawn"] > drawn + 1)  # the scroll bar has settled
        plot(app, "RSID", "RSHOU", "RATWIS")
        app.press("t")
        shoot(app, display, "inspector.png")


def first_animation(folder):
    size = "1000x620"
    with (
        virtual_screen(size) as display,
        viewer_on(display, folder, "blobby_man", "--resolution", size) as app,
    ):
        for action in tutorial.actions(app):
            if action in (4, 7):
                shoot(app, display, f"tutorial-{action}.png")
    wave = viewer.load(folder / "blobby_man_posed.blinn")
    viewer.record(wave, ASSETS / "tutorial-wave.webp", size=(360, 360))


def faulty_capture(path):
    """Write `dance` as a BVH file in which an elbow pops and the whole figure skids."""
    viewer.export(viewer.load("dance"), path, y_up=True)
    head, motion = re.split(r"(?<=\n)(?=[-\d])", path.read_text(), maxsplit=1)
    channels = np.loadtxt(motion.splitlines())
    before_elbow = head[: head.index("JOINT LOWARM")]
    channels[129, sum(map(int, re.findall(r"CHANNELS (\d)", before_elbow))) + 1] += 35
    channels[:, 0] += np.interp(np.arange(len(channels)), [71, 78], [0, 0.8])
    np.savetxt(path, channels, "%.6f", header=head.rstrip(), comments="")


def findings(folder):
    faulty_capture(folder / "take.bvh")
    size = "1100x620"
    options = "take.bvh", "--frame", "60", "--overlay", "contacts", "--resolution", size
    with virtual_screen(size) as display, viewer_on(display, folder, *options) as app:
        app.press("j")
        app.until(lambda state: state["selected"])
        shoot(app, display, "findings.png")


if __name__ == "__main__":
    for take in (inspector, first_animation, findings):
        with tempfile.TemporaryDirectory() as scratch:
            take(Path(scratch))
