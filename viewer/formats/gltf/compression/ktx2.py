"""KHR_texture_basisu: KTX2 pictures, decoded if the `ktx2` extra is installed."""

from __future__ import annotations

import struct
from collections.abc import Mapping
from importlib.util import find_spec

from viewer.arrays import Pixels, frozen
from viewer.errors import SceneError
from viewer.formats.gltf.asset import Asset

_MAGIC = b"\xabKTX 20\xbb\r\n\x1a\n"
_SIZE = struct.Struct("<20xII")  # width and height, after the magic and two fields of format


def ktx2_pixel_count(data: bytes | memoryview) -> int | None:
    """Return the size that a picture's header states, or None if it is not KTX2."""
    if data[: len(_MAGIC)] != _MAGIC or len(data) < _SIZE.size:
        return None
    width, height = _SIZE.unpack_from(data)
    return int(width * max(height, 1))


def decode_ktx2(asset: Asset, images: Mapping[int, bytes | memoryview]) -> dict[int, Pixels]:
    """Decode pictures, by image index. One that cannot be is left out, with a warning."""
    if not images:
        return {}
    if find_spec("opengl_basisu") is None:
        advice = 'run `pip install ".[ktx2]"` in your clone of Blobby'
        asset.warn(f"KTX2 textures need the ktx2 extra, and are left out; {advice}")
        return {}
    from viewer.formats.gltf.compression.isolation import decode_apart

    pixels = sum(ktx2_pixel_count(data) or 0 for data in images.values())
    try:
        decoded = decode_apart("opengl_basisu", list(map(bytes, images.values())), pixels)
    except SceneError as error:
        asset.warn(f"KTX2 textures are left out: {error.message}")
        return {}
    pictures = {}
    for index, arrays in zip(images, decoded, strict=True):
        if arrays:
            pictures[index] = frozen(arrays[0])
        else:
            asset.warn(f"image {index} cannot be decoded as ETC1S or UASTC, and is left out")
    return pictures
