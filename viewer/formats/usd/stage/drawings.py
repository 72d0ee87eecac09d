"""What a prim draws: its outline, primvars, materials and skin, put together."""

from __future__ import annotations

import hashlib
import pickle
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pxr import Usd, UsdGeom, UsdShade

from viewer import limits
from viewer.anim.channel import Channel
from viewer.anim.curve import Curve
from viewer.arrays import Floats, Ints
from viewer.formats.mending import Damage
from viewer.formats.usd.content import Drawing
from viewer.formats.usd.stage import outlines
from viewer.formats.usd.stage.materials import Material, Materials
from viewer.formats.usd.stage.notes import Notes
from viewer.formats.usd.stage.outlines import Phase
from viewer.formats.usd.stage.skinning import Binding, Morphs, Skeletons
from viewer.formats.usd.stage.surfaces import Outline, Part, Surface, Varying, build_meshes
from viewer.formats.usd.stage.values import EARLIEST, Keys, Sampler, floats, integers
from viewer.geometry.gamma import to_srgb
from viewer.geometry.primitives import Mesh
from viewer.xform.matrix import scaling

_TEXTURE_OF = {"uvs": "texture", "emission_uvs": "emission_texture"}
_WHITE = (1.0, 1.0, 1.0)


@dataclass(frozen=True, eq=False)
class _Paint:
    """A material as it shows on one prim."""

    color: tuple[Channel, ...] | None  # sRGB
    attributes: dict[str, Varying]  # by the field of a Mesh
    style: dict[str, Any]  # its other fields


