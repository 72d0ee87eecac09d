"""How a mesh's surface is painted, as material.glsl reads it, and its textures on the GPU."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import moderngl
import numpy as np

from viewer.arrays import Floats
from viewer.geometry.primitives import Mesh, Texture, textures_of
from viewer.render.gl.device import Device

_SRGB8_ALPHA8 = 0x8C43
_least_alphas: WeakKeyDictionary[Texture, float] = WeakKeyDictionary()


class Map(NamedTuple):
    """One use of a texture."""

    name: str  # in the shaders, of `NAME_MAP`, `u_name_map` and `in_name_uv`
    texture: Texture
    srgb: bool


class Material(NamedTuple):
    """What meshes must share to be drawn together. It leaves out what would change no pixel."""

    maps: tuple[Map, ...]
    cutoff: float | None  # of the alpha of vertex and texture
    blended: bool
    opacity: float
    transmission: float
    emission: tuple[float, float, float]
    unlit: bool
    two_sided: bool

    @property
    def clear(self) -> bool:
        """Whether what is behind it can show through."""
        return self.blended or self.transmission > 0

    @property
    def opaque(self) -> bool:
        """Whether it hides what is behind it everywhere."""
        return not self.clear and self.cutoff is None

    def defines(self, as_solid: bool) -> tuple[str, ...]:
        """Return the shaders' variant. `as_solid` cuts out what is clear, and blends nothing."""
        wanted = {
            "CUTOUT": self._cutoff(as_solid) is not None,
            "CLEAR": self.clear and not as_solid,
            "BLENDED": self.blended and not as_solid,
            "EMISSIVE": any(self.emission),
            "UNLIT": self.unlit,
        }
        maps = (f"{each.name.upper()}_MAP" for each in self.maps)
        return (*maps, *(name for name in wanted if wanted[name]))

    def uniforms(self, device: Device, as_solid: bool) -> dict[str, object]:
        """Return the variant's uniforms. Meshes share textures, which `device` keeps by `Map`."""
        uniforms: dict[str, object] = {
            "u_alpha_cutoff": self._cutoff(as_solid),
            "u_opacity": self.opacity,
            "u_transmission": self.transmission,
            "u_emission": self.emission,
        }
        for each in self.maps:
            texture = device.keep(each, partial(_upload, device.ctx, each))
            uniforms[f"u_{each.name}_map"] = texture
        return uniforms

    def _cutoff(self, as_solid: bool) -> float | None:
        if as_solid and self.blended:
            return max(self.cutoff or 0, 0.5 if self.opacity > 0 else 2)
        return self.cutoff


def material_of(mesh: Mesh) -> Material:
    textures = textures_of(mesh).items()
    maps = tuple(Map(name, texture, name != "transmission") for name, (texture, _) in textures)
    cutoff = None if mesh.alpha_cutoff is None else mesh.alpha_cutoff / max(mesh.opacity, 1e-6)
    least = _least_alpha(mesh) if mesh.blended or cutoff is not None else 1.0
    blended = mesh.blended and least * mesh.opacity < 1
    return Material(
        maps,
        cutoff if cutoff is not None and least < cutoff else None,
        blended,
        float(mesh.opacity) if blended else 1.0,
        float(mesh.transmission),
        mesh.emission,
        mesh.unlit,
        mesh.two_sided,
    )


def texture_coordinates(mesh: Mesh, use: Map) -> Floats:
    """Return the (V, 2) places of a mesh's vertices in one of its material's uploaded textures."""
    # moderngl cannot mirror, so a mirrored texture holds the picture and its reflection.
    uvs = textures_of(mesh)[use.name][1]
    return np.asarray(uvs / [1 + (wrap == "mirror") for wrap in use.texture.wrap])


def _least_alpha(mesh: Mesh) -> float:
    least = 1.0 if mesh.colors is None else float(mesh.colors[:, 3].min())
    if mesh.texture is None or mesh.uvs is None:
        return least
    if mesh.texture not in _least_alphas:
        _least_alphas[mesh.texture] = float(mesh.texture.pixels[..., 3].min()) / 255
    return least * _least_alphas[mesh.texture]


def _upload(ctx: moderngl.Context, use: Map) -> moderngl.Texture:
    """Put a texture on the GPU, subsampled if it is larger than the driver allows."""
    texture, pixels = use.texture, use.texture.pixels
    for axis, wrap in zip((1, 0), texture.wrap, strict=True):
        if wrap == "mirror":
            pixels = np.concatenate([pixels, np.flip(pixels, axis)], axis)
    step = -(-max(pixels.shape[:2]) // ctx.info["GL_MAX_TEXTURE_SIZE"])
    pixels = np.ascontiguousarray(pixels[::step, ::step])
    # OpenGL decodes an sRGB texture before it mixes texels, both to filter and to make mipmaps.
    encoding = _SRGB8_ALPHA8 if use.srgb else None
    uploaded = ctx.texture((pixels.shape[1], pixels.shape[0]), 4, pixels, internal_format=encoding)
    if "mipmap" in texture.min_filter:
        uploaded.build_mipmaps()
    magnify = moderngl.LINEAR if texture.smooth else moderngl.NEAREST
    uploaded.filter = (getattr(moderngl, texture.min_filter.upper()), magnify)
    uploaded.repeat_x, uploaded.repeat_y = (wrap != "clamp" for wrap in texture.wrap)
    return uploaded
