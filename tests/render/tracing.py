"""An exact float64 ray tracer, and cameras and scenes for it."""

import itertools

import numpy as np

from viewer.geometry.primitives import CUBE, SPHERE
from viewer.scene.camera import Camera
from viewer.scene.scene import Scene
from viewer.xform.matrix import affine, normalized

SIZE = (200, 150)


def aimed(eye, at=(0, 0, 0), up=(0, 0, 1), **settings):
    forward = normalized(np.subtract(at, eye))
    right = normalized(np.cross(forward, up))
    eye_to_world = affine(np.array([right, np.cross(right, forward), forward]), eye)
    return Camera(np.linalg.inv(eye_to_world), **settings)


def scene_of(*shapes, floor=None, up="z"):
    """Make one object for each tuple of `add_shape`'s arguments."""
    scene = Scene(up=up)
    scene.floor = floor
    for index, shape in enumerate(shapes):
        scene.add(f"shape{index}").add_shape(*shape)
    return scene


def pixel_of(camera, point, size=SIZE):
    """Return the (row, column) that a point of the world lands on."""
    x, y, _, w = np.append(point, 1) @ camera.to_screen(size[0] / size[1])
    return int((1 - y / w) / 2 * size[1]), int((1 + x / w) / 2 * size[0])


def trace(pose, camera, size=SIZE):
    """Return the id and screen depth at every pixel's centre."""
    to_screen = camera.to_screen(size[0] / size[1])
    starts, directions = _rays(to_screen, size)
    z_step, w_step = directions @ to_screen[:3, 2], directions @ to_screen[:3, 3]
    w = starts @ to_screen[:3, 3] + to_screen[3, 3]  # z is 0 there
    ids, depths = np.full(size[::-1], -1), np.ones(size[::-1])
    with np.errstate(all="ignore"):
        for index, distances in _hits(pose, starts, directions):
            depth = distances * z_step / (w + distances * w_step)
            nearer = (distances >= 0) & (depth < depths)
            ids[nearer], depths[nearer] = index, depth[nearer]
    return ids, depths


def assert_matches_trace(renderer, scene, camera, time=0.0, least=200):
    expected_ids, expected_depths = trace(scene.cook(time), camera, renderer.size)
    ids = renderer.render(scene, time, camera=camera, aov="id")
    depths = renderer.render(scene, time, camera=camera, aov="depth")
    covered = (expected_ids >= 0) | (ids >= 0)
    right = (ids == expected_ids) & (np.abs(depths - expected_depths) < 1e-4)
    assert (expected_ids >= 0).sum() >= least
    assert right[covered].mean() >= 0.995
    assert (depths[~covered] == 1).all()


def _rays(to_screen, size):
    width, height = size
    x, y = np.meshgrid(
        (np.arange(width) + 0.5) / width * 2 - 1, 1 - (np.arange(height) + 0.5) / height * 2
    )
    to_world = np.linalg.inv(to_screen)
    near, further = (
        np.stack([x, y, np.full_like(x, z), np.ones_like(x)], axis=-1) @ to_world for z in (0, 0.1)
    )
    starts = near[..., :3] / near[..., 3:]
    return starts, further[..., :3] / further[..., 3:] - starts


def _hits(pose, starts, directions):
    for batch in pose.shapes:
        geometry = batch.layout.geometry
        for instance, (index, world) in enumerate(
            zip(batch.layout.ids, batch.worlds(), strict=True)
        ):
            if geometry is SPHERE or geometry is CUBE:
                inverse = np.linalg.inv(world[:3, :3])
                local = (starts - world[3, :3]) @ inverse, directions @ inverse
                found = _sphere(*local) if geometry is SPHERE else _cube(*local)
            else:
                corners = batch.vertices(instance)[geometry.indices]
                found = (_triangle(starts, directions, *triangle) for triangle in corners)
            yield from zip(itertools.repeat(index), found)


def _dot(a, b):
    return np.einsum("...i,...i", a, b)


def _sphere(starts, directions):
    middle = -_dot(starts, directions) / _dot(directions, directions)
    closest = starts + middle[..., None] * directions
    half = np.sqrt((1 - _dot(closest, closest)) / _dot(directions, directions))
    return middle - half, middle + half


def _cube(starts, directions):
    slabs = np.sort([(-1 - starts) / directions, (1 - starts) / directions], axis=0)
    enter, leave = slabs[0].max(axis=-1), slabs[1].min(axis=-1)
    return np.where(enter <= leave, [enter, leave], np.nan)


def _triangle(starts, directions, a, b, c):
    normal = np.cross(b - a, c - a)
    distances = (a - starts) @ normal / (directions @ normal)
    points = starts + distances[..., None] * directions
    sides = [(points - p) @ np.cross(normal, q - p) for p, q in ((a, b), (b, c), (c, a))]
    return np.where(np.min(sides, axis=0) >= 0, distances, np.nan)
