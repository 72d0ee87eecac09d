"""A glTF material, reduced to its base colour and that colour's texture."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from viewer import limits
from viewer.arrays import Floats, Pixels
from viewer.formats.gltf import schema
from viewer.formats.gltf.asset import Asset
from viewer.formats.gltf.compression.ktx2 import decode_ktx2, ktx2_pixel_count
from viewer.formats.pictures import decode_picture, open_picture
from viewer.geometry.primitives import Texture

if TYPE_CHECKING:
    from PIL.Image import Image


@dataclass(frozen=True, eq=False)
class Material:
    """How a primitive is coloured."""

    color: Floats  # (3,) linear
    alpha_cutoff: float | None
    two_sided: bool
    texture: Texture | None
    uv_set: int
    uv_matrix: Floats  # (3, 2): takes (u, v, 1) to the texture's coordinates


def read_materials(asset: Asset, used: Iterable[int]) -> dict[int, Material]:
    """Read the materials in `used`, decoding no picture until all are known to fit the limit."""
    document = asset.document
    materials = {index: asset.item(document.materials, index, "material") for index in used}
    uses = [use for material in materials.values() if (use := _base_color(material)[1])]
    textures = {use.index: asset.item(document.textures, use.index, "texture") for use in uses}
    sources = {index: _source(texture) for index, texture in textures.items()}
    pictures = _pictures(asset, sorted({s for s in sources.values() if s is not None}))
    shared: dict[tuple[int, int | None], Texture] = {}
    loaded: dict[int, Texture] = {}
    for index, texture in textures.items():
        source = sources[index]
        if source is None:
            asset.warn(f"texture {index} has no PNG, JPEG or WebP picture, and is left out")
        elif source in pictures:
            made = _texture(asset, pictures[source], texture.sampler)
            loaded[index] = shared.setdefault((source, texture.sampler), made)
    return {index: _material(asset, material, loaded) for index, material in materials.items()}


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


def _material(asset: Asset, material: schema.Material, textures: dict[int, Texture]) -> Material:
    factor, use = _base_color(material)
    cutoff = None
    if material.alpha_mode == "MASK":
        cutoff = material.alpha_cutoff / max(factor[3], 1e-6)
    elif material.alpha_mode == "BLEND":
        asset.warn("blended materials are drawn solid, with holes where their texture is clear")
        cutoff = 0.5 if factor[3] > 0 else 2.0
    transform = (use and use.extensions and use.extensions.transform) or schema.TextureTransform()
    uv_set = use.tex_coord if use else 0
    sine, cosine = math.sin(transform.rotation), math.cos(transform.rotation)
    linear = np.diag(transform.scale) @ [[cosine, -sine], [sine, cosine]]
    return Material(
        color=np.clip(factor[:3], 0.0, 1.0),
        alpha_cutoff=cutoff,
        two_sided=material.double_sided,
        texture=textures.get(use.index) if use else None,
        uv_set=uv_set if transform.tex_coord is None else transform.tex_coord,
        uv_matrix=np.vstack([linear, transform.offset]),
    )


def _texture(asset: Asset, pixels: Pixels, index: int | None) -> Texture:
    if index is None:
        return Texture(pixels)
    sampler = asset.item(asset.document.samplers, index, "sampler")
    across, down = (schema.WRAPS[w] if w else "repeat" for w in (sampler.wrap_s, sampler.wrap_t))
    return Texture(pixels, (across, down), smooth=sampler.mag_filter != schema.NEAREST)


def _pictures(asset: Asset, indices: list[int]) -> dict[int, Pixels]:
    opened: dict[int, Image] = {}
    ktx2: dict[int, bytes | memoryview] = {}
    pixel_count = byte_count = 0
    for index in indices:
        if (data := _image_bytes(asset, index)) is None:
            continue
        byte_count += len(data)
        limits.DATA_BYTES.check(byte_count, asset.location)
        if (size := ktx2_pixel_count(data)) is not None:
            pixel_count += size
            ktx2[index] = data
        elif image := _open(asset, index, data):
            pixel_count += image.width * image.height
            opened[index] = image
        limits.TEXTURE_PIXELS.check(pixel_count, asset.location)
    decoded = {index: _decode(asset, index, opened.pop(index)) for index in list(opened)}
    decoded |= decode_ktx2(asset, ktx2)
    return {index: pixels for index, pixels in decoded.items() if pixels is not None}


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
