import numpy as np
import pytest
from imgui_bundle import ImVec2, imgui

import viewer
from tests.app.scenes import command, select, studio_of
from tests.camera.test_orbit import on_screen
from tests.formats.gltf.builder import character
from viewer.app.commands import COMMANDS
from viewer.app.editing import actions
from viewer.app.editing.controls import Control
from viewer.app.files import prompts
from viewer.app.panels import inspector, widgets
from viewer.app.panels.bars import summary
from viewer.resources import bundled_scenes


def test_the_outliner_selects_folds_hides_and_searches(show, studio):
    screen, head = show(studio), studio.scene.node("HEAD")
    row = f"row {head.index}"
    screen.click(row)
    assert studio.selection.node == head
    screen.click(row, right=90)
    assert (head.get("display"), studio.document.dirty) == (False, False)
    screen.click("row 0", right=-92)
    assert row not in screen.widgets
    screen.press("Ctrl+F")
    screen.enter("should")
    assert studio.selection.node.name == "SHOULDER"


def test_an_object_without_shapes_is_marked_where_it_is(show, network):
    studio = studio_of(network)
    point = studio.scene.add("point", kind="null", translate=[1, -1, 2])
    screen = show(studio)
    before = screen.pixels()
    studio.select(point.index)
    screen.settle()
    left, top, width, height = map(int, screen.interface.layout.picture)
    changed = (screen.pixels() != before).any(axis=2)[top : top + height, left : left + width]
    x, y, _ = on_screen(studio.navigator.camera, [1, -1, 2])[0] * min(width, height) / 2
    assert np.argwhere(changed).mean(axis=0) == pytest.approx(
        [height / 2 - y, width / 2 + x], abs=1
    )


def test_the_outliner_can_be_widened(show, studio):
    screen = show(studio)
    screen.io.add_mouse_pos_event(screen.interface.layout.outliner.width - 7, 300)
    screen.io.add_mouse_button_event(0, True)
    screen.io.add_mouse_pos_event(300, 300)
    screen.settle()
    assert screen.interface.layout.picture.x == pytest.approx(300, abs=8)


def test_the_timeline_scrubs_steps_and_sets_the_range(show, studio):
    screen = show(studio)
    screen.click("scrub")
    assert studio.pose.time == 0.5
    screen.click("step")
    assert summary(studio) == ["frame 14", "paused", "2 of 21 objects cooked"]
    screen.click("Last frame of the range")
    screen.enter("100")
    screen.click("next_key")
    assert (studio.playback.frame, studio.playback.last) == (25, 100)


def test_typing_a_value_and_a_formula(show, studio):
    select(studio, "HEAD")
    screen = show(studio)
    screen.click("NOD")
    screen.enter("-12.25")
    assert (studio.scene.variables["NOD"], len(studio.document.history.done)) == (-12.25, 1)
    screen.click("NECK", button=1)
    screen.enter("2 * NOD")
    assert studio.scene.variable_value("NECK") == -24.5
    assert not studio.navigator.moved


def test_the_status_line_counts_what_a_drag_recooked(show, studio):
    select(studio, "HEAD")
    screen = show(studio)
    x, y = screen.widgets["NOD"]
    screen.io.add_mouse_pos_event(x, y)
    screen.io.add_mouse_button_event(0, True)
    screen.io.add_mouse_pos_event(x + 40, y)
    screen.settle()
    assert studio.scene.variables["NOD"] == 20
    assert summary(studio)[2] == "1 of 21 objects cooked"
    assert studio.pose.recooked()[studio.selection.node.index]


def test_letting_go_of_a_slider_ends_the_edit(show, studio):
    select(studio, "HEAD")
    screen = show(studio)
    x, y = screen.widgets["NOD"]
    for start in (x - 30, x):  # apart, or the second press would be a double click
        for place, down in ((start, True), (start + 40, True), (start + 40, False)):
            screen.io.add_mouse_pos_event(place, y)
            screen.io.add_mouse_button_event(0, down)
            screen.settle()
    assert studio.scene.variables["NOD"] == 40
    screen.press("Ctrl+Z")
    assert studio.scene.variables["NOD"] == 20


def test_a_paused_picture_is_redrawn_when_the_camera_moves(show, studio):
    studio.shown.panels = False
    screen = show(studio)
    before = screen.pixels()
    studio.navigator.tumble(spin=40)
    screen.settle()
    assert (screen.pixels() != before).any(axis=2).mean() > 0.02
    screen.press("Home")
    np.testing.assert_array_equal(screen.pixels(), before)


def test_a_key_that_went_down_for_a_shortcut_does_not_move_the_camera(show, studio):
    screen = show(studio)
    screen.key(imgui.Key.mod_ctrl, True)
    screen.key(imgui.Key.z, True)
    screen.key(imgui.Key.mod_ctrl, False)
    screen.frame(0.1)
    assert not studio.navigator.moved


@pytest.mark.parametrize("frames", [4, 16])
def test_a_held_key_turns_by_the_clock_whatever_the_frame_rate(show, studio, frames):
    screen = show(studio)
    screen.key(imgui.Key.right_arrow, True)
    start = studio.navigator.orbit.spin
    for _ in range(frames):
        screen.frame(0.5 / frames)
    assert studio.navigator.orbit.spin - start == pytest.approx(50)
    screen.key(imgui.Key.right_arrow, False)
    assert not screen.interface.busy


