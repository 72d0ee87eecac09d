"""Pictures depend neither on the driver and its limits, nor on what was drawn before."""

import os
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

import viewer
from tests.render.test_shortcuts import assert_alike, many_parts
from viewer.render.gl import device

SIZE = (320, 180)


def on_softpipe(*arguments):
    """It takes one derivative for a whole block of 2x2 pixels, as many graphics cards do."""
    return subprocess.run(
        [sys.executable, "-m", "viewer", *map(str, arguments)],
        env=os.environ | {"GALLIUM_DRIVER": "softpipe", "LIBGL_ALWAYS_SOFTWARE": "1"},
        capture_output=True,
        text=True,
        check=True,
    ).stdout


def test_a_crowds_rings_are_the_same_on_softpipe(tmp_path):
    if "softpipe" not in on_softpipe("doctor"):
        assert not os.environ.get("CI")
        pytest.skip("needs Mesa's softpipe")
    path = tmp_path / "crowd.png"
    on_softpipe("render", "crowd", "--style", "cue", "--resolution", "320x180", "-o", path)
    with viewer.Renderer(SIZE) as renderer, Image.open(path) as other:
        image = renderer.render(viewer.load("crowd"), style="cue")
        assert_alike(image.astype(int), np.asarray(other), but=SIZE[0] * SIZE[1] // 1000)


def test_spheres_at_equal_depth_give_one_id_in_software_and_on_a_card():
    scene = viewer.load("crowd")
    ids = []
    for software in (True, False):
        with viewer.Renderer((800, 450)) as renderer:
            renderer._painter._device.software = software
            ids.append(renderer.render(scene, 0.4, aov="id"))
    assert len(np.unique(ids[0])) > 1000
    assert (ids[0] == ids[1]).all()


@pytest.mark.parametrize("options", [{}, {"aov": "id"}], ids=["color", "id"])
def test_a_skin_keeps_to_the_drivers_vertex_outputs(monkeypatch, options):
    def drawn():
        with viewer.Renderer(SIZE) as renderer:
            image = renderer.render(viewer.load("dance"), 0.4, style="blobby", **options)
            shaders = [key for key in renderer._painter._device.kept if hasattr(key, "defines")]
        return image, {define for shader in shaders for define in shader.defines}

    def promising_the_least(self, ctx, real=device.Device.__init__):
        ctx.info["GL_MAX_VERTEX_OUTPUT_COMPONENTS"] = 64
        real(self, ctx)

    expected, _ = drawn()
    monkeypatch.setattr(device.Device, "__init__", promising_the_least)
    image, defines = drawn()
    assert max(define for define in defines if "IN_VARYINGS" in define) == "IN_VARYINGS 3"
    assert np.ptp(expected) > 5
    assert np.abs(image.astype(int) - expected).max() <= (0 if options else 1)


@pytest.mark.parametrize(
    "body", ["void main() { missing(); }", "void missing(); void main() { missing(); }"]
)
def test_a_shader_that_does_not_compile_or_link_is_a_render_error(monkeypatch, body):
    def source(name, defines, real=device.source):
        return f"#version 330\n{body}" if name == "blobby.frag" else real(name, defines)

    scene = viewer.load("dance")
    with viewer.Renderer(SIZE) as renderer:
        before = renderer.render(scene)
        monkeypatch.setattr(device, "source", source)
        with pytest.raises(viewer.RenderError, match=r"blobby\.frag.*missing"):
            renderer.render(scene, style="blobby")
        assert (renderer.render(scene) == before).all()


@pytest.mark.parametrize("software", [True, False])
def test_a_picture_does_not_depend_on_those_before_it(software):
    dance, path, parts = viewer.load("dance"), viewer.load("follow_path"), many_parts(True)
    shots = [
        (dance, 0.0, {}),
        (dance, 0.9, {"antialias": False}),
        (dance, 0.5, {"style": "blobby", "transparent": True}),
        (path, 0.0, {}),
        (path, 2.0, {"view": "top"}),
        (path, 1.0, {"aov": "id"}),
        (parts, 0.4, {"overlays": ["wireframe", "see-through"]}),
        (parts, 3.0, {"view": "left"}),
        (parts, 0.0, {"background": "white"}),
    ]

    def pictures(order):
        with viewer.Renderer(SIZE) as renderer:
            renderer._painter._device.software = software
            return [renderer.render(*shots[n][:2], **shots[n][2]) for n in order]

    alone = [pictures([n])[0] for n in range(len(shots))]
    # Runs of four, because a floor is kept in stages.
    order = np.random.default_rng(0).permutation(2 * [*range(len(shots))]).repeat([1, 4] * 9)
    for n, picture in zip(order, pictures(order), strict=True):
        assert (picture == alone[n]).all(), shots[n]