class Drawings:
    """Prims with equal geometry, such as instances, get the same meshes, and so draw together."""

    def __init__(
        self, materials: Materials, skeletons: Skeletons, sampler: Sampler, notes: Notes
    ) -> None:
        self._materials, self._skeletons = materials, skeletons
        self._sampler, self._notes = sampler, notes
        self._built: dict[bytes, list[Mesh | None]] = {}  # by the digest of a surface
        self._styled: dict[tuple[object, ...], Mesh] = {}
        self._instanced: dict[tuple[object, ...], list[Drawing]] = {}
        self._vertices = 0  # counting every use of a mesh

    def of(self, prim: Usd.Prim, damage: Damage) -> list[Drawing]:
        material, binding = self._materials.bound_to(prim), self._skeletons.binding(prim)
        numbers, built = self._sampler.numbers, len(self._built)
        if binding is None and prim.IsInstanceProxy():
            key = (material, *self._sources(prim))
            if key not in self._instanced:
                self._instanced[key] = self._read(prim, material, None, damage)
            drawings = self._instanced[key]
        else:
            drawings = self._read(prim, material, binding, damage)
        meshes = [d.geometry for d in drawings if isinstance(d.geometry, Mesh)]
        if meshes and len(self._built) == built:  # they were there already
            self._sampler.numbers = numbers
        self._vertices += sum(max(len(mesh.positions), len(mesh.indices)) for mesh in meshes)
        limits.DRAWN_VERTICES.check(self._vertices)
        return drawings

    def _sources(self, prim: Usd.Prim) -> Iterator[object]:
        """Yield all that can tell a prim apart from its like in another instance."""
        yield prim.GetPrimInPrototype().GetPath()
        for subset in UsdShade.MaterialBindingAPI(prim).GetMaterialBindSubsets():
            yield self._materials.bound_to(subset.GetPrim())
        for primvar in UsdGeom.PrimvarsAPI(prim).FindPrimvarsWithInheritance():
            owner = primvar.GetAttr().GetPrim()
            yield (owner.GetPrimInPrototype() or owner).GetPath()

    def _read(
        self, prim: Usd.Prim, material: Material, binding: Binding | None, damage: Damage
    ) -> list[Drawing]:
        if binding is None and (solid := outlines.plain_solid(prim, self._sampler)):
            paint = self._paint(prim, material, None)
            if not paint.style:
                return [Drawing(solid[0], scaling([solid[1]] * 3), paint.color)]
        drawings = []
        for phase in outlines.phases(prim, self._sampler, self._notes):
            drawings += self._of_phase(prim, phase, material, binding, damage)
        return drawings

    def _of_phase(
        self,
        prim: Usd.Prim,
        phase: Phase,
        material: Material,
        binding: Binding | None,
        damage: Damage,
    ) -> list[Drawing]:
        outline, count = phase.outline, phase.outline.points.shape[1]
        groups = self._face_groups(prim, phase, material)
        paints = [self._paint(prim, own, phase) for own in groups]
        parts = [Part(f, p.attributes) for f, p in zip(groups.values(), paints, strict=True)]
        skin, joints = self._skeletons.skin(binding, outline, damage) if binding else (None, ())
        morphs = self._skeletons.morphs(binding, count)
        if len(phase.frames) > 1:
            outline, morphs = self._by_frame(phase, morphs)
        normals = self._normals(prim, phase) if outline.width == 3 else None
        surface = Surface(outline, normals, parts, skin, morphs.offsets, morphs.normal_offsets)
        # Few files say, and USD's own viewer draws both sides.
        sides = UsdGeom.Gprim(prim).GetDoubleSidedAttr()
        two_sided = not sides.HasAuthoredValue() or bool(sides.Get())
        drawings = []
        for mesh, paint in zip(self._meshes(prim.GetName(), surface), paints, strict=True):
            if mesh is not None:
                style: dict[str, Any] = {**paint.style, "two_sided": two_sided}
                styled = self._styled.setdefault((mesh, *style.items()), replace(mesh, **style))
                drawings.append(
                    Drawing(styled, None, paint.color, joints, morphs.weights, phase.visibility)
                )
        return drawings

    def _by_frame(self, phase: Phase, morphs: Morphs) -> tuple[Outline, Morphs]:
        """Moving points take in their blend shapes, and have one weight: an index into them."""
        frames, points = phase.frames, phase.outline.points
        if morphs.weights:
            curves = [w if isinstance(w, Curve) else Curve(frames[:1], [w]) for w in morphs.weights]
            frames = np.unique(np.concatenate([frames, *(curve.frames for curve in curves)]))
            self._sampler.count(len(frames) * points[0].size)
            places = np.interp(frames, phase.frames, np.arange(len(points)))
            before = np.minimum(places.astype(int), len(points) - 2)
            steps = (places - before)[:, None, None] * np.diff(points, axis=0)[before]
            weights = np.array([curve.sample(frames) for curve in curves])
            points = points[before] + steps + np.einsum("mt,mpi->tpi", weights, morphs.offsets)
        index = Curve(frames, np.arange(len(frames)), "linear")
        return replace(phase.outline, points=points), Morphs(morphs.offsets[:0], None, (index,))

    def _meshes(self, name: str, surface: Surface) -> list[Mesh | None]:
        digest = hashlib.sha256(pickle.dumps(surface, pickle.HIGHEST_PROTOCOL)).digest()
        if digest not in self._built:
            self._built[digest] = build_meshes(name, surface)
        return self._built[digest]

    def _face_groups(
        self, prim: Usd.Prim, phase: Phase, material: Material
    ) -> dict[Material, Ints | None]:
        """Return the faces that each material covers; None is all."""
        subsets = UsdShade.MaterialBindingAPI(prim).GetMaterialBindSubsets()
        if not subsets or prim.GetTypeName() != "Mesh":
            return {material: None}
        numbers, owners = {material: 0}, np.zeros(len(phase.outline.sizes), np.int64)
        for subset in subsets:
            faces = integers(subset.GetIndicesAttr(), phase.code)
            own = numbers.setdefault(self._materials.bound_to(subset.GetPrim()), len(numbers))
            owners[faces[(faces >= 0) & (faces < len(owners))]] = own
        groups = {own: np.flatnonzero(owners == number) for own, number in numbers.items()}
        return {own: faces for own, faces in groups.items() if len(faces)}

    def _normals(self, prim: Usd.Prim, phase: Phase) -> Varying | None:
        primvar = UsdGeom.PrimvarsAPI(prim).GetPrimvar("normals")
        if primvar and primvar.HasAuthoredValue():
            normals = self._varying(primvar, 3, phase)
        elif mesh := UsdGeom.Mesh(prim):
            layout = mesh.GetNormalsInterpolation()
            normals = self._per_corner(mesh.GetNormalsAttr(), None, layout, 3, phase)
        else:
            normals = None
        return normals if normals and normals.values.any() else None

    def _paint(self, prim: Usd.Prim, material: Material, phase: Phase | None) -> _Paint:
        """Without a phase, primvars that vary over the prim are passed over."""
        attributes, style = {}, dict(material.style)
        for name, mapping in material.mappings.items():
            primvar = _primvar(prim, mapping.primvar)
            if phase and primvar and (st := self._varying(primvar, 2, phase)):
                attributes[name] = Varying(
                    st.values @ mapping.matrix[:2] + mapping.matrix[2], st.rows
                )
            else:
                del style[_TEXTURE_OF[name]]
                style.pop("emission" if name == "emission_uvs" else "alpha_cutoff", None)
                self._notes.add("textures with no coordinates are left out", prim.GetPath())
        keys, tints = self._constant_or_varying(prim, material.color_primvar, 3, phase)
        level, alphas = self._constant_or_varying(prim, material.opacity_primvar, 1, phase)
        keys = None if tints else keys or material.color
        color = keys.holding(to_srgb(np.nan_to_num(keys.values))).channels() if keys else None
        if level and level.values[0, 0] < 1:
            style["opacity"] = max(float(level.values[0, 0]), 0.0)
        if level and np.ptp(level.values):
            self._notes.add("a changing opacity keeps its first value", prim.GetPath())
        see_through = "opacity" in style or (alphas and alphas.values.min() < 1)
        if see_through and "alpha_cutoff" not in style:
            style["blended"] = True
        if phase and (tints or alphas):
            rgba = np.ones((len(phase.outline.corners), 4))
            for part, given in ((np.s_[:, :3], tints), (np.s_[:, 3:], alphas)):
                rgba[part] = given.values[given.rows].clip(0, 1) if given else 1
            attributes["colors"] = Varying(rgba, np.arange(len(rgba)))
        return _Paint(_WHITE if tints else color, attributes, style)

    def _constant_or_varying(
        self, prim: Usd.Prim, name: str | None, width: int, phase: Phase | None
    ) -> tuple[Keys | None, Varying | None]:
        """Return the keys of a primvar that has one value for the prim, or else its many."""
        primvar = _primvar(prim, name) if name else None
        first = _rows(primvar.GetAttr(), width, EARLIEST) if primvar else None
        if primvar is None or first is None or not len(first):
            return None, None
        if primvar.GetInterpolation() != "constant" and len(first) > 1:
            return None, self._varying(primvar, width, phase) if phase else None
        codes = self._sampler.codes([primvar.GetAttr()])
        self._sampler.count(len(codes) * width)
        row = min(integers(primvar.GetIndicesAttr())[:1].max(initial=0), len(first) - 1)
        samples = (_rows(primvar.GetAttr(), width, code) for code in codes)
        values = [first[row] if s is None or len(s) <= row else s[row] for s in samples]
        held = np.zeros(len(codes), np.bool_)
        return Keys(self._sampler.frames(codes), np.array(values), held), None

    def _varying(self, primvar: UsdGeom.Primvar, width: int, phase: Phase) -> Varying | None:
        attribute = primvar.GetAttr()
        if primvar.GetPrimvarName() != "normals" and attribute.GetNumTimeSamples() > 1:
            message = "changing texture coordinates and vertex colours keep their first values"
            self._notes.add(message, attribute.GetPrimPath())
        indices = integers(primvar.GetIndicesAttr(), phase.code) if primvar.IsIndexed() else None
        return self._per_corner(attribute, indices, primvar.GetInterpolation(), width, phase)

    def _per_corner(
        self, attribute: Usd.Attribute, indices: Ints | None, layout: str, width: int, phase: Phase
    ) -> Varying | None:
        values = _rows(attribute, width, phase.code)
        if values is None or not len(values):
            return None
        self._sampler.count(values.size)
        rows, count = _layout(phase.outline, layout)
        indices = np.arange(len(values)) if indices is None else indices
        sound = len(indices) == count or (layout == "constant" and len(indices))
        if not (sound and 0 <= indices.min() <= indices.max() < len(values)):
            self._notes.add("primvars of the wrong length are left out", attribute.GetPath())
            return None
        if not np.isfinite(values).all():
            self._notes.add("primvars that hold NaN or infinity are left out", attribute.GetPath())
            return None
        return Varying(values, indices[rows])


def _primvar(prim: Usd.Prim, name: str) -> UsdGeom.Primvar | None:
    primvar = UsdGeom.PrimvarsAPI(prim).FindPrimvarWithInheritance(name)
    return primvar if primvar and primvar.HasAuthoredValue() else None


def _rows(attribute: Usd.Attribute, width: int, code: Any) -> Floats | None:
    """Return (N, width) values. Houdini gives texture coordinates a third, and colours a fourth."""
    stored = np.shape(attribute.GetTypeName().scalarType.defaultValue)
    values = floats(attribute, (-1, *stored) if (*stored, 1)[0] >= width else (-1, width), code)
    if values is None or not len(values):
        return None
    return values.reshape(len(values), -1)[:, :width]


def _layout(outline: Outline, interpolation: str) -> tuple[Ints, int]:
    """Return the element of a primvar that each corner takes, and how many it must have."""
    if interpolation == "constant":
        return np.zeros(len(outline.corners), np.int64), 1
    if interpolation == "uniform":
        return outline.faces, len(outline.sizes)
    if interpolation == "faceVarying" and outline.width == 3:
        return np.arange(len(outline.corners)), len(outline.corners)
    return outline.corners, outline.points.shape[1]
