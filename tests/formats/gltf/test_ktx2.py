import struct
import subprocess
import sys

import numpy as np
import pytest

from tests.formats.gltf.builder import CHECKER, data_uri, only_mesh, picture
from viewer import SceneError

COLORS = [(200, 30, 10, 255), (0, 90, 250, 128)]


def ktx2(width=4, height=8):
    """Two UASTC blocks of one colour each, one above the other."""
    solid = 0x17  # the five bits that start such a block
    blocks = [solid | int.from_bytes(bytes(color), "little") << 5 for color in COLORS]
    data = b"".join(block.to_bytes(16, "little") for block in blocks)
    layout = struct.pack("<IIHH4B4B8B", 44, 0, 2, 40, 166, 1, 2, 0, 3, 3, 0, 0, 16, *[0] * 7)
    layout += struct.pack("<HBB4xII", 0, 127, 3, 0, 2**32 - 1)
    header = b"\xabKTX 20\xbb\r\n\x1a\n" + struct.pack("<9I", 0, 1, width, height, 0, 0, 1, 1, 0)
    index = struct.pack("<4I2Q3Q", 104, 44, 0, 0, 0, 0, 160, len(data), len(data))
    return (header + index + layout).ljust(160, b"\0") + data


def textured(gltf, data):
    texture = {"source": None, "extensions": {"KHR_texture_basisu": {"source": 0}}}
    material = gltf.textured({"bufferView": gltf.view(data)}, texture=texture)
    uvs = {"TEXCOORD_0": gltf.accessor([[0, 0]] * 3)}
    gltf.node(mesh=gltf.mesh(attributes=uvs, material=material))
    gltf.json["extensionsRequired"] = ["KHR_texture_basisu"]
    return gltf


def test_a_picture_is_decoded_top_row_first(gltf):
    pixels = only_mesh(textured(gltf, ktx2()).load()).texture.pixels
    assert pixels.tolist() == [[list(color)] * 4 for color in COLORS for _ in range(4)]


def test_without_the_extra_the_model_is_plain_and_the_warning_names_it(gltf, monkeypatch):
    monkeypatch.setitem(sys.modules, "opengl_basisu", None)
    scene = textured(gltf, ktx2()).load()
    assert only_mesh(scene).texture is None
    (warning,) = scene.warnings
    assert '".[ktx2]"' in warning.message


def test_a_plain_picture_beside_it_is_preferred(gltf):
    textured(gltf, ktx2())
    gltf.json["textures"][0]["source"] = gltf.add("images", uri=data_uri(picture()))
    assert np.array_equal(only_mesh(gltf.load()).texture.pixels, CHECKER)


def test_a_damaged_picture_is_left_out(gltf):
    scene = textured(gltf, ktx2()[:-20]).load()
    assert only_mesh(scene).texture is None
    assert "image 0 cannot be decoded" in scene.warnings[0].message


def test_its_size_is_checked_before_the_decoder_starts(gltf, monkeypatch):
    monkeypatch.delattr(subprocess, "Popen")
    with pytest.raises(SceneError, match="too many pixels"):
        textured(gltf, ktx2(30_000, 30_000)).load()
