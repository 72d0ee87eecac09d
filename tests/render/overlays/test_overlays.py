"""Each overlay puts its marks where the geometry says, and nowhere else."""

import numpy as np
import pytest

import viewer
from tests.formats.gltf.builder import character
from tests.render.overlays.painting import painted
from tests.render.tracing import aimed, pixel_of
from viewer.camera.framing import scene_camera
from viewer.render.look import OVERLAYS, STYLES

FRONT = aimed((0, -10, 0), near=9, far=11, ortho_height=6.0)
BLACK = (0.0, 0.0, 0.0)


def arm(unit=1.0):
    """A ball on an arm that turns about y, from +x at time 0 towards +z, a quarter each second."""
    scene = viewer.Scene()
    scene.add("base", translate=[0, 0, -unit], rotate=[0, "-90 * $T", 0])
    scene.add(
        "hand", parent="base", translate=[2 * unit, 0, 0], uniform_scale=0.2 * unit, draw="SPHERE"
    )
    scene.add("rock", translate=[-3 * unit, 0, 2 * unit], uniform_scale=0.4 * unit, draw="SPHERE")
    return scene


def hand_at(time):
    return 2 * np.cos(time * np.pi / 2), 0, 2 * np.sin(time * np.pi / 2) - 1


@pytest.fixture
def marks(renderer):
    """Return a function that gives a probe: the brightest change near a point of the world."""

    def draw(scene, overlay, camera=FRONT, **options):
        plain = painted(renderer, scene, camera, background=BLACK, **options)
        image = painted(renderer, scene, camera, background=BLACK, overlays=(overlay,), **options)
        changed = image * (image != plain).any(axis=2, keepdims=True)

        def near(point, reach=1):
            row, column = pixel_of(camera, point)
            patch = changed[row - reach : row + reach + 1, column - reach : column + reach + 1]
            return max(patch.reshape(-1, 3), key=sum)

        return near

    return draw


def test_the_skeleton_joins_children_to_parents(marks):
    near = marks(arm(), "skeleton")
    assert near((1, 0, -1)).min() > 200
    assert not near((1, 0, -0.7)).any()
    assert not near((-1.5, 0, 0.5)).any()


def test_a_parent_that_only_stands_at_the_origin_is_no_joint(marks):
    scene = viewer.Scene()
    scene.add("figure", parent=scene.add("stage"), translate=[2, 0, 2], draw="SPHERE")
    assert not marks(scene, "skeleton")((1, 0, 1)).any()


def test_the_last_bone_reaches_its_tip(marks):
    scene = viewer.Scene()
    scene.add("bone", kind="bone", length="2 + $T")
    near = marks(scene, "skeleton")
    assert near((0, 0, -1.9)).min() > 200
    assert not near((0, 0, -2.3)).any()


def test_bones_below_the_selection_are_gold(marks):
    red, _, blue = marks(arm(), "skeleton", selection=["base"])((1, 0, -1))
    assert red > 2 * blue


@pytest.mark.parametrize(("flag", "interactive"), [("display", True), ("render", False)])
def test_a_hidden_rig_has_no_skeleton(marks, flag, interactive):
    scene = arm()
    assert marks(scene, "skeleton", interactive=interactive)((1, 0, -1)).any()
    scene.node("hand").set(**{flag: False})
    assert not marks(scene, "skeleton", interactive=interactive)((1, 0, -1)).any()
    assert marks(scene, "skeleton", interactive=not interactive)((1, 0, -1)).any()


def test_axes_turn_and_mirror_with_their_object(marks):
    scene = viewer.Scene()
    scene.add("turned", rotate=[90, 0, 0], scale=[-5, 0.01, 1])
    near = marks(scene, "axes")
    assert [near(point).argmax() for point in ((-0.6, 0, 0), (0, 0, 0.6))] == [0, 1]
    assert not near((0.6, 0, 0)).any()


def test_with_a_selection_only_it_has_axes(marks):
    assert marks(arm(), "axes")((-2.3, 0, 2)).any()
    near = marks(arm(), "axes", selection=["hand"])
    assert not near((-2.3, 0, 2)).any()
    assert near((2, 0, 0.5)).argmax() == 2


def test_a_path_is_drawn_where_its_object_puts_it_whatever_the_clipping(marks):
    scene = viewer.Scene()
    points = [[-2, -5, 0], [2, 5, 0], [2, 5, 1]]
    scene.add("track", kind="path", points=points, smooth=False, translate=[0, 0, 1])
    near = marks(scene, "paths")
    assert all(near(point)[2] > 150 for point in ((-1.5, 0, 1), (1.5, 0, 1), (2, 0, 1.5)))
    assert not near((0, 0, 0)).any()


def test_look_at_and_ik_lines_lead_to_their_targets(marks):
    scene = viewer.Scene()
    scene.add("target", translate=[3, 0, -2])
    scene.add("watcher", translate=[3, 0, 2], look_at="target")
    scene.add("upper", kind="bone", translate=[-3, 0, -2])
    scene.add("lower", kind="bone", parent="upper", ik_goal="target")
    near = marks(scene, "paths")
    assert near((3, 0, 0), 4).argmax() == 1
    assert near((1, 0, -2), 4).argmax() == 0
    assert not near((-1.5, 0, -2), 4).any()  # the line starts at the chain's tip


def test_a_camera_is_drawn_unless_it_is_looked_through(renderer, marks):
    scene = viewer.Scene()
    scene.add("cam", kind="camera", translate=[1, 0, 1])
    assert marks(scene, "paths")((1, 0, 1)).min() > 150
    through = renderer.render(scene, camera="cam", overlays=OVERLAYS)
    assert (through == renderer.render(scene, camera="cam")).all()


