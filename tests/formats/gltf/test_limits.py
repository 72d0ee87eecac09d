import copy
import random
import struct
import tracemalloc
import zlib

import numpy as np
import pytest

from tests.formats.gltf.builder import character, data_uri, picture
from viewer.errors import SceneError


def assert_refused_cheaply(gltf, message, content=None):
    content = content or gltf.text()
    tracemalloc.start()
    try:
        with pytest.raises(SceneError, match=message):
            gltf.load(content)
        assert tracemalloc.get_traced_memory()[1] < 80e6
    finally:
        tracemalloc.stop()


def zeros(gltf, count):
    return gltf.add("accessors", componentType=5126, count=count, type="VEC3")


def test_accessor_of_a_billion_elements(gltf):
    gltf.node(mesh=gltf.mesh(zeros(gltf, 10**9)))
    assert_refused_cheaply(gltf, "too many vertices, indices or keys")


def test_many_meshes_from_one_accessor(gltf):
    positions = zeros(gltf, 10**6)
    for _ in range(50):
        gltf.node(mesh=gltf.mesh(positions))
    assert_refused_cheaply(gltf, "too many numbers")


def test_many_empty_morph_targets(gltf):
    gltf.node(mesh=gltf.mesh(zeros(gltf, 10**5), targets=[{}] * 1000))
    assert_refused_cheaply(gltf, "too many numbers")


def test_many_channels_from_one_sampler(gltf):
    sampler = {"input": zeros(gltf, 10**6), "output": 0}
    targets = [{"node": gltf.node(), "path": "scale"} for _ in range(100)]
    gltf.add(
        "animations", samplers=[sampler], channels=[{"sampler": 0, "target": t} for t in targets]
    )
    assert_refused_cheaply(gltf, "too many numbers")


def test_many_uses_of_one_mesh(gltf):
    gltf.json["nodes"] = [{"mesh": gltf.mesh(zeros(gltf, 10**6))}] * 1000
    assert_refused_cheaply(gltf, "too many vertices or triangles")


def test_many_uses_of_many_primitives(gltf):
    gltf.json["nodes"] = [{"mesh": gltf.mesh()}] * 1000
    gltf.json["meshes"][0]["primitives"] *= 1000
    assert_refused_cheaply(gltf, "too many objects")


def test_many_gpu_instances(gltf):
    instancing = {"attributes": {"SCALE": zeros(gltf, 10**7)}}
    gltf.node(mesh=gltf.mesh(), extensions={"EXT_mesh_gpu_instancing": instancing})
    assert_refused_cheaply(gltf, "too many objects")


@pytest.mark.parametrize(("side", "count"), [(60_000, 1), (12_000, 1), (4096, 40)])
def test_pictures_that_claim_too_many_pixels(gltf, side, count):
    png = picture()
    header = b"IHDR" + struct.pack(">II", side, side) + png[24:29]
    bomb = png[:12] + header + struct.pack(">I", zlib.crc32(header)) + png[33:]
    for _ in range(count):
        gltf.node(mesh=gltf.mesh(material=gltf.textured({"uri": data_uri(bomb)})))
    assert_refused_cheaply(gltf, "too many pixels")


def test_deep_json(gltf):
    text = '{"asset": {"version": "2.0"}, "extras": ' + "[" * 10**5 + "]" * 10**5 + "}"
    assert_refused_cheaply(gltf, "nested too deeply", text)


def test_wide_json(gltf):
    text = '{"asset": {"version": "2.0"}, "nodes": [' + "{}," * 3 * 10**6 + "{}]}"
    assert_refused_cheaply(gltf, "too many JSON values", text)


ODD_VALUES = [
    None,
    0,
    1,
    2,
    3,
    7,
    -1,
    0.5,
    1e30,
    5121,
    2**40,
    "",
    "VEC3",
    "STEP",
    [],
    {},
    [0],
    True,
]


def places(tree):
    for key in tree if isinstance(tree, dict) else range(len(tree)):
        yield tree, key
        if isinstance(tree[key], dict | list):
            yield from places(tree[key])


def mutated(gltf, chance):
    gltf = copy.deepcopy(gltf)
    if chance.random() < 0.3:
        data = bytearray(gltf.glb())
        for _ in range(3):
            start = chance.choice([0, len(data) - len(gltf.data)])
            data[chance.randrange(start, len(data))] = chance.choice([0, 0x7F, 0xFF, 0x31])
        return bytes(data)
    holder, key = chance.choice(list(places(gltf.json)))
    if chance.random() < 0.25:
        del holder[key]
    else:
        holder[key] = chance.choice(ODD_VALUES)
    return gltf.text()


def test_mutated_files_load_to_finite_matrices_or_are_refused(tmp_path):
    gltf, chance, loaded = character(tmp_path), random.Random(1), 0
    for _ in range(300):
        try:
            pose = gltf.load(mutated(gltf, chance)).cook(0.4)
            bounds = pose.bounds()
        except SceneError:
            continue
        loaded += 1
        assert np.isfinite(pose.worlds()).all()
        assert bounds is None or np.isfinite(bounds).all()
    assert 30 < loaded < 270


def test_bind_matrices_count_even_if_no_primitive_uses_them(gltf):
    binds = gltf.add("accessors", componentType=5126, count=20_000_000, type="MAT4")
    skin = gltf.add("skins", joints=[gltf.node()], inverseBindMatrices=binds)
    gltf.node(mesh=gltf.add("meshes", primitives=[]), skin=skin)
    with pytest.raises(SceneError, match="too many"):
        gltf.load()
