"""Marks over the picture: the selection's ring and bones, and the handles that turn or move it."""

from __future__ import annotations

import ctypes

import numpy as np
from imgui_bundle import imgui, imguizmo

from viewer.app.editing.grabbing import Grab, grab_handles
from viewer.app.panels import theme, widgets
from viewer.app.panels.layout import Rect
from viewer.app.panels.theme import em
from viewer.app.picking import Lens
from viewer.app.studio import Studio
from viewer.arrays import Floats
from viewer.xform.matrix import affine, normalized

gizmo = imguizmo.im_guizmo
_RADIUS = 4.4  # ems
_SNAP_DEGREES = 15.0
_MOST_BONES = 12
# By ImGuizmo's 0xBBGGRR for x, y, z and the handle under the pointer.
_COLORS = dict(zip((0xAA, 0xAA00, 0xAA0000, 0x1080FF), theme.CURVES, strict=False))
_TURNS = (gizmo.OPERATION.rotate_x, gizmo.OPERATION.rotate_y, gizmo.OPERATION.rotate_z)


class Handles:
    def __init__(self) -> None:
        self.in_use = False
        self._grab: Grab | None = None
        self._made_for: object = None
        self._free = [True] * 3  # the axes that have handles
        self._matrix = gizmo.Matrix16()  # in the space of `_camera`

    def draw(self, studio: Studio, picture: Rect) -> None:
        inputs = (studio.selection, studio.pose, studio.handles, studio.playback.moving)
        if inputs != self._made_for and not self.in_use:
            self._made_for, self._grab = inputs, None
            self._grab = grab_handles(studio)
        marked = studio.selection is not None and studio.selection.shapeless
        if self._grab is None and not marked:
            return
        lens = Lens(studio.navigator.camera, picture)
        _open_layer(picture)
        try:
            if marked:
                _mark_selection(studio, lens)
            if self._grab is not None:
                self._manipulate(self._grab, lens, studio.handles == "rotate")
        finally:
            imgui.end()

    def _manipulate(self, grab: Grab, lens: Lens, turning: bool) -> None:
        centre = grab.start[3, :3]
        if np.isnan(lens.places(centre)).any():
            self.in_use = False
            return
        view, projection, unit = _camera(lens, centre)
        if not self.in_use:
            self._matrix = _packed(affine(grab.start[:3, :3]))
            self._free = grab.solver.free_axes() if turning else [True] * 3
        operation = gizmo.OPERATION.rotate if turning else gizmo.OPERATION.translate
        if sum(self._free) == 1:
            operation = _TURNS[self._free.index(True)]
        gizmo.begin_frame()
        gizmo.set_drawlist()
        gizmo.set_rect(*lens.picture)
        gizmo.set_orthographic(lens.camera.ortho_height is not None)
        gizmo.set_gizmo_size_clip_space(2 * em(_RADIUS) / max(lens.picture[2:]))
        gizmo.set_axis_mask(*(not free and sum(self._free) > 1 for free in self._free))
        gizmo.allow_axis_flip(False)
        _style()
        mode = gizmo.MODE.local if turning else gizmo.MODE.world
        snap = gizmo.Matrix3([_SNAP_DEGREES] * 3) if turning and imgui.get_io().key_ctrl else None
        changed = gizmo.manipulate(view, projection, operation, mode, self._matrix, None, snap)
        self.in_use = gizmo.is_using()
        _recolor(imgui.get_window_draw_list())
        if changed:
            matrix = np.array(self._matrix.values, dtype=np.float64).reshape(4, 4)
            if turning:
                grab.turn_to(normalized(matrix[:3, :3]))
            else:
                grab.move_to(centre + unit * matrix[3, :3])


def _camera(lens: Lens, centre: Floats) -> tuple[gizmo.Matrix16, gizmo.Matrix16, float]:
    """Return OpenGL's view and projection for a space round the handles, and its unit.

    ImGuizmo works in float32 with fixed tolerances, so that space is the same in any scene.
    """
    camera = lens.camera
    in_eye = (np.append(centre, 1) @ camera.world_to_eye)[:3]
    size = (camera.ortho_height or abs(float(in_eye[2]))) / 10
    gain = float(np.cbrt(abs(np.linalg.det(camera.world_to_eye[:3, :3]))))
    view = affine(camera.world_to_eye[:3, :3] / gain, in_eye / size) * (1, 1, -1, 1)
    projection = camera.eye_to_screen(lens.picture[2] / lens.picture[3])
    projection *= np.array([[size], [size], [-size], [1]])
    if camera.ortho_height is None:
        projection /= abs(projection[2, 3])
        projection[:, 2] = 0, 0, -1.01, -1.01  # from 1 to 100 units away
    else:
        view[3, 2], projection[:, 2] = -10, (0, 0, -0.01, 0)
    return _packed(view), _packed(projection), size / gain


def _packed(matrix: Floats) -> gizmo.Matrix16:
    return gizmo.Matrix16(matrix.ravel().tolist())


def _style() -> None:
    style, point = gizmo.get_style(), em() / theme.FONT_SIZE
    style.translation_line_thickness = style.rotation_line_thickness = 3 * point
    style.rotation_outer_line_thickness = 1.5 * point
    style.translation_line_arrow_size = style.center_circle_size = 6 * point
    style.hatched_axis_line_thickness = 0


def _recolor(lines: imgui.ImDrawList) -> None:
    """ImGuizmo's own colours are too dark to see here, and its binding cannot set them."""
    vertices = lines.vtx_buffer
    if count := vertices.size():
        memory = (ctypes.c_char * (count * imgui.VERTEX_SIZE)).from_address(vertices.data_address())
        words = np.frombuffer(memoryview(memory), np.uint32).reshape(count, -1)
        colors = words[:, imgui.VERTEX_BUFFER_COL_OFFSET // 4]
        for own, ours in _COLORS.items():
            chosen = colors & 0xFFFFFF == own
            colors[chosen] = colors[chosen] & 0xFF000000 | theme.packed(ours) & 0xFFFFFF


def _open_layer(picture: Rect) -> None:
    imgui.set_next_window_pos(picture[:2])
    imgui.set_next_window_size(picture[2:])
    imgui.set_next_window_bg_alpha(0)
    imgui.push_style_var(imgui.StyleVar_.window_border_size, 0)
    behind = imgui.WindowFlags_.no_inputs | imgui.WindowFlags_.no_bring_to_front_on_focus
    imgui.begin("marker", None, widgets.FIXED | behind)
    imgui.pop_style_var()


def _mark_selection(studio: Studio, lens: Lens) -> None:
    """Draw a ring and bones for a selected object that has no shape to highlight."""
    assert studio.selection is not None
    index, pose = studio.selection.node.index, studio.pose
    objects = [index, *np.flatnonzero(pose.parents == index)[:_MOST_BONES].tolist()]
    centre, *ends = lens.places(np.array([pose.world(each)[3, :3] for each in objects]))[:, :2]
    if not Rect(*lens.picture).contains(*centre):
        return
    lines, radius = imgui.get_window_draw_list(), em(0.5)
    for color, thickness in ((theme.WELL, 0.3), (theme.KEY, 0.13)):
        lines.add_circle(centre.tolist(), radius, theme.packed(color), 0, em(thickness))
        for end in ends:
            if radius < np.linalg.norm(end - centre) < 1e5:
                start = centre + radius * normalized(np.append(end - centre, 0))[:2]
                lines.add_line(start.tolist(), end.tolist(), theme.packed(color), em(thickness))
