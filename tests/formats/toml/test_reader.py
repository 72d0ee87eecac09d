import random
import re

import numpy as np
import pytest

import viewer
from tests.formats.bvh.people import Person
from tests.formats.toml.sample import SAMPLE
from viewer import SceneError
from viewer.formats.blinn import reader as blinn_reader
from viewer.formats.toml import reader

TIMES = [0, 0.3, 1.1]


def origin(scene, name, time=0.0):
    return scene.node(name).world_transform(time)[3, :3]


def test_the_sample_means_what_it_says(load):
    scene = load(SAMPLE)
    assert (scene.fps, scene.frames, scene.floor, scene.up) == (24, (1, 49), -0.5, "z")
    assert scene.camera.name == "cam"
    assert scene.node("ball").location.line == 32
    np.testing.assert_allclose(origin(scene, "ball"), [3 + 1 / 3, -2.5, 1.5])
    assert scene.variable_value("SWING", 3.5) == pytest.approx(45)
    (cube,) = scene.node("cart").shapes
    np.testing.assert_allclose(cube.matrix, np.diag([0.5, 0.2, 0.1, 1]))
    assert [shape.geometry.name for shape in scene.node("ball").shapes] == ["SPHERE", "MARK"]


@pytest.mark.parametrize(
    "content",
    [
        SAMPLE.encode("utf-8-sig"),
        SAMPLE.encode("utf-16"),
        SAMPLE.encode("cp1252"),
        SAMPLE.replace("\n", "\r\n") + "\x1a",
        SAMPLE.replace("\n", "\r"),
        SAMPLE.replace(" ", "\t").replace("\n", "\n\n"),
        SAMPLE.upper(),
        SAMPLE.replace("true", "True"),
        SAMPLE.replace("-", "\u2212").replace(" ", "\xa0"),
        re.sub(r'"(.*?)"', "\u201c\\1\u201d", SAMPLE).replace("-", "\u2013"),
        re.sub(r'"(.*?)"', "\u2018\\1\u2019", SAMPLE),
        SAMPLE.replace('"cart"', '"cart\u201d'),
    ],
    ids=range(12),
)
def test_files_as_people_save_them(load, content):
    np.testing.assert_array_equal(
        load(content, "É e.TOML").sample(TIMES), load(SAMPLE).sample(TIMES)
    )


