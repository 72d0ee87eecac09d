"""How well a performance follows its source, from the world positions of named joints."""

import numpy as np

import viewer
from tests.rig.retarget.test_perform import HIS_LIMBS
from viewer.rig.by_name import LIMBS
from viewer.rig.humanoid import find_humanoid
from viewer.rig.skeleton import Skeleton
from viewer.xform.up_axis import TO_Z_UP

ROLES = [*(role for limb in LIMBS for role in limb), "hips"]
HIS_JOINTS = [*(joint for limb in (0, 2, 1, 3) for joint in HIS_LIMBS[limb]), "TORSO"]


def times_of(scene):
    first, last = scene.frames
    return (np.arange(first, last + 1e-6) - 1) / scene.fps


def joints(scene, names=None):
    """Return (frames, joints, 3) with z up. By default they are those of ROLES."""
    if names is None:
        skeleton = Skeleton.of(scene)
        roles = find_humanoid(skeleton).joints
        names = [skeleton.nodes[roles[role]] for role in ROLES]
    return scene.sample(times_of(scene), names)[..., 3, :3] @ TO_Z_UP[scene.up]


def degrees_between(a, b):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), (a * b).sum(axis=-1)))


def limb_misses(a, b):
    """Return the mean degrees between like bones: four of the legs, then four of the arms."""
    bones = (np.diff(p[:, :12].reshape(-1, 4, 3, 3), axis=2).reshape(-1, 8, 3) for p in (a, b))
    return degrees_between(*bones).mean(axis=0)


def slower_foot(points):
    """Return the slower ankle's median speed, in percent of the hips'."""
    speeds = np.linalg.norm(np.diff(points, axis=0), axis=-1)
    return 100 * np.median(speeds[:, [2, 5]].min(axis=1)) / np.median(speeds[:, 12])


def pops(scene):
    return {finding.frames[0] for finding in viewer.lint(scene) if finding.kind == "pop"}


def lowest(scene, times, names=None):
    """Return the least heights of all shapes, or of those that some objects draw."""
    objects = names and [scene.node(name).index for name in names]
    boxes = np.array([scene.cook(time).bounds(objects, ground=False) for time in times])
    return boxes[:, 0, "xyz".index(scene.up)]


def height(scene):
    return np.ptp(scene.cook(0).bounds(ground=False)[:, "xyz".index(scene.up)])
