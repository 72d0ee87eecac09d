"""Containers, the folder rule, damage, limits, saving, and Blobby's own export."""

import random
import shutil
import sys
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image
from pxr import Sdf

from tests.formats import export_scenes
from tests.formats.usd.stages import QUAD, loaded, messages, points_of, written
from tests.formats.usd.test_shapes import PICTURE, textured
from tests.formats.usd.test_skins import BOUND, SHAPES, SMOOTH, character
from tests.formats.usd.test_transforms import MOVER
from viewer import Scene, SceneError, load
from viewer.formats.compare import same
from viewer.formats.usd import allowance, process
from viewer.formats.usd.content import OWN_FILE, OWN_JOINTS
from viewer.formats.worker import Worker, WorkerLostError
from viewer.geometry.primitives import Mesh, Texture
from viewer.io.exporting import export
from viewer.io.saving import save

CHARACTER = character(BOUND + SMOOTH + SHAPES)
CUBE = '\ndef Cube "cube" {}'
USES = {  # the header and body of a file that names another
    "sublayer": lambda name: (f"subLayers = [@{name}@]", ""),
    "reference": lambda name: ("", f'def "a" (references = @{name}@</a>) {{}}'),
    "payload": lambda name: ("", f'def "a" (append payload = @{name}@</a>) {{}}'),
    "package": lambda name: ("", f'def "a" (references = @{name}[a.usda]@</a>) {{}}'),
    "variant": lambda name: (
        "",
        f'def "a" {{\nvariantSet "v" = {{\n"x" (references = @{name}@</a>) {{}}\n}}\n}}',
    ),
    "expression": lambda name: (
        f'expressionVariables = {{string N = "{name}"}}',
        'def "a" (references = @`"${N}"`@</a>) {}',
    ),
    "clip": lambda name: (
        "",
        f'def "a" (clips = {{dictionary default = {{asset[] assetPaths = [@{name}@]}}}}) {{}}',
    ),
    "template": lambda name: (
        "",
        f"""def "a" (clips = {{dictionary default = {{
            string templateAssetPath = "{str(name).replace(".1.", ".#.")}"
            double templateStartTime = 1
            double templateEndTime = 2
            double templateStride = 1}}}}) {{}}""",
    ),
    "manifest": lambda name: (
        "",
        f'def "a" (clips = {{dictionary default = {{asset manifestAssetPath = @{name}@}}}}) {{}}',
    ),
    "texture": lambda name: ("", textured(name)),
}


def crate(folder, body, name="scene.usdc"):
    text = written(folder, body, name="text.usda")
    assert Sdf.Layer.OpenAsAnonymous(str(text)).Export(str(folder / name))
    return folder / name


def package(path, members, compression=zipfile.ZIP_STORED):
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, file in members.items():
            archive.write(file, name)
    return path


def test_every_container_gives_the_same_scene(tmp_path):
    text, binary = written(tmp_path, CHARACTER), crate(tmp_path, CHARACTER)
    others = [
        binary,
        shutil.copy(text, tmp_path / "text.usd"),
        shutil.copy(binary, tmp_path / "caf\xe9 [1].USD"),
        package(tmp_path / "one.usdz", {"scene.usdc": binary}),
        package(tmp_path / "two.usdz", {"in.usdz": tmp_path / "one.usdz"}, zipfile.ZIP_DEFLATED),
    ]
    wanted = points_of(load(text), "/root/skin", 0.2)
    for path in others:
        assert_allclose(points_of(load(path), "/root/skin", 0.2), wanted)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_text_as_editors_save_it(tmp_path, encoding, newline):
    path = tmp_path / "a.usda"
    path.write_text('#usda 1.0\ndef Cube "caf\xe9" {\n}\n', encoding, newline=newline)
    assert load(path).roots[0].name == "caf\xe9"


def test_a_package_holds_its_layers_and_textures(tmp_path):
    Image.fromarray(PICTURE).save(tmp_path / "p.png")
    members = {
        "top.usda": written(tmp_path, "", "subLayers = [@parts/a.usda@]", "top.usda"),
        "parts/a.usda": written(tmp_path, textured("../maps/p.png"), name="a.usda"),
        "maps/p.png": tmp_path / "p.png",
    }
    path = package(tmp_path / "model.usdz", members)
    for file in (path, written(tmp_path, "", "subLayers = [@model.usdz[parts/a.usda]@]")):
        scene = load(file)
        assert (
            scene.node("a").shapes[0].geometry.texture.pixels[..., :3] == PICTURE[..., :3]
        ).all()
        assert scene.warnings == []


