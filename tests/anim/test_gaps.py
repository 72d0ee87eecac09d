import numpy as np
from numpy.testing import assert_allclose

from viewer.anim.gaps import bridge_gaps

NAN = np.nan


def test_each_series_is_bridged_held_at_its_ends_or_given_its_default():
    values = np.array([[NAN, 0, NAN], [2, NAN, NAN], [4, np.inf, NAN], [NAN, 9, NAN]])
    bridged, missing = bridge_gaps(values, default=[0, 0, 7])
    assert_allclose(bridged, [[2, 0, 7], [2, 3, 7], [4, 6, 7], [4, 9, 7]])
    assert (missing == ~np.isfinite(values)).all()
    assert missing.sum() == 8


def test_uneven_times_weigh_the_neighbours():
    bridged, _ = bridge_gaps(np.array([0, NAN, 10]), times=np.array([0.0, 1, 5]))
    assert_allclose(bridged, [0, 2, 10])


def test_degrees_go_the_short_way_round():
    bridged, _ = bridge_gaps(np.array([170, NAN, -170]), "degrees")
    assert_allclose(bridged, [170, 180, -170])


def test_quaternions_go_the_short_way_round_whatever_their_sign():
    def about_z(degrees):
        return np.array([0, 0, np.sin(np.radians(degrees / 2)), np.cos(np.radians(degrees / 2))])

    lost = [0, NAN, 0, 1]
    keys = np.array([[about_z(10), lost], [lost, lost], [lost, lost], [-about_z(100), lost]])
    bridged, missing = bridge_gaps(keys, "quaternion")
    assert_allclose(bridged[1:3, 0], [about_z(40), about_z(70)])
    assert_allclose(bridged[:, 1], [about_z(0)] * 4)
    assert missing.tolist() == [[False, True], [True, True], [True, True], [False, True]]
