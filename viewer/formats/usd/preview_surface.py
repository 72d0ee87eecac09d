"""A mesh's material, written as a network of UsdPreviewSurface shaders.

USD has one opacity for both coverage and glass, and no unlit surface: that is black, and glows.
"""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from viewer.arrays import Floats
from viewer.formats.usd.syntax import Prim, value
from viewer.geometry.primitives import Mesh, textures_of

Shaders: TypeAlias = dict[str, list[str]]  # properties by name; a path starts at the material
_GLASS = 0.85  # what full transmission takes from the opacity; at 1 nothing would be left to see


def needs_material(mesh: Mesh) -> bool:
    """Say whether there is more to its look than its display colour."""
    effects = (mesh.blended, mesh.unlit, any(mesh.emission), mesh.transmission > 0)
    return mesh.texture is not None or mesh.alpha_cutoff is not None or any(effects)


def opacity_of(mesh: Mesh) -> float:
    """Return the opacity, apart from textures and vertex colours."""
    glass = 0 if "transmission" in textures_of(mesh) else mesh.transmission
    return mesh.opacity * (1 - _GLASS * glass)


def uv_primvars(mesh: Mesh) -> dict[str, Floats]:
    """Return the (V, 2) texture coordinates to write, by name."""
    primvars = {} if mesh.uvs is None else {"st": mesh.uvs}
    return primvars | {_primvar(mesh, name): uvs for name, (_, uvs) in textures_of(mesh).items()}


def preview_shaders(mesh: Mesh, color: Floats, files: dict[str, str]) -> Shaders:
    """Take the shape's linear colour, and the file of each of `textures_of(mesh)`."""
    surface = ['uniform token info:id = "UsdPreviewSurface"']
    shaders = {"Surface": surface}
    if "base" in files:
        shaders |= _picture(mesh, "base", files, np.append(color, opacity_of(mesh)))
        paint = "</Picture.outputs:rgb>"
    else:
        shaders["Color"] = _reader("float3", "displayColor")
        paint = "</Color.outputs:result>"
    if mesh.unlit:
        surface += [
            "color3f inputs:diffuseColor = (0, 0, 0)",
            f"color3f inputs:emissiveColor.connect = {paint}",
            "float inputs:ior = 1",
        ]
    else:
        surface.append(f"color3f inputs:diffuseColor.connect = {paint}")
        if "emission" in files:
            shaders |= _picture(mesh, "emission", files, (*mesh.emission, 1))
            surface.append("color3f inputs:emissiveColor.connect = </EmissionPicture.outputs:rgb>")
        elif any(mesh.emission):
            surface.append(f"color3f inputs:emissiveColor = {value(np.array(mesh.emission))}")
    _add_opacity(shaders, mesh, files)
    surface.append("token outputs:surface")
    return shaders


def add_shaders(material: Prim, path: str, shaders: Shaders) -> None:
    material.properties = [f"token outputs:surface.connect = <{path}/Surface.outputs:surface>"]
    for name, lines in shaders.items():
        material.child("Shader", name).properties = [s.replace("</", f"<{path}/") for s in lines]


def _add_opacity(shaders: Shaders, mesh: Mesh, files: dict[str, str]) -> None:
    surface, has_alpha = shaders["Surface"], mesh.blended or mesh.alpha_cutoff is not None
    if "transmission" in files:
        scale = np.full(4, -_GLASS * mesh.transmission * mesh.opacity)
        shaders |= _picture(mesh, "transmission", files, scale)
        shaders["TransmissionPicture"].append(
            f"float4 inputs:bias = {value(np.full(4, mesh.opacity))}"
        )
        surface.append("float inputs:opacity.connect = </TransmissionPicture.outputs:r>")
    elif has_alpha and "base" in files:
        surface.append("float inputs:opacity.connect = </Picture.outputs:a>")
    elif has_alpha and mesh.colors is not None:
        shaders["Opacity"] = _reader("float", "displayOpacity")
        surface.append("float inputs:opacity.connect = </Opacity.outputs:result>")
    elif has_alpha or mesh.transmission > 0:
        surface.append(f"float inputs:opacity = {opacity_of(mesh):.9g}")
    if mesh.alpha_cutoff is not None and not (mesh.blended or "transmission" in files):
        surface.append(f"float inputs:opacityThreshold = {mesh.alpha_cutoff:.9g}")


def _picture(mesh: Mesh, name: str, files: dict[str, str], scale: ArrayLike) -> Shaders:
    prefix, wrap = "" if name == "base" else name.title(), textures_of(mesh)[name][0].wrap
    picture = [
        'uniform token info:id = "UsdUVTexture"',
        f"asset inputs:file = @./{files[name]}@",
        f'token inputs:sourceColorSpace = "{"raw" if name == "transmission" else "sRGB"}"',
        f"float4 inputs:scale = {value(np.asarray(scale, float))}",
        f'token inputs:wrapS = "{wrap[0]}"',
        f'token inputs:wrapT = "{wrap[1]}"',
        f"float2 inputs:st.connect = </{prefix}Coordinates.outputs:result>",
        "float3 outputs:rgb",
        "float outputs:r",
        "float outputs:a",
    ]
    coordinates = _reader("float2", _primvar(mesh, name))
    return {f"{prefix}Picture": picture, f"{prefix}Coordinates": coordinates}


def _primvar(mesh: Mesh, name: str) -> str:
    shared = mesh.uvs is not None and np.array_equal(textures_of(mesh)[name][1], mesh.uvs)
    return "st" if shared else f"st_{name}"


def _reader(kind: str, primvar: str) -> list[str]:
    return [
        f'uniform token info:id = "UsdPrimvarReader_{kind}"',
        f'string inputs:varname = "{primvar}"',
        f"{kind} outputs:result",
    ]
