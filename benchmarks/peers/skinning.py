"""The baseline: the plainest program that draws a skinned character.

Joint matrices in one uniform array, four influences, one light, no textures, back faces culled;
clear, draw, and read back as RGBA. It is handed finished joint matrices.
"""

from __future__ import annotations

import itertools
from pathlib import Path

import moderngl
import numpy as np

import viewer
from benchmarks.characters import portrait
from benchmarks.crowd import SIZE
from benchmarks.peers.man import TIMES, check_outline
from benchmarks.timing import Work
from viewer.arrays import Pixels
from viewer.geometry.primitives import Mesh

_VERTEX = """#version 330 core
uniform mat4 joints[%d];
uniform mat4 to_screen;
in vec3 position, normal;
in ivec4 joint;
in vec4 weight;
out vec3 facing;
void main() {
    mat4 skin = weight.x * joints[joint.x] + weight.y * joints[joint.y]
        + weight.z * joints[joint.z] + weight.w * joints[joint.w];
    facing = mat3(skin) * normal;
    gl_Position = to_screen * (skin * vec4(position, 1.0));
}"""
_FRAGMENT = """#version 330 core
in vec3 facing;
out vec4 color;
void main() {
    color = vec4(vec3(0.2 + 0.8 * max(dot(normalize(facing), vec3(0.48, 0.6, 0.64)), 0.0)), 1.0);
}"""


def frames(path: str) -> Work:
    scene = viewer.load(path)
    camera = portrait(scene)
    ids = _our_ids(scene, camera)
    ctx = moderngl.create_context(require=330, standalone=True, backend="egl")
    target = ctx.simple_framebuffer(SIZE)
    target.use()
    ctx.enable(moderngl.DEPTH_TEST | moderngl.CULL_FACE)
    to_screen = camera.to_screen(SIZE[0] / SIZE[1]).astype("f4")
    arrays = [_array(ctx, batch.layout.geometry) for batch in scene.cook().shapes]
    for array in arrays:
        array.program["to_screen"].write(to_screen)
    poses = [[b.joint_matrices.astype("f4") for b in scene.cook(time).shapes] for time in TIMES]
    pixels, upcoming = np.empty((SIZE[1], SIZE[0], 4), np.uint8), itertools.cycle(poses)

    def frame() -> Pixels:
        target.clear()
        for array, joints in zip(arrays, next(upcoming), strict=True):
            array.program["joints"].write(joints)
            array.render()
        target.read_into(pixels, components=4)
        return pixels[::-1, :, :3]

    check_outline(f"baseline-{Path(path).stem}", frame().copy(), ids)
    return frame


def _our_ids(scene: viewer.Scene, camera: viewer.Camera) -> np.ndarray:
    with viewer.Renderer(SIZE) as renderer:
        return renderer.render(scene, TIMES[0], camera=camera, aov="id")


def _array(ctx: moderngl.Context, mesh: Mesh) -> moderngl.VertexArray:
    program = ctx.program(vertex_shader=_VERTEX % len(mesh.inverse_bind), fragment_shader=_FRAGMENT)
    attributes = [
        (mesh.positions, "3f4", "position"),
        (mesh.normals, "3f4", "normal"),
        (mesh.joints[:, :4], "4i4", "joint"),
        (mesh.joint_weights[:, :4], "4f4", "weight"),
    ]
    content = [
        (ctx.buffer(np.ascontiguousarray(values, layout[1:])), layout, name)
        for values, layout, name in attributes
    ]
    return ctx.vertex_array(program, content, ctx.buffer(np.ascontiguousarray(mesh.indices, "i4")))
