"""Makes glTF files for tests, with none of the product's code."""

import base64
import io
import json
import struct

import numpy as np
from PIL import Image

from viewer.io.loading import load

CODES = {"i1": 5120, "u1": 5121, "i2": 5122, "u2": 5123, "u4": 5125, "f4": 5126}
TYPES = {1: "SCALAR", 2: "VEC2", 3: "VEC3", 4: "VEC4", 16: "MAT4"}
TRIANGLE = [[0, 0, 0], [1, 0, 0], [0, 1, 0]]
QUARTER_TURN = [0, 0, 0.5**0.5, 0.5**0.5]  # about z
CHECKER = np.array([[[255, 0, 0, 255], [0, 255, 0, 255]], [[0, 0, 255, 255], [9, 9, 9, 0]]], "u1")


def data_uri(data):
    return "data:application/octet-stream;base64," + base64.b64encode(data).decode()


def picture(pixels=CHECKER, kind="PNG", **options):
    stream = io.BytesIO()
    Image.fromarray(pixels).save(stream, kind, **options)
    return stream.getvalue()


def only_mesh(scene):
    (mesh,) = scene.cook(0).shape_geometries()
    return mesh


class Builder:
    def __init__(self, folder):
        self.folder = folder
        self.json = {"asset": {"version": "2.0"}}
        self.data = b""

    def add(self, kind, **fields):
        self.json.setdefault(kind, []).append(fields)
        return len(self.json[kind]) - 1

    def view(self, data, **fields):
        index = self.add(
            "bufferViews", buffer=0, byteOffset=len(self.data), byteLength=len(data), **fields
        )
        self.data += data + bytes(-len(data) % 4)
        return index

    def accessor(self, values, dtype="f4", **fields):
        values = np.array(values, dtype).reshape(len(values), -1)
        layout = {"componentType": CODES[dtype], "count": len(values)}
        layout |= {"type": TYPES[values.shape[1]], "bufferView": self.view(values.tobytes())}
        return self.add("accessors", **layout | fields)

    def mesh(self, positions=TRIANGLE, attributes=None, **fields):
        index = positions if isinstance(positions, int) else self.accessor(positions)
        primitive = {"attributes": {"POSITION": index, **(attributes or {})}, **fields}
        return self.add("meshes", primitives=[primitive])

    def node(self, **fields):
        return self.add("nodes", **fields)

    def textured(self, image=None, use=None, texture=None, **material):
        """Return a material."""
        source = self.add("images", **image or {"uri": data_uri(picture())})
        index = self.add("textures", **{"source": source} | (texture or {}))
        paint = {"baseColorTexture": {"index": index, **(use or {})}}
        return self.add("materials", pbrMetallicRoughness=paint, **material)

    def animate(self, node, path, times, values, interpolation="LINEAR", clip=0, **output):
        while len(self.json.get("animations", [])) <= clip:
            self.add("animations", channels=[], samplers=[])
        animation = self.json["animations"][clip]
        target = {"node": node, "path": path}
        animation["channels"].append({"sampler": len(animation["samplers"]), "target": target})
        keys = {"input": self.accessor(times), "output": self.accessor(values, **output)}
        animation["samplers"].append(keys | {"interpolation": interpolation})

    def text(self, **buffer):
        buffers = [{"byteLength": len(self.data), "uri": data_uri(self.data)} | buffer]
        return json.dumps({"buffers": buffers} | self.json, indent=1, ensure_ascii=False)

    def glb(self):
        text = json.dumps({"buffers": [{"byteLength": len(self.data)}]} | self.json).encode()
        text += b" " * (-len(text) % 4)
        body = struct.pack("<I4s", len(text), b"JSON") + text
        body += struct.pack("<I4s", len(self.data), b"BIN\0") + self.data
        return struct.pack("<4sII", b"glTF", 2, 12 + len(body)) + body

    def save(self, content=None, name="model.gltf"):
        content = self.text() if content is None else content
        path = self.folder / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def load(self, content=None, **options):
        return load(self.save(content), **options)


def character(folder):
    """A textured, morphed strip on two joints, with a camera and every kind of animation."""
    gltf = Builder(folder)
    strip = [[x, y, 0] for y in range(3) for x in range(2)]
    attributes = {
        "NORMAL": gltf.accessor([[0, 0, 1]] * 6),
        "TEXCOORD_0": gltf.accessor([[x, y / 2] for x, y, _ in strip]),
        "JOINTS_0": gltf.accessor([[0, 1, 0, 0]] * 6, "u1"),
        "WEIGHTS_0": gltf.accessor([[1 - y / 2, y / 2, 0, 0] for _, y, _ in strip]),
    }
    bulge = {"POSITION": gltf.accessor([[0, 0, y % 2] for _, y, _ in strip])}
    material = gltf.textured(alphaMode="MASK")
    mesh = gltf.mesh(strip, attributes, mode=5, targets=[bulge], material=material)
    binds = np.array([np.eye(4)] * 2)
    binds[1, 3, 1] = -1
    skin = gltf.add("skins", joints=[1, 2], inverseBindMatrices=gltf.accessor(binds))
    camera = gltf.add("cameras", type="perspective", perspective={"yfov": 0.5, "znear": 0.1})
    gltf.node(name="body", children=[1, 3], scale=[0.01] * 3)
    gltf.node(name="hip", children=[2])
    gltf.node(name="knee", translation=[0, 1, 0])
    gltf.node(name="skin", mesh=mesh, skin=skin)
    gltf.node(name="eye", camera=camera, translation=[0, 0, 5])
    gltf.add("scenes", nodes=[0, 4])
    gltf.animate(2, "rotation", [0, 1], [[0, 0, 0, 1], QUARTER_TURN])
    gltf.animate(1, "translation", [0, 1], np.arange(18).reshape(6, 3) / 9, "CUBICSPLINE")
    gltf.animate(3, "weights", [0, 0.5, 1], [0, 1, 0.5], "STEP")
    return gltf


def mutations(data, count, seed=0):
    """Yield copies with a few bytes changed, a run overwritten, or the end cut off."""
    random = np.random.default_rng(seed)
    for turn in range(count):
        changed = np.frombuffer(data, "u1").copy()
        start = random.integers(min(len(data), 40) if turn % 4 == 3 else len(data))
        if turn % 4 == 0:
            changed[random.integers(len(data), size=3)] = random.integers(256, size=3)
        elif turn % 4 == 1:
            changed[start : start + 8] = random.choice([0, 255])
        elif turn % 8 == 2:
            changed = changed[:start]
        else:
            changed[start] ^= 1 << random.integers(8)
        yield changed.tobytes()
