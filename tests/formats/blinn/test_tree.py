import random

import numpy as np
import pytest

from tests.formats.blinn import stack_machine
from tests.formats.blinn.files import load_text, refusal, screen_matrices, warnings_of
from viewer.errors import SceneError
from viewer.io.loading import load

SYMBOLS = ["A", "ROT", "KEYED", "TIMED", "UNSET"]
SETTINGS = """
A = 0.75  ROT = -A * 2  TIMED = 1 + $T
KEY 1, linear
KEYED = -1
----
KEY 25
KEYED = 2
----
"""


def symbols_at(time):
    return {"A": 0.75, "ROT": -1.5, "TIMED": 1 + time, "KEYED": -1 + 3 * min(time, 1)}


def random_transform(rng):
    def number(size):
        if rng.random() < 0.2:
            return rng.choice(["", "-"]) + rng.choice(SYMBOLS)
        return round(rng.uniform(-size, size), 3)

    word = rng.choice(["TRAN", "TRAN", "ROT", "ROT", "SCAL", "ORIE"])
    if word == "ROT":
        return word, number(180), rng.randint(1, 3)
    return word, *(number(1.2) for _ in range(9 if word == "ORIE" else 3))


def random_body(rng, callable_names):
    commands = []
    for _ in range(rng.randint(0, 8)):
        roll = rng.random()
        if roll < 0.3:
            commands += [random_transform(rng) for _ in range(rng.choice([1] * 12 + [30]))]
        elif roll < 0.55:
            commands.append((rng.choice(["PUSH", "PUSH", "POP"]),))
        else:
            name = rng.choice([*callable_names, "SPHERE", "CUBE"])
            listed = [random_transform(rng) for _ in range(rng.choice([0, 0, 1, 3]))]
            commands.append(("DRAW", name, *listed))
    return commands


def random_program(rng):
    names = ["D0", "D1", "D2", "D3"]
    defs = {name: random_body(rng, names[:index]) for index, name in enumerate(names)}
    camera = [("ROT", 10, 3), ("PERS", 40, 2, 30), ("TRAN", "A", "KEYED", 9), ("ROT", "TIMED", 1)]
    rest = [("DRAW", "GPLANE"), ("PUSH",), *random_body(rng, names), ("DRAW", "D3")]
    defs["WORLD"] = camera * rng.randint(0, 1) + rest
    return defs


def text_of(defs, rng):
    def line(command):
        word, *arguments = command
        if word != "DRAW":
            return f"{word} {', '.join(map(str, arguments))}"
        listed = [", ".join(map(str, item)) for item in arguments[1:]]
        return rng.choice([", ", ",\n"]).join([f"DRAW {arguments[0]}", *listed])

    blocks = [
        "\n".join([f"DEF {name}", *(line(c) + rng.choice(["", ","]) for c in commands), "----"])
        for name, commands in defs.items()
    ]
    rng.shuffle(blocks)
    return "\n".join(blocks) + SETTINGS


@pytest.mark.parametrize("batch", range(6))
def test_random_programs_equal_a_plain_matrix_stack(tmp_path, batch):
    rng, compared = random.Random(batch), 0
    for _ in range(25):
        defs = random_program(rng)
        text = text_of(defs, rng)
        try:
            stack_machine.run(defs, {})
        except IndexError:
            assert "POP has no PUSH" in refusal(tmp_path, text).message
            continue
        scene = load_text(tmp_path, text)
        for time in (0.0, 0.4, 1.5):
            names, expected = zip(*stack_machine.run(defs, symbols_at(time)), strict=True)
            assert tuple(g.name for g in scene.cook(time).shape_geometries()) == names
            np.testing.assert_allclose(
                screen_matrices(scene, time), expected, 1e-9, 1e-9, True, text
            )
        compared += 1
    assert compared >= 10


def test_each_draw_of_a_def_is_an_object_under_the_frame_it_extends():
    scene = load("blobby_man")
    calf = scene.node("/SCENE/TORSO/LEFTLEG/CALF")
    assert calf.parent.path == "/SCENE/TORSO/LEFTLEG/THIGH"
    assert [root.path for root in scene.roots] == ["/SCENE"]
    assert [node.name for node in scene.nodes() if node.get("figure")] == ["TORSO"]
    assert calf.location.file.endswith("blobby_man.blinn")


def test_each_man_of_a_crowd_is_a_figure_of_his_own(tmp_path):
    crowd = "DEF CROWD\nDRAW TORSO\nDRAW TORSO, TRAN, 1, 0, 0\n--\n"
    scene = load_text(tmp_path, f'READ "walk"\n{crowd}DEF SCENE\nDRAW SPHERE\nDRAW CROWD\n--')
    figures = np.concatenate([batch.layout.figures for batch in scene.cook().shapes])
    assert sorted(np.unique(figures, return_counts=True)[1]) == [1, 25, 25]


def test_a_keyed_knee_recooks_only_the_calf_and_foot(tmp_path):
    scene = load_text(tmp_path, 'READ "blobby_man"\nKEY 1\nLKNEE=0\n--\nKEY 25\nLKNEE=-60\n--')
    assert scene.cook(0.5).cooked == 2
    moving = [node.path for node in scene.nodes() if node.time_dependent]
    assert moving == ["/SCENE/TORSO/LEFTLEG/CALF", "/SCENE/TORSO/LEFTLEG/FOOT"]


