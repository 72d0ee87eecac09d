"""The two wrappings of a glTF document: JSON text, and the binary GLB container."""

from __future__ import annotations

import re
import struct
from pathlib import Path
from typing import TypeVar

import msgspec

from viewer import limits
from viewer.errors import Location, SceneError, SceneWarning
from viewer.files import atomic_path
from viewer.formats.gltf import schema
from viewer.formats.gltf.asset import Asset
from viewer.formats.loader import Loader
from viewer.formats.text import decode, tidy

_EXTENSIONS = frozenset(
    {
        "EXT_mesh_gpu_instancing",
        "EXT_meshopt_compression",
        "EXT_texture_webp",
        "KHR_animation_pointer",
        "KHR_draco_mesh_compression",
        "KHR_materials_emissive_strength",
        "KHR_materials_pbrSpecularGlossiness",
        "KHR_materials_transmission",
        "KHR_materials_unlit",
        "KHR_mesh_quantization",
        "KHR_meshopt_compression",
        "KHR_node_visibility",
        "KHR_texture_basisu",
        "KHR_texture_transform",
        "VRM",
        "VRMC_vrm",
        "VRMC_vrm_animation",
    }
)
# An extension is named VENDOR_scope_feature. Without those of these scopes, shapes and motion are
# still right. VRM's spring bones and constraints are what a player adds to the file's motion.
_DISPENSABLE = re.compile(
    r"[A-Za-z0-9]+_(lights?|materials?|textures?|image|techniques?|blend|environment|xmp|audio)(_.*)?"
    r"|VRMC_(springBone.*|node_constraint)"
)

_MAGIC, _JSON, _BINARY = b"glTF", b"JSON", b"BIN\0"
_HEADER = struct.Struct("<4sII")  # magic, version, length of the file
_CHUNK = struct.Struct("<I4s")  # length of the content, type
_STRING = re.compile(r'("[^"\\]*+(?:\\.?[^"\\]*+)*+"?)', re.DOTALL)
_LONGEST_PASTED = 2**20  # characters; nobody pastes more from a typeset page

_Part = TypeVar("_Part", bound=schema.Part)


def open_asset(path: Path, allow_outside: bool, loader: Loader) -> Asset:
    """Parse a file, going by its content and not by its extension."""
    location = Location(str(path))
    data = loader.read_bytes(path, limits.DATA_BYTES)
    warnings: list[SceneWarning] = []
    if data.startswith(_MAGIC):
        json, binary = _unpack(memoryview(data), location)
    elif data.startswith(b"version https://git-lfs"):
        raise SceneError("this is a Git LFS pointer, not the model; run `git lfs pull`", location)
    else:
        text = decode(data, str(path))
        json, binary, warnings = text.text, None, list(text.warnings)
    limits.JSON_VALUES.check(json.count(",") + json.count("{"), location)
    if len(json) < _LONGEST_PASTED and not json.isascii() and not _is_json(json):
        json = _tidy_outside_strings(json)
    preamble = _decode(json, schema.Preamble, location)
    warnings += _check_support(preamble, location)
    return Asset(
        path, _decode(json, schema.Document, location), binary, allow_outside, loader, warnings
    )


def write_glb(path: Path, document: schema.Document, binary: bytearray) -> None:
    """`binary` must be a whole number of 32-bit words."""
    json = msgspec.json.encode(document)
    json += b" " * (-len(json) % 4)
    chunks: list[bytes | bytearray] = [_CHUNK.pack(len(json), _JSON), json]
    chunks += [_CHUNK.pack(len(binary), _BINARY), binary] if binary else []
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        file.writelines([_HEADER.pack(_MAGIC, 2, _HEADER.size + sum(map(len, chunks))), *chunks])


def _unpack(data: memoryview, location: Location) -> tuple[str, memoryview | None]:
    cut_short = SceneError("the file is cut short; copy or export it again", location)
    if len(data) < _HEADER.size:
        raise cut_short
    _, version, length = _HEADER.unpack_from(data)
    if version != 2:
        raise SceneError(f"this is GLB version {version}; export it as glTF 2.0", location)
    if length > len(data):
        raise cut_short
    chunks: list[tuple[bytes, memoryview]] = []
    start = _HEADER.size
    while len(chunks) < 2 and start + _CHUNK.size <= length:  # later chunks are for extensions
        size, kind = _CHUNK.unpack_from(data, start)
        start += _CHUNK.size + size
        if start > len(data):
            raise cut_short
        chunks.append((kind, data[start - size : start]))
    if not chunks or chunks[0][0] != _JSON:
        raise SceneError("the GLB file does not start with JSON; export it again", location)
    try:
        json = str(chunks[0][1], "utf-8-sig").rstrip("\0")
    except UnicodeDecodeError:
        raise SceneError("the GLB file's JSON is not UTF-8; export it again", location) from None
    return json, dict(chunks).get(_BINARY)


def _is_json(json: str) -> bool:
    try:
        msgspec.json.decode(json, type=schema.Part)
    except (msgspec.DecodeError, RecursionError):
        return False
    return True


def _tidy_outside_strings(json: str) -> str:
    pieces = _STRING.split(json)
    pieces[::2] = [piece if piece.isascii() else tidy(piece) for piece in pieces[::2]]
    return "".join(pieces)


def _decode(json: str, kind: type[_Part], location: Location) -> _Part:
    try:
        # Not strict, because glTF lets 100.0 and 1e2 stand for an integer.
        return msgspec.json.decode(json, type=kind, strict=False)
    except msgspec.ValidationError as error:
        cause = str(error).replace("`$.", "`")
        raise SceneError(f"this is not valid glTF 2.0: {cause}", location) from None
    except msgspec.DecodeError as error:
        raise _syntax_error(json, str(error), location) from None
    except RecursionError:
        raise SceneError("the JSON is nested too deeply to be glTF", location) from None


def _syntax_error(json: str, cause: str, location: Location) -> SceneError:
    found = re.fullmatch(r"JSON is malformed: (.*) \(byte (\d+)\)", cause)
    if found is None:
        return SceneError("the JSON is empty or cut short; copy or export it again", location)
    data, place = json.encode(), int(found[2])
    near = data[max(0, place - 10) : place + 15].decode(errors="ignore")
    return SceneError(
        f"the JSON is broken near {' '.join(near.split())!r}: {found[1]}",
        Location(location.file, data.count(b"\n", 0, place) + 1),
    )


def _check_support(preamble: schema.Preamble, location: Location) -> list[SceneWarning]:
    header = preamble.asset
    if header.version.partition(".")[0] != "2" or header.min_version not in (None, "2.0"):
        version = header.min_version or header.version
        raise SceneError(f"this is glTF {version[:20]!r}; export it as glTF 2.0", location)
    lacking = sorted(set(preamble.extensions_required) - _EXTENSIONS)
    if names := ", ".join([name for name in lacking if not _DISPENSABLE.fullmatch(name)][:10]):
        raise SceneError(
            f"the file requires {names}, which Blobby lacks; export it again without that",
            location,
        )
    message = f"the file requires {', '.join(lacking[:10])}, which Blobby lacks"
    return [SceneWarning(f"{message}; it may look different", location)] if lacking else []