@pytest.mark.parametrize("scale", [1, 2])
def test_clicking_selects_what_shows_there_at_any_pixel_density(show, studio, scale):
    screen = show(studio)
    screen.io.display_framebuffer_scale = ImVec2(scale, scale)
    screen.press("O")
    left, top, width, height = screen.interface.layout.picture
    hand = studio.scene.node("LEFTARM/HAND")
    centre = studio.pose.bounds([hand.index]).mean(axis=0)
    x, y, _ = on_screen(studio.navigator.camera, centre)[0] * min(width, height) / 2
    screen.click((left + width / 2 + x, top + height / 2 - y))
    assert studio.selection.node == hand
    screen.click((left + 5, top + 5))
    assert studio.selection is None


def test_a_drag_that_ends_within_one_frame_is_no_click(show, studio):
    select(studio, "HEAD")
    screen = show(studio)
    spin, picture = studio.navigator.orbit.spin, screen.interface.layout.picture
    for x, down in ((300, True), (300 + picture.width // 4, False)):
        screen.io.add_mouse_pos_event(x, 100)
        screen.io.add_mouse_button_event(0, down)
    screen.settle()
    assert studio.navigator.orbit.spin == pytest.approx(spin - 60, abs=1)
    assert studio.selection is not None


def test_frames_with_copied_panels_show_the_same_picture_as_drawn_ones(show, studio):
    screen = show(studio)
    screen.press("Space")
    while screen.frame(0.02) or screen.widgets:
        pass
    left, top, width, height = map(int, screen.interface.layout.picture)
    copied = screen.pixels()
    while not screen.widgets:
        screen.frame()
    differs = (screen.pixels() != copied).any(axis=2)
    assert not differs[top : top + height, left : left + width].any()
    assert differs.mean() < 0.01


def test_a_question_takes_the_keyboard_and_escape_cancels_it(show, studio, tmp_path):
    screen = show(studio)
    actions.pose(studio, Control("NOD"), 5.0)
    screen.press("Ctrl+Q")
    screen.press("Right")
    screen.press("Esc")
    assert (studio.question, studio.closed, studio.navigator.moved) == (None, False, False)
    screen.press("Ctrl+Shift+S")
    screen.enter(str(tmp_path / "typed"))
    assert viewer.load(tmp_path / "typed.blinn").variables["NOD"] == 5


def test_choosing_a_clip(show, corpus):
    studio = studio_of(corpus / "gltf" / "Fox.glb")
    screen = show(studio)
    screen.click("Clip")
    screen.click("Run")
    assert studio.scene.clips[studio.scene.clip] == "Run"
    screen.click("Clip")
    screen.click("All clips")
    assert studio.scene.clip == "all"


def test_the_panels_cope_with_every_kind_of_object_in_the_bundled_scenes(show, studio):
    screen = show(studio)
    screen.io.display_size = ImVec2(820, 640)
    for name in bundled_scenes():
        prompts.open_file(studio, bundled_scenes()[name])
        for node in {node.kind: node for node in studio.scene.definitions}.values():
            studio.select(node.index)
            studio.plotted = [Control("rotate.x", node.path)]
            studio.shown.toggle("matrices")
            screen.frame(1)
            assert "Transform" in screen.widgets
            assert (studio.action_error, studio.cook_error) == (None, None)


@pytest.mark.parametrize("size", [(1, 1), (330, 200), (960, 640)])
def test_every_command_works_on_an_empty_scene_in_any_window(show, monkeypatch, tmp_path, size):
    monkeypatch.chdir(tmp_path)
    studio = studio_of(viewer.Scene())
    screen = show(studio)
    screen.io.display_size = ImVec2(*size)
    for name in COMMANDS:
        command(studio, name)
        screen.frame()
        assert studio.action_error is None, name
        if studio.question:
            screen.press("Esc")
    assert np.isfinite(studio.navigator.camera.to_screen()).all()
    assert (tmp_path / "untitled-001.png").exists()


def written(screen, monkeypatch):
    """Return the lines of text in the next frame."""
    lines, text = [], widgets.text

    def noting(words, *more, **options):
        lines.append(words)
        text(words, *more, **options)

    monkeypatch.setattr(widgets, "text", noting)
    screen.frame()
    return lines


def test_the_inspector_gives_each_cause_of_motion_a_line(show, monkeypatch):
    studio = studio_of("wave")
    select(studio, "RGHTARM")
    lines = written(show(studio), monkeypatch)
    assert "parent SHOULDER moves" in lines
    assert "rotate.y follows RSID" in lines


def test_the_inspector_says_what_moves_a_skin(show, monkeypatch, tmp_path):
    studio = studio_of(character(tmp_path).save())
    studio.select(next(n.index for n in studio.scene.nodes() if any(s.joints for s in n.shapes)))
    assert "It is a skin: its joints move it." in written(show(studio), monkeypatch)


@pytest.mark.parametrize("angles", [[0, 100, 0], [10, -130, 20], [170, 20, 0]])
def test_the_inspector_shows_the_smaller_angles_of_a_rotation(angles):
    node = viewer.Scene().add("turned", rotate=angles)
    assert dict(inspector._factors(node, 0, False)["W"])["rotate"] == pytest.approx(angles)


def test_one_escape_closes_the_formula_box_and_keeps_the_selection(show, studio):
    select(studio, "HEAD")
    screen = show(studio)
    screen.click("NOD", button=1)
    screen.settle()
    assert imgui.get_current_context().open_popup_stack
    screen.press("Esc")
    assert not imgui.get_current_context().open_popup_stack
    assert studio.selection is not None


def test_a_double_click_opens_a_listed_file(show, studio, network):
    screen = show(studio)
    screen.press("Ctrl+O")
    screen.settle()
    row = next(place for label, place in screen.widgets.items() if label.endswith(network.name))
    screen.click(row)
    assert studio.question.path == network
    screen.click(row)
    assert (studio.question, studio.document.name) == (None, network.name)
