import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import viewer
from tests.formats.arrays.people import (
    NAMES,
    OFFSETS,
    PARENTS,
    forward_kinematics,
    places,
    sampled,
)

FRAMES = 11
READERS = {
    "axis_angle": Rotation.from_rotvec,
    "quaternion_xyzw": Rotation.from_quat,
    "quaternion_wxyz": lambda keys: Rotation.from_quat(keys, scalar_first=True),
    "matrix": Rotation.from_matrix,
}


def random_rotations(kind, random):
    """Quaternions of any length, and vectors from no turn at all to several."""
    values = 3 * random.normal(size=(FRAMES, len(NAMES), 4 if "quaternion" in kind else 3))
    if "quaternion" not in kind:
        values[:3, 1] = [[0, 0, 0], [1e-9, 0, 0], [0, np.pi, 0]]
    if kind == "matrix":
        return Rotation.from_rotvec(values.reshape(-1, 3)).as_matrix().reshape(FRAMES, -1, 3, 3)
    return values


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("kind", READERS)
def test_it_is_scipys_forward_kinematics(kind, dtype):
    random = np.random.default_rng(0)
    rotations, root = random_rotations(kind, random).astype(dtype), random.normal(size=(FRAMES, 3))
    turns = [READERS[kind](joint.astype(float)) for joint in rotations.swapaxes(0, 1)]
    positions, matrices = forward_kinematics(turns, OFFSETS, PARENTS, root)
    scene = viewer.from_rotations(
        rotations, OFFSETS, PARENTS, kind=kind, root_positions=root, fps=24, up="y"
    )
    worlds = sampled(scene)
    assert np.abs(worlds[..., 3, :3] - positions).max() < 1e-9
    assert np.abs(worlds[..., :3, :3] - matrices.swapaxes(-1, -2)).max() < 1e-9


def test_without_root_positions_the_root_stays_at_its_offset():
    still = np.zeros((2, len(NAMES), 3))
    scene = viewer.from_rotations(still, OFFSETS, PARENTS, kind="axis_angle", names=NAMES)
    assert np.allclose(scene.node("head").world_transform()[3, :3], (0, 1.56, 0.03))
    assert scene.up == "y"
    assert abs(scene.floor) < 0.03


def test_each_of_several_roots_has_its_own_path():
    paths = np.arange(12.0).reshape(2, 2, 3)
    arguments = np.zeros((2, 3, 3)), np.eye(3), [-1, 2, -1]
    scene = viewer.from_rotations(*arguments, kind="axis_angle", root_positions=paths)
    assert np.allclose(places(scene)[:, [0, 2]], paths)
    with pytest.raises(viewer.SceneError, match=r"must be \(2, 2, 3\)"):
        viewer.from_rotations(*arguments, kind="axis_angle", root_positions=paths[:, 0])


@pytest.mark.parametrize("lost", [np.nan, 0])
def test_a_lost_rotation_is_bridged(lost):
    keys = Rotation.from_euler("z", [[0], [0], [90]], degrees=True).as_quat()[:, None].repeat(2, 1)
    keys[1, 0] = lost
    with pytest.warns(UserWarning, match="joint0.*frame 2"):
        scene = viewer.from_rotations(keys, [[0, 0, 0], [1, 0, 0]], [-1, 0], kind="quaternion_xyzw")
    assert np.allclose(places(scene)[1, 1], [0.5**0.5, 0.5**0.5, 0])


@pytest.mark.parametrize(
    ("rotations", "kind", "message"),
    [
        (np.ones((2, 1, 4)), "axis_angle", r"\(2, 1, 4\), and must be \(frames, joints, 3\)$"),
        (np.ones((2, 1, 4)), "quaternion", "quaternion_xyzw, quaternion_wxyz"),
        (np.ones((2, 2, 3)), "axis_angle", r"offsets: the shape is \(1, 3\), and must be \(2, 3\)"),
        (-np.eye(3)[None, None], "matrix", r"rotations\[0, 0\] mirrors"),
    ],
)
def test_bad_rotations_are_refused(rotations, kind, message):
    with pytest.raises(viewer.SceneError, match=message):
        viewer.from_rotations(rotations, [[0, 0, 0]], [-1], kind=kind)
