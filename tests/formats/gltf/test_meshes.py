import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.formats.gltf.builder import CHECKER, QUARTER_TURN, data_uri, only_mesh, picture
from viewer.errors import SceneError

UVS = [[0, 0], [1, 0], [0, 1]]


@pytest.mark.parametrize(
    ("mode", "expected"),
    [
        (0, [[4], [3], [2], [1], [0]]),
        (1, [[4, 3], [2, 1]]),
        (2, [[4, 3], [3, 2], [2, 1], [1, 0], [0, 4]]),
        (3, [[4, 3], [3, 2], [2, 1], [1, 0]]),
        (4, [[4, 3, 2]]),
        (5, [[4, 3, 2], [3, 1, 2], [2, 1, 0]]),
        (6, [[3, 2, 4], [2, 1, 4], [1, 0, 4]]),
    ],
)
def test_primitive_modes(gltf, mode, expected):
    indices = gltf.accessor([4, 3, 2, 1, 0], "u1")
    gltf.node(mesh=gltf.mesh(np.eye(5, 3), indices=indices, mode=mode))
    assert only_mesh(gltf.load()).indices.tolist() == expected


def test_index_past_the_vertices(gltf):
    gltf.node(mesh=gltf.mesh(indices=gltf.accessor([0, 1, 3], "u2")))
    with pytest.raises(SceneError, match="names vertex 3, but there are 3"):
        gltf.load()


def skinned(gltf, influences, **node):
    """Bind the triangle to ten joints, joint n standing at z = n."""
    attributes = {}
    for n, (joints, weights) in enumerate(influences):
        attributes[f"JOINTS_{n}"] = gltf.accessor([joints] * 3, "u1")
        attributes[f"WEIGHTS_{n}"] = gltf.accessor([weights] * 3)
    skin = gltf.add("skins", joints=[gltf.node(translation=[0, 0, z]) for z in range(10)])
    return gltf.node(mesh=gltf.mesh(attributes=attributes), skin=skin, **node)


def test_only_joints_place_a_skinned_mesh(gltf):
    skinned(gltf, [([2, 0, 0, 0], [1, 0, 0, 0])], translation=[50, 0, 0], scale=[0, 3, 3])
    assert_allclose(gltf.load().cook(0).bounds(), [[0, 0, 2], [1, 1, 2]])


def test_second_set_of_joints_counts_and_weights_are_normalised(gltf):
    skinned(gltf, [([1, 99, 0, 0], [1, 0, 0, 0]), ([9, 0, 0, 0], [3, 0, 0, 0])])
    assert_allclose(gltf.load().cook(0).bounds()[:, 2], (1 + 9 * 3) / 4)


def test_more_than_eight_joints_keep_the_strongest(gltf):
    sets = [([0, 1, 2, 3], [0.1, 1, 1, 1]), ([4, 5, 6, 7], [1] * 4), ([8, 0, 0, 0], [1, 0, 0, 0])]
    skinned(gltf, sets)
    scene = gltf.load()
    assert_allclose(scene.cook(0).bounds()[:, 2], 4.5)
    assert "8 strongest" in scene.warnings[0].message


def test_joint_outside_the_skin(gltf):
    skinned(gltf, [([10, 0, 0, 0], [1, 0, 0, 0])])
    with pytest.raises(SceneError, match="uses joint 10, but its skin has 10"):
        gltf.load()


def test_joints_left_out_of_the_scene_still_place_the_mesh(gltf):
    gltf.add("scenes", nodes=[skinned(gltf, [([4, 0, 0, 0], [1, 0, 0, 0])])])
    assert_allclose(gltf.load().cook(0).bounds()[:, 2], 4)


def test_morph_weights_of_the_node_override_those_of_the_mesh(gltf):
    targets = [{"POSITION": gltf.accessor([[0, 0, z]] * 3)} for z in (1, 10)]
    mesh = gltf.mesh(targets=targets)
    gltf.json["meshes"][mesh]["weights"] = [0.5, 0]
    gltf.node(mesh=mesh)
    gltf.node(mesh=mesh, weights=[1, 2])
    pose = gltf.load().cook(0)
    assert_allclose([pose.bounds([n])[0, 2] for n in range(2)], [0.5, 21])


def test_gpu_instances_are_placed_inside_their_node(gltf):
    attributes = {
        "TRANSLATION": gltf.accessor([[0, 0, 0], [5, 0, 0]]),
        "ROTATION": gltf.accessor([[0, 0, 0, 1], QUARTER_TURN]),
        "SCALE": gltf.accessor([[1, 1, 1], [3, 1, 1]]),
    }
    extensions = {"EXT_mesh_gpu_instancing": {"attributes": attributes}}
    gltf.node(mesh=gltf.mesh(), scale=[2, 2, 2], extensions=extensions)
    assert_allclose(gltf.load().cook(0).bounds(), [[0, 0, 0], [10, 6, 0]], atol=1e-6)


