"""The OpenGL objects that passes share, made on first use and released together."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from enum import Enum
from typing import Any, Protocol, TypeAlias, TypeVar, cast

import moderngl
import numpy as np
from numpy.typing import ArrayLike, NDArray

from viewer.arrays import Ints
from viewer.errors import RenderError
from viewer.render.gl.context import flush
from viewer.render.gl.shaders import Shader, source
from viewer.render.view import packed

# A uniform's value is a number, a tuple, an array of floats, the same packed, or a texture. A
# row-vector matrix goes in as it is, and GLSL's `matrix * vector` is then `vector @ matrix`.
Uniforms: TypeAlias = Mapping[str, object]
_TABLE_WIDTH = 1 << 11  # TABLE_WIDTH_BITS in tables.glsl
_SOFTWARE = ("llvmpipe", "softpipe")
_QUAD = np.array([0, 1, 2, 2, 1, 3], dtype=np.int32)


class ShaderError(RenderError):
    """The driver failed to compile or link a program."""


class Resource(Protocol):
    def release(self) -> None: ...


_Resource = TypeVar("_Resource", bound=Resource)


class Blend(Enum):
    """How a premultiplied fragment combines with what is there: factors and equation."""

    OVER = (moderngl.ONE, moderngl.ONE_MINUS_SRC_ALPHA, moderngl.FUNC_ADD)
    ATOP = (moderngl.DST_ALPHA, moderngl.ONE_MINUS_SRC_ALPHA, moderngl.FUNC_ADD)
    BRIGHTEST = (moderngl.ONE, moderngl.ONE, moderngl.MAX)


def is_software(ctx: moderngl.Context) -> bool:
    return any(name in ctx.info["GL_RENDERER"] for name in _SOFTWARE)


def quad_vertices(quads: Ints) -> Ints:
    """Return (quads, 6) indices of two triangles each: 4 * quad + corner."""
    return 4 * quads[:, None] + _QUAD


class _Program:
    """A program that remembers its uniforms' values, since most stay the same between draws."""

    def __init__(self, ctx: moderngl.Context, shader: Shader) -> None:
        geometry = source(shader.geometry, shader.defines) if shader.geometry else None
        try:
            self.program = ctx.program(
                vertex_shader=source(shader.vertex, shader.defines),
                fragment_shader=source(shader.fragment, shader.defines),
                geometry_shader=geometry,
            )
        except moderngl.Error as error:
            log = " ".join(word for word in str(error).split() if word.strip("="))
            raise ShaderError(
                f"this OpenGL driver ({ctx.info['GL_RENDERER']}) cannot build the shaders "
                f"{shader.vertex} and {shader.fragment} ({log})"
            ) from None
        members = {name: self.program[name] for name in self.program}
        self._uniforms = [(k, v) for k, v in members.items() if isinstance(v, moderngl.Uniform)]
        self._values: dict[str, object] = {}

    def set_uniforms(self, values: Uniforms) -> None:
        unit, known = 0, self._values
        for name, uniform in self._uniforms:
            value = values[name]
            if isinstance(value, moderngl.Texture):
                value.use(unit)
                value, unit = unit, unit + 1
            elif isinstance(value, np.ndarray):
                value = packed(value)
            if value == known.get(name):
                continue
            known[name] = value
            if isinstance(value, bytes):
                uniform.write(value)
            else:
                uniform.value = value

    def release(self) -> None:
        self.program.release()


