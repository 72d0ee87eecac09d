import numpy as np
import pytest
import trimesh

import viewer

BALL = trimesh.creation.icosphere(2)


def bouncing(frames=6, step=0.0):
    """A ball that swells, and travels along x."""
    counts = np.arange(frames)[:, None, None]
    return BALL.vertices * (1 + 0.1 * counts) + counts * [step, 0, 0] + [0, 3, 0]


def vertices(scene, time):
    return [batch.vertices(0) for batch in scene.cook(time).shapes]


@pytest.mark.parametrize("step", [0, 2])
def test_vertices_are_exact_at_frames_and_linear_between(step):
    given = bouncing(step=step).astype(np.float32)
    scene = viewer.from_meshes(given, BALL.faces, fps=7)
    for frame in (3, 0, 5):
        assert np.array_equal(vertices(scene, frame / 7)[0], given[frame])
    assert np.allclose(vertices(scene, 1.5 / 7)[0], given[1:3].mean(axis=0))
    assert np.array_equal(vertices(scene, 99)[0], given[-1])
    assert scene.frames == (1, 6)
    assert scene.floor == pytest.approx(1.5, abs=0.1)
    assert (scene.follow is not None) == bool(step)


def test_each_copy_plays_at_its_own_time():
    given, crowd = bouncing(), viewer.Scene(fps=30)
    crowd.add("balls", source=viewer.from_meshes(given, BALL.faces), copies=3, time_offset="$I/30")
    assert np.allclose(vertices(crowd, 1 / 30), given[1:4])


def test_a_frame_is_drawn_as_a_still_mesh_of_its_vertices():
    given = bouncing(step=0.05) * [1, 0.5, 1]
    scenes = [viewer.from_meshes(frames, BALL.faces) for frames in (given, given[4:5])]
    for scene in scenes:
        scene.floor, scene.camera = None, scene.add("eye", kind="camera", translate=[0, 1.5, 6])
    with viewer.Renderer((96, 96)) as renderer:
        first, later = (renderer.render(scenes[0], time) for time in (0, 4 / 30))
        assert np.array_equal(later, renderer.render(scenes[1]))
    assert (first != later).mean() > 0.05


def test_round_meshes_are_shaded_smooth_and_angular_ones_flat():
    box = trimesh.creation.box()
    scenes = (viewer.from_meshes(mesh.vertices[None], mesh.faces) for mesh in (BALL, box))
    ball, box = (scene.cook().shape_geometries()[0] for scene in scenes)
    assert np.abs(ball.normals - BALL.vertices).max() < 0.03
    assert box.normals is None


def test_a_gap_is_bridged():
    given = bouncing()
    holed = np.where(np.arange(6)[:, None, None] == 2, np.nan, given)
    with pytest.warns(UserWarning, match="mesh.*frame 3"):
        scene = viewer.from_meshes(holed, BALL.faces)
    assert np.allclose(vertices(scene, 2 / 30)[0], given[2])


@pytest.mark.parametrize(
    ("faces", "message"),
    [([[0, 1, 162]], r"faces\[0, 2\] is 162.* 0 to 161"), ([[0, 1, 2, 3]], r"\(faces, 3\)")],
)
def test_bad_faces_are_refused(faces, message):
    with pytest.raises(viewer.SceneError, match=message):
        viewer.from_meshes(bouncing(), faces)
