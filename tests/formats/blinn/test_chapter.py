"""The listings of Blinn's chapter, taken from its text, and matrices worked out independently."""

import json
import re

import numpy as np
import pytest

from tests.formats.blinn import stack_machine
from tests.formats.blinn.files import load_text, refusal, screen_matrices, warnings_of
from viewer.io.loading import load

VIEW = [("PERS", 45, 6.2, 11.8), ("TRAN", 0, -1.41, 9), ("ROT", -80, 1), ("ROT", 48, 3)]
CUBES = [
    ("SCAL", 1, 1, -1),
    ("DRAW", "GPLANE"),
    ("DRAW", "CUBE", ("TRAN", 0, 0, 1), ("ROT", 20, 3)),
    ("DRAW", "CUBE", ("SCAL", 0.3, 0.4, 0.5), ("TRAN", -5, -3.8, 1)),
]
FIGURE_3_1 = [matrix for _, matrix in stack_machine.run({"WORLD": VIEW + CUBES}, {})]


@pytest.fixture(scope="module")
def chapter(corpus):
    return (corpus / "reference/blinn-nested-transformations.txt").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def figures(corpus):
    return json.loads((corpus / "blinn/expected.json").read_text())


def listing(chapter, start, occurrence=0, blocks=1):
    """The fenced listing that begins with `start`, and those that continue it over the page."""
    fenced = [block.strip() + "\n" for block in chapter.split("```")[1::2]]
    first = [i for i, block in enumerate(fenced) if block.startswith(start)][occurrence]
    return "".join(fenced[first : first + blocks])


def one_column(lines):
    columns = zip(*(re.split(r"\s{3,}", line) for line in lines if "   " in line), strict=True)
    return ["\n".join(column) + "\n----\n" for column in columns]


def the_man(chapter):
    """As printed, but for the page layout of the limbs."""
    trunk = chapter[chapter.index("DEF BODY") : chapter.index("DEF LEFTLEG")]
    hips = chapter[chapter.index("DEF LEFTLEG") :].split("```")[0].split("DEF RGHTLEG")
    shins = one_column(listing(chapter, "DRAW THIGH").splitlines())
    legs = hips[0] + shins[0] + "DEF RGHTLEG" + hips[1] + shins[1]
    arms = "".join(one_column(listing(chapter, "DEF LEFTARM").splitlines()))
    top = listing(chapter, "DEF WORLD") + listing(chapter, "DEF SCENE", 1, blocks=2)
    return top + trunk + legs + arms + listing(chapter, "DEF HEAD", blocks=6)


def assert_figure(scene, figure, time=0.0):
    names, matrices = zip(*figure["C"], strict=True)
    assert tuple(shape.name for shape in scene.cook(time).shape_geometries()) == names
    np.testing.assert_allclose(screen_matrices(scene, time), matrices, rtol=0, atol=1e-9)


def test_the_bundled_cubes_are_figure_3_1():
    np.testing.assert_allclose(screen_matrices(load("cubes")), FIGURE_3_1, atol=1e-12)


def test_the_cube_scene_in_its_four_spellings(chapter, tmp_path):
    settings = listing(chapter, "FOV = 45")
    for text in (
        listing(chapter, "PERS 45"),
        listing(chapter, "PERS FOV", 0, blocks=2) + settings,
        listing(chapter, "PERS FOV", 1, blocks=2) + settings,
        listing(chapter, "DEF WORLD") + listing(chapter, "DEF SCENE") + settings,
    ):
        scene = load_text(tmp_path, text)
        assert scene.warnings == []
        np.testing.assert_allclose(screen_matrices(scene), FIGURE_3_1, atol=1e-12)


@pytest.mark.parametrize("form", [0, 1])
def test_both_forms_of_the_leg(chapter, tmp_path, form):
    parts = listing(chapter, "DEF THIGH") + "LKNEE = -50  LANKL = 20\nDRAW LLEG\n"
    scene = load_text(tmp_path, listing(chapter, "DEF LLEG", form) + parts)
    man = load("blobby_man", entry="LEFTLEG")
    man.set("LKNEE", -50)
    man.set("LANKL", 20)
    np.testing.assert_allclose(screen_matrices(scene), screen_matrices(man), atol=1e-12)


def test_the_misprinted_leg_is_an_error_that_suggests_the_name(chapter, tmp_path):
    text = the_man(chapter) + listing(chapter, "ZN = 5.17")
    error = refusal(tmp_path, text)
    assert error.message == "RIGHTLEG is not defined; did you mean RGHTLEG?"
    assert text.splitlines()[error.location.line - 1].startswith("DRAW RIGHTLEG")


def test_the_man_as_printed(chapter, figures, tmp_path):
    text = the_man(chapter).replace("RIGHTLEG", "RGHTLEG") + listing(chapter, "ZN = 5.17")
    assert_figure(load_text(tmp_path, text), figures["figure_3_2"])
    scene = load_text(tmp_path, text + listing(chapter, "NOD = -25"))
    assert_figure(scene, figures["figure_3_3"])
    assert [message.split(",")[0] for _, message in warnings_of(scene)] == [
        "DEF BODY has no dash line (----)",
        "DEF SHOULDER has no dash line (----)",
        "FOV is not set",
        "LOU is set but never read; did you mean LOUT?",
    ]


@pytest.mark.parametrize("figure", ["figure_3_2", "figure_3_3"])
def test_the_man_equals_the_independent_matrices(corpus, figures, figure):
    for scene in (load(corpus / "blinn/blobby_man.blinn"), load("blobby_man")):
        for name, value in figures[figure]["set"].items():
            scene.set(name, value)
        assert_figure(scene, figures[figure])


def test_the_wave_passes_through_figure_3_3(figures):
    assert_figure(load("wave"), figures["figure_3_3"], time=1.0)
