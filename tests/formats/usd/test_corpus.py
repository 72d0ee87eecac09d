"""Other people's USD files, against what usd-core and Blender make of them."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from viewer import load

OUTSIDE = "schemaTests/usdGeom/transforms/complex_transform.usda"  # refers to ../../../_common
FILES = [
    "CesiumMan.usdz",
    "RiggedFigure.usdz",
    "InterpolationTest.usdz",
    "blendshapes.usda",
    "lbs.usda",
    "dqs.usda",
    "skeleton.usda",
    "pi_pi_time.usda",
    "pi_ni.usda",
    OUTSIDE,
]


@pytest.fixture(scope="module")
def expected(corpus):
    cases = json.loads((corpus / "usd/expected.json").read_text(encoding="utf-8"))
    assert set(cases) == set(FILES)
    return cases


def covered_bounds(scene, time, file, cover):
    """Return the box round the shapes of those types of prim that the expected box covers."""
    from pxr import Usd

    stage, paths = Usd.Stage.Open(str(file)), [node.path for node in scene.nodes()]
    boxes = []
    for batch in scene.cook(time).shapes:
        prims = [stage.GetPrimAtPath(paths[index]) for index in batch.layout.objects]
        chosen = np.array([not prim or prim.GetTypeName() in cover for prim in prims])
        if batch.layout.render and chosen.any():
            boxes.append(batch.bounds(chosen))
    return [np.min(boxes, axis=(0, 1)), np.max(boxes, axis=(0, 1))]


@pytest.mark.parametrize("name", FILES)
def test_positions_and_bounds(corpus, expected, name):
    file, wanted = corpus / "usd" / name, expected[name]
    scene = load(file, allow_outside=name == OUTSIDE)
    assert_allclose(scene.time_range, (wanted["start_time"], wanted["end_time"]))
    assert (scene.up, scene.unit) == (wanted["up"].lower(), wanted["unit_meters"])
    for case in wanted["cases"]:
        time, tolerance = case["time"], case["tolerance"]
        for joint, position in case["joints"].items():
            found = scene.node(joint).world_transform(time)[3, :3]
            assert_allclose(found, position, atol=tolerance, err_msg=joint)
        if case["bounds"]:
            found = covered_bounds(scene, time, file, wanted["bounds_cover"].split())
            assert_allclose(found, case["bounds"], atol=tolerance)


def test_a_reference_above_the_folder_is_left_out(corpus, expected):
    scene, (case,) = load(corpus / "usd" / OUTSIDE), expected[OUTSIDE]["cases"]
    assert [node.name for node in scene.nodes()] == ["World", "mesh"]
    assert_allclose(scene.node("mesh").world_transform(0)[3, :3], case["joints"]["mesh"], atol=1e-4)
    assert "--allow-outside: '../../../_common/axis.usda'" in scene.warnings[0].message


@pytest.mark.parametrize("name", ["CesiumMan.usdz", "RiggedFigure.usdz", "skeleton.usda"])
def test_blobby_man_performs_a_human(corpus, name):
    scene = load(corpus / "usd" / name, rig="blobby_man")
    knee = scene.variable_value("LKNEE", np.linspace(*scene.time_range, 9))
    assert np.abs(knee).max() < 150
    assert np.ptp(knee) > 20 or name != "CesiumMan.usdz"
