from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose

from viewer.rig.retarget.angles import steady_euler
from viewer.rig.retarget.azimuth import _relaxed, exact_azimuth
from viewer.rig.retarget.keys import thinned
from viewer.xform.matrix import rotation


@pytest.mark.parametrize("axes", list(permutations(range(3))))
def test_euler_angles_run_on_through_poles_and_whole_turns(axes):
    wanted = np.linspace([-30, -110, 200], [40, 110, -200], 221).T
    outer, middle, inner = (rotation(a, d)[:, :3, :3] for a, d in zip(axes, wanted, strict=True))
    assert_allclose(steady_euler(inner @ middle @ outer, axes), wanted, atol=0.5)


def test_a_bearing_ignores_noise_at_the_pole():
    x = np.linspace(-0.5, 0.5, 101)
    y = np.random.default_rng(0).normal(0, 0.002, 101)
    assert np.abs(exact_azimuth(x, y)).max() < 8


def test_thinned_keys_are_few_and_close():
    frames = np.arange(1.0, 482)
    values = 50 * np.sin(frames / 20) + 30 * (frames > 300)
    curve = thinned(frames, values, tolerance=0.4, decimals=1)
    assert len(curve.frames) < 70
    assert_allclose(curve.sample(frames), values, rtol=0, atol=0.4)
    assert thinned(frames, 7 + 0.1 * np.sin(frames), tolerance=0.4, decimals=1) == 7


@pytest.mark.parametrize("count", [1, 2, 3, 8, 37])
def test_relaxing_solves_its_least_squares_problem(count):
    targets, weights = np.random.default_rng(count).uniform(0.01, 5, (2, count))
    steps = np.diff(np.eye(count), axis=0)
    wanted = np.linalg.solve(np.diag(weights) + steps.T @ steps, weights * targets)
    np.testing.assert_allclose(_relaxed(targets, weights), wanted)
