"""Writing small USD files, and asking usd-core what they hold."""

import numpy as np
from numpy.testing import assert_allclose
from pxr import Sdf, Usd, UsdGeom, UsdSkel

from viewer import load

QUAD = """
    point3f[] points = [(0, 0, 0), (2, 0, 0), (2, 1, 0), (0, 1, 0)]
    int[] faceVertexCounts = [4]
    int[] faceVertexIndices = [0, 1, 2, 3]
"""
TWO_QUADS = """
    point3f[] points = [(0, 0, 0), (1, 0, 0), (2, 0, 0), (0, 1, 0), (1, 1, 0), (2, 1, 0)]
    int[] faceVertexCounts = [4, 4]
    int[] faceVertexIndices = [0, 1, 4, 3, 1, 2, 5, 4]
"""


def written(folder, body, header="", name="scene.usda"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#usda 1.0\n(\n{header}\n)\n{body}\n", encoding="utf-8")
    return path


def loaded(folder, body, header="", **options):
    return load(written(folder, body, header), **options)


def both(folder, body, header=""):
    """Return one file as Blobby's scene, and as usd-core's stage."""
    path = written(folder, body, header)
    return load(path), Usd.Stage.Open(str(path))


def messages(scene):
    """Return the warnings, but for the one that a test's odd little skins earn when staged."""
    return [w.message for w in scene.warnings if "--overlay skeleton" not in w.message]


def assert_same_transforms(scene, stage, codes, tolerance=1e-5):
    prims = [p for p in stage.Traverse(Usd.TraverseInstanceProxies()) if UsdGeom.Xformable(p)]
    assert prims
    for code in codes:
        cache, time = UsdGeom.XformCache(code), code / stage.GetTimeCodesPerSecond()
        for prim in prims:
            ours = scene.node(str(prim.GetPath())).world_transform(time)
            theirs = cache.GetLocalToWorldTransform(prim)
            assert_allclose(ours, theirs, atol=tolerance, err_msg=f"{prim} at {code}")


def drawn(scene, time=0.0):
    """Yield the object's path, the batch and the place in it of every shape that shows."""
    paths = [node.path for node in scene.nodes()]
    for batch in scene.cook(time).shapes:
        for index, owner in enumerate(batch.layout.objects):
            if batch.layout.render and (batch.visible is None or batch.visible[index]):
                yield paths[owner], batch, index


def points_of(scene, path, time=0.0):
    shapes = [batch.vertices(n) for owner, batch, n in drawn(scene, time) if owner == path]
    return np.concatenate(shapes)


def stopped(stage, code):
    """Return a still copy of a stage. Baking reads points, and a Plane its length, at no time."""
    copy = Usd.Stage.Open(stage.Flatten())
    for prim in copy.Traverse():
        for attribute in prim.GetAttributes():
            if attribute.GetNumTimeSamples():
                value = attribute.Get(code)
                attribute.Clear()
                attribute.Set(value)
    return copy


def baked(stage, code):
    """Return a still copy whose skins usd-core has turned into plain points."""
    copy = stopped(stage, code)
    assert UsdSkel.BakeSkinning(copy.Traverse())
    return copy


def world_points(stage, path, code):
    prim = UsdGeom.PointBased(stage.GetPrimAtPath(Sdf.Path(path)))
    world = np.array(prim.ComputeLocalToWorldTransform(code))
    return np.array(prim.GetPointsAttr().Get(code)) @ world[:3, :3] + world[3, :3]


def assert_same_points(ours, theirs, tolerance=1e-4):
    """Each must have a neighbour in the other, since a mesh splits its points at seams."""
    distances = np.linalg.norm(np.array(ours)[:, None] - np.array(theirs), axis=-1)
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < tolerance
