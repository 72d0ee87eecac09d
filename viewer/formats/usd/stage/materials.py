"""A UsdPreviewSurface, reduced to its colour, opacity and emission, with their textures."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pxr import Sdf, Usd, UsdShade

from viewer import limits
from viewer.arrays import Floats, Pixels, frozen
from viewer.formats.pictures import decode_picture, open_picture
from viewer.formats.usd import allowance
from viewer.formats.usd.stage.files import File
from viewer.formats.usd.stage.layers import Layers
from viewer.formats.usd.stage.notes import Notes
from viewer.formats.usd.stage.values import EARLIEST, Keys, Sampler, floats, still
from viewer.geometry.gamma import to_linear, to_srgb
from viewer.geometry.primitives import Texture, Wrap

_SURFACES = ("UsdPreviewSurface", "ND_UsdPreviewSurface_surfaceshader")
_PICTURE_FORMATS = ("PNG", "JPEG", "WEBP", "TGA", "BMP", "TIFF")
_UNUSED_MAPS = ("normal", "roughness", "metallic", "occlusion", "displacement", "specularColor")
_WRAPS: dict[str, Wrap] = {"clamp": "clamp", "black": "clamp", "mirror": "mirror"}
_DEFAULT_DIFFUSE = (0.18, 0.18, 0.18)
_FROM_TOP = np.array([[1.0, 0, 0], [0, -1, 0], [0, 1, 1]])  # USD's v runs up a picture
_LEVELS = np.arange(256) / 255


@dataclass(frozen=True, eq=False)
class Mapping:
    """How a texture lies on a mesh."""

    primvar: str
    matrix: Floats  # (3, 2): takes the primvar's (s, t, 1) to texture coordinates


@dataclass(frozen=True, eq=False)
class Material:
    """The default stands for none: the prim's displayColor and displayOpacity show."""

    color: Keys | None = None  # linear
    color_primvar: str | None = "displayColor"  # takes the place of `color` where a prim has it
    opacity_primvar: str | None = "displayOpacity"
    style: dict[str, Any] = field(default_factory=dict)  # fields of a Mesh
    mappings: dict[str, Mapping] = field(default_factory=dict)  # by the field for its coordinates


@dataclass(frozen=True, eq=False)
class _Map:
    """What a UsdUVTexture gives."""

    texture: Texture
    mapping: Mapping
    scale: Floats  # (4,)
    bias: Floats  # (4,)
    raw: bool  # its colours are not sRGB
    output: str  # rgb, r, g, b or a


UNBOUND = Material()


