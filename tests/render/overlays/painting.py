"""Draws as the window does: through the painter, with a selection."""

import numpy as np

from viewer.render.look import Look


def painted(renderer, scene, camera, *, pose=None, selection=(), interactive=False, **look):
    """Return (H, W, 3) ints, top row first. `selection` holds names."""
    indices = [scene.node(name).index for name in selection]
    with renderer._context.current() as ctx:
        target = ctx.simple_framebuffer(renderer.size)
        renderer._painter.draw(
            scene,
            pose or scene.cook(),
            camera,
            Look(**look),
            target,
            interactive=interactive,
            selection=indices,
        )
        pixels = np.frombuffer(target.read(), dtype=np.uint8)
    return pixels.reshape(*renderer.size[::-1], 3)[::-1].astype(int)