def test_typeset_characters_inside_a_name_stay(load):
    name = "Jim\u2019s \u201cbig\u201d \u2013 hat"
    assert load(f'[objects."{name}"]').roots[0].name == name


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("version = 1", "version = 2\nlights = 1", 2, "version 2.*upgrade"),
        ("fps = 24", "fsp = 24", 3, "fsp: unknown key; did you mean fps"),
        ("fps = 24", "fps = 23,976", 3, "decimals with a point"),
        ("fps = 24", "fps = 0", 3, "fps: .*above 0"),
        ("fps = 24", "fps = 24\nFPS = 25", 4, "given twice"),
        ("[1, 49]", "[1 49]", 4, "put commas between"),
        ("-0.5", "nan", 5, "floor: .*NaN"),
        ("-0.5", "-.5", 5, "a digit on each side"),
        ('"cam"', '"ball"', 6, "camera: /ball is not of kind"),
        ("REACH = 1.5", 'REACH = "1 +"', 9, "variables: REACH: in '1 \\+'"),
        ("REACH = 1.5", 'REACH = "1 / $T"', 9, "/ball: translate.z: REACH = 1 / \\$T is not"),
        ("lines =", "line =", 13, "MARK: line: unknown key; did you mean lines"),
        ("closed = true", "closed = 1", 22, "track: closed: expected true or false"),
        ('path = "track"', 'path = "trak"', 26, "/cart: path: .*did you mean track"),
        ('"$T / 2"', "$T / 2", 27, "expressions go in quotes"),
        ('"$T / 2"', '"SWIGN"', 27, "/cart: position: .*did you mean SWING"),
        ("scale = [0.5", "scal = [0.5", 29, "cart: shapes: 0: scal: .*did you mean scale"),
        ('parent = "cart"', 'parnet = "cart"', 33, "ball: parnet: .*did you mean parent"),
        ('parent = "cart"', 'parent = "cam"', 42, "dependency cycle"),
        ('parent = "cart"', 'entry = "A"', 33, "ball: entry: .*with a source"),
        ('parent = "cart"', 'source = "wlak"', 33, "ball: source: .*did you mean walk"),
        ('parent = "cart"', 'source = "rigs\\tom.bvh"', 33, r"ball: source: .*write \\ as /"),
        ('parent = "cart"', "fov = 30", 33, 'ball: fov is only for objects of kind = "camera"'),
        ('"MARK"]', '"MARC"]', 34, "ball: draw: .*did you mean MARK"),
        ("[0, -12, 4]", "[0,5, -12, 4]", 41, "cam: translate: .*decimals with a point"),
        ("[objects.cam]", "[objects.ball]", 39, "only once"),
        ("[0, -12, 4]", "[" * 500, 41, "too many levels"),
        ("[objects.cam]", "[objects" + ".a" * 5000 + "]", 39, "too many levels"),
        ("[0, -12, 4]", "{ a" + ".a" * 5000 + " = 1 }", 41, "too many levels"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_errors_give_the_line_the_object_and_the_parameter(load, old, new, line, message):
    with pytest.raises(SceneError, match=rf"s\.toml:{line}: .*{message}"):
        load(SAMPLE.replace(old, new))


def test_lines_are_right_after_long_strings_and_in_lists_of_tables(load):
    text = '[objects.a]\nroll = """\n1 +\n2"""\n[[objects.a.shapes]]\ndraw = "CUBE"\n'
    with pytest.raises(SceneError, match=r":8: a: shapes: 1: draw"):
        load(text + '[[objects.a.shapes]]\ndraw = "BOX"')


def test_brackets_and_dots_in_comments_and_strings_are_not_nesting(load):
    noise = "[" * 99 + ".a" * 99
    assert (
        load(f'fps = 1.5 # {noise}\n[objects."{noise}"]\n[objects.b]').node("b").location.line == 3
    )


def test_an_empty_file_is_an_empty_scene(load):
    assert load("").object_count == 0


def test_nested_tables_are_inside_their_object(load):
    scene = load(
        'objects.rig = { kind = "subnet", translate = [1, 0, 0], variables = { up = 2 } }\n'
        '[objects.b.objects.arm]\ntranslate = [0, 1, 0]\n[objects.b]\nparent = "rig"\n'
    )
    np.testing.assert_allclose(origin(scene, "/b/arm"), [1, 1, 0])


def test_sources_lie_beside_their_file_and_are_read_once(load, tmp_path, monkeypatch):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/peg.blinn").write_text("H = 1\nDEF PEG\nTRAN 0, 0, H\nDRAW SPHERE\n----")
    for name in "ab":
        (tmp_path / f"parts/{name}.toml").write_text('[objects.peg]\nsource = "peg.blinn"')
    reads, read_scene = [], blinn_reader.read
    monkeypatch.setattr(blinn_reader, "read", lambda *a: reads.append(a) or read_scene(*a))
    scene = load(
        "[objects.a]\nsource = 'parts\\a.toml'\n"
        '[objects.b]\nsource = "parts/b.toml"\noverrides.peg.variables = { H = 5 }'
    )
    np.testing.assert_allclose(scene.cook().shape_worlds()[:, 3, 2], [1, 5])
    assert len(reads) == 1
    assert {file.name for file in scene.files} == {"s.toml", "a.toml", "b.toml", "peg.blinn"}


def test_source_options(load, tmp_path):
    Person().write(tmp_path / "p.bvh")
    scene = load(
        '[objects.fast]\nsource = "walk"\nentry = "TORSO"\nfps = 48\n'
        '[objects.man]\nsource = "p.bvh"\nrig = "blobby_man"\n'
    )
    walk = viewer.load("walk", entry="TORSO")
    np.testing.assert_allclose(origin(scene, "fast/HEAD", 0.1), origin(walk, "HEAD", 0.2))
    performed = viewer.load(tmp_path / "p.bvh", rig="blobby_man")
    np.testing.assert_allclose(origin(scene, "man/HEAD"), origin(performed, "HEAD"))


def test_a_misspelt_variable_of_a_source_is_pointed_out(load):
    scene = load('[objects.m]\nsource = "walk"\n[objects.m.variables]\nA = 1\nNOD = "A"\nLKNE = 3')
    (warning,) = scene.warnings
    assert re.search(r":6: .*LKNE.*did you mean LKNEE", str(warning))


def test_a_broken_variable_that_nothing_reads_is_pointed_out(load):
    (warning,) = load('[variables]\nREACH = 1\nSPAN = "2 * RAECH"\n[objects.a]').warnings
    assert re.search(r":3: .*SPAN.*did you mean REACH", str(warning))


def test_an_error_in_a_source_gives_its_own_line(load, tmp_path):
    (tmp_path / "bad.blinn").write_text("\n\nDRAW SPHEER")
    with pytest.raises(SceneError, match=r"bad\.blinn:3"):
        load('[objects.a]\nsource = "bad.blinn"')


def test_a_cycle_of_sources_is_refused(load, tmp_path):
    (tmp_path / "t.toml").write_text('\n[objects.a]\nsource = "s.toml"')
    with pytest.raises(SceneError, match=r"t\.toml:3: .*s\.toml -> .*t\.toml -> .*s\.toml"):
        load('[objects.a]\nsource = "t.toml"')


def test_doubling_sources_are_refused_before_anything_is_made(load, tmp_path, monkeypatch):
    (tmp_path / "0.toml").write_text("[objects.a]")
    for level in range(30):
        twice = "".join(f'[objects.{name}]\nsource = "{level}.toml"\n' for name in "ab")
        (tmp_path / f"{level + 1}.toml").write_text(twice)
    monkeypatch.delattr(reader, "build_scene")
    with pytest.raises(SceneError, match="too many objects"):
        load(twice)


def test_copies_of_sources_are_counted_before_anything_is_made(load, tmp_path, monkeypatch):
    (tmp_path / "row.toml").write_text('[objects.man]\nsource = "walk"\ncopies = 100')
    monkeypatch.delattr(reader, "build_scene")
    rows = "".join(f'[objects.r{i}]\nsource = "row.toml"\ncopies = 500\n' for i in range(9))
    with pytest.raises(SceneError, match=r"s\.toml:9: too many .*, counting copies"):
        load(rows)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("[objects.a]\nframes = [1, 9]", r":2: .*above the first \[table\]"),
        ("[objects.a]\nfps = 30", r":2: .*above the first \[table\]"),
        ('[ball]\ndraw = "SPHERE"', r":1: .*\[objects\.ball\]"),
        ("[objects.a]\ntranslate = (1, 2, 3)", ":2: .*square brackets"),
        ("[objects.a]\ntranslate: [1, 2, 3]", ":2: .*key = value"),
        ('[objects.a]\ninherit = { rotate = "",\nscale = "" }', ":2: .*no line break"),
    ],
)
def test_habits_from_other_formats_are_named(load, text, advice):
    with pytest.raises(SceneError, match=advice):
        load(text)


