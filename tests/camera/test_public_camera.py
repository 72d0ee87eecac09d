"""viewer.Camera against OpenCV, in its numbers and in rendered pixels."""

import pickle

import cv2
import numpy as np
import pytest
from PIL import Image

import viewer
from viewer import Camera

K = np.array([[520.0, 0, 131.3], [0, 480, 148.9], [0, 0, 1]])
RVEC, TVEC = np.array([[0.4], [-0.7], [2.1]]), np.array([[0.2], [-0.1], [6.0]])
R = cv2.Rodrigues(RVEC)[0]
POINTS = np.array([[0.0, 0, 0], [0.5, 0.4, -0.3], [-0.6, -0.2, 0.5], [0.1, 0.9, 0.2]])


def opencv(points):
    return cv2.projectPoints(points, RVEC, TVEC, K, None)[0][:, 0]


def ball(place, radius=0.06, **parameters):
    scene = viewer.Scene()
    scene.add("ball", **{"draw": "SPHERE"} | parameters, translate=place, uniform_scale=radius)
    return scene


def centroid(picture):
    alpha = picture[..., 3].astype(float)
    rows, columns = np.indices(alpha.shape)
    return np.array([(columns * alpha).sum(), (rows * alpha).sum()]) / alpha.sum()


@pytest.mark.parametrize("size", [(320, 240), (241, 333)])
@pytest.mark.parametrize("turn", [R, RVEC], ids=["matrix", "rvec"])
def test_points_project_as_in_opencv(size, turn):
    found = Camera.from_intrinsics(K, turn, TVEC).project(POINTS, size)
    assert np.abs(found - opencv(POINTS)).max() < 1e-9


def test_skew_and_another_size_follow_the_pinhole_formula():
    skewed = K + 35 * np.outer([1, 0, 0], [0, 1, 0])
    seen = (POINTS @ R.T + TVEC.T) @ skewed.T
    pixels = seen[:, :2] / seen[:, 2:]
    camera = Camera.from_intrinsics(skewed, R, TVEC, size=(320, 240))
    assert np.allclose(camera.project(POINTS, (320, 240)), pixels)
    assert np.allclose(camera.project(POINTS, (160, 720)), (pixels + 0.5) * [0.5, 3] - 0.5)


@pytest.mark.parametrize("size", [(320, 240), (241, 333)])
@pytest.mark.parametrize("look", [{}, {"style": "blobby"}, {"antialias": False}])
@pytest.mark.parametrize("draw", ["SPHERE", "CUBE"])
def test_a_shape_lands_where_opencv_puts_it(size, look, draw):
    camera = Camera.from_intrinsics(K, R, TVEC)
    with viewer.Renderer(size) as renderer:
        for point, pixel in zip(POINTS, opencv(POINTS), strict=True):
            scene = ball(point, draw=draw)
            picture = renderer.render(scene, camera=camera, transparent=True, **look)
            assert np.hypot(*centroid(picture) - pixel) < 0.3


def test_a_recorded_picture_lies_in_the_same_place(tmp_path):
    camera, path = Camera.from_intrinsics(K, R, TVEC), tmp_path / "ball.png"
    viewer.record(ball(POINTS[1]), path, size=(320, 240), camera=camera, transparent=True)
    assert np.hypot(*centroid(np.array(Image.open(path))) - opencv(POINTS)[1]) < 0.3


@pytest.mark.parametrize("up", ["x", "y", "z"])
def test_the_renderer_tells_which_camera_it_uses(up):
    scene = ball([3, 1, 2], 0.02)
    scene.up = up
    scene.add("far", draw="CUBE", translate=[2, 0.5, 1], uniform_scale=1e-4)
    with viewer.Renderer((300, 200)) as renderer:
        camera, picture = renderer.camera(scene, 0), renderer.render(scene, transparent=True)
        assert np.array_equal(picture, renderer.render(scene, transparent=True, camera=camera))
    assert np.hypot(*centroid(picture) - camera.project([3, 1, 2], (300, 200))) < 0.3


def test_look_at_keeps_up_up_and_right_right():
    camera = Camera.look_at((0, -5, 0), (0, 0, 0), fov=90)
    found = camera.project([[0, 0, 0], [5, 0, 0], [0, 0, 5], [0, -6, 0]], (201, 101))
    assert np.allclose(found[:3], [[100, 50], [150.5, 50], [100, -0.5]])
    assert np.isnan(found[3]).all()
    assert np.allclose(np.array([1, 0, 2, 1]) @ camera.world_to_eye, [1, 2, 5, 1])
    assert np.allclose(Camera.look_at((0, 0, 5), (0, 0, 0)).project([0, 0, 1], (3, 3)), 1)
    assert pickle.loads(pickle.dumps(camera)) == camera


@pytest.mark.parametrize("unit", [1e-4, 1, 1e4])
def test_planes_fit_the_scene_in_any_unit_unless_given(unit):
    scene, eye = ball([0, 0, 0], unit), (0, -5 * unit, 0)
    with viewer.Renderer((33, 33)) as renderer:

        def depth(**planes):
            camera = Camera.look_at(eye, (0, 0, 0), **planes)
            return renderer.render(scene, camera=camera, aov="depth")[16, 16]

        assert 0 < depth() < 1
        assert 0 < depth(near=unit) < 1
        assert depth(far=3 * unit) == depth(near=7 * unit) == 1
        assert depth(near=2 * unit, far=8 * unit) == pytest.approx((1 - 2 / 4) / (1 - 2 / 8), 1e-3)


def test_a_figure_that_goes_far_is_not_clipped_as_it_passes_the_camera():
    scene = ball([0, {"keys": [[1, 0], [2401, 300]], "interpolation": "linear"}, 0], 0.2)
    scene.follow = "ball"
    with viewer.Renderer((33, 33)) as renderer:
        camera = Camera.look_at((0, -1, 0), (0, 0, 0))
        assert renderer.camera(scene, camera=camera).near < 0.5


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Camera.look_at((1, 2, 3), (1, 2, 3)), "apart from the eye"),
        (lambda: Camera.look_at((1, 2), (0, 0, 0)), r"eye: the shape is \(2,\), and must be \(3,"),
        (lambda: Camera.look_at((1, 2, np.nan), (0, 0, 0)), "not finite"),
        (lambda: Camera.look_at((1, 2, 3), (0, 0, 0), fov=180), "field of view"),
        (lambda: Camera.look_at((1, 2, 3), (0, 0, 0), near=2, far=1), "beyond the near"),
        (lambda: Camera.from_intrinsics(K.T, R, TVEC), "K must be"),
        (lambda: Camera.from_intrinsics(K, -R, TVEC), "R must be a rotation"),
        (lambda: Camera.from_intrinsics(K, np.eye(4), TVEC), r"R: the shape is \(4, 4\)"),
        (lambda: Camera.from_intrinsics(K, R, TVEC).project([1, 2], (9, 9)), r"\(\.\.\., 3\)"),
        (lambda: Camera.from_intrinsics(K, R, TVEC).project([1, 2, 3], (0, 9)), "at least 1x1"),
    ],
)
def test_a_bad_camera_is_refused(make, message):
    with pytest.raises(viewer.SceneError, match=message):
        make()
