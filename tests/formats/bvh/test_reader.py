import json
import random
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import viewer
from tests.formats.bvh.helpers import CAPTURES, bvhio_positions, frame_times, position
from viewer import limits
from viewer.io.saving import save
from viewer.scene.repairs import Repair

ARM = """HIERARCHY
ROOT base
{
  OFFSET 9 9 9
  CHANNELS 6 Xposition Yposition Zposition Zrotation Xrotation Yrotation
  JOINT élbow
  {
    OFFSET 2.0 0.0 0.0
    CHANNELS 3 Xrotation Yrotation Zrotation
    End Site
    {
      OFFSET 1.0 0.0 -0.5
    }
  }
}
MOTION
Frames: 2
Frame Time: 0.5
0.0 0.0 0.0 0.0 0.0 0.0 0.0 0.0 0.0
1.0 2.0 -7.5 90.0 0.0 0.0 90.0 0.0 90.0
"""
# The elbow turns (1, 0, -0.5) about z, then x, to (0, 0.5, 1); the base adds a turn about z.
TIP = [1 - 0.5, 2 + 2, -7.5 + 1]


@pytest.fixture
def load(tmp_path):
    def load(content, name="take.bvh"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return viewer.load(tmp_path / name)

    return load


def one_joint(channels, *rows):
    """A root with these channels, and a tip one unit along its x."""
    return (
        f"ROOT a {{ OFFSET 0 5 0 CHANNELS {len(channels.split())} {channels}\n"
        "JOINT tip { OFFSET 1 0 0 CHANNELS 0 } }\n"
        f"MOTION\nFrames: {len(rows)}\nFrame Time: 1\n" + "\n".join(rows)
    )


def test_joints_are_ordinary_objects(load):
    scene = load(ARM)
    assert [node.path for node in scene.nodes()] == [
        "/base",
        "/base/élbow",
        "/base/élbow/élbow_end",
    ]
    assert scene.node("élbow").location.line == 6
    assert (scene.fps, scene.frames, scene.warnings) == (2, (1, 2), [])
    assert_allclose(position(scene, "élbow_end"), [3, 0, -0.5])
    assert_allclose(position(scene, "élbow_end", 0.5), TIP)


def in_rows(pattern, replacement):
    """ARM, with a substitution in its frames alone."""
    head, line, rows = ARM.partition("Time: 0.5\n")
    return head + line + re.sub(pattern, replacement, rows)


SAVED_OTHERWISE = {
    "utf-8 mark": ARM.encode("utf-8-sig"),
    "utf-16": ARM.encode("utf-16"),
    "windows-1252": ARM.encode("cp1252"),
    "mixed line ends": ARM.replace("\n", "\r\n", 7).replace("}\n", "}\r"),
    "tabs": ARM.replace(" ", "\t"),
    "lower case": ARM.lower(),
    "upper case": ARM.upper(),
    "blank lines": ARM.replace("\n", " \n \n\n"),
    "ctrl-z": ARM + "\x1a",
    "typeset": ARM.replace("-", "\u2212").replace(" ", "\xa0"),
    "touching signs": ARM.replace(" -", "-"),
    "no leading zeros": ARM.replace(" 0.5", " .5").replace("-0.5", "-.5"),
    "exponents": ARM.replace("90.0", "9e+1").replace("-7.5", "-750E-2"),
    "joint at the top": ARM.replace("ROOT", "JOINT"),
    "no HIERARCHY": ARM.removeprefix("HIERARCHY"),
    "braces on the name's line": re.sub(r"\n *{", "{", ARM),
    "wrapped frames": ARM.replace("-7.5 ", "-7.5\n"),
    "spaced colons": ARM.replace(": ", " :"),
    "title": "Hierarchy of the root {take 3}\nRoot motion\n2024-01-05\n\n" + ARM,
    "title and no HIERARCHY": ARM.replace("HIERARCHY", "Take 3"),
    "title below HIERARCHY": ARM.replace("ROOT", "Take 3\nROOT"),
    "title above MOTION": ARM.replace("MOTION", "Take 3\nMOTION"),
    "title below MOTION": ARM.replace("MOTION", "MOTION\nTake 3"),
    "heading of columns": ARM.replace("Time: 0.5", "Time: 0.5\nx y z rz rx ry rx ry rz"),
    "hash comments": ARM.replace("\n", " # a {b}, 1,5 nan\n"),
    "comments that touch": ARM.replace("0\n", "0#c\n").replace("5\n", "5//c\n"),
    "slash comments": ARM.replace("\n", " // JOINT x {\n"),
    "comment lines": ARM.replace("\n", "\n; 1 2 3\n% }\n"),
    "block comments": ARM.replace("\n", " /* ROOT a {\n1 2 */\n"),
    "text after": ARM + "\nEnd of file\n-----\n2 frames written\n1 2 3 4 5 6 7 8 9\n",
    "text after a wrong count": ARM.replace("Frames: 2", "Frames: 5") + "Exported 2024\n",
    "a second take after": ARM + ARM,
    "commas": in_rows(" ", ","),
    "commas and blanks": in_rows(r"(?<=\d)(?= |\n)", ","),
    "commas in OFFSET": ARM.replace("2.0 0.0 0.0", "2,0,0").replace("1.0 0.0 -", "1.0, 0.0,-"),
    "commas in CHANNELS": ARM.replace("tion ", "tion, "),
    "whole numbers and commas": in_rows(" ", ",").replace(".0,", ","),
    "NUL padding": ARM + "\0" * 9000,
    "NUL padding in utf-16": ARM.rstrip().encode("utf-16-le") + bytes(4000),
    "Frame Time first": ARM.replace("Frames: 2\nFrame Time: 0.5", "Frame Time: 0.5\nFrames: 2"),
    "another code page": ARM.replace("élbow", "\u0452\u0403").encode("cp1251"),
}


@pytest.mark.parametrize("habit", SAVED_OTHERWISE)
def test_the_same_motion_however_it_is_saved(load, habit):
    scene = load(SAVED_OTHERWISE[habit], "prise d'été.BVH")
    assert (scene.fps, scene.frames) == (2, (1, 2))
    assert_allclose(scene.sample([0.5])[0, -1, 3, :3], TIP)


@pytest.mark.parametrize(
    ("channels", "row", "tip"),
    [
        ("Zrotation Yrotation Xrotation", "90 90 0", [0, 5, -1]),
        ("Yrotation Zrotation Xrotation", "90 90 0", [0, 6, 0]),
        ("Zrotation Xposition Yposition Zposition", "90 1 2 3", [1, 3, 3]),
        ("Zposition Yrotation", "3 90", [0, 5, 2]),
        ("Zrotation Xrotation Zrotation", "90 90 90", [0, 5, 1]),
        ("Xscale Zrotation", "3 90", [0, 8, 0]),
    ],
)
def test_channels_of_any_count_and_order(load, channels, row, tip):
    assert_allclose(position(load(one_joint(channels, row)), "tip"), tip, atol=1e-12)


def test_frames_interpolate_as_rotations(load):
    scene = load(one_joint("Zrotation Yrotation Xrotation", "170 0 0", "-170 0 0", "10 180 180"))
    assert_allclose(position(scene, "tip", 0.5), [-1, 5, 0], atol=1e-12)
    # The last two rows spell the same rotation.
    assert_allclose(position(scene, "tip", 1.5), position(scene, "tip", 1), atol=1e-12)


@pytest.mark.parametrize(
    ("rows", "places"),
    [
        (("0 0 0", "0 0 3"), [[0, 5, 0], [0, 5, 3]]),
        (("0 0 0", "0.000001 -0 0"), [[1, 5, 0], [1, 5, 0]]),
    ],
)
def test_inner_positions_replace_the_offset_unless_all_are_zero(load, rows, places):
    moving = "CHANNELS 3 Xposition Yposition Zposition"
    scene = load(one_joint("", *rows).replace("CHANNELS 0 }", moving + " }"))
    assert_allclose([position(scene, "tip", time) for time in (0, 1)], places)


@pytest.mark.parametrize(
    ("positions", "row", "tip"),
    [("add", "2 3", [4, 7, 0]), ("replace", "2 3", [3, 2, 0]), ("replace", "2 0", [0, 2, 0])],
)
def test_an_option_says_what_position_channels_do_and_saving_keeps_it(
    tmp_path, positions, row, tip
):
    path = tmp_path / "take.bvh"
    path.write_text(one_joint("Yposition", row).replace("CHANNELS 0", "CHANNELS 1 Xposition"))
    scene, holder = viewer.load(path, bvh_positions=positions), viewer.Scene()
    holder.add("take", source=path, bvh_positions=positions)
    save(scene, tmp_path / "opened.toml")
    save(holder, tmp_path / "built.toml")
    for each in (scene, holder, *map(viewer.load, tmp_path.glob("*.toml"))):
        assert_allclose(position(each, "tip"), tip)
        assert each.warnings == []
    with pytest.raises(viewer.SceneError, match='"replace" or "add"'):
        viewer.load(path, bvh_positions="both")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *(
            (name, "cp932")
            for name in ("上半身", "右足IK", "首", "頭", "センター", "右ひじ", "ｾﾝﾀｰ", "ソ")
        ),
        *((name, "cp1252") for name in ("élbow", "Bob\u2019s", "l\u2019épaule", "Füße", "tête")),
    ],
)
def test_shift_jis_is_told_from_windows_1252(load, name, encoding):
    scene = load(ARM.replace("élbow", name).encode(encoding))
    assert scene.definitions[1].name == name.replace("\u2019", "'")


