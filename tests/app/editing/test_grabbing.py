import numpy as np
import pytest

import viewer
from tests.app.scenes import command, go_to, select, studio_of
from tests.formats.bvh.people import Person
from viewer.app.editing import grabbing, limbs
from viewer.app.picking import Lens
from viewer.xform.matrix import rotation

ORIGIN = np.array([0, 0, 0, 1.0])


def place(studio, name):
    studio.cook()
    return studio.pose.world(studio.scene.node(name).index)[3, :3]


def pull(studio, name, offset):
    """Drag an object's origin by an offset in the world, and return where it should be."""
    select(studio, name)
    target = place(studio, name) + offset
    grabbing.grab_point(studio, ORIGIN).move_to(target)
    studio.document.history.end_drag()
    return target


@pytest.fixture
def person(tmp_path):
    return studio_of(Person("cmu", own_axes=True).write(tmp_path / "person.bvh"), time=0.4)


@pytest.mark.parametrize(
    ("name", "variables"),
    [
        ("RGHTARM/HAND", "RSID RSHOU RATWIS RELBO"),
        ("LEFTARM/UPARM", "LSID LSHOU LATWIS"),
        ("LEFTLEG/FOOT", "LHIP LOUT LTWIS LKNEE"),
        ("HEAD", "EXTEN BTWIS ROT NOD NECK"),
        ("TORSO", "XM YM ZM"),
    ],
)
def test_blobby_man_is_posed_by_his_own_variables(name, variables):
    scene = viewer.load("blobby_man")
    limb = limbs.grabbed(scene.node(name), scene.cook())
    assert [control.name for control in limb.controls] == variables.split()


def test_an_elbow_bends_by_the_law_of_cosines_and_only_forwards():
    studio = studio_of("blobby_man")
    target = pull(studio, "RGHTARM/HAND", [0, 0, 0.3])  # straight at the shoulder
    np.testing.assert_allclose(place(studio, "RGHTARM/HAND"), target, atol=1e-3)
    inside = np.degrees(np.arccos((0.55**2 + 0.5**2 - 0.75**2) / (2 * 0.55 * 0.5)))
    assert studio.scene.variables["RELBO"] == pytest.approx(180 - inside, abs=0.1)


@pytest.mark.parametrize("offset", [[0, -0.9, 0.5], [0, 0.6, 0.5], [-0.8, 0, 0.4], [0, 0, 0.6]])
def test_a_straight_leg_goes_any_way_and_its_knee_bends_backwards(offset):
    studio = studio_of("blobby_man")
    target = pull(studio, "LEFTLEG/FOOT", offset)
    np.testing.assert_allclose(place(studio, "LEFTLEG/FOOT"), target, atol=2e-3)
    assert studio.scene.variables["LKNEE"] < 0


def test_out_of_reach_the_arm_points_at_the_target():
    studio = studio_of("blobby_man")
    target, shoulder = pull(studio, "RGHTARM/HAND", [4, -2, 2]), place(studio, "RGHTARM")
    wanted = shoulder + 1.05 * (target - shoulder) / np.linalg.norm(target - shoulder)
    np.testing.assert_allclose(place(studio, "RGHTARM/HAND"), wanted, atol=0.01)


def test_a_drag_is_one_undo_and_follows_the_pointer_all_the_way():
    studio = studio_of("wave", time=1.0)
    select(studio, "RGHTARM/HAND")
    before, lens = studio.scene.variables, Lens(studio.navigator.camera, (10, 20, 700, 500))
    start, grab = (
        lens.places(place(studio, "RGHTARM/HAND"))[:2],
        grabbing.grab_point(studio, ORIGIN),
    )
    for pointer in np.linspace(start, np.add(start, (10, 110)), 8):
        grab.follow(lens, tuple(pointer))
        assert lens.places(place(studio, "RGHTARM/HAND"))[:2] == pytest.approx(pointer, abs=0.2)
    command(studio, "undo")
    assert studio.scene.variables == before


