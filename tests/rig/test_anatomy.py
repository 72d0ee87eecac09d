"""Skeletons with the names and the hierarchies that their tools give them, helper joints and all.

Each row is a joint, its parent, its place (x to the left, y up, z ahead) and the bone that it is.
`@` stands for the side, and a joint that is no bone has a dash.
"""

import pytest

import viewer
from viewer.rig.anatomy import anatomy_of
from viewer.rig.humanoid import find_humanoid
from viewer.rig.skeleton import Skeleton

BIPED = """
Pelvis - 0,100,0 hips
Spine Pelvis 0,110,0 spine0
Spine1 Spine 0,125,0 chest
Neck Spine1 0,150,0 neck0
Head Neck 0,160,0 head
@~Thigh Spine 10,100,0 thigh
@ThighTwist Spine 10,100,0 thigh_twist0
@~Calf @~Thigh 10,55,1 calf
@CalfTwist @~Thigh 10,55,1 calf_twist0
@~Foot @~Calf 10,10,0 foot
@~Toe0 @~Foot 10,0,13 toes
@~Clavicle Neck 3,148,0 collarbone
@~UpperArm @~Clavicle 18,148,0 upper_arm
@UpArmTwist @~Clavicle 18,148,0 upper_arm_twist0
@~Forearm @~UpperArm 46,148,0 forearm
@~ForeTwist @~UpperArm 46,148,0 forearm_twist0
@~ForeTwist1 @~ForeTwist 59,148,0 forearm_twist1
@~Hand @~Forearm 72,148,0 hand
@~Finger0 @~Hand 74,148,3 thumb0
@~Finger01 @~Finger0 76,148,5 thumb1
@~Finger0Nub @~Finger01 78,148,7 -
@~Finger1 @~Hand 81,148,2 index0
@~Finger11 @~Finger1 85,148,2 index1
"""
CHARACTER_CREATOR = """
Hip - 0,102,0 -
Pelvis Hip 0,102,0 hips
Waist Hip 0,108,0 spine0
Spine01 Waist 0,114,0 spine1
Spine02 Spine01 0,128,0 chest
@_RibsTwist Spine02 9,130,10 -
NeckTwist01 Spine02 0,150,0 neck0
NeckTwist02 NeckTwist01 0,155,0 neck1
Head NeckTwist02 0,160,0 head
@_Thigh Pelvis 10,100,0 thigh
@_ThighTwist01 @_Thigh 10,100,0 thigh_twist0
@_ThighTwist02 @_ThighTwist01 10,78,0 thigh_twist1
@_Calf @_Thigh 10,55,1 calf
@_KneeShareBone @_Calf 10,55,1 -
@_CalfTwist01 @_Calf 10,55,1 calf_twist0
@_Foot @_Calf 10,10,0 foot
@_ToeBaseShareBone @_Foot 10,0,13 -
@_ToeBase @_Foot 10,0,13 toes
@_BigToe1 @_ToeBase 7,0,17 -
@_IndexToe1 @_ToeBase 9,0,17 -
@_Clavicle Spine02 3,148,0 collarbone
@_Upperarm @_Clavicle 18,148,0 upper_arm
@_UpperarmTwist01 @_Upperarm 18,148,0 upper_arm_twist0
@_Forearm @_Upperarm 46,148,0 forearm
@_ElbowShareBone @_Forearm 46,148,0 -
@_ForearmTwist01 @_Forearm 46,148,0 forearm_twist0
@_ForearmTwist02 @_ForearmTwist01 59,148,0 forearm_twist1
@_Hand @_Forearm 72,148,0 hand
@_Mid1 @_Hand 81,148,0 middle0
@_Mid2 @_Mid1 85,148,0 middle1
"""
UNREAL = """
root - 0,0,0 -
ik_foot_root root 0,0,0 -
ik_foot_@ ik_foot_root 10,10,0 -
ik_hand_root root 0,0,0 -
ik_hand_@ ik_hand_root 72,148,0 -
pelvis root 0,102,0 hips
spine_01 pelvis 0,110,0 spine0
spine_02 spine_01 0,130,0 chest
neck_01 spine_02 0,150,0 neck0
head neck_01 0,160,0 head
thigh_@ pelvis 10,100,0 thigh
thigh_twist_01_@ thigh_@ 10,85,0 thigh_twist0
calf_@ thigh_@ 10,55,1 calf
calf_twist_01_@ calf_@ 10,25,0 calf_twist0
foot_@ calf_@ 10,10,0 foot
ball_@ foot_@ 10,0,13 toes
clavicle_@ spine_02 3,148,0 collarbone
upperarm_@ clavicle_@ 18,148,0 upper_arm
upperarm_twist_01_@ upperarm_@ 27,148,0 upper_arm_twist0
lowerarm_@ upperarm_@ 46,148,0 forearm
lowerarm_twist_01_@ lowerarm_@ 63,148,0 forearm_twist0
hand_@ lowerarm_@ 72,148,0 hand
index_metacarpal_@ hand_@ 75,148,2 -
index_01_@ index_metacarpal_@ 81,148,2 index0
index_02_@ index_01_@ 85,148,2 index1
"""
VROID = """
C_Hips - 0,102,0 hips
C_Spine C_Hips 0,110,0 spine0
C_Chest C_Spine 0,120,0 spine1
C_UpperChest C_Chest 0,132,0 chest
C_Neck C_UpperChest 0,150,0 neck0
C_Head C_Neck 0,160,0 head
@_UpperLeg C_Hips 10,100,0 thigh
@_LowerLeg @_UpperLeg 10,55,1 calf
@_Foot @_LowerLeg 10,10,0 foot
@_ToeBase @_Foot 10,0,13 toes
@_Shoulder C_UpperChest 3,148,0 collarbone
@_UpperArm @_Shoulder 18,148,0 upper_arm
@_LowerArm @_UpperArm 46,148,0 forearm
@_Hand @_LowerArm 72,148,0 hand
@_Little1 @_Hand 80,148,-3 little0
@_Little2 @_Little1 83,148,-3 little1
"""
GODOT = (
    (
        VROID.replace("C_", "").replace("@_", "@").replace("ToeBase", "Toes")
        + """@ThumbMetacarpal @Hand 74,148,3 thumb0
@ThumbProximal @ThumbMetacarpal 76,148,5 thumb1
@ThumbDistal @ThumbProximal 78,148,7 thumb2
"""
    )
    .replace("Little1", "LittleProximal")
    .replace("Little2", "LittleIntermediate")
)