@pytest.mark.parametrize(
    "lost", ["nan", "-NaN", "inf", "-1.#IND", "1.#QNAN0", "-nan(ind)", "NA", ""]
)
def test_lost_values_are_bridged_and_reported(load, lost):
    rows = ["0,0,0", f"0,{lost},0", f"0,{lost},0", "0,6,0"]
    text = one_joint("Zposition Xposition Yposition", *rows)
    scene = load(text.replace(",", " ") if lost else text)
    assert_allclose([position(scene, "a", time)[0] for time in range(4)], [0, 2, 4, 6])
    assert scene.repairs == [Repair("gap", "/a", (2, 3), 2)]
    assert ["a: NaN or infinity at frames 2 to 3" in str(w) for w in scene.warnings] == [True]


@pytest.mark.parametrize(
    ("rows", "tip"),
    [
        (("170 0 0", "nan nan nan", "-170 0 0"), [-1, 5, 0]),
        (("170 0 0", "nan 0 0", "10 180 180"), [-1, 5, 0]),  # the last is -170 about z
        (("0 0 0", "20 0 nan", "0 0 0"), [np.cos(np.pi / 9), 5 + np.sin(np.pi / 9), 0]),
        (("0 nan 0", "90 nan 0", "0 nan 0"), [0, 6, 0]),
        (("nan nan nan", "nan nan nan", "90 0 0"), [0, 6, 0]),
        (("nan nan nan",) * 3, [1, 5, 0]),
    ],
)
def test_lost_rotations_go_the_short_way_and_keep_the_angles_that_are_left(load, rows, tip):
    scene = load(one_joint("Zrotation Yrotation Xrotation", *rows))
    assert_allclose(position(scene, "tip", 1), tip, atol=1e-9)


