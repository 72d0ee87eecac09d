import numpy as np
from numpy.testing import assert_allclose

from viewer.rig.floor import clearances

SECONDS = np.arange(360) / 60


def test_wobble_and_slope_count_as_contact():
    lowest = 5 + 0.008 * SECONDS + 0.015 * np.sin(12 * SECONDS)
    assert not clearances(lowest, 60, size=1.7).any()


def test_a_jump_and_a_platform_keep_their_height():
    lowest = np.maximum(0.3 - 4.9 * (SECONDS - 1) ** 2, 0) + 0.5 * np.clip(SECONDS - 3, 0, 1)
    found = clearances(lowest + 5, 60, size=1.7)
    assert_allclose(found[[0, 60, 120, 359]], [0, 0.3, 0, 0.5], atol=1e-9)
    assert_allclose(found, lowest, atol=(0.024 + 0.04) * 1.7)  # the two heights that count as none
