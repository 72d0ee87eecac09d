"""The bundled networks do what their opening comments say."""

import numpy as np
import pytest

import viewer
from tests.scene.model import close, origin, unit


@pytest.mark.parametrize("name", ["lookat", "follow_path", "blend", "bones", "crowd"])
def test_the_last_frame_is_the_first(name):
    scene = viewer.load(name)
    first, last = (scene.cook(time).shape_worlds().reshape(-1, 16) for time in scene.time_range)
    close(np.sort(first, axis=0), np.sort(last, axis=0), 1e-6)  # a crowd's men change places
    close(*(scene.camera_at(time).world_to_eye for time in scene.time_range))
    assert not scene.warnings


@pytest.mark.parametrize(("name", "man"), [("follow_path", "man"), ("crowd", "crowd[700]/man")])
def test_walkers_go_forwards_at_the_speed_of_their_stride(name, man):
    scene, times = viewer.load(name), np.arange(0, 12, 0.37)
    before, after = (scene.sample(times + step, [man])[:, 0] for step in (-1e-4, 1e-4))
    soles = np.array([0, 0, -1.75, 1]) @ (after - before) / 2e-4
    close(soles[:, :3], -2.4 * before[:, 1, :3], 5e-3)


def test_he_points_at_the_firefly():
    scene = viewer.load("lookat")
    shoulder, hand, fly = (origin(scene.node(n), 1) for n in ("LEFTARM", "LEFTARM/HAND", "firefly"))
    close(unit(hand - shoulder), unit(fly - shoulder))


def test_the_ball_visits_every_hand_without_a_jump():
    scene = viewer.load("blend")
    hands = [node for node in scene.nodes() if node.name == "HAND"]
    ball, *places = scene.sample(np.arange(145) / 24, ["ball", *hands])[..., 3, :3].swapaxes(0, 1)
    assert np.linalg.norm(places - ball, axis=-1).min(axis=1).max() < 0.35
    assert np.linalg.norm(np.diff(ball, axis=0), axis=1).max() < 0.4


def test_every_limb_of_the_creature_reaches_its_goal():
    scene, times = viewer.load("bones"), np.arange(97) / 24
    for bone in (node for node in scene.nodes() if "ik_goal" in node.parameters):
        worlds = scene.sample(times, [bone, dict(bone.links())["ik_goal"]])
        close(np.array([0, 0, -bone.get("length"), 1]) @ worlds[:, 0], worlds[:, 1, 3])
