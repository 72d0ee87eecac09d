"""Posing, keys and reparenting with the mouse, on a screen without a window."""

import numpy as np
import pytest
from imgui_bundle import ImVec2, imgui

import viewer
from tests.app.scenes import command, select, studio_of
from tests.formats.gltf.builder import character
from viewer.app.editing.controls import Control


def frames(studio):
    return studio.scene.variables["LKNEE"].frames.tolist()


def test_a_drag_beside_the_selection_orbits(show, studio):
    select(studio, "HEAD")
    screen = show(studio)
    chest = screen.place_of([0, 0, 2.3])
    screen.drag(chest, np.add(chest, (40, 0)))
    assert (studio.navigator.moved, studio.document.dirty) == (True, False)


@pytest.mark.parametrize("camera", ["near", "plan"])
def test_the_move_handles_slide_an_object_along_one_axis(show, network, camera):
    studio = studio_of(network, camera=camera)
    select(studio, "arm")
    command(studio, "move")
    screen = show(studio)
    centre = screen.place_of([0, 0, 1])
    along = screen.place_of([0.01, 0, 1]) - centre
    start = centre + 45 * along / np.linalg.norm(along)
    screen.drag(start, start + screen.place_of([0.3, 0, 1]) - centre)
    x, y, z = studio.scene.node("arm").world_transform(0)[3, :3]
    assert (x, y, z) == (pytest.approx(0.3, abs=0.05), 0, 1)
    assert (len(studio.document.history.done), studio.navigator.moved) == (1, False)


def test_a_quarter_of_the_ring_bends_a_knee_by_a_right_angle(show):
    studio = studio_of("blobby_man")
    select(studio, "LEFTLEG/CALF")
    studio.navigator.look_at(studio.selection.node.index)
    command(studio, "side", "rotate")
    screen = show(studio)
    knee = screen.place_of(studio.selection.node.world_transform()[3, :3])
    row = screen.pixels()[round(knee[1]), round(knee[0]) + 30 : round(knee[0]) + 130].astype(int)
    radius = 30 + (row[:, 0] - row[:, 2]).argmax()
    screen.drag(np.add(knee, (radius, 0)), np.add(knee, (0, radius)))
    assert abs(studio.scene.variables["LKNEE"]) == pytest.approx(90, abs=1.5)
    assert len(studio.document.history.done) == 1


def test_keys_are_clicked_boxed_dragged_and_copied_in_the_ruler(show, studio):
    screen = show(studio)
    screen.click(screen.key_place(25))
    assert (studio.playback.frame, studio.chosen_keys) == (25, {Control("LKNEE"): {25}})
    screen.drag(screen.key_place(25), screen.key_place(10))
    screen.drag(screen.key_place(1), screen.key_place(5), held=imgui.Key.mod_ctrl)
    assert frames(studio) == [1, 5, 10]
    screen.drag(screen.key_place(12), screen.key_place(3), held=imgui.Key.mod_shift)
    screen.drag(screen.key_place(5), screen.key_place(8))
    assert frames(studio) == [1, 8, 13]
    screen.press("Delete")
    assert (frames(studio), len(studio.document.history.done)) == ([1], 4)


def test_a_key_is_dragged_in_the_plot(show, studio):
    studio.plotted = [Control("LKNEE")]
    screen = show(studio)
    screen.drag(screen.key_place(25, -48), screen.key_place(20, -24))
    assert frames(studio) == [1, 20]
    assert studio.scene.variables["LKNEE"].values[1] == pytest.approx(-24, abs=1)


def test_on_its_own_scale_a_small_curve_fills_the_plot_and_its_keys_drag(show, studio):
    studio.scene.set("NOD", {"keys": [[1, 0.1], [13, 0.3]]})
    studio.plotted, studio.shown.own_scales = [Control("LKNEE"), Control("NOD")], True
    screen = show(studio)
    screen.drag(screen.key_place(13, 1), screen.key_place(13, 0.5))
    assert studio.scene.variables["NOD"].values == pytest.approx([0.1, 0.2], abs=0.005)


def test_the_timeline_zooms_about_the_pointer_pans_and_fits(show, studio):
    screen = show(studio)
    whole, at = screen.key_place(25), screen.key_place(7)
    screen.wheel(at, 2)
    assert screen.key_place(7) == pytest.approx(at, abs=1.5)
    assert screen.key_place(25)[0] - at[0] == pytest.approx((whole[0] - at[0]) * 1.25**2, abs=2)
    screen.drag(at, np.add(at, (50, 0)), button=2)
    assert screen.key_place(7)[0] == pytest.approx(at[0] + 50, abs=1.5)
    screen.press("Shift+F")
    assert (screen.key_place(25).tolist(), studio.playback.frame) == (whole.tolist(), 1)


def test_a_drop_in_the_outliner_reparents_in_place(show, network):
    studio = studio_of(network, time=0.5)
    screen, ball, plan = show(studio), studio.scene.node("ball"), studio.scene.node("plan")
    before = ball.world_transform(0.5)
    screen.drag(screen.widgets[f"row {ball.index}"], screen.widgets[f"row {plan.index}"])
    assert ball.parent == plan
    np.testing.assert_allclose(ball.world_transform(0.5), before, atol=1e-12)
    screen.drag(screen.widgets[f"row {plan.index}"], screen.widgets[f"row {ball.index}"])
    assert (plan.parent, studio.action_error is not None) == (None, True)  # a cycle
    screen.drag(screen.widgets[f"row {ball.index}"], (100, 400))
    assert ball.parent is None
    command(studio, "undo", "undo")
    assert (ball.parent.name, "pre_transform" in ball.parameters) == ("arm", False)


def test_a_click_on_a_skin_picks_the_joint_that_moves_it_most(show, tmp_path):
    studio = studio_of(character(tmp_path).save())
    studio.navigator.frame(None)
    studio.navigator.advance(1)
    screen = show(studio)
    corners = studio.pose.shapes[0].vertices(0)
    for share, name in ((0.3, "hip"), (0.7, "knee")):  # the knee's weight, up the strip
        studio.select(None)
        low, high = corners[:2].mean(axis=0), corners[4:].mean(axis=0)
        screen.click(screen.place_of(low + share * (high - low)))
        assert studio.selection.node.name == name


def test_a_click_on_a_dot_or_a_bone_picks_its_joint(show):
    scene = viewer.Scene()
    scene.add("upper", kind="null", translate=[-1, 0, 1])
    scene.add("lower", kind="null", parent="upper", translate=[2, 0, 0])
    scene.add("body", draw="SPHERE", uniform_scale=2)
    studio = studio_of(scene)
    screen = show(studio)
    screen.press("4")
    for x, name in ((1, "lower"), (0.2, "upper")):
        screen.click(screen.place_of([x, 0, 1]))
        assert studio.selection.node.name == name


def test_the_inspector_edits_the_copy_that_is_selected(show):
    studio = studio_of("blend", time=1.0)
    select(studio, "men[2]/RGHTARM/UPARM")
    screen = show(studio)
    first = studio.scene.node("men[0]/RGHTARM")
    before = first.world_transform(1.0)
    screen.click("men[2]/RSHOU")
    screen.enter("80")
    assert studio.scene.variable_value("men[2]/RSHOU", 1.0) == 80
    np.testing.assert_array_equal(first.world_transform(1.0), before)


def test_a_small_window_is_mostly_picture(show, studio):
    screen = show(studio)
    screen.io.display_size = ImVec2(800, 500)
    screen.settle()
    assert screen.interface.layout.picture.width > 450
