import numpy as np
import pytest
from imgui_bundle import imgui

import viewer
from tests.app.scenes import command, select, studio_of
from tests.formats.gltf.builder import character
from viewer import fonts
from viewer.app import skins
from viewer.render.look import Look
from viewer.resources import font_file


@pytest.fixture
def studio(tmp_path):
    return studio_of(character(tmp_path).save(), time=0.25)


def test_the_facts_of_a_joint_and_its_skin(studio):
    hip, knee, skin = map(studio.scene.node, ("hip", "knee", "skin"))
    assert skins.bone_length(hip, studio.pose) == pytest.approx(0.01)
    assert skins.influences(knee) == [skins.Influence(skin, moved=4, led=4, strongest=1)]
    counts = {"vertices": 6, "triangles": 4, "joints": 2, "influences": 2}
    assert skins.mesh_counts([skin]) == counts


def test_a_morph_slider_shows_a_weight_and_is_no_edit(show, studio):
    select(studio, "knee")
    screen = show(studio)
    screen.click("weight")
    assert studio.pose.shapes[0].morph_weights[0, 0] == pytest.approx(0.5, abs=0.03)
    assert not studio.document.dirty


def test_the_rest_pose_is_only_shown(studio):
    posed = studio.pose.worlds()
    command(studio, "rest")
    knee = studio.pose.world(studio.scene.node("knee").index)
    np.testing.assert_allclose(knee[:, :3], 0.01 * np.vstack([np.eye(3), [0, 1, 0]]), atol=1e-9)
    command(studio, "rest")
    np.testing.assert_array_equal(studio.pose.worlds(), posed)
    assert not studio.document.dirty


def test_the_window_selects_the_joint_that_is_named(tmp_path):
    studio = studio_of(character(tmp_path).save(), look=Look(joint="knee", rest=True))
    assert (studio.selection.node.name, studio.resting) == ("knee", True)


def test_hiding_the_mesh_leaves_the_floor_and_the_skeleton(show, studio):
    screen = show(studio)
    screen.press("U")
    studio.document.toggle_visible(studio.scene.node("skin"))
    screen.settle()
    bare = screen.pixels()
    assert (bare != studio.look.background_levels).any(axis=2).mean() > 0.1
    screen.press("4")
    x, y = screen.place_of(studio.scene.node("knee").world_transform(0.25)[3, :3]).astype(int)
    assert screen.pixels()[y, x].min() > 200


def test_a_letter_that_roboto_lacks_comes_from_a_system_font(show, monkeypatch):
    """A font that comes with imgui-bundle stands in for the system's."""
    letter = "\N{BOX DRAWINGS DOUBLE VERTICAL AND HORIZONTAL}"
    mono = next(font_file("").rglob("Inconsolata*.ttf"))
    monkeypatch.setattr(fonts, "_installed", lambda _: [mono])
    assert (fonts.fallback_for("\N{CYRILLIC SMALL LETTER YA}"), fonts.fallback_for(letter)) == (
        None,
        mono,
    )
    scenes = [viewer.Scene(), viewer.Scene()]
    for scene, name in zip(scenes, (letter, "\N{BOX DRAWINGS DOUBLE DOWN AND LEFT}"), strict=True):
        scene.add(name, draw="SPHERE")
    with viewer.Renderer((120, 90)) as renderer:
        first, second = (renderer.render(scene, overlays="names") for scene in scenes)
    assert (first != second).any()  # two boxes would be the same
    show(studio_of(scenes[0]))
    assert all(font.is_glyph_in_font(ord(letter)) for font in imgui.get_io().fonts.fonts)
