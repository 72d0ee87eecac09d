"""A walking figure in each known layout, posed by SciPy."""

import numpy as np
from scipy.spatial.transform import Rotation

# A T pose in metres, with y up and facing +z: each joint's parent, and its place.
_MIDDLE = {
    "pelvis": (None, (0, 0.95, 0)),
    "spine1": ("pelvis", (0, 1.06, -0.02)),
    "spine2": ("spine1", (0, 1.2, 0)),
    "spine3": ("spine2", (0, 1.26, 0.01)),
    "neck": ("spine3", (0, 1.47, -0.02)),
    "head": ("neck", (0, 1.56, 0.03)),
    "nose": ("head", (0, 1.6, 0.12)),
}
_LEFT = {
    "hip": ("pelvis", (0.08, 0.87, 0)),
    "knee": ("hip", (0.1, 0.48, 0.01)),
    "ankle": ("knee", (0.1, 0.07, -0.02)),
    "foot": ("ankle", (0.11, 0.02, 0.11)),
    "toe": ("foot", (0.11, 0.02, 0.17)),
    "heel": ("ankle", (0.1, 0.02, -0.07)),
    "collar": ("spine3", (0.08, 1.38, -0.01)),
    "shoulder": ("collar", (0.18, 1.42, -0.02)),
    "elbow": ("shoulder", (0.45, 1.42, -0.03)),
    "wrist": ("elbow", (0.7, 1.42, -0.02)),
    "hand": ("wrist", (0.78, 1.42, -0.02)),
    "pinky": ("wrist", (0.77, 1.42, -0.05)),
    "thumb": ("wrist", (0.74, 1.41, 0.02)),
    "ear": ("head", (0.075, 1.61, 0.01)),
    "eye": ("head", (0.032, 1.635, 0.1)),
    "inner": ("head", (0.018, 1.635, 0.1)),
    "outer": ("head", (0.046, 1.635, 0.095)),
    "mouth": ("head", (0.025, 1.56, 0.1)),
}
BODY = _MIDDLE | {
    side + name: (parent if parent in _MIDDLE else side + parent, (sign * x, y, z))
    for side, sign in (("l_", 1), ("r_", -1))
    for name, (parent, (x, y, z)) in _LEFT.items()
}
NAMES = list(BODY)
PARENTS = [NAMES.index(parent) if parent else -1 for parent, _ in BODY.values()]
REST = np.array([place for _, place in BODY.values()], float)
OFFSETS = REST - np.vstack([REST, np.zeros(3)])[PARENTS]

_SMPL = (
    "pelvis l_hip r_hip spine1 l_knee r_knee spine2 l_ankle r_ankle spine3 l_foot r_foot neck "
    "l_collar r_collar head l_shoulder r_shoulder l_elbow r_elbow l_wrist r_wrist"
)
ORDERS = {
    "smpl22": _SMPL,
    "smpl24": f"{_SMPL} l_hand r_hand",
    "kit": "pelvis spine1 spine3 neck head l_shoulder l_elbow l_wrist r_shoulder r_elbow r_wrist "
    "l_hip l_knee l_ankle l_foot l_toe r_hip r_knee r_ankle r_foot r_toe",
    "h36m": "pelvis r_hip r_knee r_ankle l_hip l_knee l_ankle spine2 neck head nose "
    "l_shoulder l_elbow l_wrist r_shoulder r_elbow r_wrist",
    "coco": "nose l_eye r_eye l_ear r_ear l_shoulder r_shoulder l_elbow r_elbow l_wrist r_wrist "
    "l_hip r_hip l_knee r_knee l_ankle r_ankle",
    "mediapipe": "nose l_inner l_eye l_outer r_inner r_eye r_outer l_ear r_ear l_mouth r_mouth "
    "l_shoulder r_shoulder l_elbow r_elbow l_wrist r_wrist l_pinky r_pinky l_hand r_hand l_thumb "
    "r_thumb l_hip r_hip l_knee r_knee l_ankle r_ankle l_heel r_heel l_toe r_toe",
}


def forward_kinematics(turns, offsets, parents, root_positions):
    """Return (T, J, 3) positions and (T, J, 3, 3) matrices. Each joint's turn is T Rotations."""
    worlds, places = [], []
    for turn, offset, parent in zip(turns, offsets, parents, strict=True):
        worlds.append(turn if parent < 0 else worlds[parent] * turn)
        at = root_positions if parent < 0 else places[parent] + worlds[parent].apply(offset)
        places.append(at)
    return np.stack(places, axis=1), np.stack([world.as_matrix() for world in worlds], axis=1)


def walk(frames=60):
    """Return the positions and world rotations of all of BODY, walking a curve."""
    t = np.arange(frames) / 30
    angles = {name: np.zeros((frames, 3)) for name in NAMES}
    angles["pelvis"][:, 1] = 25 * t
    angles["spine2"][:, 1] = 8 * np.sin(2 * np.pi * t)
    for side, sign in (("l_", 1), ("r_", -1)):
        swing, lift = sign * np.sin(2 * np.pi * t), sign * np.cos(2 * np.pi * t)
        angles[side + "hip"][:, 0] = -10 - 25 * swing
        angles[side + "knee"][:, 0] = 30 + 28 * lift
        angles[side + "ankle"][:, 0] = -10
        angles[side + "shoulder"][:, 2] = -75 * sign
        angles[side + "shoulder"][:, 0] = 30 * swing
        angles[side + "elbow"][:, 1] = sign * (15 * swing - 40)
    turns = [Rotation.from_euler("XYZ", angles[name], degrees=True) for name in NAMES]
    heading = np.radians(25 * t)
    root = np.column_stack([2.7 * (1 - np.cos(heading)), 0.92 + 0 * t, 2.7 * np.sin(heading)])
    return forward_kinematics(turns, OFFSETS, PARENTS, root)


def columns(order):
    return [NAMES.index(name) for name in ORDERS[order].split()]


def walker(order="smpl22", frames=60):
    """Return (frames, joints, 3) positions in one of ORDERS."""
    return walk(frames)[0][:, columns(order)]


def sampled(scene):
    """Return (frames, objects, 4, 4) world matrices at every frame."""
    return scene.sample(np.arange(scene.frames[1]) / scene.fps)


def places(scene):
    return sampled(scene)[..., 3, :3]
