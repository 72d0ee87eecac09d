"""A glTF material, reduced to its colour, its glow, and how much shows through it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from viewer import limits
from viewer.arrays import Floats, Pixels
from viewer.errors import SceneError
from viewer.formats.gltf import schema
from viewer.formats.gltf.asset import Asset
from viewer.formats.gltf.compression.ktx2 import decode_ktx2, ktx2_pixel_count
from viewer.formats.pictures import decode_picture, open_picture
from viewer.geometry.primitives import Mesh, Texture

if TYPE_CHECKING:
    from PIL.Image import Image


_BRIGHTEST = 1e4  # of emission; far beyond white, and far within float32


@dataclass(frozen=True, eq=False)
class Material:
    """How a primitive is coloured."""

    source: schema.Material
    textures: dict[int, Texture]  # those of the file that could be read

    @property
    def color(self) -> Floats:
        """(3,) linear."""
        return np.asarray(np.clip(_base_color(self.source)[0][:3], 0.0, 1.0))

    def applied(self, mesh: Mesh, coordinates: Callable[[int], Floats | None]) -> Mesh:
        """Return the mesh with all but `color`. `coordinates` gives its (V, 2) sets."""
        source = self.source
        uses = _texture_uses(source)
        (texture, uvs), glow, glass = (self._mapped(use, coordinates) for use in uses)
        alpha, blended = _base_color(source)[0][3], source.alpha_mode == "BLEND"
        masked = source.alpha_mode == "MASK"
        mesh = replace(
            mesh,
            texture=texture,
            uvs=uvs,
            alpha_cutoff=source.alpha_cutoff / max(alpha, 1e-6) if masked else None,
            two_sided=source.double_sided,
            opacity=min(max(alpha, 0.0), 1.0) if blended else 1.0,
            blended=blended,
            unlit=_extensions(source).unlit is not None,
        )
        # These textures say which parts glow or are glass. Without them, all of it would.
        if glow[0] or not uses[1]:
            emission = _emission(source)
            mesh = replace(mesh, emission=emission, emission_texture=glow[0], emission_uvs=glow[1])
        if glass[0] or not uses[2]:
            mesh = replace(
                mesh,
                transmission=_transmission(source),
                transmission_texture=glass[0],
                transmission_uvs=glass[1],
            )
        return mesh

    def _mapped(
        self, use: schema.TextureUse | None, coordinates: Callable[[int], Floats | None]
    ) -> tuple[Texture | None, Floats | None]:
        if use is None or use.index not in self.textures:
            return None, None
        transform = (use.extensions and use.extensions.transform) or schema.TextureTransform()
        uvs = coordinates(use.tex_coord if transform.tex_coord is None else transform.tex_coord)
        if uvs is None:
            return None, None
        sine, cosine = math.sin(transform.rotation), math.cos(transform.rotation)
        linear = np.diag(transform.scale) @ [[cosine, -sine], [sine, cosine]]
        return self.textures[use.index], uvs @ linear + transform.offset


def read_materials(asset: Asset, used: Iterable[int]) -> dict[int, Material]:
    """Read the materials in `used`, decoding no picture until all are known to fit the limit."""
    document = asset.document
    materials = {index: asset.item(document.materials, index, "material") for index in used}
    uses = [_texture_uses(material) for material in materials.values()]
    colors = {base.index for base, _, _ in uses if base}
    others = {use.index for each in uses for use in each[1:] if use} - colors
    room = _Room()
    textures = _textures(asset, sorted(colors), room)
    try:
        textures |= _textures(asset, sorted(others), room)
    except SceneError as error:  # the model is worth seeing without them
        asset.warn(f"the textures of emission and transmission are left out: {error.message}")
    return {index: Material(material, textures) for index, material in materials.items()}


@dataclass(eq=False)
class _Room:
    """The pictures read so far, and how much of the limits they take."""

    pictures: dict[int, Pixels | None] = field(default_factory=dict)
    pixel_count: int = 0
    byte_count: int = 0


def _textures(asset: Asset, indices: list[int], room: _Room) -> dict[int, Texture]:
    textures = {index: asset.item(asset.document.textures, index, "texture") for index in indices}
    sources = {index: _source(texture) for index, texture in textures.items()}
    _add_pictures(asset, sorted({s for s in sources.values() if s is not None}), room)
    shared: dict[tuple[int, int | None], Texture] = {}
    loaded: dict[int, Texture] = {}
    for index, texture in textures.items():
        source = sources[index]
        if source is None:
            asset.warn(f"texture {index} has no PNG, JPEG or WebP picture, and is left out")
        elif (pixels := room.pictures.get(source)) is not None:
            made = _texture(asset, pixels, texture.sampler)
            loaded[index] = shared.setdefault((source, texture.sampler), made)
    return loaded


def _extensions(material: schema.Material) -> schema.MaterialExtensions:
    return material.extensions or schema.MaterialExtensions()


def _texture_uses(material: schema.Material) -> list[schema.TextureUse | None]:
    """Return the textures of base colour, emission and transmission, where they have an effect."""
    glass = _extensions(material).transmission
    return [
        _base_color(material)[1],
        material.emissive_texture if any(_emission(material)) else None,
        glass.transmission_texture if glass and _transmission(material) else None,
    ]


def _emission(material: schema.Material) -> tuple[float, float, float]:
    extensions = _extensions(material)
    if extensions.unlit is not None or material.emissive_factor is None:
        return 0.0, 0.0, 0.0
    strength = extensions.strength.emissive_strength if extensions.strength else 1
    red, green, blue = (min(max(c * strength, 0.0), _BRIGHTEST) for c in material.emissive_factor)
    return red, green, blue


def _transmission(material: schema.Material) -> float:
    extensions = _extensions(material)
    if extensions.unlit is not None or extensions.transmission is None:
        return 0.0
    return min(max(extensions.transmission.transmission_factor, 0.0), 1.0)


def _base_color(material: schema.Material) -> tuple[schema.Vector4, schema.TextureUse | None]:
    if material.extensions and (glossy := material.extensions.glossy):
        return glossy.diffuse_factor, glossy.diffuse_texture
    metallic = material.pbr_metallic_roughness or schema.MetallicRoughness()
    return metallic.base_color_factor, metallic.base_color_texture


def _source(texture: schema.Texture) -> int | None:
    """Prefer the plain picture, which needs no extra."""
    extensions = texture.extensions or schema.TextureExtensions()
    given = (part.source for part in (texture, extensions.webp, extensions.ktx2) if part)
    return next((source for source in given if source is not None), None)


def _texture(asset: Asset, pixels: Pixels, index: int | None) -> Texture:
    if index is None:
        return Texture(pixels)
    sampler = asset.item(asset.document.samplers, index, "sampler")
    across, down = (schema.WRAPS[w] if w else "repeat" for w in (sampler.wrap_s, sampler.wrap_t))
    min_filter = schema.MIN_FILTERS.get(sampler.min_filter, Texture.min_filter)
    return Texture(pixels, (across, down), sampler.mag_filter != schema.NEAREST, min_filter)


def _add_pictures(asset: Asset, indices: list[int], room: _Room) -> None:
    opened: dict[int, Image] = {}
    ktx2: dict[int, bytes | memoryview] = {}
    for index in indices:
        if index in room.pictures or (data := _image_bytes(asset, index)) is None:
            continue
        room.byte_count += len(data)
        limits.DATA_BYTES.check(room.byte_count, asset.location)
        if (size := ktx2_pixel_count(data)) is not None:
            room.pixel_count += size
            ktx2[index] = data
        elif image := _open(asset, index, data):
            room.pixel_count += image.width * image.height
            opened[index] = image
        limits.TEXTURE_PIXELS.check(room.pixel_count, asset.location)
    room.pictures |= {index: _decode(asset, index, opened.pop(index)) for index in list(opened)}
    room.pictures |= decode_ktx2(asset, ktx2)


def _image_bytes(asset: Asset, index: int) -> bytes | memoryview | None:
    image = asset.item(asset.document.images, index, "image")
    if image.buffer_view is not None:
        return asset.view(image.buffer_view)
    if image.uri is None:
        raise asset.error(f"image {index} has no data")
    data = asset.fetch(image.uri)
    if data is None:
        asset.warn(f"the image file {image.uri[:200]!r} is missing; put it beside the model")
    return data


def _open(asset: Asset, index: int, data: bytes | memoryview) -> Image | None:
    image = open_picture(data, ("PNG", "JPEG", "WEBP"), asset.location)
    if image is None:
        asset.warn(f"image {index} is not a PNG, JPEG or WebP picture, and is left out")
    return image


def _decode(asset: Asset, index: int, image: Image) -> Pixels | None:
    pixels = decode_picture(image)
    if pixels is None:
        asset.warn(f"image {index} is damaged, and is left out")
    return pixels
