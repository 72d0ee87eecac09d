"""Small FBX files of any version, written as ASCII or as binary in either byte order."""

import base64
import itertools
import struct
import zlib
from dataclasses import dataclass, field

import numpy as np

import viewer

FRAME = 46_186_158_000 // 24  # ticks
FORMS = ["7700 <", "7400 >", "7500 ascii", "7100 ascii", "6100 <", "6100 >", "6100 ascii"]
CONSTANT, NEXT, LINEAR, AUTO, TCB, USER = 0x2, 0x102, 0x4, 0x108, 0x208, 0x408
TRIANGLE = np.eye(3), [[0, 1, 2]]
_CODES = {"float64": "d", "float32": "f", "int32": "i", "int64": "l"}
_SHORT = {"T": "Lcl Translation", "R": "Lcl Rotation", "S": "Lcl Scaling"}


class Letter(str):
    """A bare letter, as old keys have them."""


class Name(str):
    """`Class::name`, which a binary file spells another way."""


class Bits(bytes):
    """Floats that an ASCII file writes as whole numbers, from version 7200."""


@dataclass(eq=False)
class Record:
    name: str
    values: list
    children: list = field(default_factory=list)

    def add(self, name, *values, **leaves):
        child = Record(name, list(values))
        self.children.append(child)
        for key, value in leaves.items():
            child.add(key, value)
        return child

    def find(self, name):
        return next((child for child in self.children if child.name == name), None)


@dataclass
class Key:
    """`frame` counts from time 0, and slopes are per second."""

    frame: float
    value: float
    flags: int = LINEAR
    settings: tuple = (0, 0)  # out slope and the next key's in slope; or tension, continuity, bias
    weights: tuple | None = None


def ints(values):
    return np.array(values, np.int32).ravel()


def floats(values):
    return np.array(values, np.float64).ravel()


