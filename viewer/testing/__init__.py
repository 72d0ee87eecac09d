"""Picture tests for your own scenes: `assert_image_matches`, and a pytest plug-in."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from viewer.testing.images import assert_image_matches

__all__ = ["assert_image_matches"]

UPDATE_VARIABLE = "BLOBBY_UPDATE_REFERENCES"


def __getattr__(name: str) -> Any:
    # pytest loads the plug-in in every project, and most of them never need numpy or Pillow.
    if name in __all__:
        from viewer.testing import images

        return getattr(images, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
