"""The blobby surface by brute force: small even steps along every ray, then bisection."""

import numpy as np

from tests.render.tracing import _rays
from viewer.geometry.primitives import SPHERE

STEPS_PER_RADIUS = 4  # of the thinnest ellipsoid


def density(radii_squared, blobbiness):
    """The formula in docs/blobby.md."""
    level = np.clip(4.5 + 1.5 / blobbiness * (1 - radii_squared), 0, 200)
    return (np.exp(level) - 1 - level) / (np.exp(4.5) - 1 - 4.5)


class Field:
    """The density of one figure."""

    def __init__(self, worlds, ids, blobbiness):
        self.worlds, self.ids, self.blobbiness = worlds, ids, blobbiness
        self.inverses = np.linalg.inv(worlds)

    def parts(self, points):
        """Return (atoms, points) densities."""
        local = self.inverses[:, :3, :3].swapaxes(1, 2) @ points.T + self.inverses[:, 3, :3, None]
        return density(np.einsum("aip,aip->ap", local, local), self.blobbiness)

    def inside(self, points):
        return self.parts(points).sum(axis=0) >= 1

    def spans(self, origins, directions):
        """Return where each ray first and last meets any density."""
        starts = origins @ self.inverses[:, :3, :3] + self.inverses[:, 3:, :3]
        runs = directions @ self.inverses[:, :3, :3]
        middles = -(starts * runs).sum(-1) / (runs**2).sum(-1)
        room = 1 + 3 * self.blobbiness - ((starts + middles[..., None] * runs) ** 2).sum(-1)
        halves = np.sqrt(np.maximum(room, 0) / (runs**2).sum(-1))
        firsts = np.where(room > 0, middles - halves, np.inf).min(axis=0)
        return np.maximum(firsts, 0), np.where(room > 0, middles + halves, -np.inf).max(axis=0)

    def distances(self, origins, directions):
        """Return how far each ray goes before it crosses the surface, or infinity."""
        step = np.linalg.svd(self.worlds[:, :3, :3])[1].min() / STEPS_PER_RADIUS
        at, ends = self.spans(origins, directions)
        within, found = self.inside(origins), np.full(len(origins), np.inf)

        def crossed(rays, distances):
            points = origins[rays] + distances[:, None] * directions[rays]
            return self.inside(points) != within[rays]

        rays = np.flatnonzero(at < ends)
        while len(rays):
            at[rays] += step
            over = crossed(rays, at[rays])
            found[rays[over]] = at[rays[over]]
            rays = rays[~over & (at[rays] < ends[rays])]
        hits = np.flatnonzero(np.isfinite(found))
        for _ in range(14):
            step /= 2
            found[hits] -= step * crossed(hits, found[hits] - step)
        return found


def fields(pose, blobbiness):
    """Return a field for each figure of a pose that has only spheres."""
    figures, own = np.full(pose.shape_count, -1), {}
    for batch in pose.shapes:
        assert batch.layout.geometry is SPHERE
        figures[batch.layout.ids] = batch.layout.figures
        own |= dict.fromkeys(batch.layout.figures.tolist(), batch.layout.blobbiness)
    members = {figure: np.flatnonzero(figures == figure) for figure in own}
    worlds = pose.shape_worlds()
    return [Field(worlds[ids], ids, own[figure] or blobbiness) for figure, ids in members.items()]


def trace(pose, camera, size, blobbiness=1.0):
    """Return the id and screen depth at every pixel's centre."""
    to_screen = camera.to_screen(size[0] / size[1])
    origins, directions = (part.reshape(-1, 3) for part in _rays(to_screen, size))
    directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    ids, depths = np.full(len(origins), -1), np.ones(len(origins))
    for field in fields(pose, blobbiness):
        distances = field.distances(origins, directions)
        hits = np.flatnonzero(np.isfinite(distances))
        at = origins[hits] + distances[hits, None] * directions[hits]
        screen = at @ to_screen[:3] + to_screen[3]
        nearer = screen[:, 2] / screen[:, 3] < depths[hits]
        hits, at, screen = hits[nearer], at[nearer], screen[nearer]
        ids[hits] = field.ids[field.parts(at).argmax(axis=0)]
        depths[hits] = screen[:, 2] / screen[:, 3]
    return ids.reshape(size[::-1]), depths.reshape(size[::-1])
