import difflib
import json

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import viewer
from tests.formats.bvh.people import Person
from tests.formats.toml.sample import SAMPLE
from viewer import BlobbyError, Node, Scene, SceneError
from viewer.anim.curve import Curve, RotationTrack, rekeyed
from viewer.anim.spline import Extrapolation, Spline, Tangents
from viewer.geometry.primitives import line_list
from viewer.io.exporting import export
from viewer.io.loading import load_with
from viewer.io.saving import save
from viewer.scene.operations import Operation

TIMES = [0, 0.21, 0.9, 2.3]
MAN = '\n[objects.man]\nsource = "walk.blinn"  # bundled\nentry = "TORSO"\n'


@pytest.fixture
def file(tmp_path):
    (tmp_path / "s.toml").write_text(SAMPLE + MAN, encoding="utf-8")
    return tmp_path / "s.toml"


def assert_reloads(scene, path, prefix=""):
    save(scene, path)
    again, paths = viewer.load(path), [node.path for node in scene.nodes()]
    worlds = again.sample(TIMES, [prefix + path for path in paths])
    np.testing.assert_allclose(worlds, scene.sample(TIMES), atol=1e-12)
    assert (again.fps, again.frames, again.up) == (scene.fps, scene.frames, scene.up)
    assert again.cook().shape_count == scene.cook().shape_count
    return again


def changed_lines(scene, file):
    before = file.read_text(encoding="utf-8").split("\n")
    assert_reloads(scene, file)
    lines = difflib.ndiff(before, file.read_text(encoding="utf-8").split("\n"))
    return [line for line in lines if line[0] in "+-" and line[1:].strip()]


def test_an_unchanged_scene_keeps_every_byte(file):
    data = SAMPLE.replace("-2.50", "\u22122.50").rstrip().encode("utf-16")
    file.write_bytes(data)
    save(viewer.load(file), file)
    assert file.read_bytes() == data


def test_only_the_number_that_changed_is_touched(file):
    scene = viewer.load(file)
    x, _, z = scene.node("ball").get("translate")
    scene.node("ball").set(translate=(x, 7, z))
    scene.set("REACH", 2.25)
    scene.set("SWING", scene.variables["SWING"].with_key(13, 5))
    save(scene, file)
    wanted = (SAMPLE + MAN).replace("-2.50", "7").replace("1.5 ", "2.25 ")
    assert file.read_text(encoding="utf-8") == wanted.replace("[1, 0], ", "[1, 0], [13, 5], ")


def test_a_new_key_goes_above_the_next_tables_comment(file):
    scene = viewer.load(file)
    scene.node("cart").set(roll=5)
    save(scene, file)
    assert "0] }]\nroll = 5\n\n# The ball rides" in file.read_text(encoding="utf-8")


def test_a_new_table_goes_above_the_next_tables_comment(file):
    head, tail = MAN + "\n[objects.man.overrides.BODY]\nroll = 1\n", "\n# Last.\n[objects.z]\n"
    file.write_text(head + tail)
    scene = viewer.load(file)
    scene.set("man/NOD", 3)
    save(scene, file)
    assert file.read_text() == f"{head}\n[objects.man.variables]\nNOD = 3\n{tail}"


def test_removing_an_object_leaves_the_next_ones_comment(file):
    scene = viewer.load(file)
    scene.node("ball").set(parent=None)
    scene.remove("cart")
    assert_reloads(scene, file)
    assert "# The ball rides the cart.\n[objects.ball]" in file.read_text(encoding="utf-8")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encoding_line_ends_and_letter_case_stay(file, encoding):
    text = SAMPLE.upper().replace("TRUE", "true").replace("\n", "\r\n")
    file.write_bytes(text.encode(encoding))
    scene = viewer.load(file)
    scene.node("cam").set(translate=(0, -9, 4))
    save(scene, file)
    assert file.read_bytes() == text.replace("-12", "-9").encode(encoding)


def test_edits_inside_a_source_become_variables_and_overrides(file):
    scene = viewer.load(file)
    scene.set("man/NOD", {"keys": [[1, 0], [9, -20]]})
    scene.node("man/HEAD").set(uniform_scale=2)
    assert changed_lines(scene, file) == [
        "+ [objects.man.variables]",
        "+ NOD = { keys = [[1, 0], [9, -20]] }",
        "+ [objects.man.overrides.HEAD]",
        "+ uniform_scale = 2",
    ]
    scene.node("man/HEAD").transfer_local_to_pre_transform(discard_animation=True)
    scene.node("man/HEAD").set_parent(None, keep_world=True)
    assert_reloads(scene, file)


