import numpy as np
import pytest

from viewer.rig.contacts import find_contacts, runs

PACE = 1.2  # metres a second
STANCE = 0.6  # of each second


def walk(fps, seconds=4.0, lift=0.12):
    """Return feet (F, 2, 2, 3), hips (F, 3) and the true stances of a walk along x, with z up."""
    times = np.arange(0, seconds, 1 / fps)
    cycles, phases = np.divmod(times[:, None] + [0, 0.5], 1)
    swing = np.clip((phases - STANCE) / (1 - STANCE), 0, 1)
    ankles = np.zeros((len(times), 2, 3))
    ankles[..., 0] = PACE * (cycles + (1 - np.cos(np.pi * swing)) / 2 - [0, 0.5])
    ankles[..., 1] = [0.1, -0.1]
    ankles[..., 2] = 0.08 + lift * np.sin(np.pi * swing)
    feet = np.stack([ankles, ankles + np.array([0.15, 0, -0.06])], axis=2)
    hips = np.outer(times, [PACE, 0, 0]) + np.array([-0.3, 0, 0.9])
    return feet, hips, phases < STANCE


@pytest.mark.parametrize("fps", [20, 30, 120])
@pytest.mark.parametrize("unit", [1, 100])
@pytest.mark.parametrize("lift", [0.03, 0.12])
def test_a_walk_is_planted_in_each_stance_and_never_slides(fps, unit, lift):
    feet, hips, stances = walk(fps, lift=lift)
    found = find_contacts(feet * unit, hips * unit, up=2, size=1.7 * unit, fps=fps)
    assert found.planted[stances].all()
    assert found.planted[~stances].mean() < 0.25
    assert not found.sliding.any()
    assert not found.on_the_spot


def test_a_walk_on_the_spot_has_a_moving_ground():
    feet, hips, stances = walk(30)
    travel = hips * [1, 0, 0]
    found = find_contacts(feet - travel[:, None, None], hips - travel, up=2, size=1.7, fps=30)
    assert found.ground_velocity == pytest.approx([-PACE, 0, 0])
    assert found.planted[stances].all()
    assert not found.sliding.any()


def test_a_treadmill_may_stand_before_it_starts():
    feet, hips, _ = walk(30)
    feet -= (hips * [1, 0, 0])[:, None, None]
    feet = np.concatenate([feet[:1].repeat(20, axis=0), feet])
    found = find_contacts(feet, np.zeros((len(feet), 3)), up=2, size=1.7, fps=30)
    assert found.on_the_spot
    assert not found.sliding.any()


def test_the_foot_that_carries_a_drifting_body_slides():
    feet, hips, _ = walk(30)
    drift = np.outer(np.clip(np.arange(len(feet)) - 35, 0, 8) / 30, [0, 0.8, 0])
    found = find_contacts(feet + drift[:, None, None], hips + drift, up=2, size=1.7, fps=30)
    assert runs(found.sliding[:, 0]) == [(36, 43)]
    assert found.speeds[36:43, 0] == pytest.approx(0.8)
    assert not found.sliding[:, 1].any()


def test_a_figure_that_glides_is_not_on_a_treadmill():
    feet, hips, _ = walk(30)
    glide = np.outer(np.arange(30) / 30, [1, 0, 0])
    found = find_contacts(feet[0] + glide[:, None, None], hips[0] + glide, up=2, size=1.7, fps=30)
    assert found.sliding.all()


def test_one_frame_stands():
    feet, hips, _ = walk(30)
    assert find_contacts(feet[:1], hips[:1], up=2, size=1.7, fps=30).planted.all()


def test_runs_bridge_short_gaps():
    flags = np.array([1, 1, 0, 1, 0, 0, 1], bool)
    assert runs(flags) == [(0, 2), (3, 4), (6, 7)]
    assert runs(flags, bridge=1) == [(0, 4), (6, 7)]