@pytest.mark.parametrize(
    ("rows", "prefix", "sides"),
    [
        (BIPED, "Bip01_", "LR"),
        (CHARACTER_CREATOR, "CC_Base_", "LR"),
        (UNREAL, "", "lr"),
        (VROID, "J_Bip_", "LR"),
        (GODOT, "", ("Left", "Right")),
    ],
    ids=["biped", "character creator", "unreal", "vroid", "godot"],
)
def test_each_joint_is_the_bone_that_its_tool_means(rows, prefix, sides):
    places, parents, wanted = {}, {}, {}
    for row in rows.strip().replace("~", "_").splitlines():
        for word, side, sign in zip(sides, ("left", "right"), (1, -1), strict=True):
            name, parent, place, bone = row.replace("@", word).split()
            x, y, z = map(float, place.split(","))
            places[name], parents[name] = (sign * x, y, z), parent
            if bone != "-":
                wanted[f"{side}_{bone}" if "@" in row else bone] = prefix + name
    scene, nodes = viewer.Scene(up="y"), {}
    for name, parent in parents.items():
        offset = [a - b for a, b in zip(places[name], places.get(parent, (0, 0, 0)), strict=True)]
        nodes[name] = scene.add(prefix + name, parent=nodes.get(parent), translate=offset)
    skeleton = Skeleton.of(scene)
    found = anatomy_of(skeleton, find_humanoid(skeleton)).joints
    assert {bone: skeleton.names[joint] for bone, joint in found.items()} == wanted
