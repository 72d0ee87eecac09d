import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from viewer import SceneError
from viewer.xform import matrix
from viewer.xform.decompose import decompose

RANDOM = np.random.default_rng(2)


def test_any_matrix_splits_into_a_triangle_and_a_true_rotation():
    matrices = matrix.affine(RANDOM.normal(size=(200, 3, 3)), RANDOM.normal(size=(200, 3)))
    parts = decompose(matrices)
    assert_allclose(parts.matrix(), matrices, atol=1e-12)
    assert_allclose(np.linalg.det(parts.rotation), 1)
    assert_allclose(np.triu(parts.stretch, 1), 0, atol=1e-12)
    assert ((parts.scale[:, 0] < 0) == (np.linalg.det(matrices) < 0)).all()
    assert parts.sheared.all()


@pytest.mark.parametrize("scale", list(itertools.product([0, 2], [0, 3], [0, 4])))
def test_zero_scales_leave_no_shear(scale):
    flat = matrix.scaling(scale) @ matrix.euler([20, 30, 40])
    parts = decompose(flat)
    assert_allclose(parts.stretch, np.diag(scale), atol=1e-14)
    assert_allclose(parts.matrix(), flat, atol=1e-14)
    assert not parts.sheared


@pytest.mark.parametrize("unit", [1e-30, 1, 1e30])
def test_singularity_does_not_depend_on_the_unit(unit):
    small = matrix.scaling([unit, unit, unit * 1e-9]) @ matrix.euler([1, 2, 3])
    assert_allclose(small @ matrix.inverse(small), np.eye(4), atol=1e-6)
    with pytest.raises(SceneError, match="singular"):
        matrix.inverse(matrix.affine(unit * np.arange(9.0).reshape(3, 3)))


def test_quotient_solves_for_the_left_factor():
    left, right = matrix.affine(RANDOM.normal(size=(2, 3, 3)), RANDOM.normal(size=(2, 3)))
    assert_allclose(matrix.quotient(left @ right, right), left, atol=1e-12)
    flat = matrix.scaling([1, 0, 1]) @ right
    assert_allclose(matrix.quotient(left @ flat, flat) @ flat, left @ flat, atol=1e-12)
    assert_allclose(matrix.quotient(flat, flat), np.eye(4))
