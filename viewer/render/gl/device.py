"""The OpenGL objects that passes share, made on first use and released together."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from enum import Enum
from typing import Protocol, TypeAlias, TypeVar, cast

import moderngl
import numpy as np

from viewer.arrays import Ints
from viewer.render.gl.shaders import Shader, source

# A uniform's value is a number, a tuple, an array of floats or a texture. A row-vector matrix
# goes in as it is, and GLSL's `matrix * vector` is then numpy's `vector @ matrix`.
Uniforms: TypeAlias = Mapping[str, object]
_QUAD = np.array([0, 1, 2, 2, 1, 3], dtype=np.int32)


class Resource(Protocol):
    def release(self) -> None: ...


_Resource = TypeVar("_Resource", bound=Resource)


class Blend(Enum):
    """How a premultiplied fragment combines with what is there: factors and equation."""

    OVER = (moderngl.ONE, moderngl.ONE_MINUS_SRC_ALPHA, moderngl.FUNC_ADD)
    ATOP = (moderngl.DST_ALPHA, moderngl.ONE_MINUS_SRC_ALPHA, moderngl.FUNC_ADD)
    BRIGHTEST = (moderngl.ONE, moderngl.ONE, moderngl.MAX)


def quad_vertices(quads: Ints) -> Ints:
    """Return (quads, 6) indices of two triangles each: 4 * quad + corner."""
    return 4 * quads[:, None] + _QUAD


class _Linked:
    """A program that remembers its uniforms' values, since most stay the same between draws."""

    def __init__(self, ctx: moderngl.Context, shader: Shader) -> None:
        self.program = ctx.program(
            vertex_shader=source(shader.vertex, shader.defines),
            fragment_shader=source(shader.fragment, shader.defines),
            geometry_shader=source(shader.geometry, shader.defines) if shader.geometry else None,
        )
        members = {name: self.program[name] for name in self.program}
        self._uniforms = {k: v for k, v in members.items() if isinstance(v, moderngl.Uniform)}
        self._values: dict[str, object] = {}

    def set_uniforms(self, values: Uniforms) -> None:
        unit = 0
        for name, uniform in self._uniforms.items():
            value = values[name]
            if isinstance(value, moderngl.Texture):
                value.use(unit)
                value, unit = unit, unit + 1
            elif isinstance(value, np.ndarray):
                value = value.astype(np.float32).tobytes()
            if value == self._values.get(name):
                continue
            self._values[name] = value
            if isinstance(value, bytes):
                uniform.write(value)
            else:
                uniform.value = value

    def release(self) -> None:
        self.program.release()


class Device:
    """Programs and other lasting objects of one context, which must be current."""

    def __init__(self, ctx: moderngl.Context) -> None:
        self.ctx = ctx
        self._kept: dict[Hashable, Resource] = {}

    def keep(self, key: Hashable, make: Callable[[], _Resource]) -> _Resource:
        """Return the object kept under `key`, making it if there is none."""
        if key not in self._kept:
            self._kept[key] = make()
        return cast(_Resource, self._kept[key])

    def drop(self, key: Hashable) -> None:
        """Release the object kept under `key`."""
        self._kept.pop(key).release()

    def release(self) -> None:
        """Release everything that is kept."""
        while self._kept:
            self._kept.popitem()[1].release()

    def program(self, shader: Shader, *uniforms: Uniforms) -> moderngl.Program:
        """Return a program with those of the uniforms set that it uses. Later values win."""
        linked = self.keep(shader, lambda: _Linked(self.ctx, shader))
        values: dict[str, object] = {}
        for group in uniforms:
            values.update(group)
        linked.set_uniforms(values)
        return linked.program

    def set_blend(self, blend: Blend) -> None:
        self.ctx.blend_func = blend.value[:2]
        self.ctx.blend_equation = (blend.value[2], blend.value[2])

    def draw_indices(self, program: moderngl.Program, mode: int, indices: Ints) -> None:
        """Draw with a program that has no attributes: each index becomes a gl_VertexID."""
        buffer = self.keep("indices", lambda: self.ctx.buffer(reserve=4, dynamic=True))
        buffer.orphan(4 * indices.size)
        buffer.write(np.ascontiguousarray(indices, dtype=np.int32))
        array = self.keep(
            ("indexed", program.glo),
            lambda: self.ctx.vertex_array(program, [], index_buffer=buffer),
        )
        array.render(mode, indices.size)

    def draw_quads(self, program: moderngl.Program, quads: Ints) -> None:
        """Draw with a program that has no attributes: gl_VertexID is 4 * quad + corner."""
        self.draw_indices(program, moderngl.TRIANGLES, quad_vertices(quads))

    def draw_strip(self, program: moderngl.Program) -> None:
        """Draw four vertices, as a strip, with a program that has no attributes."""
        array = self.keep(("strip", program.glo), lambda: self.ctx.vertex_array(program, []))
        array.render(moderngl.TRIANGLE_STRIP, 4)
