"""Tests of your own scenes, by their pictures or their motion, and a pytest plug-in."""

from __future__ import annotations

import importlib
import os
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from viewer.testing.images import assert_image_matches
    from viewer.testing.motion import assert_motion_matches

__all__ = ["assert_image_matches", "assert_motion_matches"]

UPDATE_VARIABLE = "BLOBBY_UPDATE_REFERENCES"

_HOMES = {"assert_image_matches": "images", "assert_motion_matches": "motion"}


def updating() -> bool:
    """Tell whether references are to be written instead of checked."""
    return os.environ.get(UPDATE_VARIABLE, "0") not in ("", "0")


def __getattr__(name: str) -> Any:
    # pytest loads the plug-in in every project, and most of them never need numpy or Pillow.
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
