import math
import re
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from viewer.camera.orbit import VIEW_VARIABLES, Orbit, pivot
from viewer.scene.camera import Camera

BOX = np.array([[-1.0, 2, 0], [3, 4, 5]])


def tran(x, y, z):
    return np.array([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [x, y, z, 1.0]])


def rot(degrees, axis):
    """The matrices as the chapter prints them."""
    s, c = math.sin(math.radians(degrees)), math.cos(math.radians(degrees))
    if axis == 1:
        return np.array([[1, 0, 0, 0], [0, c, -s, 0], [0, s, c, 0], [0, 0, 0, 1]])
    return np.array([[c, -s, 0, 0], [s, c, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])


def standard_world(v):
    return (
        np.diag([1, 1, -1, 1])
        @ tran(-v["XLOOK"], -v["YLOOK"], -v["ZLOOK"])
        @ rot(v["TILT"], 1)
        @ rot(v["SPIN"], 3)
        @ rot(v["BACK"], 1)
        @ tran(v["XSCR"], v["YSCR"], v["ZSCR"])
    )


def pasted(text):
    v = {name: float(value) for name, value in re.findall(r"(\w+) = (\S+)", text)}
    return Camera(standard_world(v), v["FOV"], v["ZN"], v["ZF"])


def on_screen(camera, points):
    points = np.atleast_2d(points)
    screen = np.column_stack([points, np.ones(len(points))]) @ camera.to_screen()
    return screen[:, :3] / screen[:, 3:]


def standard_view(bounds, up="z"):
    return Orbit(up=up).framed(bounds).refitted(bounds)


def corners(box):
    return np.array(list(product(*box.T)))


def random_orbit(seed, up="z"):
    rng = np.random.default_rng(seed)
    angles, look = rng.uniform(-180, 180, 3), rng.uniform(-2, 2, 3)
    return Orbit(40, 3, 50, 0.3, -0.7, 20, *angles, *look, up=up)


@pytest.mark.parametrize("seed", range(5))
def test_the_camera_is_the_standard_world(seed):
    orbit = random_orbit(seed)
    values = {name: getattr(orbit, name.lower()) for name in VIEW_VARIABLES}
    np.testing.assert_allclose(orbit.camera().world_to_eye, standard_world(values), atol=1e-12)


def test_zlook_is_the_negated_height_of_the_point_looked_at():
    orbit = Orbit().looking_at(np.array([1.0, 2, 3]))
    assert (orbit.xlook, orbit.ylook, orbit.zlook) == (1, 2, -3)
    np.testing.assert_allclose(on_screen(orbit.camera(), [1, 2, 3])[0, :2], 0, atol=1e-12)


@pytest.mark.parametrize("up", "xyz")
def test_up_points_up_the_picture_and_nothing_is_mirrored(up):
    camera = Orbit(up=up).camera()
    x, y, _ = on_screen(camera, np.eye(3)["xyz".index(up)])[0]
    assert x == pytest.approx(0, abs=1e-12)
    assert y > 0
    assert np.linalg.det(camera.world_to_eye) == pytest.approx(-1)


@pytest.mark.parametrize("up", "xyz")
@pytest.mark.parametrize("ortho_height", [None, 3.0])
@pytest.mark.parametrize("seed", range(6))
def test_taking_over_any_camera_keeps_the_picture(seed, ortho_height, up):
    rng = np.random.default_rng(seed)
    world_to_eye = tran(0, 1, 40)
    world_to_eye[:3, :3] = rng.normal(size=(3, 3))  # sheared, scaled and sometimes mirrored
    camera = Camera(world_to_eye, 30, 2, 90, ortho_height, rot(20, 3))
    orbit = Orbit.from_camera(camera, up, pivot(camera, BOX))
    np.testing.assert_allclose(
        on_screen(orbit.camera(), corners(BOX)), on_screen(camera, corners(BOX)), atol=1e-9
    )


@pytest.mark.parametrize(("back", "spin"), [(-90, 0), (0, 0), (-80, 48), (-120, 180), (0, -100)])
def test_a_level_camera_is_taken_over_without_tilt(back, spin):
    orbit = Orbit.from_camera(Orbit(back=back, spin=spin).camera(), "z", np.zeros(3))
    assert (orbit.tilt, orbit.back, abs(orbit.spin)) == pytest.approx((0, back, abs(spin)))


def test_the_pivot_is_in_front_of_a_camera_that_looks_away():
    camera = Camera(tran(0, 0, -30))
    assert (np.append(pivot(camera, BOX), 1) @ camera.world_to_eye)[2] > 0


@pytest.mark.parametrize("up", "xyz")
@pytest.mark.parametrize("unit", [1e-6, 1, 1e5])
def test_the_printed_view_gives_the_same_picture(up, unit):
    orbit = random_orbit(1, up).framed(BOX * unit).refitted(BOX * unit)
    points = corners(BOX * unit)
    np.testing.assert_allclose(
        on_screen(pasted(orbit.as_blinn()), points), on_screen(orbit.camera(), points), atol=1e-5
    )


def test_an_orthographic_view_is_printed_as_a_long_lens():
    orbit = replace(random_orbit(2), ortho_height=1).framed(BOX).refitted(BOX)
    np.testing.assert_allclose(
        on_screen(pasted(orbit.as_blinn()), corners(BOX)),
        on_screen(orbit.camera(), corners(BOX)),
        atol=0.01,
    )


@pytest.mark.parametrize("up", "xyz")
@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_framing_just_fits_the_box(up, unit):
    screen = on_screen(standard_view(BOX * unit, up).camera(), corners(BOX * unit))
    assert 0.9 < np.abs(screen[:, :2]).max() < 1
    assert ((screen[:, 2] > 0) & (screen[:, 2] < 1)).all()


@pytest.mark.parametrize("bounds", [None, np.zeros((2, 3)), np.full((2, 3), 1e20)])
def test_nothing_or_a_point_can_be_framed(bounds):
    assert np.isfinite(standard_view(bounds).camera().to_screen()).all()


def test_refitting_inside_or_past_the_content_leaves_a_valid_camera():
    inside = standard_view(BOX).zoomed(1e-3)
    for orbit in (inside, inside.walked(0, 1e5, 0)):
        fitted = orbit.refitted(BOX)
        assert 0 < fitted.zn < fitted.zscr < fitted.zf


@pytest.mark.parametrize("up", "xyz")
def test_panning_moves_the_picture_by_picture_heights(up):
    orbit = replace(random_orbit(3, up), xscr=0, yscr=0)
    moved = on_screen(orbit.panned(0.25, -0.5).camera(), orbit.target)
    np.testing.assert_allclose(moved[0, :2], [-0.5, 1], atol=1e-12)


def test_walking_stays_on_the_ground_and_rises_along_up():
    orbit = Orbit(spin=90, fov=90, zscr=0.5)
    x, y, _ = on_screen(orbit.camera(), orbit.walked(0.1, 0.1, 0).target)[0]
    assert min(x, y) > 0
    assert orbit.walked(0.1, 0.1, 0).target[2] == 0
    np.testing.assert_allclose(orbit.walked(0, 0, 2).target, [0, 0, 2], atol=1e-12)


def test_a_vast_box_does_not_overflow():
    view = standard_view(BOX * 1e300)
    assert view.zf / 1e300 == pytest.approx(standard_view(BOX).zf)