class File:
    def __init__(self, form="7700 <", program="", **settings):
        version, self.order = form.split()
        self.version, self.old = int(version), int(version) < 7000
        self.root = Record("", [])
        header = self.root.add("FBXHeaderExtension", FBXHeaderVersion=1003, FBXVersion=self.version)
        header.add("Creator", program if program.startswith("Blender") else "FBX SDK")
        self.set(header.add("SceneInfo"), **{"LastSaved|ApplicationName": program})
        self.set(self.root.add("GlobalSettings"), **{"TimeMode": 11} | settings)
        self.root.add("Documents").add("Document", 1, "", "Scene", RootNode=0)
        self.definitions = self.root.add("Definitions")
        self.objects = self.root.add("Objects")
        self.connections = self.root.add("Connections")
        self.takes = self.root.add("Takes")
        self._ids = itertools.count(2**60)  # too large for a float to tell apart
        self._layer = None

    def set(self, record, **properties):
        heading = "Properties60" if self.old else "Properties70"
        block = record.find(heading) or record.add(heading)
        for name, value in properties.items():
            values = [value] if isinstance(value, str | int) else floats(value).tolist()
            kinds = ["Number"] if self.old else ["Number", ""]
            block.add("Property" if self.old else "P", _SHORT.get(name, name), *kinds, "A", *values)

    def add(self, kind, name, subtype="", into=None, fed=None, **properties):
        identity = [] if self.old else [next(self._ids)]
        record = self.objects.add(kind, *identity, Name(f"{kind}::{name}"), subtype)
        self.set(record, **properties)
        if into is not None:
            self.connect(record, into, fed)
        return record

    def connect(self, source, target, fed=None):
        to = target.values[0] if target else Name("Model::Scene") if self.old else 0
        ends = ["OP", source.values[0], to, fed] if fed else ["OO", source.values[0], to]
        self.connections.add("Connect" if self.old else "C", *ends)

    def model(self, name, parent=None, subtype="Null", **properties):
        record = self.add("Model", name, subtype, **properties)
        self.connect(record, parent)
        return record

    def mesh(self, name, points, polygons, parent=None, **properties):
        """Return the model and its geometry, which in an old file are one."""
        model = self.model(name, parent, "Mesh", **properties)
        geometry = model if self.old else self.add("Geometry", name, "Mesh", model)
        geometry.add("Vertices", floats(points))
        corners = [corner for *others, last in polygons for corner in (*others, ~last)]
        geometry.add("PolygonVertexIndex", ints(corners))
        return model, geometry

    def layer(self, geometry, kind, mapping, name="", **arrays):
        reference = "IndexToDirect" if len(arrays) > 1 else "Direct"
        kinds = {"MappingInformationType": mapping, "ReferenceInformationType": reference}
        count = sum(child.name == f"LayerElement{kind}" for child in geometry.children)
        geometry.add(f"LayerElement{kind}", count, Name=name, **kinds, **arrays)

    def skin(self, geometry, clusters, bound_at=None, **leaves):
        """Each cluster is a bone, its world matrix when it was bound, and weights by point."""
        skin = self.add("Deformer", f"skin {len(self.objects.children)}", "Skin", geometry)
        for name, value in leaves.items():
            skin.add(name, value)
        made = []
        for bone, world, weights in clusters:
            cluster = self.add("Deformer", f"cluster {len(self.objects.children)}", "Cluster", skin)
            cluster.add("Indexes", ints(list(weights)))
            cluster.add("Weights", floats(list(weights.values())))
            place = np.eye(4) if bound_at is None else bound_at
            cluster.add("Transform", floats(place @ np.linalg.inv(world)))
            cluster.add("TransformLink", floats(world))
            if bone is not None:
                self.connect(bone, cluster)
            made.append(cluster)
        return made

    def blend_shape(self, geometry, name, shapes, percent=0.0, stops=(100,)):
        """Each shape is offsets by point. Return the object and the property to key."""
        arrays = [{"Indexes": ints(list(s)), "Vertices": floats(list(s.values()))} for s in shapes]
        if self.version <= 7100:
            geometry.add("Shape", name, **arrays[0])
            self.set(geometry, **{name: percent})
            return geometry, name
        deformer = self.add("Deformer", name, "BlendShape", geometry)
        channel = self.add("Deformer", name, "BlendShapeChannel", deformer, DeformPercent=percent)
        channel.add("FullWeights", floats(stops))
        for leaves in arrays:
            shape = self.add("Geometry", name, "Shape", channel)
            for key, value in leaves.items():
                shape.add(key, value)
        return channel, "DeformPercent"

    def take(self, name="Take", first=0, last=24):
        """Start a take, which the keys that follow belong to."""
        self._layer = self.takes.add("Take", name)
        self._layer.add("LocalTime", first * FRAME, last * FRAME)
        if self.old:
            return None
        stack = self.add("AnimationStack", name, LocalStart=first * FRAME, LocalStop=last * FRAME)
        self._layer = self.add("AnimationLayer", "Base", into=stack)
        return stack

    def key(self, owner, name, *curves, ends=()):
        """Key one or three components, each by a list of `Key` or (frame, value), or a number."""
        if self._layer is None:
            self.take()
        full = _SHORT.get(name, name)
        if self.old:
            node = self._layer.add("Model", owner.values[0])
            node = (node.add("Channel", "Transform") if name in _SHORT else node).add(
                "Channel", name
            )
        else:
            node = self.add("AnimationCurveNode", name, into=self._layer)
            self.connect(node, owner, full)
        for part, keys in zip("XYZ" if len(curves) > 1 else [full], curves, strict=True):
            still = np.isscalar(keys)
            if self.old:
                curve = node.add("Channel", part) if len(curves) > 1 else node
                curve.add("Default", float(keys) if still else 0.0)
            else:
                self.set(node, **{f"d|{part}": float(keys) if still else 0.0})
                curve = None if still else self.add("AnimationCurve", "", "", node, f"d|{part}")
            if not still:
                keys = [key if isinstance(key, Key) else Key(*key) for key in keys]
                (_list_keys if self.old else _pack_keys)(curve, keys)
                for side, (letter, count) in zip(("Pre", "Post"), ends, strict=False):
                    curve.add(f"{side}-Extrapolation", Type=Letter(letter), Repetition=count)

    def to_bytes(self):
        if self.order == "ascii":
            heading = f"; FBX {self.version // 1000}.{self.version // 100 % 10}.0 project file\n"
            return (heading + "".join(map(self._text, self.root.children))).encode()
        data = b"Kaydara FBX Binary  \0\x1a" + bytes([self.order == ">"])
        data = bytearray(data + self._pack("I", self.version))
        self._append_list(data, self.root.children)
        footer = bytes(range(1, 17)) + bytes(20) + self._pack("I", self.version) + bytes(120)
        return bytes(data) + footer + bytes.fromhex("f85a8c6adef5d97eece90ce3758f290b")

    def write(self, folder, name="model.fbx"):
        (folder / name).write_bytes(self.to_bytes())
        return folder / name

    def load(self, folder, **options):
        return viewer.load(self.write(folder), **options)

    def _flat(self, record):
        """An old file has no arrays, only values."""
        if self.old and record.values and isinstance(record.values[0], np.ndarray):
            return record.values[0].tolist()
        return record.values

    def _text(self, record):
        values = ", ".join(map(self._word, self._flat(record)))
        inner = "".join(map(self._text, record.children))
        return f"{record.name}: {values}" + (f" {{\n{inner}}}\n" if inner or not values else "\n")

    def _word(self, value):
        if isinstance(value, Bits):
            value = np.frombuffer(value, np.int32 if self.version >= 7200 else np.float32)
        if isinstance(value, np.ndarray):
            return f"*{len(value)} {{\na: {','.join(map(repr, value.tolist()))}\n}}"
        if isinstance(value, bytes):
            return f',\n"{base64.b64encode(value).decode()}"'
        if isinstance(value, str) and not isinstance(value, Letter):
            return '"' + value.replace('"', "&quot;") + '"'
        return str(value)

    def _pack(self, form, *values):
        return struct.pack(self.order + form, *values)

    def _append_list(self, data, records):
        header = "QQQB" if self.version >= 7500 else "IIIB"
        empty = self._pack(header, 0, 0, 0, 0)
        for record in records:
            start, values = len(data), self._flat(record)
            packed = b"".join(map(self._value, values))
            data += empty + record.name.encode() + packed
            if record.children or not values:
                self._append_list(data, record.children)
            sizes = len(data), len(values), len(packed), len(record.name)
            data[start : start + len(empty)] = self._pack(header, *sizes)
        data += empty

    def _value(self, value):
        if isinstance(value, Bits):
            value = np.frombuffer(value, np.float32)
        if isinstance(value, np.ndarray):
            raw = value.astype(value.dtype.newbyteorder(self.order)).tobytes()
            stored = zlib.compress(raw, 1) if len(value) > 8 else raw
            sizes = self._pack("III", len(value), len(value) > 8, len(stored))
            return _CODES[value.dtype.name].encode() + sizes + stored
        if isinstance(value, Letter):
            return b"C" + value.encode()
        if isinstance(value, Name):
            value = "\0\1".join(value.split("::", 1)[::-1])
        if isinstance(value, str | bytes):
            code, raw = (b"S", value.encode()) if isinstance(value, str) else (b"R", value)
            return code + self._pack("I", len(raw)) + raw
        if isinstance(value, int):
            return (
                b"I" + self._pack("i", value)
                if abs(value) < 2**31
                else b"L" + self._pack("q", value)
            )
        return b"D" + self._pack("d", value)


