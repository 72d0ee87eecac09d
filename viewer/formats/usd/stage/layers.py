"""A stage's layers, opened so that USD itself never looks for a file.

Each layer is made from bytes that `Files` read. Before anything is composed, every sublayer,
reference, payload and clip in it is pointed at another layer that was made the same way.
"""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from pxr import Sdf, Tf, Vt

from viewer import limits
from viewer.errors import Location, SceneError
from viewer.formats.folder_rule import ForbiddenFileError, OutsideFolderError
from viewer.formats.text import decode
from viewer.formats.usd import allowance
from viewer.formats.usd.stage.files import File, Files
from viewer.formats.usd.stage.notes import Notes

_SUFFIXES = (".usd", ".usda", ".usdc", ".usdz")
_NUMBER_IN_TEMPLATE = re.compile(r"(#+)(?:\.(#+))?(?=[^#]*$)")


class Layers:
    def __init__(self, files: Files, notes: Notes, scratch: Path) -> None:
        self.files = files
        self.refusal: ForbiddenFileError | None = None  # of the first file that was forbidden
        self._notes = notes
        self._scratch = scratch
        self._layers: dict[File, Sdf.Layer] = {}
        self._files: dict[str, File] = {}  # by their layers' identifiers
        self._waiting: list[Sdf.Layer] = []  # still name files
        self._counts: dict[tuple[str, Sdf.Path], int] = {}
        self._empty = Sdf.Layer.CreateAnonymous()
        self.root = self._layer(files.root)
        while self._waiting:
            self._redirect(self._waiting.pop())
        prims = self._prim_count(self.root, Sdf.Path.absoluteRootPath)
        limits.USD_PRIMS.check(prims)
        allowance.allow(allowance.TO_READ)
        allowance.allow(allowance.PRIM, prims)

    def find(self, name: str, layer: Sdf.Layer) -> File | None:
        """Return the file that a layer names, or warn that it is missing or forbidden."""
        try:
            found = self.files.find(self._evaluated(name, layer), self._files[layer.identifier])
        except ForbiddenFileError as error:
            self._refuse(name, error)
            return None
        if found is None:
            self._notes.add("missing files are left out", repr(name[:200]))
        return found

    def with_file_names(self, message: str) -> str:
        """Put the users' names for layers into a message of USD's."""
        for identifier, file in self._files.items():
            message = message.replace(identifier, str(file))
        return " ".join(re.sub(r"<0x[0-9a-f]+>", "", message).split())[:400]

    def _refuse(self, name: str, error: ForbiddenFileError) -> None:
        self.refusal = self.refusal or error
        if isinstance(error, OutsideFolderError):
            message = "files outside the model's folder are left out without --allow-outside"
        else:
            message = "Blobby never uses the network, so addresses are left out"
        self._notes.add(message, repr(name[:200]))

    def _evaluated(self, name: str, layer: Sdf.Layer) -> str:
        if Sdf.VariableExpression.IsExpression(name):
            variables = {**layer.expressionVariables, **self.root.expressionVariables}
            value = Sdf.VariableExpression(name).Evaluate(variables).value
            name = value if isinstance(value, str) else name
        return name.partition(":SDF_FORMAT_ARGS:")[0]

    def _layer(self, file: File) -> Sdf.Layer:
        file = self.files.layer_of(file)
        if file not in self._layers:
            copy = self._scratch / f"layer{len(self._layers)}"
            layer = self._layers[file] = _parsed(self._bytes(file), copy, file)
            self._files[layer.identifier] = file
            self._waiting.append(layer)
        return self._layers[file]

    def _bytes(self, file: File) -> bytes:
        """Return a crate as it is, and text as UTF-8, however an editor saved it."""
        data = self.files.read(file)
        if data.startswith(b"PXR-USDC"):
            return data
        text = decode(data, str(file), exported=True)
        for warning in text.warnings:
            self._notes.add(warning.message, repr(str(file)))
        return text.text.encode()

    def _identifier(self, name: str, layer: Sdf.Layer) -> str | None:
        """Return what stands for the layer that `layer` names, or None if it cannot be had."""
        file = self.find(name, layer) if name else None
        if file is not None and file.suffix not in _SUFFIXES:
            self._notes.add("layers in formats other than USD are not read", repr(name[:200]))
            return None
        return None if file is None else str(self._layer(file).identifier)

    def _redirect(self, layer: Sdf.Layer) -> None:
        names = [self._identifier(name, layer) for name in layer.subLayerPaths]
        offsets = [Sdf.LayerOffset(given.offset, given.scale) for given in layer.subLayerOffsets]
        kept = {name: offset for name, offset in zip(names, offsets, strict=True) if name}
        if names:
            layer.subLayerPaths = list(kept)
            for index, offset in enumerate(kept.values()):
                layer.subLayerOffsets[index] = offset
        for spec in _prim_specs(layer):
            if spec.HasInfo("references"):
                spec.referenceList.ModifyItemEdits(partial(self._redirected, layer))
            if spec.HasInfo("payload"):
                spec.payloadList.ModifyItemEdits(partial(self._redirected, layer))
            if spec.HasInfo("clips"):
                sets = spec.GetInfo("clips").items()
                spec.SetInfo("clips", {name: self._clips(clips, layer) for name, clips in sets})
        # A damaged crate file can hold prims that no parent lists.
        if set(layer.GetCompositionAssetDependencies()) - {"", *self._files}:
            location = self._files[layer.identifier].location
            raise SceneError("the file's references are damaged; export it again", location)

    def _redirected(self, layer: Sdf.Layer, arc: Any) -> Any:
        """Return a reference or a payload to the same prim, or None to drop it."""
        if not arc.assetPath:
            return arc
        name = self._identifier(arc.assetPath, layer)
        return None if name is None else type(arc)(name, arc.primPath, arc.layerOffset)

    def _clips(self, given: dict[str, Any], layer: Sdf.Layer) -> dict[str, Any]:
        clips = {key: value for key, value in given.items() if not key.startswith("template")}
        names = [asset.path for asset in given.get("assetPaths", ())]
        if not names and given.get("templateAssetPath"):
            names = self._expand_template(given, clips, layer)
        if names:
            found = [self._identifier(name, layer) or self._empty.identifier for name in names]
            clips["assetPaths"] = Sdf.AssetPathArray(found)
        manifest = clips.pop("manifestAssetPath", None)
        if manifest is not None and (name := self._identifier(manifest.path, layer)):
            clips["manifestAssetPath"] = Sdf.AssetPath(name)
        return clips

    def _expand_template(
        self, given: dict[str, Any], clips: dict[str, Any], layer: Sdf.Layer
    ) -> list[str]:
        """Return the files that `take.###.usd` stands for, and put their times into `clips`."""
        template = given["templateAssetPath"]
        first, last, stride = (
            given.get(f"template{k}") for k in ("StartTime", "EndTime", "Stride")
        )
        number = _NUMBER_IN_TEMPLATE.search(template)
        if number is None or first is None or last is None or stride is None or not stride > 0:
            self._notes.add("clip templates that are not complete are not read", repr(template))
            return []
        limits.FRAMES.check((last - first) / stride)
        beside, names = self._files[layer.identifier], dict[float, str]()
        for step in range(math.floor((last - first) / stride + 1e-6) + 1):
            code = first + step * stride
            digits = f"{code:0{len(number[0])}.{len(number[2])}f}" if number[2] else None
            digits = digits or f"{int(code):0{len(number[1])}d}"
            name = template[: number.start()] + digits + template[number.end() :]
            try:
                if self.files.find(name, beside):
                    names[code] = name
            except ForbiddenFileError as error:
                self._refuse(template, error)
                return []
        if not names:
            self._notes.add("missing files are left out", repr(template))
        offset = given.get("templateActiveOffset", 0.0)
        codes = sorted({*names, first - abs(offset), last + abs(offset)} if offset else names)
        clips["times"] = Vt.Vec2dArray([(code, code) for code in codes])
        clips["active"] = Vt.Vec2dArray([(code + offset, n) for n, code in enumerate(names)])
        return list(names.values())

    def _prim_count(self, layer: Sdf.Layer, path: Sdf.Path) -> int:
        """Estimate the prims at and below a path, once it is composed.

        Thirty prims that each refer twice to the one before would compose to a billion.
        """
        key = (layer.identifier, path)
        if key not in self._counts:
            self._counts[key] = 1  # in a cycle, which USD reports
            spec = layer.GetPrimAtPath(path) if path else None
            count = self._spec_count(layer, spec) if spec else 1
            for name in layer.subLayerPaths:
                count += self._prim_count(self._layers[self._files[name]], path)
            self._counts[key] = count
        return self._counts[key]

    def _spec_count(self, layer: Sdf.Layer, spec: Sdf.PrimSpec) -> int:
        count = 1
        for child in spec.nameChildren:
            count += self._spec_count(layer, child)
        if spec.path.IsAbsoluteRootPath():
            return count
        for variants in _variant_sets(spec):
            count += max([self._spec_count(layer, variant) - 1 for variant in variants], default=0)
        for field in ("references", "payload"):
            for arc in spec.GetInfo(field).ApplyOperations([]) if spec.HasInfo(field) else ():
                target = self._layers[self._files[arc.assetPath]] if arc.assetPath else layer
                path = arc.primPath or target.GetDefaultPrimAsPath()
                count += self._prim_count(target, path) - 1
        for field in ("inheritPaths", "specializes"):
            for path in spec.GetInfo(field).ApplyOperations([]) if spec.HasInfo(field) else ():
                count += self._prim_count(layer, path) - 1
        return count


