import numpy as np
import pytest

from viewer.render.gl.context import HeadlessContext
from viewer.render.gl.readback import read_rgb
from viewer.render.view import Region


@pytest.mark.parametrize(
    ("size", "drawn"),
    [
        *((size, (0, 0, *size)) for size in [(1, 1), (5, 1), (1, 5), (53, 37), (700, 300)]),
        ((700, 300), (0, 20, 700, 290)),
        ((700, 300), (9, 0, 700, 300)),
        ((700, 300), (0, 0, 699, 300)),
        ((700, 300), (30, 40, 31, 41)),
    ],
    ids=str,
)
def test_a_picture_comes_back_whole_and_top_row_first(size, drawn):
    pixels = np.full((size[1], size[0], 4), (10, 20, 30, 255), dtype=np.uint8)
    inside = pixels[drawn[1] : drawn[3], drawn[0] : drawn[2]]
    inside[:] = np.random.default_rng(0).integers(0, 256, inside.shape)
    context = HeadlessContext()
    with context.current() as ctx:
        target = ctx.framebuffer(ctx.texture(Region(*drawn).size, 4, inside.copy()))
        image = read_rgb(target, Region(*drawn), size, (10, 20, 30))
    context.release()
    assert np.array_equal(image, pixels[::-1, :, :3])