@pytest.mark.parametrize(
    "material",
    [
        {"pbrMetallicRoughness": {"baseColorFactor": [0.214041, 0, 1, 1]}},
        {
            "extensions": {
                "KHR_materials_pbrSpecularGlossiness": {"diffuseFactor": [0.214041, 0, 1, 1]}
            }
        },
    ],
)
def test_base_colour_is_linear(gltf, material):
    gltf.node(mesh=gltf.mesh(material=gltf.add("materials", **material)))
    assert_allclose(gltf.load().cook(0).shapes[0].colors, [[0.5, 0, 1]], atol=1e-5)


def test_vertex_colours_are_not_tinted_without_a_material(gltf):
    colors = gltf.accessor([[255, 51, 0]] * 3, "u1", normalized=True)
    gltf.node(mesh=gltf.mesh(attributes={"COLOR_0": colors}))
    scene = gltf.load()
    assert_allclose(only_mesh(scene).colors, [[1, 0.2, 0, 1]] * 3)
    assert_allclose(scene.cook(0).shapes[0].colors, 1)


def with_material(gltf, material):
    uvs = {"TEXCOORD_0": gltf.accessor(np.zeros((3, 2))), "TEXCOORD_1": gltf.accessor(UVS)}
    gltf.node(mesh=gltf.mesh(attributes=uvs, material=material))
    return gltf.load()


def test_texture_with_its_sampler_and_coordinate_set(gltf):
    sampler = gltf.add("samplers", magFilter=9728, wrapS=33071, wrapT=33648)
    image = {"bufferView": gltf.view(picture()), "mimeType": "image/png"}
    material = gltf.textured(image, {"texCoord": 1}, {"sampler": sampler}, alphaMode="MASK")
    mesh = only_mesh(with_material(gltf, material))
    assert (mesh.texture.pixels == CHECKER).all()
    assert (mesh.texture.wrap, mesh.texture.smooth) == (("clamp", "mirror"), False)
    assert (mesh.uvs.tolist(), mesh.alpha_cutoff) == (UVS, 0.5)


def test_texture_transform_scales_then_turns_anticlockwise_then_moves(gltf):
    transform = {"offset": [10, 20], "rotation": np.pi / 2, "scale": [2, 3], "texCoord": 1}
    material = gltf.textured(use={"extensions": {"KHR_texture_transform": transform}})
    # v runs down the picture, so a quarter turn takes right to -v, and down to right.
    assert_allclose(only_mesh(with_material(gltf, material)).uvs, [[10, 20], [10, 18], [13, 20]])


def test_webp_texture(gltf):
    image = {"uri": data_uri(picture(CHECKER[..., :3], "WEBP", lossless=True))}
    material = gltf.textured(image)
    gltf.json["textures"] = [{"extensions": {"EXT_texture_webp": {"source": 0}}}]
    pixels = only_mesh(with_material(gltf, material)).texture.pixels
    assert (pixels[..., :3] == CHECKER[..., :3]).all()


def test_sixteen_bit_grey_texture(gltf):
    material = gltf.textured({"uri": data_uri(picture(np.array([[0, 257 * 100]], "u2")))})
    assert only_mesh(with_material(gltf, material)).texture.pixels[0, :, 0].tolist() == [0, 100]


@pytest.mark.parametrize(
    ("uri", "message"),
    [
        ("absent.png", "'absent.png' is missing"),
        (data_uri(picture(kind="TIFF")), "not a PNG, JPEG or WebP"),
        (data_uri(picture()[:50]), "damaged"),
    ],
    ids=["missing", "other format", "cut short"],
)
def test_unusable_picture_leaves_the_model_plain(gltf, uri, message):
    scene = with_material(gltf, gltf.textured({"uri": uri}))
    assert only_mesh(scene).texture is None
    assert message in scene.warnings[0].message


@pytest.mark.parametrize("double_sided", [False, True])
def test_material_decides_whether_back_faces_are_drawn(gltf, double_sided):
    gltf.node(mesh=gltf.mesh(material=gltf.add("materials", doubleSided=double_sided)))
    assert only_mesh(gltf.load()).two_sided == double_sided


def test_primitives_that_share_vertices_keep_only_their_own(gltf):
    positions = np.arange(3e5).reshape(-1, 3)
    shared = {"POSITION": gltf.accessor(positions)}
    corners = [[n + 9, n, n + 5] for n in range(400)]  # whole copies would pass the limit
    primitives = [{"attributes": shared, "indices": gltf.accessor(c, "u2")} for c in corners]
    gltf.node(mesh=gltf.add("meshes", primitives=primitives))
    meshes = gltf.load().cook(0).shape_geometries()
    assert np.array_equal([mesh.positions[mesh.indices[0]] for mesh in meshes], positions[corners])
    assert {len(mesh.positions) for mesh in meshes} == {3}
