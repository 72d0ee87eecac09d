import numpy as np
import pytest

import viewer
from tests.app.scenes import command, go_to, studio_of
from tests.formats.bvh.people import Person
from viewer.anim.curve import Curve


def places(studio, relative_to):
    """Return every object's position by path, in the space of one of them."""
    studio.cook()
    worlds, top = studio.pose.worlds(), studio.scene.node(relative_to).index
    points = worlds[:, 3] @ np.linalg.inv(worlds[top])
    below = (n for n in studio.scene.nodes() if relative_to in n.path)
    return {node.path: points[node.index, :3] for node in below}


def test_k_with_nothing_selected_keys_the_whole_pose_but_not_the_view():
    studio = studio_of("blobby_man")
    command(studio, "key")
    keyed = {name for name, value in studio.scene.variables.items() if isinstance(value, Curve)}
    assert len(keyed) == 23 + 6  # Blinn's joints, and where the man stands
    assert keyed.isdisjoint({"SPIN", "FOV", "ZSCR"})


@pytest.mark.parametrize("source", ["dance", "capture"])
def test_a_pose_is_pasted_at_another_frame(source, tmp_path):
    capture = source == "capture"
    studio = studio_of(Person("cmu").write(tmp_path / "p.bvh") if capture else source)
    go_to(studio, 12)
    wanted = studio.pose.worlds()
    command(studio, "copy")
    go_to(studio, 31)
    assert not np.allclose(studio.pose.worlds(), wanted, atol=0.01)
    command(studio, "paste")
    np.testing.assert_allclose(studio.pose.worlds(), wanted, atol=1e-4)
    assert len(studio.document.history.done) == 1


@pytest.mark.parametrize("source", ["dance", "capture"])
def test_a_mirrored_pose_is_the_reflection_of_the_pose(source, tmp_path):
    capture = source == "capture"
    studio = studio_of(Person("cmu").write(tmp_path / "p.bvh") if capture else source)
    top, (left, right) = ("Hips", ("Left", "Right")) if capture else ("TORSO", ("LEFT", "RGHT"))
    go_to(studio, 12)
    before = places(studio, top)
    command(studio, "mirror")
    after = places(studio, top)
    for path, point in before.items():
        twin = path.replace(left, right) if left in path else path.replace(right, left)
        np.testing.assert_allclose(after[twin], point * (-1, 1, 1), atol=1e-4, err_msg=path)


def test_objects_with_sided_names_swap_their_parameters():
    scene = viewer.Scene()
    scene.add("body", translate=[4, 0, 0])
    left = scene.add("wing.L", parent="body", translate=[-1, 0, 0], rotate=[10, 20, 30])
    right = scene.add("wing.R", parent="body", translate=[1, 2, 0], rotate=[0, 0, 0])
    command(studio_of(scene), "copy", "paste_mirrored")
    assert (right.get("rotate"), left.get("translate")) == ((10, -20, -30), (-1, 2, 0))
    assert scene.node("body").get("translate") == (4, 0, 0)


def test_twins_are_found_among_numbered_joints():
    scene = viewer.Scene()
    scene.mark_joint(scene.add("b_Hip_01"))
    for name, x in (("b_LeftLeg_02", 1), ("b_RightLeg_03", -1)):
        leg = scene.add(name, parent="b_Hip_01", translate=[x, 0, 0])
        scene.mark_joint(leg)
    leg.set(rotate=[10, 20, 30])
    command(studio_of(scene), "mirror")
    assert scene.node("b_LeftLeg_02").get("rotate") == pytest.approx((10, -20, -30))