def _pack_keys(curve, keys):
    def attributes(key):
        settings = struct.pack("4f", *(*key.settings, 0, 0)[:4])
        if key.weights is None:
            return key.flags, settings
        weights = struct.pack("2H", *(round(weight * 10_000) for weight in key.weights))
        return key.flags | 0x3000000, settings[:8] + weights + settings[12:]

    runs = [(*same, len(list(group))) for same, group in itertools.groupby(keys, attributes)]
    flags, settings, counts = zip(*runs, strict=True)
    curve.add("KeyTime", np.array([round(key.frame * FRAME) for key in keys], np.int64))
    curve.add("KeyValueFloat", np.array([key.value for key in keys], np.float32))
    curve.add("KeyAttrFlags", ints(flags))
    curve.add("KeyAttrDataFloat", Bits(b"".join(settings)))
    curve.add("KeyAttrRefCount", ints(counts))


def _list_keys(curve, keys):
    values = []
    for key in keys:
        weights = ["n"] if key.weights is None else ["a", *key.weights]
        mode = {
            CONSTANT: ["C", "s"],
            NEXT: ["C", "n"],
            LINEAR: ["L"],
            USER: ["U", "s", *key.settings, *weights],
            TCB: ["U", "t", *key.settings],
        }.get(key.flags, ["U", "a", *weights])
        values += [round(key.frame * FRAME), float(key.value)]
        values += [Letter(item) if isinstance(item, str) else float(item) for item in mode]
    curve.add("KeyCount", len(keys))
    curve.add("Key", *values)


def points_of(scene, time=0.0):
    """Return the world positions of all vertices."""
    batches = scene.cook(time).shapes
    return np.vstack([batch.vertices(n) for batch in batches for n in range(len(batch.colors))])


def assert_same_points(found, wanted, tolerance=1e-6):
    """Each point of either set is in the other."""
    distances = np.linalg.norm(found[:, None] - np.asarray(wanted, float), axis=2)
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < tolerance


def messages(scene):
    return " | ".join(warning.message for warning in scene.warnings)