@pytest.mark.parametrize("way", ["relative", "absolute", "link", "through another layer"])
@pytest.mark.parametrize("use", USES)
def test_the_folder_rule(tmp_path, use, way):
    suffix = {"package": ".usdz", "template": ".1.usda"}.get(use, ".usda")
    outside, folder = written(tmp_path, MOVER, name=f"a{suffix}"), tmp_path / "model"
    if use == "package":
        outside = package(tmp_path / "a.usdz", {"a.usda": written(tmp_path, MOVER, name="a.usda")})
    folder.mkdir()
    (folder / f"link{suffix}").symlink_to(outside)
    names = {"relative": f"../{outside.name}", "absolute": outside, "link": f"link{suffix}"}
    header, body = USES[use](names.get(way, f"../../{outside.name}"))
    if way not in names:
        written(folder, body, header, "parts/inner.usda")
        header, body = "subLayers = [@parts/inner.usda@]", ""
    if use != "texture":  # there is nothing else to show
        with pytest.raises(SceneError, match=r"leads outside the model's folder.*--allow-outside"):
            loaded(folder, body, header)
    rest = loaded(folder, body + CUBE, header)
    assert "left out without --allow-outside" in messages(rest)[0]
    assert outside.resolve() not in rest.files
    assert rest.node("cube").shapes
    assert not rest.time_dependent
    assert outside.resolve() in loaded(folder, body, header, allow_outside=True).files


@pytest.mark.parametrize("use", USES)
def test_an_address_is_always_refused(tmp_path, use):
    header, body = USES[use]("store://models/a.1.usda")
    scene = loaded(tmp_path, body + CUBE, header, allow_outside=True)
    assert "never uses the network" in messages(scene)[0]


def test_trouble_in_composing_is_a_warning_and_nothing_is_printed(tmp_path, capfd):
    process._worker.stop()  # so that the next one starts with the streams that are captured
    (tmp_path / "cache.abc").write_bytes(b"Ogawa")
    written(tmp_path, MOVER, name="a.usda")
    body = """def Xform "b" (references = [@lost.usda@, @cache.abc@, @a.usda@</nobody>]) {}"""
    missing, foreign, unresolved = messages(loaded(tmp_path, body))
    assert missing == "missing files are left out: 'lost.usda'"
    assert foreign == "layers in formats other than USD are not read: 'cache.abc'"
    assert f"{tmp_path / 'a.usda'}@</nobody>" in unresolved
    assert "anon:" not in unresolved
    assert capfd.readouterr() == ("", "")


def test_files_that_name_each_other_end(tmp_path):
    written(tmp_path, MOVER, "subLayers = [@scene.usda@]", "a.usda")
    scene = loaded(tmp_path, "", "subLayers = [@a.usda@]")
    assert "cycle" in messages(scene)[0].lower()
    assert scene.node("a").time_dependent


def test_a_syntax_error_has_its_file_and_line(tmp_path):
    broken = written(tmp_path, 'def "a" {\n  one two three\n}', name="a.usda")
    with pytest.raises(SceneError, match="one two three") as caught:
        loaded(tmp_path, "", "subLayers = [@a.usda@]")
    assert str(caught.value.location) == f"{broken.resolve()}:6"


def test_a_cut_path_is_reported_in_plain_words(tmp_path):
    (tmp_path / "a.usda").write_text('#usda 1.0\ndef "a" {\nrel b = </ro')
    with pytest.raises(SceneError, match=r"a\.usda:3: the file is damaged or cut short") as caught:
        load(tmp_path / "a.usda")
    assert "pxr" not in caught.value.message


