"""Composing a stage, and walking its prims."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from pxr import Sdf, Tf, Usd, UsdGeom, UsdLux, UsdShade, UsdUtils

from viewer import limits
from viewer.errors import Location, SceneError, located
from viewer.formats.usd.content import FIRST_RELEASE_HEADER, OWN_FILE, Content, Item, Tree
from viewer.formats.usd.process import DAMAGED_OR_HUGE, Request
from viewer.formats.usd.stage.cameras import camera_parameters
from viewer.formats.usd.stage.drawings import Drawings
from viewer.formats.usd.stage.files import Files
from viewer.formats.usd.stage.instancers import instances
from viewer.formats.usd.stage.layers import Layers
from viewer.formats.usd.stage.materials import Materials
from viewer.formats.usd.stage.notes import Notes
from viewer.formats.usd.stage.outlines import DRAWN_TYPES
from viewer.formats.usd.stage.skinning import Skeletons
from viewer.formats.usd.stage.transforms import add_xform_ops
from viewer.formats.usd.stage.values import Sampler, switch
from viewer.scene.definition import brief

# Not PrimIsDefined, which is false all the way below an `over`, where prototypes are often kept.
_CHILDREN = Usd.TraverseInstanceProxies(Usd.PrimIsActive & Usd.PrimHasDefiningSpecifier)
_PARTS_OF_OTHERS = ("GeomSubset", "BlendShape", "SkelAnimation", "Shader")
# Nothing of the scene is lost with these, and Houdini writes them into most files.
_SETTINGS = ("HoudiniLayerInfo", "RenderSettings", "RenderProduct", "RenderVar")
_HIDDEN = {"display": False, "render": False}


def read_content(request: Request) -> Content:
    loader = request.loader
    location, notes = Location(str(request.path)), Notes()
    diagnostics = UsdUtils.CoalescingDiagnosticDelegate()
    with located(location), _damage_as_error(""), np.errstate(all="ignore"):
        layers = Layers(Files(request.path, request.allow_outside, loader), notes, request.scratch)
        stage = Usd.Stage.Open(layers.root, sessionLayer=None)
        own = OWN_FILE in layers.root.customLayerData or bool(
            FIRST_RELEASE_HEADER.match(layers.files.read(layers.files.root))
        )
        sampler = Sampler(stage, code_at_zero=float(own))
        tree = _Walk(stage, layers, sampler, notes, own).stage_tree()
        if layers.refusal and not any(map(_shows, tree.items)):
            raise layers.refusal
        for said in diagnostics.TakeUncoalescedDiagnostics():
            notes.add("USD reports", layers.with_file_names(said.commentary))
        up = "z" if UsdGeom.GetStageUpAxis(stage) == "Z" else "y"
        metres = UsdGeom.GetStageMetersPerUnit(stage)
    unit = metres if 0 < metres < math.inf else None
    warnings = notes.warnings(location)
    return Content(tree, sampler.fps, sampler.frame_range, up, unit, warnings, loader.contents)


@contextmanager
def _damage_as_error(subject: str) -> Iterator[None]:
    """A crate's values are decoded on use, and any of them can be of any type."""
    try:
        yield
    except SceneError as error:
        if not subject or error.location:
            raise
        raise error.about(subject) from None
    except MemoryError:
        raise SceneError(DAMAGED_OR_HUGE) from None
    except RecursionError:
        raise SceneError("its prims or references are nested too deeply") from None
    except Exception as error:
        cause = error.args[0].commentary if isinstance(error, Tf.ErrorException) else repr(error)
        message = f"{subject or 'the file'} is damaged: {' '.join(cause.split())[:200]}"
        raise SceneError(message) from None


