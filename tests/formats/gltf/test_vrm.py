import pytest

import viewer
from viewer.rig.humanoid import find_humanoid
from viewer.rig.skeleton import Skeleton


def avatar(gltf, thumb="ThumbMetacarpal"):
    """Return VRM's names with their nodes. It sits, so nothing but a table shows it to be human."""
    bones = {}

    def chain(parent, *links):
        for bone, place in links:
            bones[bone] = gltf.node(name=f"n{len(bones)}", translation=place)
            if parent:
                gltf.json["nodes"][bones[parent]].setdefault("children", []).append(bones[bone])
            parent = bone

    chain(None, ("hips", [0, 1, 0]), ("chest", [0, 0.2, 0]), ("upperChest", [0, 0.2, 0]))
    chain("upperChest", ("head", [0, 0.2, 0]))
    for side, x in (("left", 0.1), ("right", -0.1)):
        leg = {"UpperLeg": [x, 0, 0], "LowerLeg": [0, 0, 0.4], "Foot": [0, 0.1, 0.4]}
        arm = dict.fromkeys(("UpperArm", "LowerArm", "Hand", thumb), (2 * x, 0, 0))
        chain("hips", *((side + bone, place) for bone, place in leg.items()))
        chain("upperChest", *((side + bone, place) for bone, place in arm.items()))
    return bones


def opened(gltf, extension, bones, suffix=".vrm", **more):
    table = {bone: {"node": node} for bone, node in bones.items()}
    if extension == "VRM":
        table = [{"bone": bone} | link for bone, link in table.items()]
    gltf.json["extensions"] = {extension: {"humanoid": {"humanBones": table}} | more}
    gltf.json["extensionsRequired"] = [extension]
    return viewer.load(gltf.save(gltf.glb(), f"avatar{suffix}"))


@pytest.mark.parametrize(
    ("extension", "suffix", "thumb"),
    [
        ("VRM", ".vrm", "ThumbProximal"),
        ("VRMC_vrm", ".VRM", "ThumbMetacarpal"),
        ("VRMC_vrm_animation", ".vrma", "ThumbMetacarpal"),
    ],
)
def test_the_table_names_the_joints_even_in_a_source(gltf, extension, suffix, thumb):
    bones = avatar(gltf, thumb)
    alone = opened(gltf, extension, bones, suffix)
    assert len(alone.joints) == len(bones)
    around = viewer.Scene(up="y")
    around.add("first", source=alone)
    around.add("second", source=alone)
    for scene in (alone, around):
        skeleton = Skeleton.of(scene)
        assert (
            skeleton.nodes[skeleton.roles["left_thumb_metacarpal"]].source_index
            == bones["left" + thumb]
        )
        found = {r: skeleton.nodes[j] for r, j in find_humanoid(skeleton).joints.items()}
        wanted = {"left_thigh": "leftUpperLeg", "right_calf": "rightLowerLeg", "head": "head"}
        wanted |= {"left_forearm": "leftLowerArm", "chest": "upperChest", "hips": "hips"}
        assert {role: found[role].source_index for role in wanted} == {
            role: bones[bone] for role, bone in wanted.items()
        }
        assert not any("second" in node.path for node in found.values())


def test_without_its_table_the_same_figure_is_not_found(gltf):
    avatar(gltf)
    with pytest.raises(viewer.SceneError, match="does not look human"):
        find_humanoid(Skeleton.of(gltf.load()))


def test_a_broken_table_costs_only_the_roles(gltf):
    bones = avatar(gltf)
    scene = opened(gltf, "VRM", bones | {"jaw": -1, "head": 99, "tail": 3})
    assert [w.message for w in scene.warnings] == [
        "the VRM humanoid's head is node 99, which the file lacks"
    ]
    assert scene.role(scene.node("n3")) is None
    scene = opened(gltf, "VRMC_vrm", {"hips": "pelvis"})
    assert "part of VRMC_vrm is not valid" in scene.warnings[0].message


@pytest.mark.parametrize("extensions", ["null", "[]", '{"ACME_x": 1e999}'])
def test_other_extensions_of_the_whole_file_are_not_parsed(gltf, extensions):
    gltf.node()
    assert not gltf.load(gltf.text().replace("{", f'{{"extensions": {extensions},', 1)).warnings


def test_the_nodes_that_carry_expressions_and_gaze_are_not_shown(gltf):
    bones = avatar(gltf)
    face, gaze = ({"node": gltf.node(name=name)} for name in ("happy", "gaze"))
    more = {"expressions": {"preset": {"happy": face}}, "lookAt": gaze}
    scene = opened(gltf, "VRMC_vrm_animation", bones, ".vrma", **more)
    assert [node.name for node in scene.nodes() if not node.get("render")] == ["happy", "gaze"]


def test_a_human_who_only_carries_a_prop_gets_bones_that_leave_it_in_view(gltf):
    bones = avatar(gltf)
    prop = gltf.node(mesh=gltf.mesh(), scale=[0.2] * 3)
    gltf.json["nodes"][bones["head"]]["children"] = [prop]
    scene = opened(gltf, "VRMC_vrm", bones)
    assert "the skeleton is drawn as well" in scene.warnings[0].message
    assert scene.node(f"n{bones['leftLowerLeg']}").shapes
    assert not scene.node(f"n{bones['head']}").shapes


def test_short_legs_do_not_make_the_body_round_a_placeholder_thin(gltf):
    bones = avatar(gltf)
    gltf.node(mesh=gltf.mesh(), scale=[1e-3] * 3)

    def arm_radius(shin):
        for side in ("left", "right"):
            for part in ("LowerLeg", "Foot"):
                gltf.json["nodes"][bones[side + part]]["translation"] = [0, -shin, 0]
        elbow = opened(gltf, "VRMC_vrm", bones).node(f"n{bones['leftLowerArm']}")
        return abs(elbow.shapes[0].matrix[:3, :3]).max()

    assert arm_radius(0.1) == pytest.approx(arm_radius(0.2))
    assert arm_radius(1.0) == pytest.approx(2 * arm_radius(0.5))
