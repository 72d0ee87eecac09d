"""Between the picture and the world: what lies under the pointer, and where a point shows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from viewer.arrays import Floats, Ints
from viewer.cook.pose import Pose
from viewer.geometry.primitives import Mesh
from viewer.scene.camera import Camera
from viewer.scene.scene import Scene
from viewer.xform.matrix import normalized

Place = tuple[float, float]  # in window units, from the top left


@dataclass(frozen=True)
class Hit:
    object: int
    point: Floats  # (3,) in the world


@dataclass(frozen=True, eq=False)
class Lens:
    """A camera, and the rectangle of the window that it fills."""

    camera: Camera
    picture: tuple[float, float, float, float]  # left, top, width, height

    @property
    def to_window(self) -> Floats:
        """From the world to homogeneous window units and screen z."""
        left, top, width, height = self.picture
        fit = np.diag([width / 2, -height / 2, 1, 1])
        fit[3, :2] = left + width / 2, top + height / 2
        return self.camera.to_screen(width / height) @ fit

    def places(self, points: Floats) -> Floats:
        """Return (..., 3) x, y and screen z; NaN for points behind the eye."""
        to_window = self.to_window
        seen = points @ to_window[:3] + to_window[3]
        return np.asarray(seen[..., :3] / np.where(seen[..., 3:] > 0, seen[..., 3:], np.nan))

    def point(self, place: Place, depth: float) -> Floats:
        """Return the point of the world that shows at a place, with this screen z."""
        found = np.linalg.solve(self.to_window.T, [*place, depth, 1.0])
        return np.asarray(found[:3] / found[3])

    def ray(self, place: Place) -> Floats:
        return normalized(self.point(place, 0.5) - self.point(place, 0.0))


def bone_at(
    lens: Lens, joints: Ints, starts: Floats, ends: Floats, place: Place, radius: float
) -> Hit | None:
    """Return the joint whose bone passes nearest to a place. A dot is a bone of no length."""
    first, last = lens.places(starts)[:, :2], lens.places(ends)[:, :2]
    spans = last - first
    squares = (spans**2).sum(axis=1)
    along = np.clip(((place - first) * spans).sum(axis=1) / np.maximum(squares, 1e-12), 0, 1)
    distances = np.linalg.norm(first + along[:, None] * spans - place, axis=1)
    near = np.flatnonzero(distances <= radius * np.where(squares > 0, 0.6, 1))
    if not len(near):
        return None
    # Dots come before bones; of joints in one place, the last is the one that has the bone.
    best = near[np.lexsort((-joints[near], distances[near].round(3), squares[near] > 0))[0]]
    return Hit(int(joints[best]), starts[best] + along[best] * (ends[best] - starts[best]))


def shape_hit(scene: Scene, pose: Pose, shape: int, point: Floats) -> Hit:
    """Return the object that draws a shape or, on a skin, the joint that moves a point most."""
    batch = next(batch for batch in pose.shapes if shape in batch.layout.ids)
    instance, mesh = int((batch.layout.ids == shape).argmax()), batch.layout.geometry
    node = scene.node_at(int(batch.layout.objects[instance]))
    if batch.joint_matrices is None or not isinstance(mesh, Mesh):
        return Hit(node.index, point)
    assert mesh.joints is not None
    assert mesh.joint_weights is not None
    corners, shares = _nearest_on(batch.vertices(instance), mesh.indices, point)
    weights = mesh.joint_weights[corners] * shares[:, None]
    strongest = np.bincount(mesh.joints[corners].ravel(), weights.ravel()).argmax()
    skin = next(shape for shape in node.shapes if shape.geometry is mesh)
    return Hit(node.skin_joints(skin)[strongest].index, point)


def _nearest_on(vertices: Floats, faces: Ints, point: Floats) -> tuple[Ints, Floats]:
    """Return the corners of the face that a point lies on, and each corner's share in it."""
    corners = vertices[faces] - point  # (faces, corners, 3)
    if faces.shape[1] == 3:
        areas = np.cross(np.roll(corners, 1, axis=1), np.roll(corners, 2, axis=1))
        shares = np.maximum(np.einsum("fci,fi->fc", areas, areas.sum(axis=1)), 0) + 1e-300
    else:
        shares = 1 / (np.linalg.norm(corners, axis=2) + 1e-30)
    shares /= shares.sum(axis=1, keepdims=True)
    best = np.linalg.norm(np.einsum("fc,fci->fi", shares, corners), axis=1).argmin()
    return faces[best], shares[best]
