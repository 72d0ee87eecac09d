"""An FBX material, reduced to its diffuse colour, opacity and emission, and their textures."""

from __future__ import annotations

import base64
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath
from urllib.parse import quote

import numpy as np

from viewer import limits
from viewer.anim.channel import Channel
from viewer.arrays import Floats, Pixels
from viewer.errors import SceneError
from viewer.formats.fbx.document import Document, Element, readable
from viewer.formats.fbx.takes import Animation
from viewer.formats.folder_rule import local_path
from viewer.formats.loader import Loader
from viewer.formats.pictures import decode_picture, open_picture
from viewer.geometry.gamma import SRGB_FORMULA, to_srgb
from viewer.geometry.primitives import Mesh, Texture, Wrap
from viewer.xform import matrix

# The standard names, then those of Maya's and 3ds Max's own materials.
_COLORS = (
    *("Maya|baseColor", "Maya|base_color", "3dsMax|Parameters|base_color", "3dsMax|main|basecolor"),
    *("DiffuseColor", "Diffuse"),
)
_COLOR_MAPS = (
    *("DiffuseColor", "Diffuse", "Maya|baseColor", "Maya|TEX_color_map"),
    *("3dsMax|Parameters|base_color_map", "3dsMax|main|base_color_map"),
)
_OPACITY_MAPS = ("TransparentColor", "TransparencyFactor")
_DISPLACEMENT_MAPS = ("DisplacementColor", "VectorDisplacementColor")
_FORMATS = ("PNG", "JPEG", "WEBP", "BMP", "TIFF", "DDS", "GIF", "PSD", "TGA")
_ZERO, _WHITE = (0.0, 0.0, 0.0), (1.0, 1.0, 1.0)


@dataclass(frozen=True, eq=False)
class Picture:
    """A texture, and how it lies on a mesh."""

    texture: Texture
    uv_set: str
    placement: Floats  # (4, 4) from the mesh's (u, v, 0) to the texture's

    def coordinates(self, uvs: Floats) -> Floats:
        """FBX counts v from the bottom."""
        placed = uvs @ self.placement[:2, :2] + self.placement[3, :2]
        return np.nan_to_num(placed * (1, -1) + (0, 1)).clip(-1e30, 1e30)


@dataclass(frozen=True, eq=False)
class Material:
    color: tuple[Channel, ...] | None = None  # sRGB
    texture: Picture | None = None  # takes the place of the colour
    opacity: float = 1.0
    has_holes: bool = False  # the texture's alpha counts
    emission: tuple[float, float, float] = _ZERO  # linear
    emission_texture: Picture | None = None

    def applied(
        self, mesh: Mesh, uvs: Floats | None, emission_uvs: Floats | None
    ) -> tuple[Mesh, tuple[Channel, ...] | None]:
        """Return a mesh in this material, and its shape's colour."""
        color = self.color or (None if mesh.colors is None else _WHITE)
        mesh = replace(mesh, opacity=self.opacity, blended=self.opacity < 1)
        if self.texture and uvs is not None:
            mesh = replace(mesh, texture=self.texture.texture, uvs=self.texture.coordinates(uvs))
            mesh, color = replace(mesh, blended=mesh.blended or self.has_holes), _WHITE
        if self.emission_texture is None:
            return replace(mesh, emission=self.emission), color
        if emission_uvs is not None:
            glow = self.emission_texture
            mesh = replace(mesh, emission=self.emission, emission_texture=glow.texture)
            mesh = replace(mesh, emission_uvs=glow.coordinates(emission_uvs))
        return mesh, color


