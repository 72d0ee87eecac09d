"""Numbers and pictures as glTF and USD both store them."""

from __future__ import annotations

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray

from viewer.errors import SceneError
from viewer.geometry.primitives import Texture


def single(values: NDArray[Any]) -> NDArray[np.float32]:
    if np.abs(values).max(initial=0) > np.finfo(np.float32).max:
        raise SceneError("the scene has a number too large to export; look for a huge scale")
    with np.errstate(under="ignore"):
        return values.astype("<f4")


def png(texture: Texture) -> bytes:
    from PIL import Image

    stream = io.BytesIO()
    Image.fromarray(texture.pixels).save(stream, "PNG")
    return stream.getvalue()
