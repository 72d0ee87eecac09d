"""Real motions on real characters."""

from functools import cache

import numpy as np
import pytest

import viewer
from tests.formats.bvh.helpers import CAPTURES
from tests.rig.retarget import measures
from tests.rig.retarget.measures import HIS_JOINTS, joints, lowest, times_of

HUMANS = [f"bvh/{name}.bvh" for name in CAPTURES]
HUMANS += ["arrays/humanml3d_012314.npy", "arrays/joints2smpl_demo.npy"]
GAME_RIGS = [f"characters/{name}.glb" for name in ("robot", "gdbot", "player")]
GAME_RIGS += ["faults/human_feet_under_root.gltf", "faults/human_without_hands.gltf"]
CHARACTERS = [f"characters/{name}.glb" for name in ("Xbot", "Soldier", "Knight", "sophia")]
CHARACTERS += ["fbx/mixamo_samba_dancing.fbx", "usd/CesiumMan.usdz"]
WALK = "bvh/cmu_12_01_walk.bvh"


@cache
def opened(file):
    scene = viewer.load(file)
    return scene, joints(scene), measures.pops(scene)


@pytest.mark.parametrize("rig", ["blobby_man", "Xbot", "Soldier", "Knight"])
@pytest.mark.parametrize("file", HUMANS)
def test_limbs_follow_feet_hold_and_nothing_pops(corpus, file, rig):
    source, theirs, their_pops = opened(corpus / file)
    is_man = rig == "blobby_man"
    result = viewer.retarget(source, rig if is_man else corpus / f"characters/{rig}.glb")
    ours = joints(result, HIS_JOINTS if is_man else None)
    misses = measures.limb_misses(theirs, ours)
    assert misses[4:].mean() < 5
    assert rig == "Knight" or misses[:4].mean() < 5
    if len(theirs) > 1:
        assert measures.slower_foot(ours) < measures.slower_foot(theirs) + 3
    assert measures.pops(result) <= their_pops


@pytest.mark.parametrize("file", CHARACTERS + GAME_RIGS)
def test_a_character_on_itself_moves_under_a_thousandth_of_its_height(corpus, file):
    source = viewer.load(corpus / file)
    result, times = viewer.retarget(source, corpus / file), times_of(source)
    moved = np.linalg.norm((result.sample(times) - source.sample(times))[..., 3, :3], axis=-1)
    assert moved.max() < 0.001 * measures.height(source)


@pytest.mark.parametrize("file", GAME_RIGS)
def test_game_rigs_serve_as_source_and_as_target(corpus, file):
    walk, theirs, _ = opened(corpus / WALK)
    result = viewer.retarget(walk, corpus / file)
    skeleton = measures.Skeleton.of(result)
    roles = measures.find_humanoid(skeleton).joints
    nodes = [skeleton.nodes[roles.get(role, 0)] for role in measures.ROLES]
    ours = joints(result, nodes)
    if "robot" in file:  # its arms are so long that they must bend to clear the floor
        assert lowest(result, times_of(result)[1::40]).min() > -0.005 * measures.height(result)
    else:
        assert measures.limb_misses(theirs, ours)[[4, 6]].max() < 5
    assert measures.slower_foot(ours) < measures.slower_foot(theirs) + 3
    assert np.ptp(np.linalg.norm(ours[:, 2] - ours[:, 1], axis=-1)) < 1e-4  # feet stay on
    man = viewer.retarget(result, pin_feet=False)
    assert measures.limb_misses(ours, joints(man, HIS_JOINTS))[[0, 1, 2, 3, 4, 6]].max() < 5


def test_one_mixamo_skeleton_takes_the_rotations_of_another(corpus):
    source, rig = viewer.load(corpus / "fbx/mixamo_gangnam_animation_only.fbx"), "mixamo_y_bot.fbx"
    result, times = viewer.retarget(source, corpus / "fbx" / rig), times_of(source)[::20]
    for name in ("Hips", "Spine1", "Head", "LeftLeg", "RightFoot", "LeftHand", "RightHandIndex2"):
        theirs, ours = (
            s.sample(times, [f"mixamorig:{name}"])[:, 0, :3, :3] for s in (source, result)
        )
        np.testing.assert_allclose(ours[0].T @ ours, theirs[0].T @ theirs, atol=1e-4)


@pytest.mark.parametrize(
    ("clip", "touching"),
    [
        ("Death_A", ["TORSO", "HEAD", "LEFTLEG/FOOT"]),
        ("Lie_Idle", ["TORSO"]),
        ("Sit_Floor_Idle", ["TORSO", "LEFTLEG/FOOT"]),
    ],
)
def test_he_lies_and_sits_on_the_floor_as_the_knight_does(corpus, clip, touching):
    man = viewer.load(corpus / "characters/Knight.glb", clip=clip, rig="blobby_man")
    times = times_of(man)
    assert lowest(man, times).min() > -0.005
    assert lowest(man, times[-1:]) < 0.005
    for part in touching:
        assert lowest(man, times[-1:], [part]) < 0.07, part  # 2% of his height


def test_a_short_legged_run_makes_him_neither_kneel_nor_leap(corpus):
    man = viewer.load(corpus / "characters/sophia.glb", clip="Run", rig="blobby_man")
    heights = lowest(man, times_of(man))
    assert abs(heights.min()) < 0.005
    assert heights.max() < 0.15 * 3.6
    assert joints(man, HIS_JOINTS)[:, [1, 4], 2].min() > 0.3  # knees


@pytest.mark.parametrize(
    "file",
    [
        "characters/Soldier.glb",
        "compressed/cryptovoxels_vrm0.vrm",
        "fbx/mixamo_y_bot.fbx",
        "usd/CesiumMan.usdz",
    ],
)
def test_a_character_of_each_format_walks_on_the_floor_and_exports(
    corpus, tmp_path, validator_errors, file
):
    result = viewer.retarget(opened(corpus / WALK)[0], corpus / file)
    heights = lowest(result, times_of(result)[1::60])
    assert np.abs(heights).max() < 0.005 * measures.height(result)
    viewer.export(result, tmp_path / "out.glb")
    assert validator_errors(tmp_path / "out.glb") == []


def test_unpinned_he_bends_his_elbows_as_a_capture_does_even_on_the_floor(corpus):
    source, theirs, _ = opened(corpus / "bvh/cmu_daz_88_07.bvh")
    ours = joints(viewer.retarget(source, pin_feet=False), HIS_JOINTS)
    bends = [
        measures.degrees_between(p[:, [7, 10]] - p[:, [6, 9]], p[:, [8, 11]] - p[:, [7, 10]])
        for p in (theirs, ours)
    ]
    clear = bends[0] > 15  # the plane of a straighter arm is noise
    assert np.abs(bends[0] - bends[1])[clear].max() < 1
