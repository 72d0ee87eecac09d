"""The one table of scene formats. A format's code is imported when it is first used."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Format:
    """Each function is named as `module:function`."""

    read: str | None = None  # (path, options, loader) -> Scene
    save: str | None = None  # (scene, path, loader) -> bytes that read as the scene
    export: str | None = None  # (scene, path, times) -> warnings; writes the file
    export_clips: str | None = None  # (scene, path, [(name, its scene, times)]); keeps them apart
    stages: bool = False  # its figures need a floor, and bare joints a body
    states_up: bool = True  # False: the up axis is detected from how the figure stands
    arrays: bool = False  # it may be told the rate and the layout of its joints


FORMATS = {
    ".blinn": Format(
        read="viewer.formats.blinn.reader:read",
        save="viewer.formats.blinn.writer:saved_bytes",
        export="viewer.io.saving:export_blinn",
    ),
    ".toml": Format(
        read="viewer.formats.toml.reader:read", save="viewer.formats.toml.writer:saved_bytes"
    ),
    ".bvh": Format(
        read="viewer.formats.bvh.reader:read",
        export="viewer.formats.bvh.writer:write",
        stages=True,
        states_up=False,
    ),
    ".gltf": Format(read="viewer.formats.gltf.reader:read", stages=True),
    ".glb": Format(
        read="viewer.formats.gltf.reader:read",
        export="viewer.formats.gltf.writer:write",
        export_clips="viewer.formats.gltf.writer:write_clips",
        stages=True,
    ),
    ".vrm": Format(read="viewer.formats.gltf.reader:read", stages=True),
    ".vrma": Format(read="viewer.formats.gltf.reader:read", stages=True),
    ".fbx": Format(read="viewer.formats.fbx.reader:read", stages=True),
    ".usd": Format(read="viewer.formats.usd.reader:read", stages=True),
    ".usda": Format(
        read="viewer.formats.usd.reader:read",
        export="viewer.formats.usd.writer:write",
        stages=True,
    ),
    ".usdc": Format(read="viewer.formats.usd.reader:read", stages=True),
    ".usdz": Format(read="viewer.formats.usd.reader:read", stages=True),
    ".npy": Format(read="viewer.io.arrays:read", arrays=True),
    ".npz": Format(read="viewer.io.arrays:read", arrays=True),
}
READ_SUFFIXES = tuple(suffix for suffix, row in FORMATS.items() if row.read)
SAVE_SUFFIXES = tuple(suffix for suffix, row in FORMATS.items() if row.save)
EXPORT_SUFFIXES = tuple(suffix for suffix, row in FORMATS.items() if row.export)


def format_of(path: Path) -> Format:
    """Return the row for a file's extension; an unknown one can do nothing."""
    return FORMATS.get(path.suffix.lower(), Format())
