"""A Camera prim's lens, as the parameters of a camera object."""

from __future__ import annotations

from typing import Any

import numpy as np
from pxr import UsdGeom

from viewer.formats.usd.stage.notes import Notes
from viewer.formats.usd.stage.values import EARLIEST, Sampler


def camera_parameters(camera: UsdGeom.Camera, sampler: Sampler, notes: Notes) -> dict[str, Any]:
    """The shorter side of the film spans the shorter side of the picture."""
    lens = [
        camera.GetFocalLengthAttr(),
        camera.GetHorizontalApertureAttr(),
        camera.GetVerticalApertureAttr(),
    ]
    codes = sampler.codes(lens, fine=True)
    focal, width, height = (sampler.keys(attribute, 0, codes) for attribute in lens)
    side = np.minimum(width.values, height.values)  # in tenths of the scene's unit
    planes = sampler.keys(camera.GetClippingRangeAttr(), (1, 1e6))
    near, far = planes.values.T
    if camera.GetProjectionAttr().Get(EARLIEST) == "orthographic":
        name, values = "ortho_height", side / 10
        parameters: dict[str, Any] = {"projection": "orthographic"}
        sound = (values > 0).all() and np.isfinite(values).all()
    else:
        name, values = "fov", np.degrees(2 * np.arctan2(side / 2, focal.values))
        parameters = {}
        sound = ((values > 0) & (values < 180)).all() and (near > 0).all()
    if not (sound and (near < far).all()):
        notes.add("cameras with an impossible lens get the default one", camera.GetPath())
        return {"kind": "camera"}
    offsets = camera.GetHorizontalApertureOffsetAttr(), camera.GetVerticalApertureOffsetAttr()
    if any(offset.Get(EARLIEST) for offset in offsets):
        notes.add("the aperture offsets of cameras are not read", camera.GetPath())
    parameters["near"], parameters["far"] = planes.channels()
    return {"kind": "camera", name: focal.holding(values).channels()[0], **parameters}