LAYOUTS = [
    SAMPLE + MAN,
    SAMPLE.upper() + MAN.replace("[objects", "[OBJECTS"),
    'variables = { REACH = 1 }\n[objects]\nball = { draw = "SPHERE", rotate = [1, 2, 3] }\n'
    'cart.roll = 1\ncam.kind = "camera"\ncart.scale = [1, 1, 2]\n'
    'man = { source = "walk", entry = "TORSO" }',
    MAN + "[objects.ball]\n[variables.REACH]\nkeys = [\n  [1, 2], # low\n  [5, 3]\n]\n"
    '[objects.cart]\n[objects.ball.inherit]\nscale = "x"\n[objects.cam]\n[objects.man.variables]',
]
NUMBERS = st.floats(-100, 100).filter(lambda number: abs(number) > 0.1)
KEYS = st.dictionaries(st.integers(1, 40), NUMBERS, min_size=1, max_size=9)
CURVES = st.builds(
    lambda keys, mode, loop: {
        "keys": [*map(list, keys.items())],
        "interpolation": mode,
        "loop": loop,
    },
    KEYS,
    st.sampled_from(["smooth", "linear", "constant"]),
    st.sampled_from([True, False, [1, 50]]),
)
CHANNELS = NUMBERS | CURVES | st.just("2 + sin(90 * $T)")
NAMES = st.sampled_from(["ball", "cart", "cam", "man", "man/HEAD", "man/LEFTARM/HAND"])
PARAMETERS = st.one_of(
    st.tuples(st.sampled_from(["translate", "rotate"]), st.none() | st.tuples(*[CHANNELS] * 3)),
    st.tuples(st.sampled_from(["parent", "look_at"]), st.none() | NAMES),
    st.tuples(st.just("pre_transform"), st.builds(dict, rotate=st.tuples(*[NUMBERS] * 3))),
    st.tuples(st.just("inherit"), st.sampled_from([None, {"translate": "xz"}])),
    st.tuples(st.just("render"), st.booleans()),
)
EDITS = st.one_of(
    st.tuples(st.just("set"), st.sampled_from(["REACH", "man/NOD", "man/LKNEE"]), CHANNELS),
    st.tuples(st.just("edit"), NAMES, PARAMETERS),
    st.tuples(st.just("add"), st.sampled_from(["new", 'a "b".c', "é/1"]), NAMES),
    st.tuples(st.just("setting"), st.sampled_from(["fps", "floor"]), st.integers(1, 60)),
    st.just(("save", None, None)),
)


@settings(max_examples=20, phases=[Phase.generate])  # shrinking would take minutes
@given(st.sampled_from(LAYOUTS), st.lists(EDITS, min_size=3, max_size=8))
def test_any_edits_reload_to_the_same_pose_and_keep_every_comment(tmp_path_factory, text, edits):
    file = tmp_path_factory.mktemp("edits") / "s.toml"
    file.write_text(text, encoding="utf-8")
    scene = viewer.load(file)
    for action, name, value in edits:
        try:
            if action == "set":
                scene.set(name, value)
            elif action == "edit":
                scene.node(name).set(**dict([value]))
            elif action == "add":
                scene.add(name, parent=value, draw="CUBE")
            elif action == "setting":
                setattr(scene, name, value)
        except SceneError as error:
            if "cycle" not in str(error):
                raise
        scene.cook()
        if action == "save":
            save(scene, file)
    assert_reloads(scene, file)
    comments = [line for line in text.split("\n") if line.startswith("#")]
    assert all(comment in file.read_text(encoding="utf-8") for comment in comments)


def test_save_as_in_another_folder_keeps_references_working(file, tmp_path):
    (tmp_path / "t.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3")
    (tmp_path / "peg.blinn").write_text("DRAW SPHERE")
    file.write_text(MAN + '[primitives.T]\nmesh = "t.obj"\n[objects.p]\nsource = "peg.blinn"')
    (tmp_path / "far").mkdir()
    (tmp_path / "far/walk.blinn").write_text("; not the bundled one")
    assert_reloads(viewer.load(file), tmp_path / "far/s.toml")
    text = (tmp_path / "far/s.toml").read_text()
    assert all(part in text for part in ('"../t.obj"', '"../peg.blinn"', '"walk"  # bundled'))


@pytest.mark.parametrize(
    ("name", "saved", "prefix"),
    [("walk", "walk.blinn", ""), ("walk", "walk.toml", "/walk"), ("lookat", "lookat.toml", "")],
)
def test_a_bundled_scene_saves_under_its_own_name(tmp_path, name, saved, prefix):
    scene = viewer.load(name)
    scene.set(next(name for name in scene.variables if name.endswith("NOD")), -12)
    again = assert_reloads(scene, tmp_path / saved, prefix)
    np.testing.assert_allclose(
        again.camera_at().world_to_eye, scene.camera_at().world_to_eye, atol=1e-5
    )