def test_a_primitive_is_an_object_only_under_a_variable():
    scene = load("cubes")
    assert [node.name for node in scene.nodes()] == ["SCENE", "CUBE", "CUBE"]
    assert len(scene.node("/SCENE").shapes) == 1


def test_a_primitive_belongs_to_the_def_that_draws_it(tmp_path):
    scene = load_text(tmp_path, "DEF SCENE\nDRAW A\nDRAW CUBE\n--\nDEF A\nDRAW SPHERE\n--")
    owners = [scene.node_at(index).name for index in scene.cook().shape_objects()]
    assert owners == ["A", "SCENE"]


def test_an_entry_is_one_def_without_the_camera():
    scene = load("blobby_man", entry="torso")
    assert [root.path for root in scene.roots] == ["/TORSO"]
    assert scene.camera_at(0) is None
    assert scene.cook().shape_count == 25
    np.testing.assert_allclose(scene.node("HEAD").world_transform(0)[3], [0, 0, 1.153, 1])
    with pytest.raises(SceneError, match="did you mean TORSO"):
        load("blobby_man", entry="TORSE")


@pytest.mark.parametrize(
    ("extra", "roots"),
    [("", ["/A", "/C"]), ("DEF SCENE\nDRAW B\n--", ["/SCENE"]), ("DRAW C", ["/C"])],
)
def test_where_drawing_starts(tmp_path, extra, roots):
    text = "DEF A\nDRAW B\nTRAN 1,2,3\n--\nDEF B\nDRAW CUBE\n--\nDEF C\nDRAW SPHERE\n--\n"
    scene = load_text(tmp_path, text + extra)
    assert [root.path for root in scene.roots] == roots
    assert (screen_matrices(scene) == np.eye(4)).all()


def test_a_camera_may_leak_from_a_def(tmp_path):
    scene = load_text(tmp_path, "DEF EYE\nPERS 45,1,INF\n--\nDRAW EYE\nTRAN 0,0,5\nDRAW CUBE")
    assert (scene.cook().shape_worlds() == np.eye(4)).all()
    expected = stack_machine.matrix("TRAN", [0, 0, 5]) @ stack_machine.matrix(
        "PERS", [45, 1, np.inf]
    )
    np.testing.assert_allclose(screen_matrices(scene)[0], expected)


def colors_of(pose):
    colors = np.zeros((pose.shape_count, 3))
    for batch in pose.shapes:
        colors[batch.layout.ids] = batch.colors
    return colors


def test_colour_follows_the_stack(tmp_path):
    scene = load_text(
        tmp_path,
        """COLR 1, 0, 0
        DRAW CUBE, COLR, 0, 1, 0
        DRAW CUBE
        PUSH
        COLR 0, 0, $T
        DRAW CUBE
        POP
        DRAW CUBE, TRAN, $T, 0, 0""",
    )
    assert colors_of(scene.cook(0.5)).tolist() == [[0, 1, 0], [1, 0, 0], [0, 0, 0.5], [1, 0, 0]]


def test_a_staircase_of_cumulative_steps_stays_linear(tmp_path):
    steps = "TRAN 0, 0, 1\nDRAW STAIR, SCAL, 2, 2, 2\n" * 300
    scene = load_text(tmp_path, steps + "DEF STAIR\nDRAW CUBE\n--")
    assert scene.cook().shape_worlds()[:, 3, 2].tolist() == list(range(1, 301))
    assert sum(len(node.get("operations")) for node in scene.nodes()) < 300 * 20


def test_a_chain_ten_thousand_deep_loads(tmp_path):
    links = "".join(f"DEF D{i}\nDRAW D{i + 1}, TRAN, 0, 0, 1\n--\n" for i in range(10_000))
    scene = load_text(tmp_path, links + "DEF D10000\nDRAW CUBE\n--")
    assert scene.cook().shape_worlds()[0, 3].tolist() == [0, 0, 10_000, 1]


@pytest.mark.parametrize("levels", [60, 1100])
def test_defs_that_each_draw_the_previous_twice_are_refused(tmp_path, levels):
    defs = "".join(f"DEF D{i + 1}\nDRAW D{i}\nDRAW D{i}\n--\n" for i in range(levels))
    assert "too many objects" in refusal(tmp_path, defs + "DEF D0\nDRAW CUBE\n--").message


@pytest.mark.parametrize(
    ("piece", "count", "what"),
    [("def A\n", 40_000, "DEFs"), (" DRAW A\n", 600_000, "objects"), ("1,", 600_000, "characters")],
)
def test_too_much_text_is_refused_before_it_is_parsed(tmp_path, piece, count, what):
    assert f"too many {what}" in refusal(tmp_path, piece * count + "\nnonsense").message


def test_an_empty_file_loads_with_a_warning(tmp_path):
    assert warnings_of(load_text(tmp_path, "; nothing\n")) == [
        (None, "nothing is drawn; add a DRAW")
    ]
