"""VTK's glyph mapper: one 16x8 sphere, placed by arrays of centres, turns and radii."""

from __future__ import annotations

import itertools

import numpy as np
import vtkmodules.vtkRenderingOpenGL2  # noqa: F401 - registers the OpenGL classes
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkPoints, vtkUnsignedCharArray
from vtkmodules.vtkCommonDataModel import vtkPolyData
from vtkmodules.vtkFiltersSources import vtkSphereSource
from vtkmodules.vtkRenderingCore import vtkActor, vtkGlyph3DMapper, vtkRenderer
from vtkmodules.vtkRenderingOpenGL2 import vtkEGLRenderWindow

from benchmarks.crowd import FOV, SIZE, crowd, eye_and_target
from benchmarks.peers.man import TIMES, check_picture, ellipsoids
from benchmarks.timing import Work
from viewer.arrays import Pixels


def frames(count: int) -> Work:
    scene = crowd(count)
    poses = [ellipsoids(scene.cook(time).shape_worlds()) for time in TIMES]
    poses = [tuple(np.ascontiguousarray(array, np.float32) for array in pose) for pose in poses]
    arrays = [numpy_to_vtk(array, deep=True) for array in poses[0]]
    points, cloud = vtkPoints(), vtkPolyData()
    points.SetData(arrays[0])
    cloud.SetPoints(points)
    for name, array in zip(("turn", "radii"), arrays[1:], strict=True):
        array.SetName(name)
        cloud.GetPointData().AddArray(array)
    window, pixels, upcoming = _window(cloud, count), vtkUnsignedCharArray(), itertools.cycle(poses)

    def frame() -> Pixels:
        for array, values in zip(arrays, next(upcoming), strict=True):
            vtk_to_numpy(array)[:] = values
            array.Modified()
        window.Render()
        window.GetRGBACharPixelData(0, 0, SIZE[0] - 1, SIZE[1] - 1, 0, pixels, 0)
        return vtk_to_numpy(pixels).reshape(SIZE[1], SIZE[0], 4)[::-1, :, :3]

    check_picture("vtk", count, frame().copy())
    return frame


def _window(cloud: vtkPolyData, count: int) -> vtkEGLRenderWindow:
    sphere = vtkSphereSource(radius=1, theta_resolution=16, phi_resolution=8)
    mapper = vtkGlyph3DMapper(input_data=cloud, source_connection=sphere.GetOutputPort())
    mapper.SetOrientationArray("turn")
    mapper.SetOrientationModeToQuaternion()
    mapper.SetScaleArray("radii")
    mapper.SetScaleModeToScaleByVectorComponents()
    mapper.ScalarVisibilityOff()
    actor = vtkActor(mapper=mapper)
    actor.GetProperty().BackfaceCullingOn()
    actor.GetProperty().SetAmbient(0.1)
    renderer = vtkRenderer()
    renderer.AddActor(actor)
    eye, target = eye_and_target(count)
    camera, distance = renderer.GetActiveCamera(), np.linalg.norm(np.subtract(eye, target))
    camera.SetPosition(*eye)
    camera.SetFocalPoint(*target)
    camera.SetViewUp(0, 0, 1)
    camera.SetViewAngle(FOV)
    camera.SetClippingRange(distance / 4, distance * 4)
    window = vtkEGLRenderWindow(size=SIZE, multi_samples=0, swap_buffers=False)
    window.SetOffScreenRendering(True)
    window.AddRenderer(renderer)
    return window