def test_a_moved_copy_of_blinn_text_still_finds_its_files(tmp_path):
    text = 'READ "rig.blinn"  ; mine\nMESH HAT, "hat.obj"\nREAD "wave"\nNOD = 5\n'
    (tmp_path / "m.blinn").write_text(text)
    (tmp_path / "rig.blinn").write_text("SIZE = 2\n")
    (tmp_path / "hat.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    (tmp_path / "far").mkdir()
    scene = viewer.load(tmp_path / "m.blinn")
    (tmp_path / "m.blinn").unlink()
    assert_reloads(scene, tmp_path / "far/m.blinn")
    wanted = text.replace('"rig', '"../rig').replace('"hat', '"../hat')
    assert (tmp_path / "far/m.blinn").read_text() == wanted


def test_blinn_keeps_its_text_and_is_read_from_other_folders(tmp_path):
    text = 'READ "blobby_man.blinn"\r\nNOD = 5   ; chin up\r\n'
    (tmp_path / "m.blinn").write_bytes(text.encode("utf-16"))
    (tmp_path / "far").mkdir()
    scene = viewer.load(tmp_path / "m.blinn")
    scene.set("NOD", 7)
    assert_reloads(scene, tmp_path / "far/m.blinn")
    assert_reloads(scene, tmp_path / "m.blinn")
    assert (tmp_path / "m.blinn").read_bytes() == text.replace("5", "7").encode("utf-16")
    with pytest.raises(SceneError, match="the scene reads this file"):
        save(viewer.load(tmp_path / "far/m.blinn"), tmp_path / "m.blinn")


@pytest.mark.parametrize(
    ("name", "options", "prefix"),
    [
        ("p.bvh", {}, "/p"),
        ("p.bvh", {"up": "z"}, "/p"),
        ("p.bvh", {"rig": "blobby_man"}, "/blobby_man"),
        ("p.glb", {}, "/p"),
        ("walk", {"entry": "BODY"}, "/walk"),
    ],
)
def test_other_formats_become_a_network_that_sources_them(tmp_path, name, options, prefix):
    Person().write(tmp_path / "p.bvh")
    export(viewer.load("walk"), tmp_path / "p.glb", np.array(TIMES))
    scene = viewer.load(tmp_path / name if "." in name else name, **options)
    scene.definitions[2].set(rotate=(10, 0, "20 * $T"))
    again = assert_reloads(scene, tmp_path / "out.toml", prefix)
    assert again.floor == scene.floor
    assert "source = " in (tmp_path / "out.toml").read_text()


def test_a_model_that_was_allowed_outside_its_folder_can_be_saved(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "t.bin").write_bytes(np.eye(3, dtype="<f4").tobytes())
    model = {
        "asset": {"version": "2.0"},
        "buffers": [{"uri": "../t.bin", "byteLength": 36}],
        "bufferViews": [{"buffer": 0, "byteLength": 36}],
        "accessors": [{"bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3"}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}],
        "nodes": [{"mesh": 0}],
        "scenes": [{"nodes": [0]}],
    }
    (tmp_path / "in/m.gltf").write_text(json.dumps(model))
    save(viewer.load(tmp_path / "in/m.gltf", allow_outside=True), tmp_path / "m.toml")
    assert viewer.load(tmp_path / "m.toml", allow_outside=True).cook().shape_count == 1
    with pytest.raises(SceneError, match="outside"):
        viewer.load(tmp_path / "m.toml")


def test_a_scene_built_in_code(tmp_path):
    scene = Scene(fps=30, up="y")
    scene.set("A", Curve([1, 9], [0, 1], "ease"))
    rig = scene.add("rig", kind="subnet", variables={"B": "A * 2"}, copies=2, time_offset="$I")
    bone = scene.add("bone", inside=rig, kind="bone", length="1 + B")
    bone.add_shape("SPHERE", {"scale": (1, 2, 3)}, color=(1, 0, "B"))
    scene.add("loose", inside=bone, parent=None, translate=("B", 0, 0))
    scene.add("man", source="walk", entry="TORSO", parent="rig[1]/bone")
    scene.add("mix", kind="blend", inputs=["man/HEAD", "man"], masks=[{}, {"rotate": ""}])
    scene.camera = scene.add("cam", kind="camera", far="INF", look_at="mix")
    assert assert_reloads(scene, tmp_path / "s.toml").camera.name == "cam"


