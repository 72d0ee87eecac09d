import base64
import hashlib
import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.formats.gltf.builder import Builder, mutations, only_mesh
from viewer import SceneError
from viewer.formats.gltf.compression import meshopt

pytestmark = pytest.mark.filterwarnings("error")
STREAMS = json.loads(Path(__file__).with_name("meshopt_streams.json").read_text())
for stream in STREAMS.values():
    stream["packed"] = base64.b64decode(stream["packed"])


def decoded(stream, **changes):
    stream = stream | changes
    return meshopt.decode(*map(stream.get, ("packed", "count", "byteStride", "mode", "filter")))


@pytest.mark.parametrize("name", STREAMS)
def test_streams_unpack_as_meshoptimizer_unpacks_them(name):
    stream = STREAMS[name]
    plain = decoded(stream)
    if stream["filter"] == "NONE":
        assert hashlib.sha256(plain).hexdigest() == stream["sha256"]
    elif stream["filter"] == "EXPONENTIAL":
        assert plain == base64.b64decode(stream["plain"])
    else:
        kind = f"<{'u' if stream['filter'] == 'COLOR' else 'i'}{stream['byteStride'] // 4}"
        expected = np.frombuffer(base64.b64decode(stream["plain"]), kind).astype(int)
        assert_allclose(np.frombuffer(plain, kind), expected, rtol=0, atol=1)


@pytest.mark.parametrize("version", [0, 1])
def test_batches_carry_on_from_each_other(monkeypatch, version):
    stream = STREAMS[f"attributes-v{version}-277"]
    monkeypatch.setattr(meshopt, "_BATCH_BYTES", 8192)
    assert hashlib.sha256(decoded(stream)).hexdigest() == stream["sha256"]


@pytest.mark.parametrize(
    "name", ["attributes-v0-277", "attributes-v1-35", "triangles-2", "indices-4"]
)
def test_a_stream_must_be_as_long_as_its_count(name):
    stream = STREAMS[name]
    for changes in ({"count": stream["count"] + 48}, {"packed": stream["packed"][:-40]}):
        with pytest.raises(SceneError):
            decoded(stream, **changes)


@pytest.mark.parametrize("name", STREAMS)
def test_a_mutated_stream_gives_its_size_or_a_scene_error(name):
    stream = STREAMS[name]
    sizes = set()
    for packed in mutations(stream["packed"], 60):
        with suppress(SceneError):
            sizes.add(len(decoded(stream, packed=packed)))
    assert sizes == {stream["count"] * stream["byteStride"]}


def model(gltf, extension="KHR_meshopt_compression", packed=None, **changes):
    """24 points with filtered positions, in a view whose own buffer has no data."""
    stream = STREAMS["exponential-12-15"]
    packed = stream["packed"] if packed is None else packed
    gltf.view(packed)
    view = gltf.json["bufferViews"]
    layout = {key: stream[key] for key in ("count", "byteStride", "mode", "filter")}
    view[0] = {
        "buffer": 1,
        "byteLength": 288,
        "extensions": {extension: view[0] | layout | changes},
    }
    gltf.json["extensionsRequired"] = [extension]
    gltf.json["buffers"] = [{"byteLength": len(gltf.data)}, {"byteLength": 288}]
    points = gltf.add("accessors", bufferView=0, componentType=5126, count=24, type="VEC3")
    gltf.node(mesh=gltf.mesh(points))
    return gltf.glb()


@pytest.mark.parametrize("extension", ["EXT_meshopt_compression", "KHR_meshopt_compression"])
def test_a_model_reads_through_either_extension(gltf, extension):
    expected = np.frombuffer(base64.b64decode(STREAMS["exponential-12-15"]["plain"]), "<f4")
    assert_array_equal(only_mesh(gltf.load(model(gltf, extension))).positions.ravel(), expected)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"count": 10**9}, "too many bytes in a model's meshopt data"),
        ({"count": 10**6}, r"model.gltf: the meshopt data of buffer view 0 is damaged: its length"),
        ({"filter": "QUATERNION"}, "byteStride of 12 does not suit"),
        ({"mode": "TRIANGLES"}, "does not suit the mode"),
        ({"filter": "BLUR"}, "not valid glTF"),
        ({"byteOffset": 64}, "runs past the end"),
    ],
)
def test_a_view_that_breaks_the_rules(gltf, changes, message):
    with pytest.raises(SceneError, match=message):
        gltf.load(model(gltf, **changes))


def test_a_mutated_model_gives_a_scene_or_a_scene_error(tmp_path):
    outcomes = set()
    for packed in mutations(STREAMS["exponential-12-15"]["packed"], 60):
        gltf = Builder(tmp_path)
        try:
            outcomes.add(len(only_mesh(gltf.load(model(gltf, packed=packed))).positions))
        except SceneError:
            outcomes.add("refused")
    assert outcomes == {24, "refused"}