def test_a_capture_is_posed_on_top_and_its_elbow_stays_a_hinge(person):
    def hinge():
        upper, middle, end = (place(person, n) for n in ("LeftArm", "LeftForeArm", "LeftHand"))
        axes = person.pose.world(person.scene.node("LeftArm").index)[:3, :3]
        normal = np.cross(middle - upper, end - middle)
        return axes @ normal / np.linalg.norm(normal)

    before, shoulder = hinge(), place(person, "LeftArm")
    target = pull(person, "LeftHand", 0.3 * (shoulder - place(person, "LeftHand")) + 0.05)
    np.testing.assert_allclose(place(person, "LeftHand"), target, atol=1e-3)
    np.testing.assert_allclose(place(person, "LeftArm"), shoulder)
    assert hinge() @ before > 0.999
    assert person.scene.node("LeftArm").time_dependent


def test_the_hips_of_a_capture_carry_the_figure(person):
    head = place(person, "Head")
    pull(person, "Hips", [0.2, 0.1, -0.3])
    np.testing.assert_allclose(place(person, "Head") - head, [0.2, 0.1, -0.3], atol=1e-3)


def test_an_ik_bone_moves_its_goal_and_leaves_the_clock_alone():
    studio = studio_of("bones", time=0.3)
    foot, turn = place(studio, "legs[2]/foot"), studio.scene.variables["TURN"]
    pull(studio, "legs[2]/thigh", [0, 0, 0.25])
    np.testing.assert_allclose(place(studio, "legs[2]/foot") - foot, [0, 0, 0.25], atol=1e-3)
    assert studio.scene.variables["TURN"] == turn


def test_a_copy_is_posed_on_its_own_clock():
    studio = studio_of("blend", time=0.5)
    target = pull(studio, "men[2]/RGHTARM/HAND", [0, 0, 0.3])
    np.testing.assert_allclose(place(studio, "men[2]/RGHTARM/HAND"), target, atol=2e-3)


@pytest.mark.parametrize("name", ["LEFTARM/UPARM", "LEFTLEG/THIGH", "LeftArm"])
@pytest.mark.parametrize("axis", range(3))
def test_the_rotate_handles_turn_a_joint_about_any_axis(person, name, axis):
    studio = person if name == "LeftArm" else studio_of("blobby_man")
    select(studio, name)
    command(studio, "rotate")
    before, turn = studio.pose.world(studio.selection.node.index), rotation(axis, 40)[:3, :3]
    grab = grabbing.grab_handles(studio)
    grab.turn_to(grab.start[:3, :3] @ turn)
    studio.cook()
    after = studio.pose.world(studio.selection.node.index)
    np.testing.assert_allclose(after[:3, :3], before[:3, :3] @ turn, atol=2e-3)
    np.testing.assert_allclose(after[3], before[3], atol=1e-9)


def test_a_hinge_has_one_ring():
    studio = studio_of("blobby_man")
    select(studio, "LEFTLEG/CALF")
    command(studio, "rotate")
    assert grabbing.grab_handles(studio).solver.free_axes() == [True, False, False]


@pytest.mark.parametrize("name", ["RGHTARM/HAND", "body"])
def test_with_auto_key_the_first_frame_stays_as_it_was(name):
    studio = studio_of("bones" if name == "body" else "blobby_man")
    studio.playback.set_range(1, 49)
    first = place(studio, name)
    command(studio, "auto_key")
    go_to(studio, 25)
    for _ in range(2):
        target = pull(studio, name, [0.1, -0.2, 0.2])
    np.testing.assert_allclose(place(studio, name), target, atol=2e-3)
    go_to(studio, 1)
    np.testing.assert_allclose(place(studio, name), first, atol=1e-12)
    assert all(str(c).count("smoothstep") < 2 for c in studio.selection.node.get("translate"))


def test_a_hand_that_is_lifted_sideways_keeps_its_elbow_down(corpus):
    studio = studio_of(corpus / "characters" / "Xbot.glb")
    target = pull(studio, "mixamorig:RightHand", [-0.25, 0.45, 0.1])
    shoulder, elbow, hand = (
        place(studio, f"mixamorig:Right{name}") for name in ("Arm", "ForeArm", "Hand")
    )
    np.testing.assert_allclose(hand, target, atol=2e-3)
    along = (hand - shoulder) / np.linalg.norm(hand - shoulder)
    beside = elbow - shoulder - ((elbow - shoulder) @ along) * along
    assert beside[1] < 0.03  # metres above the line from shoulder to hand