class Materials:
    """Reads each material and each picture once."""

    def __init__(
        self, document: Document, animation: Animation, loader: Loader, allow_outside: bool
    ) -> None:
        self.files: list[Path] = []
        self._document = document
        self._animation = animation
        self._loader = loader
        self._allow_outside = allow_outside
        self._path = Path(document.location.file)
        self._materials: dict[Element | None, Material] = {None: Material()}
        self._pixels: dict[object, Pixels | None] = {}
        self._textures: dict[tuple[object, ...], Texture] = {}
        self._bytes_read = self._pixel_count = 0
        # Of several clips of one picture, only one holds it.
        self._embedded = {
            _file_names(video)[-1]: video
            for video in document.of_kind("Video")
            if _has_content(video) and _file_names(video)
        }

    def read(self, source: Element | None, texture: Element | None) -> Material:
        """`texture` is one that a polygon has apart from its material."""
        if source is not None and source not in self._materials:
            self._materials[source] = self._material(source)
        material = self._materials[source]
        return replace(material, texture=self._picture(texture)) if texture else material

    def _material(self, source: Element) -> Material:
        diffuse, glowing = _map(source, _COLOR_MAPS), _map(source, ("EmissiveColor",))
        texture, glow = self._picture(diffuse), self._picture(glowing)
        clear = _map(source, _OPACITY_MAPS)
        same = diffuse and clear and _file_names(diffuse) == _file_names(clear)
        # Maps that only change the shading get no warning: nearly every character has them.
        unread = {
            "transparency": clear and not same,
            "displacement": _map(source, _DISPLACEMENT_MAPS),
        }
        for kind in filter(unread.get, unread):
            self._document.warn(f"the {kind} map of the material {source.name!r} is not read")
        tint = _WHITE if glowing else source.numbers("EmissiveColor", _ZERO)
        strength = 0 if glowing and not glow else source.number("EmissiveFactor", 1)
        red, green, blue = np.clip(np.multiply(tint, strength), 0, 1e6).tolist()
        return Material(
            color=self._color(source),
            texture=texture,
            opacity=1.0 if clear else _opacity(source),
            has_holes=bool(same and texture and texture.texture.pixels[..., 3].min() < 255),
            emission=(red, green, blue),
            emission_texture=glow,
        )

    def _color(self, source: Element) -> tuple[Channel, ...] | None:
        stated = (name for name in _COLORS if name in source.properties and source.has(name, 3))
        name = next(stated, "DiffuseColor")
        if not source.has(name, 3):
            return None
        factor = source.number("DiffuseFactor", 1) if name == "DiffuseColor" else 1.0
        linear = self._animation.channels(source, name, _WHITE)
        formula = SRGB_FORMULA.format(f"({factor!r} * {{0}})")
        return tuple(
            float(to_srgb(factor * channel))
            if isinstance(channel, float)
            else self._animation.formula(formula, f"color {source.name} {part}", channel)
            for part, channel in zip("rgb", linear, strict=True)
        )

    def _picture(self, texture: Element | None) -> Picture | None:
        if texture is not None and texture.kind == "LayeredTexture":
            layers = texture.connected("Texture")
            if len(layers) > 1:
                self._document.warn(f"only the first layer of the texture {texture.name!r} is used")
            texture = next(iter(layers), None)
        if texture is None or (pixels := self._read_pixels(texture)) is None:
            return None
        across, down = (_wrap(texture.number(f"WrapMode{axis}")) for axis in "UV")
        made = Texture(pixels, (across, down))
        made = self._textures.setdefault((id(pixels), across, down), made)
        return Picture(made, texture.text("UVSet"), _placement(texture))

    def _read_pixels(self, texture: Element) -> Pixels | None:
        videos = texture.connected("Video")
        names = [name for element in (texture, *videos) for name in _file_names(element)]
        holders = [*filter(_has_content, videos), *filter(None, map(self._embedded.get, names))]
        source = holders[0] if holders else self._find(texture, names)
        if source is None:
            return None
        if source not in self._pixels:
            if isinstance(source, Path):
                data = self._loader.read_bytes(source, limits.DATA_BYTES, self._bytes_read)
                self._bytes_read += len(data)
                self.files.append(source)
            else:
                data = _content(source)
            self._pixels[source] = self._decoded(data, texture.name)
        return self._pixels[source]

    def _decoded(self, data: bytes, name: str) -> Pixels | None:
        pixels = None
        if image := open_picture(data, _FORMATS, self._document.location):
            self._pixel_count += image.width * image.height
            limits.TEXTURE_PIXELS.check(self._pixel_count, self._document.location)
            pixels = decode_picture(image)
        if pixels is None:
            problem = "is damaged, or in a format such as EXR, and is left out"
            self._document.warn(f"the picture of the texture {name!r} {problem}")
        return pixels

    def _find(self, texture: Element, names: list[str]) -> Path | None:
        """Files name their pictures as they lay on the author's machine, so look nearby too."""
        if not names:
            self._document.warn(f"the texture {texture.name!r} has no picture, and is left out")
            return None
        bare = PureWindowsPath(names[0]).name
        nearby = [f"{folder}/{bare}" for folder in (".", f"{self._path.stem}.fbm", "textures")]
        refusal = ""
        for name in (*names, *nearby):
            try:
                if path := self._allowed_file(name):
                    return path
            except SceneError as error:
                refusal = refusal or error.message
        missing = f"the image file {bare[:200]!r} is missing; put it beside the model"
        self._document.warn(f"a texture is left out: {refusal}" if refusal else missing)
        return None

    def _allowed_file(self, name: str) -> Path | None:
        """Find a file, in any letter case. Raise a SceneError if the folder rule forbids it."""
        path = self._allowed(name)
        with suppress(SceneError):
            path = self._loader.find_file(path.name, path)
        path = self._allowed(str(path))
        return path if self._loader.is_file(path) else None

    def _allowed(self, name: str) -> Path:
        uri = quote(name, safe="/\\: ", errors="replace") if "%" in name else name
        return local_path(uri, self._path.parent, self._allow_outside, self._document.location)


