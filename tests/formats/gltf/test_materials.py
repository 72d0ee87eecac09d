"""Materials through glTF, and out again as glTF and USD."""

from dataclasses import replace

import numpy as np
import pytest
from pxr import Sdf, Usd, UsdGeom, UsdShade

from tests.formats.gltf.builder import CHECKER, data_uri, only_mesh, picture
from tests.formats.gltf.test_writer import validator_errors  # noqa: F401 - a fixture
from viewer import limits
from viewer.io.exporting import export
from viewer.io.loading import load

UVS = [[0, 0], [1, 0], [0, 1]]
PLAIN = {
    "opacity": 1,
    "blended": False,
    "unlit": False,
    "emission": (0, 0, 0),
    "transmission": 0,
    "alpha_cutoff": None,
}
FAINT = {"pbrMetallicRoughness": {"baseColorFactor": [1, 1, 1, 0.25]}}
GLOW = {"emissiveFactor": [1, 0.5, 0]}
STRONG = {"KHR_materials_emissive_strength": {"emissiveStrength": 4}}
GLASS = {"KHR_materials_transmission": {"transmissionFactor": 0.5}}
CASES = {
    "opaque": (FAINT, {}),
    "blend": (FAINT | {"alphaMode": "BLEND"}, {"opacity": 0.25, "blended": True}),
    "glow": (GLOW, {"emission": (1, 0.5, 0)}),
    "strong": (GLOW | {"extensions": STRONG}, {"emission": (4, 2, 0)}),
    "unlit": (GLOW | {"extensions": {"KHR_materials_unlit": {}} | GLASS}, {"unlit": True}),
    "glass": ({"extensions": GLASS}, {"transmission": 0.5}),
}


def loaded(gltf, material):
    uvs = {"TEXCOORD_0": gltf.accessor(np.zeros((3, 2))), "TEXCOORD_1": gltf.accessor(UVS)}
    gltf.node(mesh=gltf.mesh(attributes=uvs, material=material))
    return gltf.load()


def with_maps(gltf, **image):
    source = gltf.add("images", **image or {"uri": data_uri(picture())})
    use = {"index": gltf.add("textures", source=source), "texCoord": 1}
    glass = {"KHR_materials_transmission": {"transmissionFactor": 1, "transmissionTexture": use}}
    return loaded(gltf, gltf.textured(**GLOW, emissiveTexture=use, extensions=glass))


@pytest.mark.parametrize("case", CASES)
def test_a_material_is_read_and_exported(gltf, case, tmp_path, validator_errors):  # noqa: F811
    material, fields = CASES[case]
    scene = loaded(gltf, gltf.add("materials", **material))
    export(scene, tmp_path / "out.glb", [0])
    assert scene.warnings == validator_errors(tmp_path / "out.glb") == []
    for each in (scene, load(tmp_path / "out.glb")):
        assert {name: getattr(only_mesh(each), name) for name in PLAIN} == PLAIN | fields


def test_each_texture_keeps_its_coordinates(gltf, tmp_path, validator_errors):  # noqa: F811
    scene = with_maps(gltf)
    export(scene, tmp_path / "out.glb", [0])
    assert validator_errors(tmp_path / "out.glb") == []
    for mesh in (only_mesh(scene), only_mesh(load(tmp_path / "out.glb"))):
        assert mesh.emission_uvs.tolist() == mesh.transmission_uvs.tolist() == UVS
        assert not mesh.uvs.any()
        assert (mesh.emission_texture.pixels == CHECKER).all()
        assert (mesh.transmission_texture.pixels == CHECKER).all()


def test_without_its_texture_nothing_glows_or_is_glass(gltf):
    mesh = only_mesh(with_maps(gltf, uri="absent.png"))
    assert (mesh.emission, mesh.transmission) == ((0, 0, 0), 0)


def test_only_base_colours_can_take_a_model_past_the_limit(gltf, monkeypatch):
    room = replace(limits.TEXTURE_PIXELS, most=CHECKER[..., 0].size)
    monkeypatch.setattr(limits, "TEXTURE_PIXELS", room)
    scene = with_maps(gltf)
    assert (only_mesh(scene).texture.pixels == CHECKER).all()
    assert only_mesh(scene).emission_texture is None
    assert "emission and transmission are left out" in scene.warnings[0].message


@pytest.mark.parametrize(
    ("code", "name"),
    [
        (9728, "nearest"),
        (9729, "linear"),
        (9986, "nearest_mipmap_linear"),
        (1, "linear_mipmap_nearest"),
    ],
)
def test_the_minifying_filter_is_read_and_exported(gltf, tmp_path, code, name):
    scene = loaded(gltf, gltf.textured(texture={"sampler": gltf.add("samplers", minFilter=code)}))
    export(scene, tmp_path / "out.glb", [0])
    assert only_mesh(scene).texture.min_filter == name
    assert only_mesh(load(tmp_path / "out.glb")).texture.min_filter == name


def preview_surface(scene, folder):
    export(scene, folder / "out.usda", [0])
    stage = Usd.Stage.Open(Sdf.Layer.OpenAsAnonymous(str(folder / "out.usda")))
    [prim] = [prim for prim in stage.Traverse() if prim.IsA(UsdGeom.Mesh)]
    material, _ = UsdShade.MaterialBindingAPI(prim).ComputeBoundMaterial()
    return stage, prim, material.ComputeSurfaceSource()[0]


def source_of(shader, name):
    return UsdShade.Shader(shader.GetInput(name).GetConnectedSource()[0])


@pytest.mark.parametrize(
    ("case", "name", "expected"),
    [
        ("blend", "opacity", 0.25),
        ("strong", "emissiveColor", (4, 2, 0)),
        ("glass", "opacity", 0.575),
        ("unlit", "diffuseColor", (0, 0, 0)),
    ],
)
def test_usd_gets_a_preview_surface(gltf, tmp_path, case, name, expected):
    scene = loaded(gltf, gltf.add("materials", **CASES[case][0]))
    _stage, _, surface = preview_surface(scene, tmp_path)
    assert np.allclose(surface.GetInput(name).Get(), expected)
    painted = source_of(surface, "emissiveColor" if case == "unlit" else "diffuseColor")
    assert painted.GetInput("varname").Get() == "displayColor"


def test_usd_gets_every_texture(gltf, tmp_path):
    _stage, prim, surface = preview_surface(with_maps(gltf), tmp_path)
    for name in ("emissiveColor", "opacity"):
        image = source_of(surface, name)
        assert (tmp_path / image.GetInput("file").Get().path).exists()
        primvar = source_of(image, "st").GetInput("varname").Get()
        assert np.array(prim.GetAttribute(f"primvars:{primvar}").Get()).tolist() == [
            [0, 1],
            [1, 1],
            [0, 0],
        ]
