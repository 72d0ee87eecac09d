"""Scenes that are hard to export, for the tests of every writer."""

import numpy as np

from tests.formats.gltf.builder import character
from tests.formats.gltf.test_corpus import FILES
from viewer.anim.curve import Curve
from viewer.geometry.primitives import CUBE, SPHERE, Mesh
from viewer.io.loading import load
from viewer.resources import bundled_scenes
from viewer.scene.scene import Scene
from viewer.xform import matrix

ODD_NAMES = ['say "hi"', "back\\slash", "two\nlines", "caf\xe9", "立方體", "1st", "a", "a", "a_2"]
ODD_NAMES += ["@x@", "<a>", "def", "Materials", "tab\t1"]
STANDING = {
    "x": [[0, 1, 0], [-1, 0, 0], [0, 0, 1]],
    "y": np.eye(3),
    "z": [[1, 0, 0], [0, 0, -1], [0, 1, 0]],
}


def sheared(_):
    scene = Scene(frames=(1, 25))
    parent = scene.add("parent", scale=["1 + $T", 1, -2], rotate=[10, "80 * $T", 0])
    scene.add(
        "arm",
        parent=parent,
        draw="CUBE",
        transform_order="rst",
        scale=[1, 3, 0.5],
        rotate=[0, 20, "100 * $T"],
    )
    skew = matrix.affine([[1, 0.5, 0], [0, 1, 0], [0.2, 0, -1]], (1, 2, 3))
    scene.add("still", pre_transform=skew).add_shape(SPHERE, skew)
    return scene


def vanishing(_):
    scene = Scene(frames=(1, 25), up="x")
    parent = scene.add("parent", scale=[1, "1 - 2 * $T", "2 - 4 * $T"], rotate=[0, 30, "40 * $T"])
    scene.add("child", parent=parent, translate=[1, 2, 3], draw="CUBE")
    scene.add("free", parent=parent, inherit={"scale": ""}, draw="CUBE")
    return scene


def stepped(_):
    """Steps on a frame, between two, and in a loop's later cycles, beside steady motion."""
    scene = Scene(frames=(1, 25), up="y")
    hops = Curve([1, 5, 7.5], [0, 2, -1], "constant", loop=(1, 11))
    scene.add("hopper", translate=[hops, "$T", 0], draw="CUBE")
    return scene


STEPPED_X = {4.5: 0, 4.98: 0, 5: 2, 7.48: 2, 7.51: -1, 10.9: -1, 11: 0, 14.9: 0, 15: 2}  # by frame


def named(_):
    scene = Scene(up="y")
    for index, name in enumerate(ODD_NAMES):
        scene.add(name, translate=[index, 0, 0]).add_shape(CUBE)
    return scene


def oddly_skinned(_):
    """Lines on two separate roots; one shears, and is listed twice."""
    scene = Scene(frames=(1, 25), up="y")
    left = scene.add("left", transform_order="rst", scale=[1, 2, 1], rotate=[0, 0, "10 + 50 * $T"])
    right = scene.add("right", translate=[0, "$T", 0])
    mesh = Mesh(
        "wire",
        np.eye(3),
        np.array([[0, 1], [1, 2]]),
        joints=np.array([[0, 0, 1, 2], [1, 2, 0, 0], [2, 1, 1, 1]]),
        joint_weights=np.array([[0.25] * 4, [0.5, 0.5, 0, 0], [1, 0, 0, 0]]),
        inverse_bind=matrix.translation(np.eye(3)),
    )
    scene.add("wire", translate=[9, 9, 9]).add_shape(mesh, joints=[left, right, left])
    return scene


def skinned(folder):
    return character(folder).load()


def skinned_copies(folder):
    scene = Scene(frames=(1, 25), up="y")
    scene.add(
        "herd", source=skinned(folder), copies=2, time_offset="$I * 0.3", translate=["$I", 0, 0]
    )
    return scene


MADE = {
    f.__name__: f
    for f in (sheared, vanishing, stepped, named, oddly_skinned, skinned, skinned_copies)
}
MADE["empty"] = lambda _: Scene()
NAMES = [*MADE, *bundled_scenes(), *(f"gltf/{name}" for name in FILES), "bvh"]


def open_scene(name, request):
    """Return a scene of NAMES, and a few times in its range."""
    if name in MADE:
        scene = MADE[name](request.getfixturevalue("tmp_path"))
    elif name in bundled_scenes():
        scene = load(name)
        for node in scene.definitions:
            if node.get("copies") > 100:  # more of the same would only make the tests slow
                node.set(copies=20)
    else:
        path = request.getfixturevalue("corpus") / name
        scene = load(min(path.glob("*.bvh")) if path.is_dir() else path)
    return scene, np.unique(np.linspace(*scene.time_range, 3))


def posed_points(pose):
    """Return the world positions of mesh vertices in use, and the centres of spheres and cubes."""
    points = [np.zeros((0, 3))]
    for batch in pose.shapes:
        mesh = batch.layout.geometry
        if not batch.layout.render or mesh.name == "GPLANE":
            continue
        if mesh.name in ("SPHERE", "CUBE"):
            points.append(batch.worlds()[:, 3, :3])
        else:
            points += [batch.vertices(n)[np.unique(mesh.indices)] for n in range(len(batch.colors))]
    return np.concatenate(points)


def assert_all_found(wanted, found, tolerance):
    """Each row of `wanted` must lie near some row of `found`. Long lists are thinned."""
    wanted, found = (
        np.reshape(rows, (len(rows), np.prod(np.shape(rows)[1:], dtype=int)))
        for rows in (wanted, found)
    )
    for row in wanted[:: len(wanted) // 150 + 1]:
        assert np.abs(found - row).max(axis=1).min() <= tolerance, row
