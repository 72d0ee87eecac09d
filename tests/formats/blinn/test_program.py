"""How settings, keys, READ and LOOP combine."""

import numpy as np
import pytest

from tests.formats.blinn.files import load_text, refusal, value_at
from viewer.errors import SceneError

DRAWING = "DRAW CUBE, TRAN, A, B, 0\n"


def keys(name, *pairs):
    return "".join(f"KEY {frame}, linear\n{name} = {value}\n----\n" for frame, value in pairs)


HOP = DRAWING + keys("A", (1, 0), (11, 10), (21, 0))


def test_a_variable_has_keys_only_where_a_key_names_it(tmp_path):
    scene = load_text(tmp_path, HOP + keys("B", (21, 8), (5, 0)))
    assert value_at(scene, "B", 1, 11, 30).tolist() == pytest.approx([0, 3, 8])
    assert scene.frames == (1, 21)


def test_loop_repeats_the_range_of_all_the_keys(tmp_path):
    scene = load_text(tmp_path, "LOOP\nSPAN 1, 61\nFPS 10\n" + HOP + keys("B", (6, 0), (16, 10)))
    assert value_at(scene, "A", 26, -4).tolist() == pytest.approx([5, 5])
    assert value_at(scene, "B", 28, 21).tolist() == pytest.approx([2, 5])
    assert scene.duration == 6


def test_loop_and_hold_for_named_variables(tmp_path):
    text = HOP + keys("B", (1, 0), (3, 2))
    held = load_text(tmp_path, text + "LOOP\nHOLD A")
    assert [*value_at(held, "A", 26), *value_at(held, "B", 4)] == pytest.approx([0, 1])
    named = load_text(tmp_path, text + "LOOP 1, 5, B")
    assert [*value_at(named, "A", 26), *value_at(named, "B", 7)] == pytest.approx([0, 2])


def test_a_loop_that_outlasts_its_keys_plays_whole(tmp_path):
    assert load_text(tmp_path, HOP + "LOOP 1, 41").frames == (1, 41)


def test_a_loop_that_was_read_keeps_its_period_and_leaves_our_keys_alone(tmp_path):
    (tmp_path / "hop.blinn").write_text("LOOP\n" + HOP)
    scene = load_text(tmp_path, 'READ "hop.blinn"\n' + keys("B", (1, 0), (101, 100)))
    assert [*value_at(scene, "A", 86), *value_at(scene, "B", 150)] == pytest.approx([5, 100])


def test_loop_reaches_keys_that_were_read(tmp_path):
    (tmp_path / "hop.blinn").write_text(HOP)
    assert value_at(load_text(tmp_path, 'LOOP\nREAD "hop.blinn"'), "A", 26) == pytest.approx([5])


@pytest.mark.parametrize("ours", ["A = 7\n", keys("A", (40, 7))])
def test_our_setting_or_keys_replace_the_keys_that_were_read(tmp_path, ours):
    (tmp_path / "hop.blinn").write_text(HOP)
    scene = load_text(tmp_path, 'READ "hop.blinn"\n' + ours)
    assert value_at(scene, "A", 1, 11).tolist() == [7, 7]
    assert scene.warnings == []


def test_a_later_def_replaces_one_that_was_read(tmp_path):
    scene = load_text(tmp_path, "READ \u201cblobby_man.blinn\u201d\nDEF HEAD\nDRAW CUBE\n----")
    assert [shape.name for shape in scene.cook().shape_geometries()].count("CUBE") == 1
    assert [file.name for file in scene.files] == ["scene.blinn", "blobby_man.blinn"]
    assert scene.warnings == []


def test_a_file_beside_ours_comes_before_a_bundled_one(tmp_path):
    (tmp_path / "blobby_man.blinn").write_text("DRAW CUBE")
    assert load_text(tmp_path, 'READ "blobby_man.blinn"').cook().shape_count == 1


def test_a_file_name_keeps_its_dashes_and_comment_marks(tmp_path):
    (tmp_path / "rigs").mkdir()
    (tmp_path / "rigs" / "Ann\u2019s \u2013 #2; é.blinn").write_text("DRAW CUBE")
    scene = load_text(tmp_path, 'READ "rigs\\Ann\u2019s \u2013 #2; é.blinn" ; a comment')
    assert scene.cook().shape_count == 1


def test_a_file_is_read_once_however_often_it_is_named(tmp_path):
    (tmp_path / "0.blinn").write_text("DRAW CUBE")
    for level in range(1, 30):
        (tmp_path / f"{level}.blinn").write_text(f'READ "{level - 1}.blinn"\n' * 2)
    assert load_text(tmp_path, 'READ "29.blinn"').cook().shape_count == 1


def test_a_cycle_of_files_is_printed_in_full(tmp_path):
    (tmp_path / "a.blinn").write_text('READ "b.blinn"')
    (tmp_path / "b.blinn").write_text('\nREAD "a.blinn"')
    error = refusal(tmp_path, 'READ "a.blinn"')
    a, b = tmp_path / "a.blinn", tmp_path / "b.blinn"
    assert str(error) == f"{b}:2: a file cannot read itself: {a} -> {b} -> {a}"


def test_too_long_a_chain_of_files_is_refused(tmp_path):
    for level in range(40):
        (tmp_path / f"{level}.blinn").write_text(f'READ "{level + 1}.blinn"')
    assert "files inside files" in refusal(tmp_path, 'READ "0.blinn"').message


def test_a_variable_used_only_while_reading_cannot_be_set_in_vain(tmp_path):
    text = DRAWING + keys("A", (1, 0), ("1 + BAR", "-BEAT")) + "BAR = 4 * BEAT  BEAT = 6"
    scene = load_text(tmp_path, text)
    np.testing.assert_allclose(value_at(scene, "A", 13), [-3])
    with pytest.raises(SceneError):
        scene.set("BEAT", 12)


def test_variables_that_read_each_other_are_refused(tmp_path):
    assert "A -> B" in refusal(tmp_path, DRAWING + "A = B + 1  B = A").message.replace("$", "")
