"""Where the bundled shaders, scenes and assets are."""

from __future__ import annotations

from pathlib import Path
from typing import Literal

_PACKAGE = Path(__file__).resolve().parent
_INSTALLED = _PACKAGE / "bundled"  # filled by the wheel's force-include table in pyproject.toml


def folder(name: Literal["shaders", "scenes", "assets"]) -> Path:
    """Return a bundled folder: inside the package when installed, beside it in a checkout."""
    return (_INSTALLED if _INSTALLED.is_dir() else _PACKAGE.parent) / name
