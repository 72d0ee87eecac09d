import random
import re

import numpy as np
import pytest

from tests.formats.blinn.files import load_text, screen_matrices
from viewer.anim.curve import INTERPOLATIONS, Curve
from viewer.errors import SceneError
from viewer.io.loading import load
from viewer.io.saving import save
from viewer.scene.camera import View

TEXT = """; my hop
READ "blobby_man.blinn"
LOOP
nod =  5\tNECK = \u22122*4   ; the head

KEY 1     ; crouch
ZM = 1.5   LKNEE = -40   RKNEE = -40
----
; in the air
KEY 13, ease
ZM = 2.5   ; high
----
KEY 25
ZM = 1.5
----
"""


def saved_text(scene, path):
    save(scene, path)
    return path.read_text(encoding="utf-8")


def saved(folder, edit, text=TEXT):
    """Edit, write and read back; the scene read back must be the one edited."""
    scene = load_text(folder, text)
    edit(scene)
    written = saved_text(scene, scene.file)
    assert_same(load_text(folder, written), scene, written)
    return written


def assert_same(reloaded, scene, text):
    assert reloaded.variables == scene.variables, text
    assert (reloaded.fps, reloaded.frames) == (scene.fps, scene.frames), text
    np.testing.assert_allclose(
        screen_matrices(reloaded, 1.7), screen_matrices(scene, 1.7), atol=1e-12
    )


def key(name, *arguments):
    return lambda scene: scene.set(name, scene.variables[name].with_key(*arguments))


def unkey(name, frame):
    return lambda scene: scene.set(name, scene.variables[name].without_key(frame))


@pytest.mark.parametrize(
    ("edit", "old", "new"),
    [
        (lambda scene: None, "", ""),
        (lambda scene: scene.set("NOD", -12.5), "=  5\t", "=  -12.5\t"),
        (lambda scene: scene.set("NECK", "9 * sin($F)"), "\u22122*4", "9 * sin($F)"),
        (key("ZM", 13, 3), "2.5 ", "3 "),
        (key("LKNEE", 25, 0), "1.5\n----", "1.5\nLKNEE = 0\n----"),
        (key("ZM", 7, 2, "linear"), "; in the air", "KEY 7, linear\nZM = 2\n----\n; in the air"),
        (unkey("ZM", 13), "KEY 13, ease\nZM = 2.5   ; high\n----\n", "; high\n"),
        (unkey("ZM", 1), "ZM = 1.5   LKNEE", "LKNEE"),
    ],
)
def test_only_what_changed_is_touched(tmp_path, edit, old, new):
    assert saved(tmp_path, edit) == TEXT.replace(old, new)


def test_a_variable_of_a_file_that_was_read_is_overridden_in_ours(tmp_path):
    assert saved(tmp_path, lambda scene: scene.set("XM", 1)) == TEXT + "\nXM = 1\n"


def test_a_key_outside_a_loop_does_not_change_its_period(tmp_path):
    assert "LOOP 1, 25\n" in saved(tmp_path, key("ZM", 40, 2))


def test_keys_that_do_not_loop_are_held(tmp_path):
    written = saved(tmp_path, lambda scene: scene.set("NOD", Curve([1, 13], [0, 9])))
    assert '.blinn"\nHOLD NOD\nLOOP\n' in written


def random_edit(scene, rng):
    name = rng.choice(["ZM", "NOD", "NECK", "LKNEE", "RKNEE", "XM", "RSID"])
    channel, roll = scene.variables[name], rng.random()
    frame, value = rng.choice([-3, 1, 7.5, 13, 25, 40]), rng.uniform(-9, 9)
    if roll < 0.15:
        scene.set(name, rng.choice([value, 0, 1e-7, "2 * $T - YM"]))
    elif roll < 0.2:
        scene.fps, scene.frames = rng.choice([24, 29.97]), (1, rng.randint(2, 90))
    elif roll < 0.3 or not isinstance(channel, Curve):
        scene.set(name, Curve([frame], [value], loop=rng.choice([None, (1, 25), (-3, 50)])))
    elif roll < 0.6:
        unkey(name, rng.choice(channel.frames.tolist()))(scene)
    else:
        key(name, frame, value, rng.choice([None, *INTERPOLATIONS]))(scene)


STARTS = [
    TEXT,
    TEXT.replace("LOOP\n", "SPAN 1, 30\n").removesuffix("\n----\n"),
    TEXT + "ZM = 2 ; no keys after all\nLOOP 1, 9, LKNEE, RKNEE ; knees\n",
    "DRAW CUBE, TRAN, XM, YM, ZM, ROT, NOD + NECK + RSID, 1, ROT, LKNEE - RKNEE, 2",
    'KEY 3\nNOD = 1 ; too early\n--\nXM = 2\nREAD "walk" ; last',
]


@pytest.mark.parametrize("start", range(len(STARTS)))
def test_any_edits_read_back_the_same_and_keep_every_comment(tmp_path, start):
    rng, text = random.Random(start), STARTS[start]
    for round_ in range(10):
        before = text if round_ % 4 else STARTS[start]
        text = saved(tmp_path, lambda scene: [random_edit(scene, rng) for _ in range(5)], before)
        assert re.findall(";.*", text) == re.findall(";.*", before)


def test_a_new_file_holds_only_what_differs(tmp_path):
    scene = load("walk")
    assert saved_text(scene, tmp_path / "new.blinn") == 'READ "walk"\n'
    key("NOD", 4, 20)(scene)
    scene.set("XM", 2)
    scene.fps = 1 / 0.0083333
    text = saved_text(scene, tmp_path / "new.blinn")
    assert set(re.findall(r"(\w+) =", text)) == {"NOD", "XM"}
    assert_same(load_text(tmp_path, text), scene, text)


def test_a_scene_read_from_one_def_saves(tmp_path):
    scene = load_text(tmp_path, TEXT, entry="HEAD")
    scene.set("NOD", 6)
    assert saved_text(scene, scene.file) == TEXT.replace("=  5", "=  6")


@pytest.mark.parametrize(
    ("edit", "named"),
    [
        (lambda scene: scene.node("HEAD").set(translate=[0, 0, 1]), "translate of /SCENE/.*HEAD"),
        (lambda scene: scene.node("HEAD").set_parent(scene.node("TORSO")), "parent of /SCENE/"),
        (lambda scene: setattr(scene, "view", View(30.0, 1.0, 9.0)), "the PERS view"),
        (lambda scene: setattr(scene, "floor", 0), "the scene's floor"),
        (lambda scene: setattr(scene, "up", "y"), "the scene's up"),
        (lambda scene: setattr(scene, "follow", "HEAD"), "the scene's follow"),
        (lambda scene: scene.node("HEAD").add_shape("CUBE"), "shapes of /SCENE/.*HEAD"),
        (lambda scene: scene.add("hat"), "new object /hat"),
        (lambda scene: scene.remove(scene.node("HEAD")), "removal of /SCENE/.*HEAD"),
        (lambda scene: scene.set("NOD", Curve.hermite([1, 9], [0, 1], [2, 2], [2, 2])), "NOD"),
        (lambda scene: scene.set("YM", 2), "YM cannot be saved"),
    ],
)
def test_an_edit_that_the_language_cannot_hold_is_refused_by_name(tmp_path, edit, named):
    with pytest.raises(SceneError, match=named):
        saved(tmp_path, edit, TEXT + "KEY 5\nZM = YM + 2\n----\n")