@pytest.mark.parametrize("suffix", ["usda", "usdc", "usdz"])
def test_cut_and_spoiled_files(tmp_path, capfd, suffix):
    binary = crate(tmp_path, CHARACTER)
    sources = {"usda": tmp_path / "text.usda", "usdc": binary}
    data = (sources.get(suffix) or package(tmp_path / "p.usdz", {"a.usdc": binary})).read_bytes()
    path, dice = tmp_path / f"bad.{suffix}", random.Random(5)
    for length in (0, 4, 60, len(data) // 2, len(data) - 9):
        path.write_bytes(data[:length])
        with pytest.raises(SceneError, match=f"bad.{suffix}"):
            load(path)
    refusals = []
    for _ in range(30):
        spoiled = bytearray(data)
        spoiled[dice.randrange(len(data))] = dice.randrange(256)
        path.write_bytes(spoiled)
        try:
            assert np.isfinite(load(path).sample([0, 0.3])).all()
        except SceneError as error:
            refusals.append(str(error))
    assert refusals
    assert all(path.name in refusal for refusal in refusals)
    assert capfd.readouterr() == ("", "")


def test_a_crash_of_the_library_is_an_error_and_the_next_file_loads(tmp_path, monkeypatch):
    path = written(tmp_path, MOVER)
    load(path)
    (child,) = process._worker._processes.values()
    child.kill()
    with monkeypatch.context() as patch:
        patch.setattr(child, "poll", lambda: None)  # as if it died while it read
        with pytest.raises(SceneError, match=r"scene.usda: usd-core gave up"):
            load(path)
    assert load(path).time_dependent


def _hang():
    allowance.TO_OPEN = allowance.Cost(2**28, 0.05)
    allowance.reset()
    allowance.allow(allowance.PRIM, 2)
    return sum(range(10**10))  # minutes, in which no Python code runs


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no timer of processor time")
def test_a_process_that_hangs_is_ended():
    with pytest.raises(WorkerLostError):
        Worker("usd-core", _hang, "pxr").call()


def test_houdinis_settings_earn_no_warning(tmp_path):
    body = 'def HoudiniLayerInfo "info" {}\ndef Scope "Render" {\ndef RenderSettings "a" {}\n}'
    scene = loaded(tmp_path, body + CUBE)
    assert (scene.warnings, scene.object_count) == ([], 1)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits the process's memory")
def test_an_array_that_claims_to_be_huge(tmp_path):
    path = crate(tmp_path, f'def Mesh "a" {{{QUAD}}}')
    start = np.array([4], "<u8").tobytes() + np.array([0, 0, 0, 2], "<f4").tobytes()
    data = path.read_bytes()
    assert data.count(start) == 1
    path.write_bytes(data.replace(start, np.array([2**30], "<u8").tobytes() + start[8:]))
    with pytest.raises(SceneError, match=r"scene\.usdc"):
        load(path)


def test_a_package_that_claims_to_be_huge(tmp_path):
    path = package(tmp_path / "a.usdz", {"a.usda": written(tmp_path, MOVER)}, zipfile.ZIP_DEFLATED)
    data = bytearray(path.read_bytes())
    size = data.index(b"PK\x01\x02") + 24
    data[size : size + 4] = (2**31).to_bytes(4, "little")
    path.write_bytes(data)
    with pytest.raises(SceneError, match="too many bytes"):
        load(path)


def test_references_that_double_are_refused_before_they_are_composed(tmp_path):
    level = """def "p{0}" {{
        def "a" (references = </p{1}>) {{}}
        def "b" (inherits = </p{1}>) {{}}
    }}\n"""
    body = 'def Cube "p0" {}\n' + "".join(level.format(n + 1, n) for n in range(50))
    with pytest.raises(SceneError, match="too many prims"):
        loaded(tmp_path, body)


@pytest.mark.parametrize(("last", "cause"), [("</cube>", "too many objects"), ("</i0>", "itself")])
def test_instancers_that_multiply_are_refused(tmp_path, last, cause):
    level = """def PointInstancer "i{}" {{
        rel prototypes = {}
        int[] protoIndices = {}
    }}\n"""
    targets = [*(f"</i{n}>" for n in range(1, 6)), last]
    body = "".join(level.format(n, target, [0] * 100) for n, target in enumerate(targets))
    with pytest.raises(SceneError, match=cause):
        loaded(tmp_path, body + 'def Cube "cube" {}')


def test_a_long_chain_loads_up_to_the_limit(tmp_path):
    with pytest.raises(SceneError, match="too many levels of prims"):
        loaded(tmp_path, 'def Xform "a" {\n' * 5001 + "}\n" * 5001)
    assert loaded(tmp_path, 'def Xform "a" {\n' * 1500 + "}\n" * 1500).object_count == 1500


def test_without_the_extra_the_message_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pxr", None)
    with pytest.raises(SceneError, match=r"scene.usda: .*pip install.*\[usd\]"):
        loaded(tmp_path, MOVER)


def test_a_relative_name_follows_the_working_folder(tmp_path, monkeypatch):
    for name in ("one", "two"):
        monkeypatch.chdir(written(tmp_path / name, f'def Xform "{name}" {{}}').parent)
        assert load("scene.usda").roots[0].name == name


def test_saving_uses_the_files_as_they_were_read(tmp_path):
    Image.fromarray(PICTURE).save(tmp_path / "picture.png")
    part = written(tmp_path, CHARACTER + "\n" + textured(), name="part.usda")
    scene, original = loaded(tmp_path, "", "subLayers = [@part.usda@]"), part.read_bytes()
    scene.node("knee").set(rotate=[0, 0, 30])
    part.write_text("#usda 1.0\n")
    assert scene.origin.has_changed(part)
    assert load(tmp_path / "scene.usda").object_count == 0
    save(scene, tmp_path / "saved.toml")
    part.write_bytes(original)
    saved = load(tmp_path / "saved.toml")
    assert_allclose(points_of(saved, "/scene/root/skin", 0.2), points_of(scene, "/root/skin", 0.2))
    assert {"part.usda", "picture.png"} <= {file.name for file in saved.files}


@pytest.mark.parametrize("name", export_scenes.NAMES)
def test_our_own_export_reads_back_to_the_same_pose(tmp_path, request, name):
    scene, times = export_scenes.open_scene(name, request)
    export(scene, tmp_path / "out.usda", times)
    back = load(tmp_path / "out.usda")
    assert_allclose(back.time_range, times[[0, -1]], atol=1e-9)
    turn = export_scenes.STANDING["x"] if scene.up == "x" else np.eye(3)
    for time in times:
        wanted = export_scenes.posed_points(scene.cook(time)) @ turn
        found = export_scenes.posed_points(back.cook(time))
        tolerance = 1e-5 * np.abs(wanted).max(initial=1e-3)
        export_scenes.assert_all_found(wanted, found, tolerance)


@pytest.mark.parametrize("first_release", [False, True])
def test_our_own_export_keeps_its_names_and_has_each_joint_once(tmp_path, first_release):
    scene = export_scenes.skinned(tmp_path)
    scene.add("left arm")
    export(scene, tmp_path / "out.usda", [0, 0.5])
    if first_release:  # which wrote the same, but for these lines
        lines = (tmp_path / "out.usda").read_text().splitlines(keepends=True)
        kept = [line for line in lines if OWN_FILE not in line and OWN_JOINTS not in line]
        (tmp_path / "out.usda").write_text("".join(kept))
    back = load(tmp_path / "out.usda")
    assert back.node("left arm").name == "left arm"
    names = [joint.name for joint in scene.joints]
    assert [joint.name for joint in back.joints] == names
    assert_allclose(back.sample([0, 0.5], names), scene.sample([0, 0.5], names), atol=1e-9)
    before = back.cook().bounds()
    back.joints[0].set(translate=[0, 50, 0])
    assert_allclose(back.cook().bounds() - before, [(0, 0.5, 0)] * 2, atol=1e-9)  # scaled by 0.01


@pytest.mark.parametrize(
    "style",
    [
        {"opacity": 0.5, "blended": True},
        {"emission": (0.5, 0.25, 0), "two_sided": False},
        {"texture": Texture(PICTURE, ("clamp", "mirror")), "uvs": np.eye(3, 2), "blended": True},
        {"texture": Texture(PICTURE), "uvs": np.eye(3, 2), "alpha_cutoff": 0.25},
    ],
)
def test_our_own_materials_read_back(tmp_path, style):
    scene = Scene()
    mesh = Mesh("m", np.eye(3), np.array([[0, 1, 2]]), **style)
    scene.add("a").add_shape(mesh, color=(0.2, 0.4, 0.6))
    export(scene, tmp_path / "out.usda", [0])
    (shape,) = load(tmp_path / "out.usda").node("m").shapes
    assert_allclose(shape.color, (0.2, 0.4, 0.6), atol=1e-6)
    assert [name for name in style if not same(getattr(shape.geometry, name), style[name])] == []