def test_a_colour_out_of_255_is_pointed_out(load):
    (warning,) = load('[objects.a]\ndraw = "CUBE"\ncolor = [255, 128, "$T"]').warnings
    assert re.search(":3: .*from 0 to 1", str(warning))


def test_the_vertices_of_a_mesh_count_for_every_copy(load, tmp_path):
    (tmp_path / "m.obj").write_text("v 0 0 0\n" * 2000)
    with pytest.raises(SceneError, match=r":4: too many vertices .*: 200,000,000"):
        load('primitives.m.mesh = "m.obj"\n[objects.a]\ndraw = "m"\ncopies = 100_000')


def test_a_chain_ten_thousand_deep_whose_parents_come_later(load):
    links = (f'[objects.n{i}]\nparent = "n{i + 1}"\ntranslate = [1, 0, 0]\n' for i in range(10_000))
    assert origin(load("".join(links) + "[objects.n10000]"), "n0").tolist() == [10_000, 0, 0]


def test_every_kind_of_primitive(load, tmp_path):
    (tmp_path / "t.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 0 7\nf 1 2 3")
    patch = [[x, -y, 0] for x in range(4) for y in range(4)]
    scene = load(
        f'[primitives]\nhat.mesh = "t.obj"\nrug.patches = [{patch}]\n'
        "wire.lines = [[[0, 0, 0], [-2, 0, 0]]]\n"
        '[objects.a]\ndraw = ["hat", "rug", "wire"]\n'
        '[objects.b]\ndraw = "sphere"\nblobby = 2\nuniform_scale = 0'
    )
    np.testing.assert_allclose(scene.cook().bounds(), [[-2, -3, 0], [3, 0, 7]], atol=1e-12)
    assert tmp_path / "t.obj" in scene.files
    assert {batch.layout.blobbiness for batch in scene.cook().shapes} == {None, 2}


