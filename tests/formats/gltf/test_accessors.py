import numpy as np
import pytest

from tests.formats.gltf.builder import TRIANGLE, only_mesh
from viewer.errors import SceneError
from viewer.formats.gltf import accessors
from viewer.formats.gltf.container import open_asset
from viewer.io.loading import new_loader


def read(gltf, index, kind):
    return accessors.floats(open_asset(gltf.save(), False, new_loader({})), index, kind)


@pytest.mark.parametrize(
    ("dtype", "stored", "expected"),
    [
        ("i1", [-128, -127, 0, 127], [-1, -1, 0, 1]),
        ("u1", [0, 51, 255, 255], [0, 0.2, 1, 1]),
        ("i2", [-32768, -32767, 0, 32767], [-1, -1, 0, 1]),
        ("u2", [0, 13107, 65535, 0], [0, 0.2, 1, 0]),
    ],
)
def test_normalised_integers(gltf, dtype, stored, expected):
    index = gltf.accessor([stored], dtype, normalized=True)
    np.testing.assert_allclose(read(gltf, index, "VEC4"), [expected])


def test_interleaved_view_may_end_with_its_last_element(gltf):
    view = gltf.view(bytes(range(23)), byteStride=8)
    fields = {"bufferView": view, "byteOffset": 4, "componentType": 5121, "type": "VEC3"}
    index = gltf.add("accessors", count=3, **fields)
    assert read(gltf, index, "VEC3").tolist() == [[4, 5, 6], [12, 13, 14], [20, 21, 22]]


@pytest.mark.parametrize(
    ("kind", "code", "stored", "expected"),
    [
        ("MAT2", 5121, np.arange(8, dtype="u1"), [0, 1, 4, 5]),
        ("MAT3", 5121, np.arange(12, dtype="u1"), [0, 1, 2, 4, 5, 6, 8, 9, 10]),
        ("MAT3", 5123, np.arange(12, dtype="u2"), [0, 1, 2, 4, 5, 6, 8, 9, 10]),
    ],
)
def test_matrix_columns_are_padded_to_four_bytes(gltf, kind, code, stored, expected):
    view = gltf.view(stored.tobytes() * 2)
    index = gltf.add("accessors", bufferView=view, componentType=code, count=2, type=kind)
    assert read(gltf, index, kind).tolist() == [expected] * 2


def sparse(gltf, places, values):
    return {
        "count": len(places),
        "indices": {"bufferView": gltf.view(bytes(places)), "componentType": 5121},
        "values": {"bufferView": gltf.view(np.array(values, "f4").tobytes())},
    }


def test_sparse_replaces_stored_values_or_zeros(gltf):
    change = sparse(gltf, [2], [[7, 8, 9]])
    stored = gltf.accessor(TRIANGLE, sparse=change)
    zeros = gltf.add("accessors", componentType=5126, count=3, type="VEC3", sparse=change)
    assert read(gltf, stored, "VEC3").tolist() == [[0, 0, 0], [1, 0, 0], [7, 8, 9]]
    assert read(gltf, zeros, "VEC3").tolist() == [[0, 0, 0], [0, 0, 0], [7, 8, 9]]


def test_sparse_index_past_the_end(gltf):
    index = gltf.accessor(TRIANGLE, sparse=sparse(gltf, [3], [[7, 8, 9]]))
    with pytest.raises(SceneError, match="past its end"):
        read(gltf, index, "VEC3")


def test_quantised_positions(gltf):
    gltf.json["extensionsRequired"] = ["KHR_mesh_quantization"]
    view = gltf.view(
        np.array([[0, 0, 0, 9], [-300, 0, 0, 9], [0, 5, 0, 9]], "i2").tobytes(), byteStride=8
    )
    index = gltf.add("accessors", bufferView=view, componentType=5122, count=3, type="VEC3")
    gltf.node(mesh=gltf.mesh(index))
    assert only_mesh(gltf.load()).positions.tolist() == [[0, 0, 0], [-300, 0, 0], [0, 5, 0]]


@pytest.mark.parametrize(
    ("values", "fields", "message"),
    [
        (TRIANGLE, {"count": 4}, "runs past the end of buffer view 0"),
        (TRIANGLE, {"byteOffset": 4}, "runs past the end of buffer view 0"),
        (TRIANGLE, {"type": "VEC2"}, "is VEC2 where VEC3 is needed"),
        (TRIANGLE, {"componentType": 5130}, "unknown componentType 5130"),
        (TRIANGLE, {"bufferView": 5}, "buffer view 5 is used"),
    ],
)
def test_broken_accessor(gltf, values, fields, message):
    gltf.node(mesh=gltf.mesh(gltf.accessor(values, **fields)))
    with pytest.raises(SceneError, match=message):
        gltf.load()
