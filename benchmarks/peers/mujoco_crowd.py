"""MuJoCo: the crowd as bodies on hinges, for `mj_kinematics` and for its renderer."""

from __future__ import annotations

import hashlib
import itertools
import os
from collections.abc import Iterable

import numpy as np

from benchmarks.crowd import FOV, OUTPUT, SIZE, eye_and_target, place
from benchmarks.peers.man import Part, check_picture, check_places, ellipsoids, own_times, parts
from benchmarks.timing import Work
from viewer.arrays import Pixels
from viewer.files import atomic_path

os.environ.setdefault("MUJOCO_GL", "egl")
import mujoco


def kinematics(count: int) -> Work:
    return _posing(count)[2]


def frames(count: int) -> Work:
    model, data, pose = _posing(count)
    renderer = mujoco.Renderer(model, SIZE[1], SIZE[0], max_geom=model.ngeom + 10)
    for flag in ("SHADOW", "REFLECTION", "SKYBOX", "HAZE"):
        renderer.scene.flags[getattr(mujoco.mjtRndFlag, f"mjRND_{flag}")] = False
    mujoco.mj_camlight(model, data)
    pixels = np.empty((SIZE[1], SIZE[0], 3), dtype=np.uint8)

    def draw() -> Pixels:
        renderer.update_scene(data, "cam")
        return renderer.render(out=pixels)

    check_picture("mujoco", count, draw())
    return lambda: (pose(), draw())


def _posing(count: int) -> tuple[mujoco.MjModel, mujoco.MjData, Work]:
    man, times = parts(), own_times(count)
    model = _compiled(_model_xml(man, count))
    data = mujoco.MjData(model)
    columns = [
        values if freedom.slides else np.radians(values)
        for part in man
        for freedom, values in zip(part.freedoms, part.values(times), strict=True)
    ]
    upcoming = itertools.cycle(np.stack(columns, axis=-1).reshape(len(times), -1))

    def pose() -> None:
        data.qpos[:] = next(upcoming)
        mujoco.mj_kinematics(model, data)

    pose()
    check_places(count, data.geom_xpos)
    return model, data, pose


def _compiled(xml: str) -> mujoco.MjModel:
    """Compiling takes time in the square of the crowd, so a compiled model is kept on disk."""
    digest = hashlib.sha256((mujoco.__version__ + xml).encode()).hexdigest()[:16]
    path = OUTPUT / f"mujoco-{digest}.mjb"
    if not path.exists():
        with atomic_path(path) as temporary:
            mujoco.mj_saveModel(mujoco.MjModel.from_xml_string(xml), str(temporary))
    return mujoco.MjModel.from_binary_path(str(path))


def _model_xml(man: list[Part], count: int) -> str:
    """Bodies without joints are fused into their parents, and nothing collides."""
    eye, target = eye_and_target(count)
    away = np.subtract(eye, target)
    body = _body_xml(man[0], man)
    men = "".join(f'<body pos="{_text(place(i, count))}">{body}</body>' for i in range(count))
    return f"""<mujoco>
      <compiler fusestatic="true"/> <size memory="256M"/>
      <option><flag contact="disable" midphase="disable"/></option>
      <statistic extent="{np.linalg.norm(away)}"/>
      <visual>
        <global offwidth="{SIZE[0]}" offheight="{SIZE[1]}"/> <map znear="0.25" zfar="4"/>
        <quality numslices="16" numstacks="8" offsamples="0" shadowsize="0"/>
      </visual>
      <default><geom contype="0" conaffinity="0"/><joint armature="1"/></default>
      <worldbody>
        <camera name="cam" fovy="{FOV}" pos="{_text(eye)}"
                xyaxes="1 0 0 {_text(np.cross(away, [1, 0, 0]))}"/>
        {men}
      </worldbody>
    </mujoco>"""


def _body_xml(part: Part, man: list[Part]) -> str:
    lines = [f'<body pos="{_text(part.offset)}">']
    for freedom in part.freedoms:
        kind = "slide" if freedom.slides else "hinge"
        lines.append(f'<joint type="{kind}" axis="{_text(np.eye(3)[freedom.axis])}"/>')
    for shape in part.node.shapes:
        centre, turn, radii = map(_text, ellipsoids(shape.matrix))
        lines.append(f'<geom type="ellipsoid" pos="{centre}" quat="{turn}" size="{radii}"/>')
    lines += [_body_xml(child, man) for child in man if child.node.parent == part.node]
    return "".join(lines) + "</body>"


def _text(numbers: Iterable[float]) -> str:
    return " ".join(f"{number:.12g}" for number in numbers)
