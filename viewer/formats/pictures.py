"""Decoding the pictures that a model holds or names."""

from __future__ import annotations

import io
import math
import warnings
from typing import TYPE_CHECKING

import numpy as np

from viewer import limits
from viewer.arrays import Pixels, frozen
from viewer.errors import Location

if TYPE_CHECKING:
    from PIL.Image import Image

_DAMAGE = (OSError, ValueError, SyntaxError, NotImplementedError)  # as Pillow reports it


def open_picture(
    data: bytes | memoryview, formats: tuple[str, ...], location: Location | None
) -> Image | None:
    """Read a picture's header alone. Return None if it is in none of Pillow's `formats`."""
    import PIL.Image

    try:
        with warnings.catch_warnings(action="ignore"):  # our own limit on pixels follows
            return PIL.Image.open(io.BytesIO(data), formats=formats)
    except PIL.Image.DecompressionBombError:
        limits.TEXTURE_PIXELS.check(math.inf, location)
    except _DAMAGE:
        pass
    return None


def decode_picture(image: Image) -> Pixels | None:
    """Return RGBA, or None if the picture is damaged."""
    try:
        with warnings.catch_warnings(action="ignore"):
            if image.mode == "I;16":  # Pillow's conversion clips 16-bit grey instead of scaling it
                image = image.point(lambda level: level / 257)
            return frozen(np.asarray(image.convert("RGBA")))
    except _DAMAGE:
        return None