def test_a_trail_is_warm_in_the_past_and_cool_in_the_future(marks):
    near = marks(arm(), "trails")
    assert near(hand_at(-0.4)).argmax() == 0
    assert near(hand_at(0.4)).argmax() == 1
    assert not near(hand_at(1.3)).any()
    assert not near((1.4, 0, -0.6)).any()


def test_a_trail_stops_at_the_ends_of_the_frame_range(marks):
    scene = arm()
    scene.frames = (1, 13)
    near = marks(scene, "trails")
    assert [near(hand_at(time)).any() for time in (-0.3, 0.4, 0.7)] == [False, True, False]


def test_a_trail_follows_an_edit(marks):
    scene = arm()
    marks(scene, "trails")
    scene.node("base").set(rotate=[0, "90 * $T", 0])
    assert marks(scene, "trails")(hand_at(0.4)).argmax() == 0


def test_ghosts_stand_three_and_six_frames_away(marks):
    near = marks(arm(), "onion")
    ghosts = {frames: near(hand_at(frames / 24), 0) for frames in (-9, -6, -3, 0, 3, 6, 9)}
    assert ghosts[-3][0] > ghosts[-6][0] > ghosts[-6][1]
    assert ghosts[3][1] > ghosts[6][1] > ghosts[6][0]
    assert not np.any([ghosts[-9], ghosts[0], ghosts[9], near((-3, 0, 2), 12)])


def test_only_the_selection_has_ghosts_and_trails(marks):
    for overlay in ("onion", "trails"):
        assert marks(arm(), overlay, selection=["hand"])(hand_at(0.25)).any()
        assert not marks(arm(), overlay, selection=["rock"])(hand_at(0.25)).any()


def test_a_time_that_cannot_be_cooked_has_no_ghost_or_trail(marks):
    scene = arm()
    scene.node("rock").set(translate=["sqrt($T)", 0, 2])
    near = marks(scene, "onion")
    assert [near(hand_at(time)).any() for time in (-0.25, 0.25)] == [False, True]
    near = marks(scene, "trails")
    assert [near(hand_at(time)).any() for time in (-0.4, 0.4)] == [False, True]


def pink(color):
    return color[0] > 1.6 * color[1]


def test_offscreen_the_tint_is_on_what_a_new_time_recooks(marks):
    scene = arm()
    scene.cook()
    near = marks(scene, "recooked")
    assert scene.cook().cooked == 0
    assert [pink(near(point)) for point in (hand_at(0), (-3, 0, 2))] == [True, False]


def test_in_the_window_the_tint_is_on_what_was_recooked(marks):
    scene = arm()
    scene.cook()
    scene.node("rock").set(uniform_scale=0.5)
    near = marks(scene, "recooked", pose=scene.cook(), interactive=True)
    assert [pink(near(point)) for point in (hand_at(0), (-3, 0, 2))] == [False, True]


def test_a_skin_has_ghosts_when_its_joint_is_selected(renderer, tmp_path):
    scene = viewer.load(character(tmp_path).save())
    joint = next(
        joint for node in scene.nodes() for s in node.shapes for joint in node.skin_joints(s)
    )
    options = {"pose": scene.cook(0.5), "selection": [joint.path]}
    camera = scene_camera(scene, 0.5)
    plain = painted(renderer, scene, camera, **options)
    assert (painted(renderer, scene, camera, overlays=("onion",), **options) != plain).sum() > 100


@pytest.mark.parametrize("style", STYLES)
def test_overlays_stay_out_of_the_passes(renderer, style):
    options = {"scene": arm(), "camera": FRONT, "style": style}
    for aov in ("color", "depth", "id"):
        with_all = renderer.render(**options, aov=aov, overlays=OVERLAYS)
        assert (with_all == renderer.render(**options, aov=aov)).all() == (aov != "color")


def test_overlays_leave_the_scenes_pose_alone(renderer):
    scene = arm()
    scene.add("track", kind="path", points=[[0, 0, 0], [1, 0, 0]])
    earlier = scene.cook(0.25)
    scene.cook(0.5)
    scene.node("rock").set(uniform_scale=0.5)
    painted(renderer, scene, FRONT, pose=earlier, overlays=OVERLAYS, interactive=True)
    assert scene.cook(0.5).cooked == 1


def test_a_picture_does_not_depend_on_those_before_it(renderer):
    played = viewer.load("wave")
    for frame in (9, 10, 11):
        last = renderer.render(played, frame / 24, overlays=OVERLAYS)
    assert (renderer.render(viewer.load("wave"), 11 / 24, overlays=OVERLAYS) == last).all()


@pytest.mark.parametrize("unit", [2.0**-20, 2.0**20])
def test_overlays_look_the_same_in_any_unit(renderer, unit):
    def picture(unit):
        camera = aimed((0, -9 * unit, 0), near=unit, far=20 * unit)
        return painted(renderer, arm(unit), camera, overlays=OVERLAYS)

    assert np.abs(picture(unit) - picture(1.0)).max() <= 2


def test_an_empty_scene_and_a_zero_scale_are_drawn(renderer):
    scene = viewer.Scene()
    assert (renderer.render(scene, overlays=OVERLAYS) == renderer.render(scene)).all()
    scene.add("flat", kind="camera", scale=[0, 0, 0], translate=["$T", 0, 0], draw="SPHERE")
    assert (
        painted(renderer, scene, FRONT, overlays=OVERLAYS) != painted(renderer, scene, FRONT)
    ).any()
