import codecs

import numpy as np
import pytest

from tests.formats.gltf.builder import character
from viewer.errors import SceneError
from viewer.io.loading import load

SPELLINGS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
    "old mac": lambda text: text.replace("\n ", "\r\t"),
    "typeset": lambda text: text.replace("\n ", "\n\xa0").replace("-2", "\u22122"),
    "curly quotes": lambda text: text.replace('"nodes"', "\u201cnodes\u201d"),
    "real integers": lambda text: text.replace('"count": 3', '"count": 0.3e1'),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_text_as_people_save_it(gltf, spelling):
    gltf.node(name="caf\xe9 \u2013 1", mesh=gltf.mesh(), translation=[-2, 0, 0])
    scene = load(gltf.save(SPELLINGS[spelling](gltf.text()), "mod\xe8le 1.GLTF"))
    assert [node.name for node in scene.nodes()] == ["caf\xe9 \u2013 1"]
    assert scene.cook(0).bounds().tolist() == [[-2, 0, 0], [-1, 1, 0]]


@pytest.mark.parametrize("name", ["binary.glb", "misnamed.gltf"])
def test_glb_gives_the_same_as_text(tmp_path, name):
    gltf = character(tmp_path)
    binary = load(gltf.save(gltf.glb(), name))
    assert np.array_equal(binary.cook(0.7).bounds(), gltf.load().cook(0.7).bounds())


def test_truncated_files(tmp_path):
    gltf = character(tmp_path)
    for whole in (gltf.glb(), gltf.text().encode()):
        for length in (0, 4, 11, 19, 100, len(whole) // 2, len(whole) - 1):
            with pytest.raises(SceneError, match="cut short"):
                gltf.load(whole[:length])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (
            {"extensionsRequired": ["KHR_lights_punctual", "ACME_mesh_zip"]},
            "requires ACME_mesh_zip,",
        ),
        ({"extensionsRequired": ["ACME_x"], "accessors": [{"type": 1}]}, "requires ACME_x"),
        ({"asset": {"version": "1.0"}, "nodes": {}}, "this is glTF '1.0'"),
        ({"asset": {"version": "2.1", "minVersion": "2.1"}}, "this is glTF '2.1'"),
        ({"nodes": [{"scale": [1, 2]}]}, r"length 3.*nodes\[0\].scale"),
        ({"nodes": [{"mesh": -1}]}, r"nodes\[0\].mesh"),
        ({"nodes": [{"scale": [1, 1, "NaN"]}]}, r"nodes\[0\].scale"),
        ({"nodes": [{"scale": [1, 1, np.nan]}]}, r"gltf:\d+: the JSON is broken near '.*NaN"),
        ({"nodes": [{"matrix": [1] * 16}]}, "projective"),
    ],
)
def test_refusal_names_the_cause(gltf, fields, message):
    gltf.json |= fields
    with pytest.raises(SceneError, match=message):
        gltf.load()


def test_extension_that_is_only_used_is_passed_over(gltf):
    gltf.json["extensionsUsed"] = ["ACME_x"]
    gltf.node(extensions={"ACME_x": {"a": [1]}}, extras=5)
    assert gltf.load().object_count == 1


def test_syntax_error_has_its_line(gltf):
    with pytest.raises(SceneError) as caught:
        gltf.load('{\n"asset": {"version": "2.0"},\n"nodes": [{} {}]\n}')
    assert caught.value.location.line == 3


def test_git_lfs_pointer(gltf):
    with pytest.raises(SceneError, match="git lfs pull"):
        gltf.load("version https://git-lfs.github.com/spec/v1\n")


@pytest.mark.parametrize(
    "name",
    ["KHR_lights_punctual", "KHR_materials_sheen", "VRMC_materials_mtoon", "EXT_texture_avif"],
)
def test_a_required_extension_for_lights_or_shading_only_warns(gltf, name):
    gltf.node(mesh=gltf.mesh())
    gltf.json["extensionsRequired"] = [name]
    scene = gltf.load()
    assert scene.cook(0).shape_count == 1
    assert f"requires {name}" in scene.warnings[0].message
