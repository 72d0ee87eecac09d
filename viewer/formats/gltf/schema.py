"""The part of glTF's JSON that Blobby reads and writes. Other properties are passed over."""

from __future__ import annotations

from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
from msgspec import Meta, Raw, Struct, field

from viewer.geometry.primitives import MinFilter, Wrap

Index: TypeAlias = Annotated[int, Meta(ge=0, le=2**53)]
Count: TypeAlias = Annotated[int, Meta(ge=1, le=2**53)]
Number: TypeAlias = Annotated[float, Meta(ge=-3.5e38, le=3.5e38)]  # float32's range
Vector2: TypeAlias = tuple[Number, Number]
Vector3: TypeAlias = tuple[Number, Number, Number]
Vector4: TypeAlias = tuple[Number, Number, Number, Number]
Matrix: TypeAlias = Annotated[tuple[Number, ...], Meta(min_length=16, max_length=16)]

COMPONENT_TYPES = {5120: "<i1", 5121: "<u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
COMPONENT_CODES = {np.dtype(name): code for code, name in COMPONENT_TYPES.items()}
COMPONENTS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT2": 4, "MAT3": 9, "MAT4": 16}
WRAPS: dict[int, Wrap] = {10497: "repeat", 33071: "clamp", 33648: "mirror"}
NEAREST, LINEAR = 9728, 9729
MIN_FILTERS: dict[int | None, MinFilter] = {
    NEAREST: "nearest",
    LINEAR: "linear",
    9984: "nearest_mipmap_nearest",
    9985: "linear_mipmap_nearest",
    9986: "nearest_mipmap_linear",
    9987: "linear_mipmap_linear",
}
POINTS, LINES, LINE_LOOP, LINE_STRIP, TRIANGLES, TRIANGLE_STRIP, TRIANGLE_FAN = range(7)
_NO_JSON = Raw(b"{}")


class Part(Struct, rename="camel", omit_defaults=True, gc=False):
    """A JSON object. None can refer to itself, so the garbage collector need not track them."""


class Header(Part):
    version: str
    min_version: str | None = None
    generator: str | None = None


class Buffer(Part):
    byte_length: Index
    uri: str | None = None


class Meshopt(Part):
    buffer: Index
    byte_length: Index
    byte_stride: Count
    count: Index
    mode: Literal["ATTRIBUTES", "TRIANGLES", "INDICES"]
    byte_offset: Index = 0
    filter: Literal["NONE", "OCTAHEDRAL", "QUATERNION", "EXPONENTIAL", "COLOR"] = "NONE"


class BufferViewExtensions(Part):
    meshopt: Meshopt | None = field(name="KHR_meshopt_compression", default=None)
    older_meshopt: Meshopt | None = field(name="EXT_meshopt_compression", default=None)


class BufferView(Part):
    buffer: Index
    byte_length: Index
    byte_offset: Index = 0
    byte_stride: Index = 0  # 0 is tightly packed
    target: int | None = None
    extensions: BufferViewExtensions | None = None

    @property
    def meshopt(self) -> Meshopt | None:
        extensions = self.extensions
        return (extensions.meshopt or extensions.older_meshopt) if extensions else None


class SparseIndices(Part):
    buffer_view: Index
    component_type: Literal[5121, 5123, 5125]
    byte_offset: Index = 0


class SparseValues(Part):
    buffer_view: Index
    byte_offset: Index = 0


class Sparse(Part):
    count: Count
    indices: SparseIndices
    values: SparseValues


class Accessor(Part):
    component_type: int
    count: Index
    type: str
    buffer_view: Index | None = None
    byte_offset: Index = 0
    normalized: bool = False
    sparse: Sparse | None = None
    min: tuple[float | None, ...] | None = None  # never read, and some exporters write nulls
    max: tuple[float | None, ...] | None = None


class Image(Part):
    uri: str | None = None
    buffer_view: Index | None = None
    mime_type: str | None = None


class Sampler(Part):
    mag_filter: int = LINEAR
    wrap_s: Literal[10497, 33071, 33648] | None = None
    wrap_t: Literal[10497, 33071, 33648] | None = None
    min_filter: int | None = None


class ImageSource(Part):
    source: Index | None = None


class TextureExtensions(Part):
    webp: ImageSource | None = field(name="EXT_texture_webp", default=None)
    ktx2: ImageSource | None = field(name="KHR_texture_basisu", default=None)


class Texture(Part):
    source: Index | None = None
    sampler: Index | None = None
    extensions: TextureExtensions | None = None


class TextureTransform(Part):
    offset: Vector2 = (0, 0)
    rotation: Number = 0  # radians
    scale: Vector2 = (1, 1)
    tex_coord: Index | None = None


class TextureUseExtensions(Part):
    transform: TextureTransform | None = field(name="KHR_texture_transform", default=None)


class TextureUse(Part):
    index: Index
    tex_coord: Index = 0
    extensions: TextureUseExtensions | None = None


class MetallicRoughness(Part):
    base_color_factor: Vector4 = (1, 1, 1, 1)  # linear
    base_color_texture: TextureUse | None = None
    metallic_factor: float = 1
    roughness_factor: float = 1


class SpecularGlossiness(Part):
    diffuse_factor: Vector4 = (1, 1, 1, 1)  # linear
    diffuse_texture: TextureUse | None = None


class Unlit(Part):
    pass


class EmissiveStrength(Part):
    emissive_strength: Number = 1


class Transmission(Part):
    transmission_factor: Number = 0
    transmission_texture: TextureUse | None = None


class MaterialExtensions(Part):
    unlit: Unlit | None = field(name="KHR_materials_unlit", default=None)
    strength: EmissiveStrength | None = field(name="KHR_materials_emissive_strength", default=None)
    transmission: Transmission | None = field(name="KHR_materials_transmission", default=None)
    glossy: SpecularGlossiness | None = field(
        name="KHR_materials_pbrSpecularGlossiness", default=None
    )


class Material(Part):
    pbr_metallic_roughness: MetallicRoughness | None = None
    alpha_mode: Literal["OPAQUE", "MASK", "BLEND"] = "OPAQUE"
    alpha_cutoff: Number = 0.5
    double_sided: bool = False
    emissive_factor: Vector3 | None = None  # linear
    emissive_texture: TextureUse | None = None
    extensions: MaterialExtensions | None = None


class Draco(Part):
    buffer_view: Index
    attributes: dict[str, Index]  # each one's id in the stream


class PrimitiveExtensions(Part):
    draco: Draco | None = field(name="KHR_draco_mesh_compression", default=None)


class Primitive(Part):
    attributes: dict[str, Index]
    indices: Index | None = None
    material: Index | None = None
    mode: Annotated[int, Meta(ge=POINTS, le=TRIANGLE_FAN)] = TRIANGLES
    targets: tuple[dict[str, Index], ...] = ()
    extensions: PrimitiveExtensions | None = None


class Mesh(Part):
    primitives: tuple[Primitive, ...]
    name: str | None = None
    weights: tuple[Number, ...] = ()
    extras: Any = None  # by a convention that the specification notes, it holds `targetNames`


class Skin(Part):
    joints: Annotated[tuple[Index, ...], Meta(min_length=1)]
    inverse_bind_matrices: Index | None = None


class Perspective(Part):
    yfov: Number  # radians
    znear: Number
    zfar: Number | None = None


class Orthographic(Part):
    xmag: Number  # half the width
    ymag: Number
    znear: Number
    zfar: Number


class Camera(Part):
    type: Literal["perspective", "orthographic"]
    perspective: Perspective | None = None
    orthographic: Orthographic | None = None


class Instancing(Part):
    attributes: dict[str, Index]


class Visibility(Part):
    visible: bool = True


class NodeExtensions(Part):
    instancing: Instancing | None = field(name="EXT_mesh_gpu_instancing", default=None)
    visibility: Visibility | None = field(name="KHR_node_visibility", default=None)


class Node(Part):
    name: str | None = None
    children: tuple[Index, ...] = ()
    matrix: Matrix | None = None  # column vectors by columns, which is row vectors by rows
    translation: Vector3 | None = None
    rotation: Vector4 | None = None
    scale: Vector3 | None = None
    mesh: Index | None = None
    skin: Index | None = None
    camera: Index | None = None
    weights: tuple[Number, ...] = ()
    extensions: NodeExtensions | None = None


class Scene(Part):
    nodes: tuple[Index, ...] = ()


class Pointer(Part):
    pointer: str  # a JSON pointer to what is animated


class TargetExtensions(Part):
    pointer: Pointer | None = field(name="KHR_animation_pointer", default=None)


class Target(Part):
    path: str
    node: Index | None = None
    extensions: TargetExtensions | None = None


class Channel(Part):
    sampler: Index
    target: Target


class AnimationSampler(Part):
    input: Index
    output: Index
    interpolation: Literal["LINEAR", "STEP", "CUBICSPLINE"] = "LINEAR"


class Animation(Part):
    channels: tuple[Channel, ...]
    samplers: tuple[AnimationSampler, ...]
    name: str | None = None


class Preamble(Part):
    """What must be known before the rest can be understood."""

    asset: Header
    extensions_required: tuple[str, ...] = ()


class Document(Preamble):
    extensions_used: tuple[str, ...] = ()
    scene: Index | None = None
    scenes: list[Scene] = field(default_factory=list)
    nodes: list[Node] = field(default_factory=list)
    meshes: list[Mesh] = field(default_factory=list)
    skins: list[Skin] = field(default_factory=list)
    cameras: list[Camera] = field(default_factory=list)
    animations: list[Animation] = field(default_factory=list)
    materials: list[Material] = field(default_factory=list)
    textures: list[Texture] = field(default_factory=list)
    samplers: list[Sampler] = field(default_factory=list)
    images: list[Image] = field(default_factory=list)
    accessors: list[Accessor] = field(default_factory=list)
    buffer_views: list[BufferView] = field(default_factory=list)
    buffers: list[Buffer] = field(default_factory=list)
    extensions: Raw = _NO_JSON  # parsed only where one is read
