import numpy as np
import pytest
from numpy.testing import assert_allclose

from viewer.formats.export.trs import factor
from viewer.xform import matrix, quaternion

TIMES = np.linspace(-1, 1, 41)[:, None]


def product(scale, rotation, turn):
    linear = scale[..., None] * quaternion.to_matrix(rotation)
    return linear if turn is None else quaternion.to_matrix(turn) @ linear


def test_random_matrices_are_reproduced_exactly():
    matrices = matrix.affine(np.random.default_rng(1).normal(size=(50, 3, 3)), (1, 2, 3))
    matrices[::5, 1, :3] = 0
    parts = factor(matrices)
    linear = product(parts.scale, parts.rotation, parts.turn)
    assert_allclose(matrix.affine(linear, parts.translation), matrices, atol=1e-12)


def spin(t):
    return matrix.euler(t * [100, 20, -60] + 10)


MOTIONS = {
    "one scale changes sign": lambda t: matrix.scaling(t * [0, 1, 0] + [1, 0, 2]) @ spin(t),
    "two scales change sign": lambda t: matrix.scaling(t * [1, 0, 1] + [0, 1, 0]) @ spin(t),
    "all scales change sign": lambda t: matrix.scaling(t * [1, 2, 3]) @ spin(t),
    "shear whose scales cross": lambda t: spin(t) @ matrix.scaling(t * [1, -1, 0.5] + 2),
    "shear that flattens": lambda t: spin(t) @ matrix.scaling(t * [1, 0, 0] + [0, 2, 3]),
}


@pytest.mark.parametrize("name", MOTIONS)
def test_interpolating_the_factors_follows_the_motion(name):
    parts = factor(MOTIONS[name](TIMES))
    assert (parts.turn is not None) == name.startswith("shear")
    exact = product(parts.scale, parts.rotation, parts.turn)
    assert_allclose(exact, MOTIONS[name](TIMES)[:, :3, :3], atol=1e-12)
    rotation, turn = (
        None if q is None else quaternion.slerp(q[:-1], q[1:], 0.5)
        for q in (parts.rotation, parts.turn)
    )
    halfway = product((parts.scale[:-1] + parts.scale[1:]) / 2, rotation, turn)
    assert_allclose(halfway, MOTIONS[name](TIMES[:-1] + 0.025)[:, :3, :3], atol=0.03)
