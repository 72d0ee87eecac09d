"""A model's camera, as the parameters of a camera object."""

from __future__ import annotations

from typing import Any

from viewer.anim.curve import Curve
from viewer.formats.fbx.document import Document, Element
from viewer.formats.fbx.takes import Animation, Keyed
from viewer.scene.operations import Operation
from viewer.xform.matrix import rotation

# An FBX camera looks down +X and ours down -Z. Its children do not feel the difference.
TURN = Operation("rotate", (-90.0,), (1, False), name="camera axes")
_UNTURN = rotation(1, 90)
_BOTH_ANGLES, _ACROSS, _UPRIGHT = 0, 1, 2  # ApertureMode; the last one, 3, is a focal length
_FIT_UPRIGHT, _FIT_ACROSS, _FILL, _OVERSCAN = 1, 2, 3, 4  # GateFit
_MILLIMETRES = 25.4  # in an inch, the unit of a film's size
_ORTHOGRAPHIC_UNIT = 30.0  # what an OrthoZoom of 1 spans, in any program but Blender


def read_camera(document: Document, model: Element, animation: Animation) -> dict[str, Any]:
    lens = _lens(model)
    parameters: dict[str, Any] = {"kind": "camera", "output_transform": _UNTURN}
    near, far = (animation.channel(lens, f"{end}Plane") for end in ("Near", "Far"))
    if _span(near)[0] > 0 and _span(near)[1] < _span(far)[0]:
        parameters |= {"near": near, "far": far}
    aspect = _aspect(lens)
    if lens.number("CameraProjectionType") == 1:
        size = animation.channel(lens, "OrthoZoom", 1.0)
        unit = 1.0 if document.program == "blender" else _ORTHOGRAPHIC_UNIT
        across = _fit(lens, aspect) == _FIT_ACROSS
        unit *= min(1, 1 / aspect) if across else min(1, aspect)
        name, source, text, most = "ortho_height", "zoom", f"{unit!r} * {{0}}", 1e30
        parameters["projection"] = "orthographic"
    else:
        name, (source, size, text, most) = "fov", _field_of_view(lens, aspect, animation)
    if _span(size)[0] > 0 and _span(size)[1] < most:
        return parameters | {name: animation.formula(text, f"camera {model.name} {source}", size)}
    document.warn(f"the camera {model.name!r} has an impossible lens, and gets the default one")
    return parameters


def is_rolled(model: Element, animation: Animation) -> bool:
    """Tell whether a camera that has a target is also turned about its line of sight."""
    return animation.channel(_lens(model), "Roll") != 0 or bool(model.feeding("UpVectorProperty"))


def _lens(model: Element) -> Element:
    """Before version 7000, a model holds its own."""
    return next(iter(model.connected("NodeAttribute")), model)


def _field_of_view(
    lens: Element, aspect: float, animation: Animation
) -> tuple[str, Keyed, str, float]:
    """Return what sets the angle across the picture's shorter side.

    That is a name, a channel, the formula that reads it, and what the channel must stay under.
    """
    mode = lens.number("ApertureMode", _UPRIGHT)
    if mode in (_BOTH_ANGLES, _ACROSS, _UPRIGHT):
        name = "FieldOfView" if mode != _BOTH_ANGLES else f"FieldOfView{'XY'[aspect > 1]}"
        ratio = {_ACROSS: min(1, 1 / aspect), _UPRIGHT: min(1, aspect)}.get(int(mode), 1)
        text = "{0}" if ratio == 1 else f"2 * atan({ratio!r} * tan({{0}} / 2))"
        return "angle", animation.channel(lens, name, 40.0), text, 180
    width, height = _film(lens)
    fit = _fit(lens, aspect)
    width = height * aspect if fit == _FIT_UPRIGHT else width
    height = width / aspect if fit == _FIT_ACROSS else height
    half = (height if aspect > 1 else width) * _MILLIMETRES / 2
    text = f"2 * atan({half!r} / {{0}})"
    return "focal length", animation.channel(lens, "FocalLength", 35.0), text, 1e9


def _film(lens: Element) -> tuple[float, float]:
    width, height = lens.number("FilmWidth", 1), lens.number("FilmHeight", 1)
    return (width, height) if min(width, height) > 1e-6 else (1.0, 1.0)


def _aspect(lens: Element) -> float:
    """Return the picture's width over its height."""
    width = lens.number("AspectWidth", lens.number("AspectW"))
    height = lens.number("AspectHeight", lens.number("AspectH"))
    # With one side fixed, the other number is a ratio to it.
    ratios = {3: (1, height), 4: (width, 1)}
    width, height = ratios.get(int(lens.number("AspectRatioMode")), (width, height))
    width, height = (width, height) if min(width, height) > 1e-6 else _film(lens)
    return width / height


def _fit(lens: Element, aspect: float) -> float:
    """Return which side of the film the picture keeps, if only one."""
    fit, (width, height) = lens.number("GateFit"), _film(lens)
    if fit not in (_FILL, _OVERSCAN):
        return fit
    return _FIT_ACROSS if (aspect > width / height) == (fit == _FILL) else _FIT_UPRIGHT


def _span(channel: Keyed) -> tuple[float, float]:
    values = channel.values if isinstance(channel, Curve) else [channel]
    return min(values), max(values)