class Materials:
    """Reads each material and each picture once."""

    def __init__(self, layers: Layers, sampler: Sampler, notes: Notes) -> None:
        self._layers, self._sampler, self._notes = layers, sampler, notes
        self._materials: dict[Sdf.Path, Material] = {}
        self._pictures: dict[File, Pixels | None] = {}
        self._textures: dict[tuple[object, ...], Texture] = {}
        self._repainted: set[Texture] = set()  # the first copy of each takes its place
        self._pixel_count = 0

    def bound_to(self, prim: Usd.Prim) -> Material:
        bindings = UsdShade.MaterialBindingAPI(prim)
        bound = bindings.ComputeBoundMaterial("preview")[0]
        bound = bound or bindings.ComputeBoundMaterial("full")[0]
        if not bound:
            return UNBOUND
        source = bound.GetPrim()
        key = (source.GetPrimInPrototype() if source.IsInstanceProxy() else source).GetPath()
        if key not in self._materials:
            self._materials[key] = self._read(bound)
        return self._materials[key]

    def _read(self, material: UsdShade.Material) -> Material:
        shaders = (material.ComputeSurfaceSource(context)[0] for context in ("", "mtlx"))
        surface = next((s for s in shaders if s and _kind(s) in _SURFACES), None)
        if surface is None:
            self._notes.add("materials with no UsdPreviewSurface are not read", material.GetPath())
            return UNBOUND
        for name in _UNUSED_MAPS:
            if _shader_of(_source(surface, name)):
                message = "maps other than colour, opacity and emission are not used"
                self._notes.add(message, material.GetPath())
        diffuse, opacity = _source(surface, "diffuseColor"), _source(surface, "opacity")
        color_map, alpha_map = self._map(diffuse), self._map(opacity)
        style = _transparency(surface, opacity, alpha_map is not None)
        mappings = {}
        if color_map is None:
            color = self._sampler.keys(_plain(diffuse), _DEFAULT_DIFFUSE)
        else:
            color = still(_tint(color_map))
        if first := color_map or alpha_map:
            if alpha_map and not _lie_alike(first.mapping, alpha_map.mapping):
                message = "an opacity map is placed as the colour map is"
                self._notes.add(message, material.GetPath())
            style["texture"] = self._combined(color_map, alpha_map)
            mappings["uvs"] = first.mapping
        emissive = _source(surface, "emissiveColor")
        if glow := self._map(emissive):
            style["emission"] = tuple(_tint(glow).tolist())
            style["emission_texture"] = self._combined(glow, None)
            mappings["emission_uvs"] = glow.mapping
        elif (emission := _number(_plain(emissive), (0, 0, 0))).any():
            style["emission"] = tuple(emission.clip(min=0).tolist())
        return Material(color, _primvar_read(diffuse), _primvar_read(opacity), style, mappings)

    def _map(self, output: Usd.Attribute | None) -> _Map | None:
        shader = _shader_of(output)
        if output is None or shader is None or _primvar_read(output):
            return None
        if "UsdUVTexture" not in _kind(shader):
            self._notes.add("shaders other than the preview ones are not read", shader.GetPath())
            return None
        pixels = self._picture(_source(shader, "file"))
        if pixels is None:
            return None
        across, down = (_WRAPS.get(_text(shader, side), "repeat") for side in ("wrapS", "wrapT"))
        key = (id(pixels), across, down)
        return _Map(
            self._textures.setdefault(key, Texture(pixels, (across, down))),
            _mapping(shader),
            _number(_source(shader, "scale"), (1, 1, 1, 1)),
            _number(_source(shader, "bias"), (0, 0, 0, 0)),
            _text(shader, "sourceColorSpace") == "raw",
            output.GetBaseName(),
        )

    def _combined(self, color: _Map | None, alpha: _Map | None) -> Texture:
        """Return one sRGB picture with the colours of one map and the opacity of another."""
        key = tuple(
            m and (m.texture, m.scale.tobytes(), m.bias.tobytes(), m.raw, m.output)
            for m in (color, alpha)
        )
        if key not in self._textures:
            first = color or alpha
            assert first is not None
            height, width, _ = first.texture.pixels.shape
            pixels = np.full((height, width, 4), 255, np.uint8)
            if color is not None:
                _paint_color(pixels, color)
            if alpha is not None:
                _paint_alpha(pixels, alpha)
            if np.array_equal(pixels, first.texture.pixels):
                self._textures[key] = first.texture
            else:
                self._count_pixels(0 if first.texture not in self._repainted else width * height)
                self._repainted.add(first.texture)
                self._textures[key] = Texture(frozen(pixels), first.texture.wrap)
        return self._textures[key]

    def _picture(self, attribute: Usd.Attribute | None) -> Pixels | None:
        """The name is taken from its layer, since asking the stage would have USD look for it."""
        for spec in attribute.GetPropertyStack(EARLIEST) if attribute else ():
            codes = spec.layer.ListTimeSamplesForPath(spec.path)
            asset = spec.layer.QueryTimeSample(spec.path, codes[0]) if codes else spec.default
            if asset is None:
                continue
            name = asset.path if isinstance(asset, Sdf.AssetPath) else ""
            if len(codes) > 1:
                self._notes.add("a changing texture keeps its first picture", spec.path)
            if "<UDIM>" in name:
                self._notes.add("UDIM textures are not read", repr(name))
            elif name and (file := self._layers.find(name, spec.layer)):
                if file not in self._pictures:
                    self._pictures[file] = self._decoded(file)
                return self._pictures[file]
            break
        return None

    def _decoded(self, file: File) -> Pixels | None:
        pixels = None
        if image := open_picture(self._layers.files.read(file), _PICTURE_FORMATS, file.location):
            self._count_pixels(image.width * image.height)
            pixels = decode_picture(image)
        if pixels is None:
            message = "pictures that are damaged, or in a format such as EXR, are left out"
            self._notes.add(message, repr(str(file)))
        return pixels

    def _count_pixels(self, count: int) -> None:
        self._pixel_count += count
        limits.TEXTURE_PIXELS.check(self._pixel_count)
        allowance.allow(allowance.PIXEL, count)


