import pytest

import viewer
from tests.formats.bvh.helpers import CAPTURES
from tests.formats.bvh.people import SCHEMES, Z_UP, Person, names_in, turn
from viewer.rig.by_name import joints_by_name
from viewer.rig.humanoid import find_humanoid
from viewer.rig.skeleton import Skeleton


def found_names(skeleton, joints):
    return {role: skeleton.names[joint] for role, joint in joints.items()}


@pytest.mark.parametrize("scheme", sorted(SCHEMES.keys() - {"nameless"}))
def test_names_alone_give_limbs_and_head(tmp_path, scheme):
    skeleton = Skeleton.of(viewer.load(Person(scheme).write(tmp_path / "p.bvh")))
    found = found_names(skeleton, joints_by_name(skeleton))
    assert len(found) == 13
    assert found.items() <= names_in(scheme).items()


@pytest.mark.parametrize(
    "habits",
    [
        {},
        {"droop": 50, "unit": 40},
        {"world": turn(y=180) @ Z_UP},
        {"own_axes": True},
        {"twist_joints": True},
    ],
)
def test_structure_alone_gives_every_role_on_its_true_side(tmp_path, habits):
    skeleton = Skeleton.of(viewer.load(Person("nameless", **habits).write(tmp_path / "p.bvh")))
    found = found_names(skeleton, find_humanoid(skeleton).joints)
    assert len(found) == 15
    assert found.items() <= names_in("nameless").items()


def test_a_twist_joint_is_no_knee(tmp_path):
    """With long thighs that never bend and small feet, a calf alone could pass for a leg."""
    still = {"hips": turn(x=[0])}
    path = Person("nameless", still, twist_joints=True).write(tmp_path / "p.bvh")
    text = path.read_text().replace("-0.22500000", "-0.32").replace("0.10000000 -0.05", "0.04 0")
    path.write_text(text.replace("-0.06000000 0.13", "0 0.02").replace("0.07800000", "0.03"))
    skeleton = Skeleton.of(viewer.load(path))
    found = found_names(skeleton, find_humanoid(skeleton).joints)
    assert found.items() <= names_in("nameless").items()


def test_the_body_outweighs_names_from_the_onlookers_side(tmp_path):
    path = Person("cmu").write(tmp_path / "p.bvh")
    path.write_text(
        path.read_text().replace("Left", "?").replace("Right", "Left").replace("?", "Right")
    )
    skeleton = Skeleton.of(viewer.load(path))
    found = found_names(skeleton, find_humanoid(skeleton).joints)
    assert (found["left_thigh"], found["right_hand"]) == ("RightUpLeg", "LeftHand")


@pytest.mark.parametrize("name", CAPTURES)
def test_real_skeletons_give_the_same_limbs_without_their_names(corpus, name):
    scene = viewer.load(corpus / f"bvh/{name}.bvh")
    named, nameless = Skeleton.of(scene), Skeleton.of(scene)
    vars(nameless)["names"] = ["joint"] * len(named.names)
    assert len(joints_by_name(named)) == 13
    wanted, found = find_humanoid(named), find_humanoid(nameless)
    for role, joint in wanted.joints.items():
        assert named.distance(joint, found.joints[role]) < 0.11 * wanted.leg_length, role


@pytest.mark.parametrize(
    ("file", "foot", "hand"),
    [
        ("characters/robot.glb", "Foot.L", "Palm3.L"),
        ("characters/gdbot.glb", "foot.L", "hand.L"),
        ("characters/player.glb", "r-foot", None),  # its names are the onlooker's
        ("faults/human_feet_under_root.gltf", "Foot.L", "Hand.L"),
        ("faults/human_without_hands.gltf", "Foot.L", None),
    ],
)
def test_game_rigs_with_loose_feet_or_no_hands_are_human(corpus, file, foot, hand):
    scene = viewer.load(corpus / file)
    skeleton = Skeleton.of(scene)
    human = find_humanoid(skeleton)
    found = found_names(skeleton, human.joints)
    assert (found["left_foot"], found.get("left_hand"), human.whole) == (foot, hand, False)
    assert skeleton.nodes[human.joints["left_foot"]] in scene.joints


def test_blobby_mans_feet_show_his_left_when_his_knees_are_straight():
    skeleton = Skeleton.of(viewer.load("blobby_man"))
    human = find_humanoid(skeleton)
    assert skeleton.nodes[human.joints["left_thigh"]].path.endswith("RGHTLEG/THIGH")
    assert human.axes[1] == pytest.approx([0, 1, 0])  # he faces -y


def test_naming_only_the_missing_roles_is_enough(corpus):
    skeleton = Skeleton.of(viewer.load(corpus / "compressed/Fox_meshopt.glb"))
    with pytest.raises(viewer.SceneError, match="no left_thigh, right_thigh;"):
        find_humanoid(skeleton)
    thighs = {"left_thigh": "b_LeftLeg01_015", "right_thigh": "b_RightLeg01_019"}
    human = find_humanoid(skeleton, {role: skeleton.names.index(n) for role, n in thighs.items()})
    found = found_names(skeleton, human.joints)
    assert (found["left_calf"], found["left_foot"]) == ("b_LeftLeg02_016", "b_LeftFoot01_017")