def _parsed(data: bytes, copy: Path, file: File) -> Sdf.Layer:
    """Make a layer of text or of a crate, whatever its file's name says."""
    if not data.startswith((b"#usda", b"PXR-USDC")):
        message = "this is not a USD file, which starts with #usda or PXR-USDC"
        raise SceneError(message, file.location)
    copy = copy.with_suffix(".usda" if data.startswith(b"#") else ".usdc")
    copy.write_bytes(data)  # USD reads crates only from files
    try:
        if layer := Sdf.Layer.OpenAsAnonymous(str(copy)):
            return layer
        cause = "USD gives no reason"
    except Tf.ErrorException as error:
        cause = error.args[0].commentary
    except UnicodeDecodeError:
        cause = "a name is not UTF-8"
    place = re.search(rf"{re.escape(copy.name)}:(\d+):\d+: ", cause)
    cause = cause[place.end() :] if place else cause.replace(str(copy), str(file))
    # Where its parser has no message, USD gives the C++ type of a rule of its grammar.
    cause = re.sub(r"pxrInternal_.*", "USD's grammar", " ".join(cause.split()))
    raise SceneError(
        f"the file is damaged or cut short: {cause[:200]}",
        Location(str(file), int(place[1]) if place else None),
    )


def _variant_sets(spec: Sdf.PrimSpec) -> list[list[Sdf.PrimSpec]]:
    return [[v.primSpec for v in choice.variantList] for choice in spec.variantSets.values()]


def _prim_specs(layer: Sdf.Layer) -> Iterator[Sdf.PrimSpec]:
    """Yield all that a layer says of prims, in every variant."""
    waiting = [(spec, 1) for spec in layer.rootPrims]
    while waiting:
        spec, depth = waiting.pop()
        limits.USD_DEPTH.check(depth)  # composing takes time with its square
        yield spec
        below = itertools.chain(spec.nameChildren, *_variant_sets(spec))
        waiting += [(child, depth + 1) for child in below]