def _map(material: Element, names: tuple[str, ...]) -> Element | None:
    """Return the texture of the first of some properties that has one."""
    fed = (source for name in names for source in material.feeding(name))
    return next((source for source in fed if source.kind in ("Texture", "LayeredTexture")), None)


def _opacity(material: Element) -> float:
    if "Opacity" in material.properties and material.has("Opacity"):
        return min(max(material.number("Opacity"), 0.0), 1.0)
    clear = np.mean(material.numbers("TransparentColor", _ZERO))
    opacity = 1 - float(clear) * material.number("TransparencyFactor")
    return opacity if 0 < opacity < 1 else 1.0  # exporters disagree about which end is solid


def _wrap(mode: float) -> Wrap:
    return "clamp" if mode else "repeat"


def _placement(texture: Element) -> Floats:
    def about(pivot: str, change: Floats) -> Floats:
        point = np.array(texture.numbers(pivot, _ZERO))
        return matrix.translation(-point) @ change @ matrix.translation(point)

    scaled = about("TextureScalingPivot", matrix.scaling(texture.numbers("Scaling", _WHITE)))
    turned = about("TextureRotationPivot", matrix.euler(texture.numbers("Rotation", _ZERO)))
    placement = scaled @ turned @ matrix.translation(texture.numbers("Translation", _ZERO))
    return placement[[1, 0, 2, 3]] if texture.number("UVSwap") else placement


def _file_names(element: Element) -> list[str]:
    """Return the relative name and then the absolute one, as far as they are given."""
    relative = element.record.text_of("RelativeFilename", "RelativeFileName")
    names = (relative, element.record.text_of("FileName", "Filename"))
    return [readable(name) for name in names if name.strip()]


def _has_content(video: Element) -> bool:
    content = video.record.find("Content")
    return bool(content and any(isinstance(v, str | bytes) and v for v in content.values))


def _content(video: Element) -> bytes:
    """A binary file holds the picture's bytes, and an ASCII file pieces of base64."""
    pieces = []
    for content in video.record.every("Content"):
        for value in content.values:
            if isinstance(value, bytes):
                pieces.append(value)
            elif isinstance(value, str):
                try:
                    pieces.append(base64.b64decode(value))
                except ValueError:
                    pieces.append(value.encode(errors="surrogateescape"))
    return b"".join(pieces)
