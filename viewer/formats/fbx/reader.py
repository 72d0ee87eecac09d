"""An .fbx file as a scene of ordinary objects."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from viewer import limits
from viewer.errors import located
from viewer.formats.fbx import cameras
from viewer.formats.fbx.deformers import read_binding
from viewer.formats.fbx.document import Document, Element
from viewer.formats.fbx.hierarchy import Tree, read_tree, visibilities
from viewer.formats.fbx.materials import Materials
from viewer.formats.fbx.meshes import Part, Surface
from viewer.formats.fbx.polygons import read_polygons
from viewer.formats.fbx.poses import Poses
from viewer.formats.fbx.records import Record
from viewer.formats.fbx.takes import Animation, Keyed
from viewer.formats.fbx.transforms import geometric_transform, read_operations
from viewer.formats.loader import Loader
from viewer.scene.node import Node
from viewer.scene.origin import LoadOptions
from viewer.scene.repairs import Repair, gaps_of, record_repairs
from viewer.scene.scene import Scene
from viewer.xform.tree import reachable

_DRAWN = ("Mesh", "Line")
_BONES = ("LimbNode", "Limb", "Root")
_NURBS = ("Nurb", "Nurbs", "NurbsCurve", "NurbsSurface", "TrimNurbsSurface", "Patch")
_GEOMETRIC = ("GeometricTranslation", "GeometricRotation", "GeometricScaling")
_MOST_BARE_JOINTS = 2_000
_MOST_NAMED = 3


def read(path: Path, options: LoadOptions, loader: Loader) -> Scene:
    """Read a file, moved by the chosen takes."""
    with np.errstate(all="ignore"):  # what is not finite is mended or refused
        return _Reader(Document(path, loader), options, loader).read()


class _Reader:
    def __init__(self, document: Document, options: LoadOptions, loader: Loader) -> None:
        self.document = document
        self.tree = read_tree(document)
        self.animation = Animation(document, options.clip)
        self.operations = read_operations(self.tree, self.animation.channels)
        self.poses = Poses(document, self.tree, self.animation, self.operations)
        self.materials = Materials(document, self.animation, loader, options.allow_outside)
        self.geometries = _geometries(self.tree)
        self.scene = Scene(document.fps, self.animation.frames, options.up or _up_axis(document))
        self.nodes: dict[Element, Node] = {}
        self._surfaces: dict[Element, Surface | None] = {}
        self._bones = {model for model in self.tree.order if model.subtype in _BONES}
        self._vertices = self._links = 0  # counting every use of a mesh

    def read(self) -> Scene:
        scene, document, animation = self.scene, self.document, self.animation
        centimetres = document.settings.number("UnitScaleFactor", 1)
        scene.unit = centimetres / 100 if centimetres > 0 else None
        animation.selection.record(scene)
        shown = visibilities(document, self.tree, animation)
        hidden = _hidden(self.tree, shown) & self.geometries.keys()
        for model in self.tree.order:
            self._add_node(model, model in hidden)
        self._aim_cameras()
        drawn = [(model, self._parts(model)) for model in self.geometries]
        for name, channel in animation.variables.items():
            scene.define(name, channel)
        for model, surfaces in drawn:
            for surface, parts in surfaces:
                self._add_shapes(model, surface, parts, () if model in hidden else shown[model])
        self._mark_joints()
        self._warn_of_unread()
        scene.files += self.materials.files
        scene.warnings += document.warnings
        record_repairs(scene, self._repairs(drawn), document.location)
        return scene

    def _add_node(self, model: Element, hidden: bool) -> None:
        parent = self.nodes[self.tree.parents[model]] if model in self.tree.parents else None
        parameters: dict[str, Any] = {"kind": "geo" if model in self.geometries else "null"}
        operations = self.operations[model]
        if model.subtype == "Camera":
            parameters |= cameras.read_camera(self.document, model, self.animation)
            operations = [*operations, cameras.TURN]
        if hidden:
            parameters |= {"display": False, "render": False}
        self.nodes[model] = self.scene.add(
            model.name or "model",
            inside=parent,
            parent=parent,
            location=model.record.location,
            operations=operations,
            **parameters,
        )

    def _aim_cameras(self) -> None:
        """Aim each camera that has a target, unless that would move other models too."""
        for model, node in self.nodes.items():
            if model.subtype == "Camera" and not self.tree.children[model]:
                targets = [t for t in model.feeding("LookAtProperty") if t in self.nodes]
                if targets and targets[0].subtype != "Camera":
                    node.set(look_at=self.nodes[targets[0]])
                    if cameras.is_rolled(model, self.animation):
                        problem = "its roll and its up object are not read"
                        self.document.warn(f"the camera {model.name!r} stays level: {problem}")

    def _parts(self, model: Element) -> list[tuple[Surface, list[Part]]]:
        found = []
        for geometry in self.geometries[model]:
            with located(geometry.record.location):
                if geometry not in self._surfaces:
                    polygons = read_polygons(self.document, geometry)
                    made = Surface(polygons, model, self.animation) if polygons else None
                    self._surfaces[geometry] = made
                if surface := self._surfaces[geometry]:
                    found.append((surface, surface.parts(model, self.materials)))
        return found

    def _add_shapes(
        self, model: Element, surface: Surface, parts: list[Part], visibility: tuple[Keyed, ...]
    ) -> None:
        node, placement = self.nodes[model], geometric_transform(model)
        joints: list[Node] = []
        skin: dict[str, Any] = {}
        if (weights := surface.weights) is not None:
            binding = read_binding(self.document, model, weights, placement, self.poses)
            self._bones.update(weights.bones)
            joints = [self.nodes[bone] for bone in weights.bones]
            if binding.bound_at is not None:
                name = f"{node.name}_bind"
                joints.append(self.scene.add(name, kind="null", pre_transform=binding.bound_at))
                placement = np.eye(4)
            elif weights.joints.max() == len(joints):
                joints.append(node)
            carried = binding.bound_at is not None
            skin = {"inverse_bind": binding.inverse_bind[: len(joints)], "carried": carried}
        for part in parts:
            self._vertices += max(len(part.mesh.positions), len(part.mesh.indices))
            self._links += len(joints) + len(part.morph_weights) + len(visibility)
            limits.DRAWN_VERTICES.check(self._vertices)
            limits.MESH_LINKS.check(self._links)
            node.add_shape(
                replace(part.mesh, **skin) if skin else part.mesh,
                placement,
                part.color,
                joints=joints,
                morph_weights=part.morph_weights,
                visibility=visibility,
            )

    def _mark_joints(self) -> None:
        """Bones without a mesh get a body, which is too much work for a very large skeleton."""
        if not self._bones or (not self.geometries and len(self.nodes) > _MOST_BARE_JOINTS):
            return
        poses = self.poses.rest()
        for index, (model, node) in enumerate(self.nodes.items()):
            self.scene.set_rest_poses(node, poses[:, index])
            if model in self._bones:
                self.scene.mark_joint(node)

    def _repairs(
        self, drawn: list[tuple[Element, list[tuple[Surface, list[Part]]]]]
    ) -> list[Repair]:
        repairs = [
            Repair(kind, self.nodes[model].path, None, count)
            for model, surfaces in drawn
            for surface, _ in surfaces
            for kind, count in surface.damage.items()
            if count
        ]
        for owner, lost, frames in self.animation.gaps:
            # The keys of a blend shape, a lens or a material count for a model that uses it.
            users = reachable([owner], lambda element: (user for user, _ in element.outputs))
            if model := next((user for user in users if user in self.nodes), None):
                repairs += gaps_of(self.nodes[model], lost, frames)
        return repairs

    def _warn_of_unread(self) -> None:
        elements, models = self.document.elements.values(), self.tree.order
        constraints = self.document.of_kind("Constraint")
        unread = {
            "NURBS and patches are not drawn; convert them to polygons": [
                model for model in models if model.subtype in _NURBS
            ],
            "geometry caches are not played": [
                element for element in elements if element.subtype == "VertexCacheDeformer"
            ],
            "constraints are not evaluated; bake their motion when exporting": constraints,
            "subdivision is not applied, so the control mesh is drawn": [
                model
                for model, geometries in self.geometries.items()
                if any(geometry.record.number_of("Smoothness", 0) > 1 for geometry in geometries)
            ],
            "keys on a geometric transform are not played": [
                model
                for model in self.geometries
                if any(self.animation.is_keyed(model, name) for name in _GEOMETRIC)
            ],
        }
        for message, affected in unread.items():
            if affected:
                names = ", ".join(repr(element.name) for element in affected[:_MOST_NAMED])
                others = len(affected) - _MOST_NAMED
                self.document.warn(f"{names}{f' and {others:,} more' * (others > 0)}: {message}")


def _geometries(tree: Tree) -> dict[Element, list[Element]]:
    """Return what each model draws. Before version 7000, a model holds its own geometry."""
    holders = [model for model in tree.order if model.subtype in _DRAWN and _points(model)]
    # There, instances have one attribute name. They need not repeat its points or its skin.
    holders.sort(key=lambda model: bool(model.connected("Deformer")))
    originals = {model.record.text_of("NodeAttributeName"): model for model in holders}
    originals.pop("", None)
    found: dict[Element, list[Element]] = {}
    for model in tree.order:
        own = _points(model) if model.subtype in _DRAWN else None
        original = originals.get(model.record.text_of("NodeAttributeName"))
        if original and (own is None or _lacks_skin_of(model, original)):
            found[model] = [original]
        elif geometries := [model] if own else model.connected("Geometry", *_DRAWN):
            found[model] = geometries
    return found


def _points(model: Element) -> Record | None:
    return model.record.find("Vertices") or model.record.find("Points")


def _lacks_skin_of(model: Element, original: Element) -> bool:
    if model.connected("Deformer") or not original.connected("Deformer"):
        return False
    return np.array_equal(model.record.floats("Vertices"), original.record.floats("Vertices"))


def _hidden(tree: Tree, shown: dict[Element, tuple[Keyed, ...]]) -> set[Element]:
    """Return the models that never show, and have nothing inside them that does."""
    hidden: set[Element] = set()
    for model in reversed(tree.order):
        if shown[model] == (0.0,) and hidden.issuperset(tree.children[model]):
            hidden.add(model)
    return hidden


def _up_axis(document: Document) -> str:
    axis = {0: "x", 2: "z"}.get(int(document.settings.number("UpAxis", 1)), "y")
    return f"-{axis}" if document.settings.number("UpAxisSign", 1) < 0 else axis