class _Walk:
    def __init__(
        self, stage: Usd.Stage, layers: Layers, sampler: Sampler, notes: Notes, is_own: bool
    ) -> None:
        self._stage, self._sampler, self._notes, self._is_own = stage, sampler, notes, is_own
        self._skeletons = Skeletons(sampler, notes, is_own)
        self._drawings = Drawings(
            Materials(layers, sampler, notes), self._skeletons, sampler, notes
        )
        self._prototypes: dict[Sdf.Path, Tree | None] = {}  # None while it is being read
        self._by_purpose: dict[str, list[Item]] = {}

    def stage_tree(self) -> Tree:
        tree = self._tree(_children(self._stage.GetPseudoRoot()))
        for item in tree.items:
            item.rest_poses = self._skeletons.prim_joints.get(item.key, item.rest_poses)
        # A proxy stands in for what is to be rendered, so only one of the two is shown.
        for purpose in ("guide", "proxy") if "render" in self._by_purpose else ("guide",):
            for item in self._by_purpose.get(purpose, ()):
                item.parameters |= _HIDDEN
        return tree

    def _tree(self, tops: list[Usd.Prim]) -> Tree:
        tree, groups = Tree(), set()
        waiting: list[tuple[Usd.Prim, Item | None]] = [(prim, None) for prim in reversed(tops)]
        while waiting:
            prim, container = waiting.pop()
            if prim.GetTypeName() in _PARTS_OF_OTHERS or prim.IsA(UsdShade.NodeGraph):
                continue
            with _damage_as_error(brief(str(prim.GetPath()))):
                items = self._items(prim, container)
            tree.items += items
            tree.size += sum(1 + len(i.drawings) + (i.prototype or Tree()).size for i in items)
            limits.OBJECTS.check(tree.size)
            if not prim.IsA(UsdGeom.Xformable):
                groups.add(items[0])
            if not prim.IsA(UsdGeom.PointInstancer):  # what is below one shows only as instances
                waiting += [(child, items[0]) for child in reversed(_children(prim))]
        needed: set[Item | None] = set()
        for item in reversed(tree.items):  # a scope of materials is left out
            if item in needed or item not in groups:
                needed |= {item, item.container}
        tree.items = [item for item in tree.items if item in needed]
        return tree

    def _items(self, prim: Usd.Prim, container: Item | None) -> list[Item]:
        """Return a prim's item, and then those of its joints or its instances."""
        kind, sampler, notes = prim.GetTypeName(), self._sampler, self._notes
        original = prim.GetMetadata("displayName") if self._is_own else None
        item = Item((original or "").strip() or prim.GetName(), container, str(prim.GetPath()))
        if prim.IsA(UsdGeom.Xformable):
            add_xform_ops(item, UsdGeom.Xformable(prim), sampler, notes)
        if prim.IsA(UsdGeom.Imageable):
            self._set_visibility(item, UsdGeom.Imageable(prim))
        if kind in DRAWN_TYPES:
            item.damage = Counter()
            item.drawings = self._drawings.of(prim, item.damage)
            self._by_purpose.setdefault(UsdGeom.Imageable(prim).ComputePurpose(), []).append(item)
        elif kind == "Camera":
            item.parameters |= camera_parameters(UsdGeom.Camera(prim), sampler, notes)
        elif kind == "SkelRoot":
            self._skeletons.enter(prim)
        elif kind == "Skeleton":
            return [item, *self._skeletons.joints(prim, item)]
        elif kind == "PointInstancer":
            return [item, *instances(UsdGeom.PointInstancer(prim), item, sampler, self._prototype)]
        elif prim.HasAPI(UsdLux.LightAPI):
            notes.add("lights are not used", prim.GetPath())
        elif kind not in ("", "Xform", "Scope", *_SETTINGS):
            notes.add(f"prims of the type {kind[:60]} are not read", prim.GetPath())
        return [item]

    def _set_visibility(self, item: Item, prim: UsdGeom.Imageable) -> None:
        attribute = prim.GetVisibilityAttr()
        codes = self._sampler.codes([attribute])
        shown = [attribute.Get(code) != "invisible" for code in codes]
        if not any(shown):
            item.parameters |= _HIDDEN
        elif not all(shown):
            item.visibility = switch(self._sampler.frames(codes), shown)

    def _prototype(self, path: Sdf.Path) -> Tree:
        if path not in self._prototypes:
            self._prototypes[path] = None
            prim = self._stage.GetPrimAtPath(path)
            if not prim:
                self._notes.add("missing prototypes are left out", path)
            self._prototypes[path] = self._tree([prim] if prim and prim.IsActive() else [])
        tree = self._prototypes[path]
        if tree is None:
            raise SceneError(f"the prototype {brief(str(path))} holds an instance of itself")
        return tree


def _shows(item: Item) -> bool:
    if item.prototype is not None:
        return any(map(_shows, item.prototype.items))
    return bool(item.drawings) or item.rest_poses is not None


def _children(prim: Usd.Prim) -> list[Usd.Prim]:
    children = prim.GetFilteredChildren(_CHILDREN)
    return [child for child in children if child.GetSpecifier() == Sdf.SpecifierDef]
