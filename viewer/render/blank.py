"""Noticing that a picture shows nothing, and saying why. Importing this needs no OpenGL."""

from __future__ import annotations

import itertools
from contextlib import suppress

import numpy as np

from viewer.arrays import Bools, Floats, Pixels
from viewer.camera.framing import enclosing
from viewer.cook.pose import Pose
from viewer.cook.shape_batch import ShapeBatch
from viewer.errors import Location, SceneError, SceneWarning
from viewer.geometry.primitives import Mesh
from viewer.render.look import Look
from viewer.scene.camera import Camera
from viewer.scene.scene import Scene

_SAMPLES = 48  # along the picture's shorter side
_EDGE = 40  # levels between neighbouring samples; the floor and its grid stay below this
_SPECK = 2e-5  # of the picture's pixels
_FAINTEST = 1 / 255  # alpha
_PREFIX = "the picture is blank: "


def shows_something(picture: Pixels, look: Look) -> bool:
    """Tell at a glance that a picture is not blank. False means that it needs a closer look."""
    step = max(min(picture.shape[:2]) // _SAMPLES, 1)
    levels = np.ascontiguousarray(picture[::step, ::step].transpose(2, 0, 1), np.int16)
    if np.abs(levels[..., 1:] - levels[..., :-1]).max(initial=0) > _EDGE:
        return True
    if look.transparent:
        return False
    # The floor and its shadows keep this near to the background.
    behind = np.array(look.background_levels)
    darker = levels.min(axis=(1, 2)) < 0.3 * behind - 3
    lighter = levels.max(axis=(1, 2)) > (behind + 255) / 2 + 3
    return bool((darker | lighter).any())


def varies(picture: Pixels) -> bool:
    return bool((picture != picture[0, 0]).any())


def warn_of_blank(scene: Scene, cause: str | None) -> None:
    """Add the cause, if there is one, to the scene's warnings. Each is given once."""
    file = scene.origin.opened_file
    warning = SceneWarning(f"{_PREFIX}{cause}", Location(str(file)) if file else None)
    if cause is not None and warning not in scene.warnings:
        scene.warnings.append(warning)


def cause_in_scene(pose: Pose, camera: Camera, aspect: float, flag: str = "render") -> str | None:
    """Say why no shape can show, where that is certain without drawing.

    `flag` is the parameter that hides objects: "render", or in the window "display".
    """
    batches = [batch for batch in pose.shapes if getattr(batch.layout, flag)]
    if not pose.shapes:
        return "the scene has no shapes; --overlay skeleton,axes draws its objects"
    if not any(batch.visible is None or batch.visible.any() for batch in batches):
        return f"every object that has a shape is hidden; look at its `{flag}` flag"
    if all(map(_is_clear, batches)):
        return "every shape is wholly transparent"
    with suppress(SceneError), np.errstate(all="ignore"):  # at an extreme scale nothing is certain
        return _cause_in_bounds(batches, camera.to_screen(aspect))
    return None


def _cause_in_bounds(batches: list[ShapeBatch], world_to_screen: Floats) -> str | None:
    boxes = [box for batch in batches if (box := batch.bounds()) is not None]
    whole = enclosing(*boxes)
    if whole is None or not any(np.ptp(box, axis=0).any() for box in boxes):
        return "its shapes have no size; is a scale 0, or are all vertices in one place?"
    corners = np.array([(*corner, 1) for corner in itertools.product(*whole.T)])
    x, y, z, w = (corners @ world_to_screen).T
    causes = {
        "every shape is behind the camera; --view front frames them": w <= 0,
        "every shape is nearer than the camera's near plane": z < 0,
        "every shape is beyond the camera's far plane": z > w,
    }
    if any(outside.all() for outside in (x < -w, x > w, y < -w, y > w)) and (w > 0).any():
        return "every shape is outside the camera's view; --view front frames them"
    return next((cause for cause, outside in causes.items() if outside.all()), None)


def cause_in_picture(
    pose: Pose, camera: Camera, covered: Bools, picture: Pixels | None
) -> str | None:
    """Say why a picture is blank, if it is, given the (H, W) pixels that shapes cover."""
    if covered.sum() > _SPECK * covered.size and not all(map(_is_clear, pose.shapes)):
        plain = picture is not None and not covered.all() and not varies(picture)
        return "its shapes have the colour of the background" if plain else None
    if certain := cause_in_scene(pose, camera, covered.shape[1] / covered.shape[0]):
        return certain
    meshes = [b.layout.geometry for b in pose.shapes if isinstance(b.layout.geometry, Mesh)]
    causes = ["too small or thin to see", "out of view"]
    if not covered.any() and any(not mesh.two_sided for mesh in meshes):
        causes.insert(0, "one-sided and seen from behind")
    if not covered.any() and any(mesh.alpha_cutoff is not None for mesh in meshes):
        causes.insert(0, "cut away by their alpha")
    return f"from here its shapes are {', or '.join(causes)}; try another --view"


def _is_clear(batch: ShapeBatch) -> bool:
    mesh = batch.layout.geometry
    if not isinstance(mesh, Mesh) or not (mesh.blended or mesh.alpha_cutoff):
        return False
    most = mesh.opacity
    if mesh.colors is not None:
        most *= float(mesh.colors[:, 3].max(initial=0))
    if mesh.texture is not None:
        most *= int(mesh.texture.pixels[..., 3].max()) / 255
    return most < (mesh.alpha_cutoff or _FAINTEST)