class Table:
    """A float texture that shaders index as an array of vec4. Fill `entries`, then `upload`."""

    def __init__(self, ctx: moderngl.Context, count: int) -> None:
        width, height = min(max(count, 1), _TABLE_WIDTH), max(-(-count // _TABLE_WIDTH), 1)
        if height > ctx.info["GL_MAX_TEXTURE_SIZE"]:
            raise RenderError(
                f"this OpenGL driver cannot hold a table of {count:,} entries; "
                "use fewer copies, joints or morph targets"
            )
        self._texels = np.zeros((height * width, 4), dtype=np.float32)
        self.entries = self._texels[:count]
        self.texture = ctx.texture((width, height), 4, dtype="f4")
        self.texture.filter = (moderngl.NEAREST, moderngl.NEAREST)

    def upload(self) -> None:
        self.texture.write(self._texels)

    def release(self) -> None:
        self.texture.release()


class Device:
    """Programs and other lasting objects of one context, which must be current."""

    def __init__(self, ctx: moderngl.Context) -> None:
        self.ctx = ctx
        # Whether the processor draws. Passes then spend Python's time to spare it pixels.
        self.software = is_software(ctx)
        # How many floats a vertex shader may hand on. OpenGL 3.3 promises 64.
        self.vertex_outputs: int = ctx.info["GL_MAX_VERTEX_OUTPUT_COMPONENTS"]
        self.kept: dict[Hashable, Resource] = {}

    def keep(
        self,
        key: Hashable,
        make: Callable[[], _Resource],
        suits: Callable[[_Resource], bool] | None = None,
    ) -> _Resource:
        """Return the object kept under `key`. Make it if there is none, or none that suits."""
        kept = cast("_Resource | None", self.kept.get(key))
        if kept is not None and (suits is None or suits(kept)):
            return kept
        if kept is not None:
            self.drop(key)
        made = self.kept[key] = make()
        return made

    def drop(self, key: Hashable) -> None:
        """Release the object kept under `key`."""
        self.kept.pop(key).release()

    def release(self) -> None:
        """Release everything that is kept."""
        while self.kept:
            self.kept.popitem()[1].release()

    def program(self, shader: Shader, *uniforms: Uniforms) -> moderngl.Program:
        """Return a program with those of the uniforms set that it uses. Later values win."""
        linked = self.keep(shader, lambda: _Program(self.ctx, shader))
        values: dict[str, object] = {}
        for group in uniforms:
            values.update(group)
        linked.set_uniforms(values)
        return linked.program

    def flush(self) -> None:
        """Have software OpenGL's threads start on what is queued, while Python goes on."""
        if self.software:
            flush()

    def set_blend(self, blend: Blend) -> None:
        self.ctx.blend_func = blend.value[:2]
        self.ctx.blend_equation = (blend.value[2], blend.value[2])

    def upload_buffer(self, name: str, data: NDArray[Any]) -> moderngl.Buffer:
        """Replace the contents of a kept buffer. Vertex arrays that read it stay valid."""
        buffer = self.keep(name, lambda: self.ctx.buffer(reserve=4, dynamic=True))
        buffer.orphan(data.nbytes)
        buffer.write(data)
        return buffer

    def upload_table(self, name: str, values: ArrayLike) -> moderngl.Texture:
        """Fill a table that is kept for as long as the number of entries stays about the same."""
        entries = np.reshape(values, (-1, 4))
        count = len(entries)
        table = self.keep(
            name,
            lambda: Table(self.ctx, 1 << count.bit_length()),
            lambda kept: count <= len(kept.entries) <= 4 * count + 4096,
        )
        with np.errstate(over="ignore", under="ignore"):
            table.entries[:count] = entries
        table.upload()
        return table.texture

    def draw_indices(self, program: moderngl.Program, mode: int, indices: Ints) -> None:
        """Draw with a program that has no attributes: each index becomes a gl_VertexID."""
        if not indices.size:
            return
        buffer = self.upload_buffer("indices", np.ascontiguousarray(indices, dtype=np.int32))
        array = self.keep(
            ("indexed", program.glo),
            lambda: self.ctx.vertex_array(program, [], index_buffer=buffer),
        )
        array.render(mode, indices.size)

    def draw_quads(self, program: moderngl.Program, quads: Ints) -> None:
        """Draw with a program that has no attributes: gl_VertexID is 4 * quad + corner."""
        self.draw_indices(program, moderngl.TRIANGLES, quad_vertices(quads))

    def draw_first_quads(self, program: moderngl.Program, count: int) -> None:
        """As `draw_quads` for those from 0 to below a count of at most 256, with no upload."""
        every = self.keep(
            "quads", lambda: self.ctx.buffer(quad_vertices(np.arange(256, dtype="i4")))
        )
        array = self.keep(
            ("quads", program.glo), lambda: self.ctx.vertex_array(program, [], index_buffer=every)
        )
        array.render(moderngl.TRIANGLES, 6 * count)

    def draw_strip(self, program: moderngl.Program) -> None:
        """Draw four vertices, as a strip, with a program that has no attributes."""
        array = self.keep(("strip", program.glo), lambda: self.ctx.vertex_array(program, []))
        array.render(moderngl.TRIANGLE_STRIP, 4)