WEIGHTED = Spline(
    [1, 5, 9],
    [0, 2, 1],
    ["smooth", "constant", "smooth"],
    Tangents(*np.array([[1, 0.1, 3], [-1, 0.7, 2], [0.2, 0.9, 0.4], [0.6, 0.1, 0.3]])),
    np.array([False, True, False]),
    (Extrapolation("slope"), Extrapolation("mirror", 2)),
)


@pytest.mark.parametrize("curve", [Curve.hermite([1, 9], [0, 1], [1, 0.1], [2, -2]), WEIGHTED])
def test_tangents_are_saved_and_go_when_the_keys_have_none(file, curve):
    scene = viewer.load(file)
    for channel in (curve, curve.with_key(3, 7.0), Curve([1, 2], [3, 4])):
        scene.set("REACH", channel)
        scene = assert_reloads(scene, file)
        assert scene.variables["REACH"] == channel


def test_moved_keys_keep_their_tangents_weights():
    later = rekeyed(WEIGHTED, {5.0: (1.0, 0.0), 9.0: (5.0, 2.0), 13.0: (9.0, 1.0)})
    frames = np.linspace(-5, 30, 71)
    assert later.sample(frames + 4) == pytest.approx(WEIGHTED.sample(frames))


def test_slopes_stay_with_keys_that_are_out_of_order():
    scene = viewer.Scene()
    scene.set("A", {"keys": [[3, 27], [1, 1]], "slopes": [[27, 27], [3, 3]]})
    assert scene.variables["A"].sample(2) == pytest.approx(8)  # the cube of the frame


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"slopes": [[0, 0], [0, 0]]}, "a pair for each of the 1 keys"),
        ({"slopes": [[0, np.inf]]}, "finite"),
        ({"weights": [[0, 2]]}, "from 0 to 1"),
        ({"early": [1]}, "constant keys"),
        ({"ends": ["hold", "bounce"]}, "mirror"),
        ({"loop": True}, "do not loop"),
    ],
)
def test_bad_tangents_are_refused(more, message):
    with pytest.raises(SceneError, match=message):
        viewer.Scene().set("A", {"keys": [[1, 0]], "slopes": [[0, 0]]} | more)


class Shaky(Node):
    pass


@pytest.mark.parametrize(
    ("edit", "named"),
    [
        (lambda s: s.add("cam2", node_type=Shaky), "the class Shaky of /cam2"),
        (lambda s: s.node("ball").set(operations=[Operation.rotate(0, 5)]), "operations of /ball"),
        (lambda s: s.set("REACH", RotationTrack([1, 2], np.eye(4)[:2]).channels()[0]), "REACH"),
        (lambda s: s.remove("man/LEFTARM/HAND"), "the removal of .*HAND"),
        (lambda s: s.node("man/HEAD").add_shape("CUBE"), "shapes of .*HEAD"),
        (lambda s: s.node("cam").set(draw=line_list("WIRE", [np.eye(3)])), "draw of /cam"),
        (lambda s: s.node("cam").set(draw=line_list("MARK", [np.eye(3)])), "draw.* of /cam"),
    ],
)
def test_what_the_format_cannot_hold_is_refused_by_name(file, edit, named):
    scene, before = viewer.load(file), file.read_bytes()
    edit(scene)
    with pytest.raises(SceneError, match=f"cannot hold {named}"):
        save(scene, file)
    assert file.read_bytes() == before
    assert list(file.parent.iterdir()) == [file]


@pytest.mark.parametrize(
    ("name", "message"),
    [("s.bvh", r"\.blinn or \.toml"), ("s.blinn", r"use \.toml"), ("no/s.toml", "make its folder")],
)
def test_a_wrong_target_is_refused(file, name, message):
    with pytest.raises(BlobbyError, match=message):
        save(viewer.load(file), file.parent / name)


@pytest.mark.parametrize(
    "names",
    [
        ["a/b"],
        ["a[1]"],
        ["ball", "ball", "ball"],
        ["a/b", "a_b"],
        ["a_b", "a/b"],
        ["a\nb", 'a"b', "a#2", "a", "a"],
    ],
    ids=ascii,
)
@pytest.mark.parametrize("first_is_removed", [False, True])
def test_names_and_paths_come_back(tmp_path, names, first_is_removed):
    scene = Scene()
    nodes = [scene.add(name, translate=[index, 0, 0]) for index, name in enumerate(names)]
    scene.add("child", parent=nodes[-1])
    if first_is_removed and len(nodes) > 1:
        scene.remove(nodes[0])
    again = assert_reloads(scene, tmp_path / "s.toml")
    assert [(n.name, n.path) for n in again.nodes()] == [(n.name, n.path) for n in scene.nodes()]
    for node in again.nodes():
        node.set(rotate=[5, 0, 0])
    assert_reloads(again, tmp_path / "s.toml")