def test_a_position_or_scale_that_is_lost_throughout_stays_at_rest(load):
    scene = load(one_joint("Yposition Xscale", "nan nan", "nan nan"))
    assert_allclose(position(scene, "tip"), [1, 5, 0])
    assert "a: NaN or infinity in every frame (1 to 2)" in scene.warnings[0].message


@pytest.mark.parametrize(
    "name",
    [
        "comma_separated",
        "comment_inside",
        "frame_time_first",
        "nul_padded",
        "shift_jis",
        "text_after_motion",
        "title_line",
    ],
)
def test_the_first_releases_faults_give_one_motion(corpus, name):
    scene = viewer.load(corpus / f"faults/{name}.bvh")
    hips = [[8.03, 35.01, 88.36], [7.81, 35.10, 86.47], [7.5, 35.2, 84.4]]
    assert_allclose(scene.sample(frame_times(scene))[:, 0, 3, :3], hips)
    assert scene.definitions[1].name == ("上半身" if name == "shift_jis" else "Chest")


def test_odd_and_repeated_names_and_several_roots(load):
    names = ["Bip01 L Thigh", "rig:hip.R", "bone #2", "MOTION", "twin", "twin"]
    roots = (
        f"ROOT {n}\n{{\nOFFSET {i} 0 0\nCHANNELS 1 Yposition\n}}\n" for i, n in enumerate(names)
    )
    scene = load("".join(roots) + "MOTION\nFrames: 1\nFrame Time: 1\n10 11 12 13 14 15")
    assert [node.name for node in scene.roots] == names
    assert len({node.path for node in scene.nodes()}) == len(names)
    assert_allclose(scene.sample([0])[0, :, 3, :2], [[i, 10 + i] for i in range(6)])
    assert not scene.time_dependent


