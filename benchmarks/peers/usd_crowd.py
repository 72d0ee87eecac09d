"""OpenUSD: the crowd as keyed Xforms, read through an XformCache from Python."""

from __future__ import annotations

import numpy as np
from pxr import Gf, Sdf, Usd, UsdGeom

from benchmarks.crowd import fresh_times, phase, place
from benchmarks.peers.man import TIMES, check_places, parts
from benchmarks.timing import Work


def transforms(count: int) -> Work:
    """Every shape's world matrix. USD samples its keys itself, linearly."""
    stage = Usd.Stage.CreateInMemory()
    _define_man(stage)
    for index in range(count):
        man = UsdGeom.Xform.Define(stage, f"/man{index}")
        man.AddTranslateOp().Set(Gf.Vec3d(*place(index, count)))
        man.GetPrim().GetReferences().AddInternalReference(
            "/man", Sdf.LayerOffset(-(phase(index) % 1))
        )
    spheres = [prim for prim in stage.Traverse() if prim.IsA(UsdGeom.Sphere)]
    cache, times = UsdGeom.XformCache(), fresh_times()

    def worlds(time: float) -> list[Gf.Matrix4d]:
        cache.SetTime(time % 1)
        return list(map(cache.GetLocalToWorldTransform, spheres))

    check_places(count, np.array(worlds(TIMES[0]))[:, 3, :3], tolerance=0.05)  # linear keys
    return lambda: (stage, worlds(next(times)))


def _define_man(stage: Usd.Stage) -> None:
    stage.CreateClassPrim("/man")
    keys = np.arange(49) / 24  # two turns of the one-second loop leave room for any phase
    paths = {None: Sdf.Path("/man")}
    for part in parts():
        path = paths[part.node] = paths[part.node.parent].AppendChild(part.node.name)
        xform = UsdGeom.Xform.Define(stage, path)
        if part.offset.any():
            xform.AddTranslateOp().Set(Gf.Vec3d(*part.offset))
        for index, (freedom, values) in enumerate(
            zip(part.freedoms, part.values(keys), strict=True)
        ):
            kind = f"Type{'Translate' if freedom.slides else 'Rotate'}{'XYZ'[freedom.axis]}"
            operation = xform.AddXformOp(getattr(UsdGeom.XformOp, kind), opSuffix=f"n{index}")
            for time, value in zip(keys.tolist(), values.tolist(), strict=True):
                operation.Set(value, time)
        for index, shape in enumerate(part.node.shapes):
            sphere = UsdGeom.Sphere.Define(stage, path.AppendChild(f"shape{index}"))
            sphere.AddTransformOp().Set(Gf.Matrix4d(shape.matrix.tolist()))
