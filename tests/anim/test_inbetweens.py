import numpy as np
import pytest
from numpy.testing import assert_allclose

from viewer.anim.curve import Curve
from viewer.anim.inbetweens import inbetween_weights

STOPS = [1, 0.25, -0.5]


@pytest.mark.parametrize(
    ("weight", "wanted"),
    [
        (0.0, [0, 0, 0]),
        (0.125, [0, 0.5, 0]),
        (0.5, [1 / 3, 2 / 3, 0]),
        (1.75, [2, -1, 0]),
        (-1.0, [0, 0, 2]),
    ],
)
def test_a_weight_is_shared_by_the_stops_on_either_side(weight, wanted):
    assert_allclose(inbetween_weights(weight, STOPS), wanted)


@pytest.mark.parametrize("modes", ["linear", ["linear", "constant"] * 2])
def test_keys_give_what_each_of_their_values_would(modes):
    curve = Curve([1, 11, 14, 30], [-0.7, 1.2, 0.1, 0.6], modes)
    frames = np.linspace(-2, 33, 211)
    wanted = [inbetween_weights(value, STOPS) for value in curve.sample(frames).tolist()]
    found = [part.sample(frames) for part in inbetween_weights(curve, STOPS)]
    assert_allclose(np.transpose(found), wanted, atol=1e-9)


def test_a_plain_target_keeps_its_own_keys():
    curve = Curve([1, 2], [0, 3])
    assert inbetween_weights(curve, [1])[0] is curve