@pytest.mark.parametrize("ending", ["", "MOTION", "MOTION\nFrames: 0\nFrame Time: 0\n"])
def test_without_motion_the_offsets_stand(load, ending):
    scene = load(ARM.partition("MOTION")[0] + ending)
    assert (scene.frames, scene.warnings) == ((1, 1), [])
    assert_allclose(position(scene, "élbow_end"), [12, 9, 8.5])


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (ARM.replace("Frames: 2", "Frames: 1"), ":17: warning: the header says 1 frames"),
        (ARM.replace("Frames: 2", "Frames: 2000000000"), "there are 2 complete"),
        (ARM.replace("  OFFSET 9", "  the left arm, take 2\n  OFFSET 9"), ":4: warning: 'the left"),
        (ARM.replace("  OFFSET 9", "  -- arm --\n  OFFSET 9"), ":4: warning: '-- arm --' is not"),
        (
            ARM.replace("Frames: 2", "Frames: 1 frames").replace("Time: 0.5", "Time: 0.5 s"),
            "says 1 frames",
        ),
        (ARM + "1.0 2.0 3e", ":21: warning: the last frame has only 2 of its 9"),
        (ARM.replace("Time: 0.5", "Time: 0"), ":18: warning: there is no usable Frame Time"),
    ],
)
def test_a_wrong_header_plays_the_complete_rows_and_warns(load, text, warning):
    scene = load(text)
    assert [warning in str(found) for found in scene.warnings] == [True]
    assert scene.frames == (1, 2)
    assert_allclose(position(scene, "élbow_end", scene.duration), TIP)


def test_the_frame_time_is_not_rounded_to_a_usual_rate(load):
    assert load(ARM.replace("Time: 0.5", "Time: .0083333")).fps == 1 / 0.0083333


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", 1, "no joints"),
        ("solid cube", 1, "not a BVH file"),
        (ARM.replace("OFFSET 9", "OFSET 9"), 4, "did you mean OFFSET"),
        (ARM.replace("OFFSET 9", "PLACE 9"), 4, "unknown word 'PLACE'"),
        (ARM.replace("JOINT", "BONE"), 6, "unknown word 'BONE'"),
        (ARM.replace("9 9 9", "9 9"), 4, "needs 3 numbers"),
        (ARM.replace("  OFFSET 9 9 9\n", ""), 2, "base has no OFFSET"),
        (ARM.replace("3 Xrotation", "3 Xrotaton"), 9, "did you mean Xrotation"),
        (ARM.replace("CHANNELS 3", "CHANNELS 2"), 9, "one channel more"),
        (ARM.replace("Yposition", "Xposition"), 5, "listed twice"),
        (ARM.replace("}\nMOTION", "MOTION"), 15, r"base \(line 2\) has no closing"),
        (ARM.replace(".", ","), 8, "decimals with a point"),
        (ARM.replace("-7.5", "-7,5"), 20, "decimals with a point"),
        (ARM.replace("Time: 0.5", "Time: 0,5"), 18, "decimal comma"),
        (in_rows(" ", ";").replace("1.0;2.0", "1,0;2,0"), 19, "semicolons"),
        (in_rows(r"[ .]", ","), 19, "has 18; if its commas are decimal commas"),
        (in_rows(r"\.", ","), 19, "decimal comma"),
        (ARM.replace("9 9 9", "9 nan 9"), 4, "not a finite number"),
        (ARM.replace("-7.5", "seven"), 20, "not a number"),
        (ARM.replace("Frames: 2", "Frames: 3").replace("\n1.0", "\nlost\n1.0"), 20, "not a frame"),
        (in_rows(r"\S+", r'"\g<0>"'), 19, "not a frame"),
        (ARM.replace("MOTION", "MOTON"), 16, "did you mean MOTION"),
        (ARM.replace("MOTION\n", ""), 16, "unknown word"),
        (ARM.replace("MOTION", "\0\0MOTION"), 16, "binary"),
        (ARM.replace("-7.5", "1e300"), 20, "too large"),
        (ARM.replace("-7.5", "-7.5 1"), 20, "needs 9 numbers.* has 10"),
        (ARM.replace("0.5\n0.0 ", "0.5\n"), 19, "needs 9 numbers.* has 8"),
        (one_joint("Xposition Yposition", "1", "2", "3", "4"), 6, "needs 2 numbers.* has 1"),
    ],
)
def test_errors_give_the_line_and_the_cause(load, text, line, cause):
    with pytest.raises(viewer.SceneError, match=rf"take\.bvh:{line}: .*{cause}"):
        load(text)


