import numpy as np
from numpy.testing import assert_allclose

from viewer.anim.curve import Curve
from viewer.anim.spline import EVEN, Extrapolation, Spline, Tangents
from viewer.scene.scene import Scene


def spline(weight=EVEN, after="hold"):
    tangents = Tangents(np.ones(3), -np.ones(3), np.full(3, EVEN), np.array([weight, EVEN, EVEN]))
    ends = Extrapolation(), Extrapolation(after)
    return Spline([1, 5, 9], [0, 2, 1], "smooth", tangents, np.zeros(3, bool), ends)


def test_even_weights_give_the_hermite_curve():
    frames = np.linspace(-2, 12, 29)
    hermite = Curve.hermite([1, 5, 9], [0, 2, 1], [1, 1, 1], [-1, -1, -1])
    assert_allclose(spline().sample(frames), hermite.sample(frames), atol=1e-12)


def test_an_edit_keeps_the_weights_and_the_extrapolation():
    curve = spline(0.9, "repeat")
    edited = curve.with_key(7, 5)
    assert_allclose(edited.sample([2, 3, 10, 15]), [*curve.sample([2, 3, 2]), 5])
    assert edited.without_key(7) == curve
    assert curve not in (spline(0.8, "repeat"), spline(0.9, "mirror"))


def test_splines_cook_together_in_copies_with_their_own_clocks():
    curves = [spline(0.9, "offset"), spline(0.1, "slope"), spline(after="mirror")]
    scene = Scene(fps=1)
    scene.add("crowd", translate=curves, copies=3, time_offset="5 * $I")
    wanted = [curve.sample(2.5 + 5 * np.arange(3)) for curve in curves]
    assert_allclose(scene.cook(1.5).worlds()[:, 3, :3].T, wanted)