def _transparency(
    surface: UsdShade.Shader, opacity: Usd.Attribute | None, has_map: bool
) -> dict[str, Any]:
    level = 1.0 if has_map or _primvar_read(opacity) else float(_number(_plain(opacity), 1))
    style: dict[str, Any] = {"opacity": max(level, 0.0)} if level < 1 else {}
    if (threshold := float(_number(_source(surface, "opacityThreshold"), 0))) > 0:
        return style | {"alpha_cutoff": threshold}
    return style | {"blended": True} if has_map or level < 1 else {}


def _tint(color: _Map) -> Floats:
    """Return the part of a map's scale that can be its shape's colour."""
    return np.ones(3) if color.bias[:3].any() else color.scale[:3].clip(0, 1)


def _paint_color(pixels: Pixels, color: _Map) -> None:
    tint = _tint(color)
    for channel in range(3):
        scale = color.scale[channel] / tint[channel] if tint[channel] else 1
        light = (_LEVELS if color.raw else to_linear(_LEVELS)) * scale + color.bias[channel]
        levels = np.round(to_srgb(light) * 255).astype(np.uint8)
        pixels[..., channel] = levels[color.texture.pixels[..., channel]]


def _paint_alpha(pixels: Pixels, alpha: _Map) -> None:
    import PIL.Image

    channel = max("rgba".find(alpha.output), 0)
    levels = np.round((_LEVELS * alpha.scale[channel] + alpha.bias[channel]).clip(0, 1) * 255)
    picture = PIL.Image.fromarray(levels.astype(np.uint8)[alpha.texture.pixels[..., channel]])
    pixels[..., 3] = np.asarray(picture.resize(pixels.shape[1::-1], PIL.Image.Resampling.BILINEAR))


def _mapping(texture: UsdShade.Shader) -> Mapping:
    """Follow a texture's coordinates back, through any UsdTransform2d, to their primvar."""
    matrix, source, seen = _FROM_TOP, _source(texture, "st"), set()
    while (shader := _shader_of(source)) and "UsdTransform2d" in _kind(shader):
        if shader.GetPath() in seen:
            break
        seen.add(shader.GetPath())
        angle = math.radians(float(_number(_source(shader, "rotation"), 0)))
        sine, cosine = math.sin(angle), math.cos(angle)
        step = np.eye(3)
        step[:2, :2] = np.diag(_number(_source(shader, "scale"), (1, 1)))
        step[:2, :2] = step[:2, :2] @ [[cosine, sine], [-sine, cosine]]
        step[2, :2] = _number(_source(shader, "translation"), (0, 0))
        matrix, source = step @ matrix, _source(shader, "in")
    return Mapping(_primvar_read(source) or "st", matrix[:, :2])


def _lie_alike(one: Mapping, other: Mapping) -> bool:
    return one.primvar == other.primvar and np.array_equal(one.matrix, other.matrix)


def _source(shader: UsdShade.Shader, name: str) -> Usd.Attribute | None:
    """Return what gives an input its value: a plain attribute, or another shader's output."""
    given = shader.GetInput(name)
    sources = given.GetValueProducingAttributes() if given else ()
    return sources[0] if sources else None


def _shader_of(source: Usd.Attribute | None) -> UsdShade.Shader | None:
    if source is None or not UsdShade.Output.IsOutput(source):
        return None
    return UsdShade.Shader(source.GetPrim()) or None


def _kind(shader: UsdShade.Shader) -> str:
    """MaterialX has the preview shaders too, under the same names with a prefix."""
    return str(shader.GetShaderId() or "")


def _plain(source: Usd.Attribute | None) -> Usd.Attribute | None:
    """Return the attribute with a plain value: for a primvar reader, its fallback."""
    shader = _shader_of(source)
    if shader is None:
        return source
    return _source(shader, "fallback") if _primvar_read(source) else None


def _primvar_read(source: Usd.Attribute | None) -> str | None:
    shader = _shader_of(source)
    if shader is None or "UsdPrimvarReader" not in _kind(shader):
        return None
    return _text(shader, "varname") or None


def _text(shader: UsdShade.Shader, name: str) -> str:
    source = _source(shader, name)
    if source is None or str(source.GetTypeName()) not in ("token", "string"):
        return ""
    return str(source.Get(EARLIEST) or "")


def _number(source: Usd.Attribute | None, default: Any) -> Floats:
    value = floats(source, np.shape(default))
    return np.array(default, np.float64) if value is None or not np.isfinite(value).all() else value