def test_mutated_files_load_finite_or_are_refused(load):
    chance, loaded = random.Random(3), 0
    odd = ["0", "-1", "1e308", "inf", "nan", '""', '"ball"', "[]", "{}", "true", "1979-05-27"]
    odd += ["[[1]]", '"$I"', "9" * 400, '"\\u0000"', "", "[{}]", "1e-320"]
    spots = list(re.finditer(r'"[^"]*"|\[[^][]*\]|\{[^{}]*\}|[\w.-]+|\S', SAMPLE))
    for _ in range(300):
        spot, put = chance.choice(spots), chance.choice([*odd, chance.choice(spots)[0]])
        rest = SAMPLE[spot.end() :] if chance.random() < 0.9 else ""
        try:
            worlds = load(SAMPLE[: spot.start()] + put + rest).sample(TIMES)
        except SceneError as error:
            located = error.location
        else:
            loaded, located = loaded + 1, True
            assert np.isfinite(worlds).all()
        assert located
    assert loaded > 25


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("", ":1: .*no objects"),
        ("# later\nversion = 1\n[objects]\n", ":1: .*no objects"),
        ("[variables]\nfps = 12\n[objects.a]", r":2: .*fps.*above the first \[table\]"),
        ("[objects.a]\n[variables]\nFloor = 0", r":3: .*Floor.*above the first \[table\]"),
        ("[objects.a]\n\ncolor = [255, 128, 0]", ":3: .*color.*from 0 to 1"),
        ('[objects.a]\n\nshapes = [{ draw = "CUBE", color = [9, 0, 0] }]', ":3: .*from 0 to 1"),
        ('[objects.a]\nsource = "cubes"\noverrides.SCENE.color = [-1, 0, 0]', ":3: .*from 0 to 1"),
    ],
)
def test_a_silent_mistake_gets_a_warning(load, text, warning):
    (found,) = load(text).warnings
    assert re.search(r"s\.toml" + warning, str(found))


def test_a_variable_may_be_named_as_a_setting_if_it_is_read(load):
    assert load('[variables]\nfloor = 2\n[objects.a]\ntranslate = [0, 0, "floor"]').warnings == []


def test_a_setting_that_slipped_under_a_subnets_variables_gets_a_warning(load):
    text = '[objects.a]\nkind = "subnet"\n[objects.a.variables]\nfps = 30\n'
    (warning,) = load(text).warnings
    assert warning.location.line == 4
    assert "above the first [table]" in warning.message
    assert load(text + '[objects.a.objects.b]\nroll = "FPS"').warnings == []


def test_frames_that_slipped_under_variables_are_told_where_to_go(load):
    with pytest.raises(SceneError, match=r":2: variables: frames: .* above the first \[table\]"):
        load("[variables]\nframes = [1, 10]\n[objects.a]")
