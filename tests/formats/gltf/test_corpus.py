import json

import numpy as np
import pytest

from viewer.io.loading import load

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
