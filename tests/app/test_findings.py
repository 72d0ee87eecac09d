"""Run this file as a module to take assets/findings.png."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import viewer
from tests.app.desktop import ROOT, viewer_on, virtual_screen
from tests.app.scenes import command, studio_of
from tests.formats.bvh.people import Person, turn
from tests.rig.lint.planting import drifting, moved, planted, turned
from viewer.app import review
from viewer.io.exporting import export


@pytest.fixture
def popping(tmp_path):
    frames = np.arange(1, 61)
    motion = {"head": turn(y=30.0 * (frames == 20)), "left_hand": turn(x=70.0 * (frames == 45))}
    return Person(motion=motion).write(tmp_path / "pops.bvh")


def where(studio):
    return studio.selection.node.name, studio.playback.frame, studio.playback.moving


def test_a_click_in_the_list_or_on_a_mark_goes_to_the_joint_and_frame(show, popping):
    studio = studio_of(popping)
    screen = show(studio)
    screen.settle()
    screen.click("finding 1")
    assert where(studio) == ("head", 20, False)
    time, _ = screen.interface.track.scales
    ruler_top = screen.widgets["scrub"][1] - 18
    screen.click((time.place(45), ruler_top + 3))
    assert where(studio) == ("left_hand", 45, False)


def test_keys_go_round_the_findings_worst_first(popping):
    studio = studio_of(popping)
    visited = []
    for name in ("next_finding", "next_finding", "next_finding", "last_finding"):
        command(studio, name)
        visited.append(where(studio)[:2])
    assert visited == [("left_hand", 45), ("head", 20)] * 2


def test_findings_follow_edits_unless_the_take_is_long(popping, monkeypatch):
    studio = studio_of(popping)
    scene = studio.scene
    studio.review.refresh(scene)
    scene.node("head").set(operations=[])
    studio.review.refresh(scene)
    assert len(studio.review.findings) == 1
    monkeypatch.setattr(review, "_AFTER_EDITS", 100)
    scene.node("left_hand").set(operations=[])
    studio.review.refresh(scene)
    assert not studio.review.is_current(scene)
    command(studio, "next_finding")
    assert (studio.review.findings, studio.notice) == ([], "No faults found")


def test_a_line_up_is_labelled_and_each_member_is_linted_at_its_own_rate(popping):
    fast = viewer.load("wave")
    fast.fps = 100
    studio = studio_of(viewer.side_by_side([viewer.load(popping), fast]))
    assert "labels" in studio.look.overlays
    command(studio, "next_finding")
    assert where(studio)[:2] == ("left_hand", 1 + 4 * 44)


def take_picture(folder):
    scene = viewer.load("dance")
    knee, arm, hips = (scene.node(name) for name in ("LEFTLEG/CALF", "LEFTARM/LOWARM", "HIPS"))
    with (
        planted(hips, outer=drifting(70, 80, [0.9, 0, 0])),
        planted(knee, turned(130, 131, 0, 35)),
        planted(arm, outer=moved(24, 34, [0, 0, -0.08])),
    ):
        export(scene, folder / "take.glb", np.arange(193) / scene.fps)
    arguments = "take.glb", "--overlay", "contacts", "--frame", "1", "--view", "20,22"
    with virtual_screen() as display, viewer_on(display, folder, *arguments) as app:
        drawn = app.until(lambda state: state["drawn"] > 2)["drawn"]
        app.press("i", "j")
        app.move(640, 100)
        app.until(lambda state: state["drawn"] > drawn + 3 and not state["busy"])
        app.press("F12")
        app.until(lambda _: (folder / "take-001.png").exists())
    with Image.open(folder / "take-001.png") as picture:
        picture.save(ROOT / "assets" / "findings.png", optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        take_picture(Path(scratch))