def test_an_object_named_as_one_in_its_source_is_edited_in_its_own_table(tmp_path):
    (tmp_path / "s.toml").write_text(MAN + "[objects.man.objects.TORSO]\n")
    scene = viewer.load(tmp_path / "s.toml")
    scene.node("/man/TORSO#2").set(translate=[1, 2, 3])
    assert changed_lines(scene, tmp_path / "s.toml") == ["+ translate = [1, 2, 3]"]


@pytest.mark.parametrize("stem", ["a\nb", "a\tb", "a\rb", "a\x1bb", "a\\b", 'a"b'], ids=ascii)
def test_a_source_with_any_file_name_is_found_again(tmp_path, stem):
    (tmp_path / f"{stem}.blinn").write_text("DRAW CUBE, TRAN, 1, 2, 3")
    save(viewer.load(tmp_path / f"{stem}.blinn"), tmp_path / "s.toml")
    assert viewer.load(tmp_path / "s.toml").cook().shape_worlds()[0, 3].tolist() == [1, 2, 3, 1]


def test_a_name_that_is_not_unicode_is_refused(tmp_path):
    scene = Scene()
    scene.add("a\udcffb")
    with pytest.raises(SceneError, match="not valid Unicode"):
        save(scene, tmp_path / "s.toml")
    assert list(tmp_path.iterdir()) == []


def test_a_source_keeps_its_entry_even_where_that_is_the_files_own_start(tmp_path):
    (tmp_path / "two.blinn").write_text("DEF A\nDRAW CUBE\n----\nDEF B\nDRAW SPHERE\n----\n")
    scene = Scene()
    scene.add("one", source=tmp_path / "two.blinn", entry="A")
    assert_reloads(scene, tmp_path / "s.toml")


def test_a_second_save_starts_from_the_first(file):
    scene = viewer.load(file)
    scene.set("REACH", 4)
    save(scene, file)
    assert not scene.origin.has_changed(file)
    assert load_with(file, scene.origin.options, scene.origin.contents).variables["REACH"] == 4


@pytest.mark.parametrize("name", ["walk.blinn", "Walk.blinn", "blobby_man.blinn"])
def test_a_file_named_after_a_bundled_scene_never_reads_itself(tmp_path, name):
    scene = viewer.load("walk")
    assert_reloads(scene, tmp_path / name)
    export(scene, tmp_path / name, [0, 1])
    np.testing.assert_allclose(viewer.load(tmp_path / name).sample(TIMES), scene.sample(TIMES))


def test_a_file_in_the_output_folder_never_replaces_the_rig(tmp_path):
    scene = viewer.load(Person().write(tmp_path / "take.bvh"), rig="blobby_man")
    export(scene, tmp_path / "before.blinn", scene.time_range)
    (tmp_path / "blobby_man.blinn").write_text("DRAW CUBE")
    export(scene, tmp_path / "after.blinn", scene.time_range)
    for name in ("before.blinn", "after.blinn"):
        np.testing.assert_allclose(viewer.load(tmp_path / name).sample(TIMES), scene.sample(TIMES))


@pytest.mark.parametrize("name", ["blobby_man.blinn", "BLOBBY_MAN.blinn"])
def test_an_export_that_would_take_the_place_of_what_its_rig_reads_is_refused(tmp_path, name):
    (tmp_path / "mine.blinn").write_text('READ "blobby_man.blinn"')
    with pytest.raises(SceneError, match="cannot read itself"):
        export(viewer.load(tmp_path / "mine.blinn"), tmp_path / name, [0])
    assert not (tmp_path / name).exists()


def test_an_export_names_the_settings_that_the_language_lacks(tmp_path):
    (warning,) = export(viewer.load("walk", up="y"), tmp_path / "w.blinn", [0, 1])
    assert "scene's up" in warning.message


def test_a_change_on_disk_that_keeps_the_size_is_noticed(file):
    scene = viewer.load(file)
    file.write_bytes(file.read_bytes().replace(b"1.5", b"2.5"))
    assert scene.origin.has_changed(file)


def test_an_export_reads_a_file_whose_name_has_typeset_quotes(tmp_path):
    rig = tmp_path / "a; \u201cb\u201d.blinn"
    rig.write_text("DRAW CUBE")
    export(viewer.load(rig), tmp_path / "out.blinn", [0])
    assert rig in viewer.load(tmp_path / "out.blinn").files
