import json

import numpy as np
import pytest

from tests.formats.gltf.builder import mutations, only_mesh
from viewer import SceneError
from viewer.io.loading import load
from viewer.rig.humanoid import find_humanoid
from viewer.rig.skeleton import Skeleton

FILES = [
    "AnimatedMorphCube.glb",
    "AnimatedTriangle.gltf",
    "BoxAnimated.glb",
    "BoxInterleaved.glb",
    "Cameras.gltf",
    "Fox.glb",
    "InterpolationTest.glb",
    "MeshPrimitiveModes.gltf",
    "NegativeScaleTest.glb",
    "RiggedFigure.glb",
    "RiggedSimple.glb",
    "SimpleSkin.gltf",
    "SimpleSparseAccessor.gltf",
    "TriangleWithoutIndices.gltf",
]


@pytest.mark.parametrize("name", FILES)
def test_sample_matches_three_js(corpus, name):
    for expected in json.loads((corpus / "gltf/expected.json").read_text())[name]:
        scene = load(corpus / "gltf" / name, clip=expected["clip"])
        pose = scene.cook(expected["time"])
        tolerance = 1e-4 * np.ptp(expected["bounds"], axis=0).max()
        np.testing.assert_allclose(pose.bounds(), expected["bounds"], rtol=0, atol=tolerance)
        worlds = {str(node.source_index): pose.world(node.index) for node in scene.nodes()}
        assert worlds.keys() == expected["world"].keys()
        for index, world in expected["world"].items():
            np.testing.assert_allclose(worlds[index].ravel(), world, rtol=0, atol=tolerance)


# The twin, and how far a bound may differ as a share of the model's size. The meshopt files' keys
# were resampled at 30 a second, so they are compared at those times; Draco's are the same keys.
TWINS = {
    "CesiumMan_draco/CesiumMan.gltf": ("CesiumMan.glb", 1e-3),
    "MorphPrimitivesTest_draco/MorphPrimitivesTest.gltf": ("MorphPrimitivesTest.glb", 1e-3),
    "CesiumMan_meshopt.glb": ("CesiumMan.glb", 5e-3),
    "Fox_meshopt.glb": ("Fox.glb", 2e-3),
    "AnimatedMorphCube_meshopt_khr.glb": ("AnimatedMorphCube.glb", 2e-3),
    "BoxTextured_ktx2_etc1s.glb": ("BoxTextured.glb", 1e-6),
    "BoxTextured_ktx2_uastc.glb": ("BoxTextured.glb", 1e-6),
}


@pytest.mark.parametrize("name", TWINS)
def test_a_compressed_file_gives_its_plain_twins_pose_and_bounds(corpus, name):
    twin, share = TWINS[name]
    paths = corpus / "compressed" / name, corpus / "compressed/plain" / twin
    for clip in load(paths[1]).clips or [None]:
        packed, plain = (load(path, clip=clip) for path in paths)
        assert not packed.warnings
        joints = [joint.name for joint in plain.joints]
        for time in np.arange(0, plain.duration + 0.01, 0.2):
            bounds = plain.cook(time).bounds()
            tolerance = share * np.ptp(bounds, axis=0).max()
            np.testing.assert_allclose(packed.cook(time).bounds(), bounds, rtol=0, atol=tolerance)
            ours, theirs = (scene.sample(time, joints)[0, :, 3] for scene in (packed, plain))
            np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance)


@pytest.mark.parametrize("codec", ["etc1s", "uastc"])
def test_a_ktx2_picture_is_close_to_its_plain_twins(corpus, codec):
    names = f"BoxTextured_ktx2_{codec}.glb", "plain/BoxTextured.glb"
    ours, theirs = (only_mesh(load(corpus / "compressed" / name)).texture.pixels for name in names)
    assert np.abs(ours.astype(int) - theirs).mean() < 3


@pytest.mark.parametrize(
    ("name", "roles"),
    [("cryptovoxels_vrm0.vrm", 43), ("expressions_vrm1.vrm", 22), ("test.vrma", 51)],
)
def test_a_vrm_keeps_its_whole_table(corpus, name, roles):
    skeleton = Skeleton.of(load(corpus / "compressed" / name))
    assert len(skeleton.roles) == roles
    assert find_humanoid(skeleton).joints["left_hand"] == skeleton.roles["left_hand"]


@pytest.mark.parametrize("name", ["CesiumMan_meshopt.glb", "AnimatedMorphCube_meshopt_khr.glb"])
def test_a_mutated_meshopt_file_gives_a_scene_or_a_scene_error(corpus, tmp_path, name):
    data = (corpus / "compressed" / name).read_bytes()
    binary = data.index(b"BIN\0") + 4
    views = json.loads(data[20 : binary - 8])["bufferViews"]
    parts = [part for view in views for part in view.get("extensions", {}).values()]
    start = binary + min(part.get("byteOffset", 0) for part in parts)  # past the picture
    outcomes = set()
    for streams in mutations(data[start:], 16):
        (tmp_path / name).write_bytes((data[:start] + streams).ljust(len(data), b"\0"))
        try:
            outcomes.add(load(tmp_path / name).cook(0.5).shape_count)
        except SceneError:
            outcomes.add("refused")
    assert outcomes == {1, "refused"}


def test_a_plain_glb_opens_under_the_name_of_a_vrm(corpus):
    scene = load(corpus / "faults/plain_glb_named.vrm")
    assert scene.cook(0).shape_count > len(scene.joints) > 15  # it has no mesh, and gets a body


def turn_of_top(scene, time):
    x, y, _, _ = scene.node("Top").world_transform(time)[0]
    return np.degrees(np.arctan2(y, x))


@pytest.mark.parametrize(
    ("name", "clip", "start", "warning"),
    [
        ("animation_pointer.gltf", None, 0, None),
        ("negative_key_times.gltf", None, -1, None),
        ("lights_required.gltf", None, 0, "KHR_lights_punctual"),
        ("nan_normal.gltf", None, 0, "normals of 1 vertex"),
        ("first_clip_is_one_key.gltf", "Bend", 0, "--clip Bend"),
        ("one_clip_per_object.gltf", "all", 0, "--clip all"),
    ],
)
def test_a_fault_shows_its_bending_column(corpus, name, clip, start, warning):
    path = corpus / "faults" / name
    assert [warning in w.message for w in load(path).warnings] == [True] * bool(warning)
    scene = load(path, clip=clip)
    assert scene.time_range == (start, start + 2)
    assert [turn_of_top(scene, start + n) for n in range(3)] == pytest.approx([0, 60, 0], abs=1e-3)
    assert scene.cook(start + 1).bounds()[0, 0] < -0.8  # the skin goes with it