def test_too_many_frames_or_joints_are_refused(load):
    with pytest.raises(viewer.SceneError, match="too many frames"):
        load(one_joint("Xposition", "0\n" * (limits.FRAMES.most + 1)))
    with pytest.raises(viewer.SceneError, match="too many objects"):
        load("JOINT a {\n" * limits.OBJECTS.most)


def test_a_chain_deeper_than_python_recurses(load):
    scene = load("JOINT j { OFFSET 0 1 0\n" * 1500 + "}" * 1500)
    assert_allclose(scene.sample([0])[0, -1, 3, :3], [0, 1500, 0])


def test_mutated_files_load_finite_or_are_refused(load):
    chance = random.Random(6)
    words = re.findall(r"\S+|\s+", ARM)
    spare = [
        *words,
        "nan",
        "1e14",
        "1e-320",
        "-",
        "0",
        "\0",
        ",",
        "#",
        "/*",
        ";",
        "inf",
        "9" * 400,
        "²",
    ]
    outcomes = set()
    for _ in range(200):
        mutant = list(words)
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(mutant))
            mutant[at : at + chance.choice([0, 1, 1, 999])] = [chance.choice(spare)]
        try:
            scene = load("".join(mutant))
        except viewer.SceneError:
            outcomes.add("refused")
        else:
            outcomes.add("loaded")
            assert np.isfinite(scene.cook(0.2).shape_worlds()).all()
    assert outcomes == {"refused", "loaded"}


@pytest.mark.parametrize("name", [name for name in CAPTURES if name != "makehuman_tpose"])
def test_real_captures_match_their_expected_positions(corpus, name):
    expected = json.loads((corpus / "bvh/expected.json").read_text())[f"{name}.bvh"]
    scene = viewer.load(corpus / f"bvh/{name}.bvh")
    wanted = np.array(list(expected["positions"].values()))
    found = [position(scene, joint, expected["time"]) for joint in expected["positions"]]
    assert_allclose(found, wanted, rtol=0, atol=1e-4 * np.ptp(wanted, axis=0).max())


def test_makehumans_zero_positions_leave_him_standing(corpus, tmp_path):
    """The corpus's expected values take the zeros literally, which puts his feet in his pelvis.

    So bvhio is asked instead, about a copy without the inner position channels.
    """
    head, _, row = (corpus / "bvh/makehuman_tpose.bvh").read_text().rstrip().rpartition("\n")
    channels = re.findall(r"[XYZ](position|rotation)", head)
    kept = [v for i, v in enumerate(row.split()) if i < 3 or channels[i] == "rotation"]
    root, joint, rest = head.partition("JOINT")
    rest = rest.replace("6 Xposition Yposition Zposition", "3")
    (tmp_path / "plain.bvh").write_text(f"{root}{joint}{rest}\n{' '.join(kept)}\n")
    names, wanted = bvhio_positions(tmp_path / "plain.bvh", [0])
    scene = viewer.load(corpus / "bvh/makehuman_tpose.bvh")
    found = scene.sample(frame_times(scene), [scene.node(name) for name in names])[..., 3, :3]
    assert np.ptp(wanted[..., 2]) > 15
    assert_allclose(found, wanted, atol=1e-3)
