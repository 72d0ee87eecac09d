import subprocess
import sys

import DracoPy
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.formats.gltf.builder import Builder, mutations, only_mesh
from viewer import SceneError
from viewer.formats.gltf.compression import isolation

pytestmark = pytest.mark.filterwarnings("error")
EXTENSION = "KHR_draco_mesh_compression"
POINTS = np.array([[x, y, x * y % 3] for y in range(5) for x in range(5)], "f4")
CELLS = np.array([n for n in range(20) if n % 5 < 4])[:, None]
FACES = (CELLS + np.array([0, 1, 5, 5, 1, 6])).reshape(-1, 3)


def stream(faces=FACES, **options):
    """Each vertex's joint and weight follow from where it is, so any order can be checked."""
    x, y, _ = POINTS.T
    extras = {
        10: np.column_stack([x % 2, 1 - x % 2, 0 * x, 0 * x]).astype("u2"),
        11: np.column_stack([y * 50, 255 - y * 50, 0 * x, 0 * x]).astype("u1"),
    }
    return DracoPy.encode(POINTS, faces, 14, generic_attributes=extras, **options)


def model(gltf, data, ids=None, count=25, **fields):
    def accessor(kind, code, **more):
        return gltf.add("accessors", **{"type": kind, "componentType": code, "count": count} | more)

    attributes = {
        "JOINTS_0": accessor("VEC4", 5123),
        "WEIGHTS_0": accessor("VEC4", 5121, normalized=True),
    }
    position = DracoPy.decode(stream()).get_attribute_by_type(0)["unique_id"]
    ids = {"POSITION": position, "JOINTS_0": 10, "WEIGHTS_0": 11} | (ids or {})
    packed = {EXTENSION: {"bufferView": gltf.view(data), "attributes": ids}}
    fields = {"indices": accessor("SCALAR", 5123, count=96)} | fields
    mesh = gltf.mesh(accessor("VEC3", 5126), attributes, extensions=packed, **fields)
    gltf.node(mesh=mesh, skin=gltf.add("skins", joints=[gltf.node(), gltf.node()]))
    gltf.json["extensionsRequired"] = [EXTENSION]
    return gltf


def triangles(points, faces):
    """Whatever the order of the triangles, and the corner that each starts from."""
    corners = np.round(points[faces]).astype(int).tolist()
    return sorted(min(c[n:] + c[:n] for n in range(3)) for c in corners)


@pytest.mark.parametrize(
    ("options", "fields"),
    [
        ({"compression_level": 7}, {}),
        ({"preserve_order": True}, {"mode": 5}),
        ({"create_metadata": True}, {"count": 20}),
    ],
    ids=["edgebreaker", "sequential, called a strip", "metadata, and a wrong count"],
)
def test_a_skinned_mesh_comes_back(gltf, options, fields):
    scene = model(gltf, stream(**options), **fields).load()
    mesh = only_mesh(scene)
    assert triangles(mesh.positions, mesh.indices) == triangles(POINTS, FACES)
    assert_allclose(mesh.positions, mesh.positions.round(), atol=1e-3)
    x, y, _ = mesh.positions.round().T
    assert_allclose(mesh.joint_weights[:, 0], y * 50 / 255)
    assert_array_equal(mesh.joints[:, 1], 1 - x % 2)
    assert not scene.warnings
    assert not scene.repairs


def test_a_point_cloud_comes_back(gltf):
    mesh = only_mesh(model(gltf, stream(None), mode=0).load())
    assert sorted(mesh.positions.round().tolist()) == sorted(POINTS.tolist())
    assert mesh.indices.shape == (25, 1)


def test_plain_data_beside_an_optional_stream_is_used(gltf):
    packed = {EXTENSION: {"bufferView": gltf.view(b"not read"), "attributes": {"POSITION": 0}}}
    gltf.node(mesh=gltf.mesh(POINTS[:3], extensions=packed))
    assert_array_equal(only_mesh(gltf.load()).positions, POINTS[:3])


@pytest.mark.parametrize(
    ("ids", "message"),
    [({"JOINTS_0": 99}, "lacks its JOINTS_0"), ({"POSITION": 10}, "type of POS")],
)
def test_attributes_that_the_stream_does_not_hold(gltf, ids, message):
    with pytest.raises(SceneError, match=message):
        model(gltf, stream(), ids).load()


BILLION = b"\x80\x94\xeb\xdc\x03"  # as a varint


@pytest.mark.parametrize(
    ("data", "count"),
    [
        (b"DRACO\2\2\1\0\0\0" + BILLION + b"\3", 25),
        (b"DRACO\2\2\1\1\0\0\0" + BILLION + b"\1", 25),
        (b"DRACO\2\2\1\1\0\x80" + b"\0\1\1k\1v\1\1t\0\0" + b"\0\3" + BILLION, 25),
        (b"DRACO\2\3\0\0\0\0" + (10**9).to_bytes(4, "little"), 25),
        (b"DRACO\2\2\1\0\0\0\1\3", 10**9),
    ],
    ids=["sequential", "edgebreaker", "after metadata", "points", "accessors"],
)
def test_sizes_are_checked_before_the_decoder_starts(gltf, monkeypatch, data, count):
    monkeypatch.delattr(subprocess, "Popen")
    with pytest.raises(SceneError, match="too many vertices, indices or keys"):
        model(gltf, data, count=count).load()


def fake_decoder(folder, monkeypatch, text):
    (folder / "DracoPy.py").write_text(text)
    monkeypatch.setattr(sys, "path", [str(folder), *sys.path])


@pytest.mark.parametrize("fate", ["os.abort()", "time.sleep(60)"])
def test_a_decoder_that_dies_or_hangs_gives_an_error(gltf, tmp_path, monkeypatch, fate):
    fake_decoder(tmp_path, monkeypatch, f"import os, time\ndef decode(data): {fate}")
    monkeypatch.setattr(isolation, "_SECONDS", 2.0 if "sleep" in fate else 30.0)
    with pytest.raises(SceneError, match=r"model\.gltf: the Draco data .* damaged"):
        model(gltf, stream()).load()


def test_a_decoder_that_cannot_be_imported_is_not_taken_for_damage(gltf, tmp_path, monkeypatch):
    fake_decoder(tmp_path, monkeypatch, "raise ImportError('no libstdc++')")
    with pytest.raises(SceneError, match=r"DracoPy does not start \(ImportError: no libstdc"):
        model(gltf, stream()).load()


def test_a_mutated_model_gives_a_scene_or_a_scene_error(tmp_path):
    outcomes = set()
    for data in mutations(stream(compression_level=7), 24):
        try:
            outcomes.add(model(Builder(tmp_path), data).load().cook(0).shape_count)
        except SceneError:
            outcomes.add("refused")
    assert outcomes == {1, "refused"}


def test_a_pools_daemonic_process_decodes_with_no_script_and_no_temporary_folder(gltf, tmp_path):
    path = model(gltf, stream()).load().file
    no_folder = f"import tempfile; tempfile.tempdir = {str(tmp_path / 'missing')!r}"
    script = f"""
import multiprocessing, viewer
with multiprocessing.get_context("spawn").Pool(1, exec, [{no_folder!r}]) as pool:
    print(pool.apply(viewer.load, [{str(path)!r}]).cook(0).shape_count)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("1\n", "")
