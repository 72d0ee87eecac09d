import numpy as np
from numpy.testing import assert_allclose

from viewer.geometry.path import PathCurve

UNEVEN = ((0, 0, 0), (1, 0, 0), (1, 3, 0), (-2, 4, 1))


def test_a_polyline_by_length_and_by_point():
    curve = PathCurve(UNEVEN[:3])
    assert_allclose(curve.at(np.array([0.5, 2]), by_length=True)[0], [[1, 1, 0], [1, 3, 0]])
    assert_allclose(curve.at(np.array(0.5), by_length=False)[0], [1, 0, 0])


def test_a_smooth_path_passes_through_its_points_without_a_jump_in_curvature():
    curve, knots = PathCurve(UNEVEN, closed=True, smooth=True), np.arange(4) / 4
    assert_allclose(curve.at(knots, by_length=False)[0], UNEVEN, atol=1e-14)
    assert_allclose(curve.at(knots - 1e-9, False), curve.at(knots + 1e-9, False), atol=1e-6)


def test_equal_steps_of_position_cover_equal_lengths():
    points = PathCurve(UNEVEN, smooth=True).at(np.linspace(0, 1, 4001), by_length=True)[0]
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    assert_allclose(steps, steps.mean(), rtol=1e-4)


def test_repeated_points_are_passed_over():
    repeated = PathCurve((*UNEVEN[:2], *UNEVEN[1:], UNEVEN[0]), closed=True, smooth=True)
    assert_allclose(repeated.polyline(), PathCurve(UNEVEN, closed=True, smooth=True).polyline())
