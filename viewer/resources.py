"""Where the bundled shaders, scenes and assets are."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path
from typing import Literal

from viewer.errors import BlobbyError

_PACKAGE = Path(__file__).resolve().parent
_INSTALLED = _PACKAGE / "bundled"  # filled by the wheel's force-include table in pyproject.toml


def folder(name: Literal["shaders", "scenes", "assets"]) -> Path:
    """Return a bundled folder: inside the package when installed, beside it in a checkout."""
    return (_INSTALLED if _INSTALLED.is_dir() else _PACKAGE.parent) / name


def bundled_scenes() -> dict[str, Path]:
    """Return the scenes that come with the package, by name."""
    files = sorted(folder("scenes").iterdir())
    return {file.stem: file for file in files if file.suffix in (".blinn", ".toml")}


def font_file(name: str) -> Path:
    """Return one of the fonts that come with imgui-bundle, without the cost of importing it."""
    spec = find_spec("imgui_bundle")
    if spec is None or spec.origin is None:
        raise BlobbyError("text needs the fonts of imgui-bundle: pip install imgui-bundle")
    return Path(spec.origin).parent / "assets" / "fonts" / name
