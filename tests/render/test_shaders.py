"""Mesa forgives much that macOS does not, so Khronos's reference compiler reads every program."""

import os
import re
import shutil
import subprocess

import pytest

from viewer.render.blobby.skin import unrolled
from viewer.render.gl.shaders import Shader, source
from viewer.resources import folder

# Each feature of a mesh is compiled both in and out.
MESHES = (
    "",
    "NORMALS,FACETED,EMISSIVE",
    "INFLUENCES 4,CUTOUT,UNLIT,PARTS",
    "EMISSION_MAP,EMISSIVE,CLEAR",
    "NORMALS,VERTEX_COLORS,BASE_MAP,EMISSION_MAP,TRANSMISSION_MAP,EMISSIVE,CUTOUT,CLEAR,BLENDED,"
    "MORPHED,INFLUENCES 8,ORDERED",
)
FOOTPRINTS = ("", "SPRITES", "RAYS")
PROMISED_OUTPUTS = 64  # components from a vertex shader, in OpenGL 3.3
LISTS = ("", *(",".join(unrolled(slots, PROMISED_OUTPUTS)) for slots in (2, 18)))


def variants(vertex, fragment, first=("",), second=("",), geometry=None):
    return [
        Shader(vertex, fragment, tuple(filter(None, f"{one},{other}".split(","))), geometry)
        for one in first
        for other in second
    ]


PROGRAMS = [
    *variants("sphere.vert", "sphere.frag", FOOTPRINTS, ("", "IDS", "FEATHERED")),
    *variants("sphere.vert", "rings.frag", ("RAYS", "RAYS,SPRITES", "RAYS,RAYS")),
    *variants("sphere_shadow.vert", "sphere_shadow.frag", FOOTPRINTS),
    *variants("mesh.vert", "mesh.frag", MESHES, ("", "IDS", "ONE_MIRRORING")),
    *variants("mesh_line.vert", "line.frag", MESHES, ("", "IDS", "PHOSPHOR"), "ribbon.geom"),
    *variants("mesh_shadow.vert", "mesh_shadow.frag", MESHES),
    *variants("blobby.vert", "blobby.frag", LISTS, ("", "IDS", "PHOSPHOR")),
    *variants("floor.vert", "floor.frag", ("", "GRID")),
    *variants("cells.vert", "layer.frag", ("", "CELLS")),
    *variants("cells.vert", "shadow_blur.frag", ("", "CELLS")),
    Shader("line.vert", "line.frag", geometry="ribbon.geom"),
    Shader("overlay_label.vert", "overlay_label.frag"),
    *(Shader("rectangle.vert", f"{name}.frag") for name in ("outline", "overlay_ghost")),
]


def stages(shader):
    return [name for name in (shader.vertex, shader.geometry, shader.fragment) if name]


def glslang(*arguments):
    if not shutil.which("glslangValidator") and not os.environ.get("CI"):
        pytest.skip("needs glslangValidator, from glslang-tools")
    done = subprocess.run(
        ["glslangValidator", *arguments], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout
    return done.stdout


def varyings(direction, text):
    """Return the name, type and interpolation of each varying outside a block."""
    declarations = re.findall(
        rf"^\s*(flat |noperspective )?{direction} (\w+) (v_[^;]+);", text, re.MULTILINE
    )
    return {
        (name.strip(), kind, flat)
        for flat, kind, names in declarations
        for name in names.split(",")
    }


def output_components(text):
    """Count as the least thrifty driver does: four for each vector or column, and the built-ins."""
    blocks = re.findall(r"\bout \w+\s*{([^}]*)}", text)
    declarations = [(kind, name) for name, kind, _ in varyings("out", text)]
    declarations += re.findall(r"(\w+) (\w+)\s*;", "".join(blocks))
    vectors = 1 + ("gl_PointSize" in text)
    for kind, name in declarations:
        length = re.search(r"\[(.*)\]", name)
        vectors += (int(kind[3]) if kind.startswith("mat") else 1) * int(length[1] if length else 1)
    return 4 * vectors


def test_every_shader_file_is_in_a_checked_program():
    files = {path.name for path in folder("shaders").iterdir() if path.suffix != ".glsl"}
    assert files == {name for shader in PROGRAMS for name in stages(shader)}


@pytest.mark.parametrize(
    "shader", PROGRAMS, ids=lambda shader: " ".join([*stages(shader), *shader.defines])
)
def test_a_program_is_strict_glsl_and_writes_what_it_reads(shader, tmp_path):
    paths = [tmp_path / name for name in stages(shader)]
    for path in paths:
        path.write_text(source(path.name, shader.defines))
    assert "WARNING" not in glslang("-l", *paths)
    writer, reader = (glslang("-E", path) for path in paths[-2:])
    assert varyings("in", reader) <= varyings("out", writer)
    for name, _, _ in varyings("in", reader):
        assert re.search(rf"\b{name.split('[')[0]}(\[\w+\])? *=[^=]", writer), name
    vertex = glslang("-E", paths[0]) if shader.geometry else writer
    assert 4 < output_components(vertex) <= PROMISED_OUTPUTS
