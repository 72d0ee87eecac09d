import pytest

from tests.formats.gltf.builder import character
from viewer.errors import BlobbyError, SceneError
from viewer.io.exporting import export
from viewer.io.loading import load
from viewer.scene.scene import Scene


@pytest.mark.parametrize(
    ("name", "start"), [("a.GLB", b"glTF"), ("a b.usda", b"#usda 1.0"), ("a.bvh", b"HIERARCHY")]
)
def test_extension_chooses_the_format(tmp_path, name, start):
    export(load("blobby_man"), tmp_path / name, [0])
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.gltf", "did you mean .glb"), ("a", "must end in"), ("no/a.glb", "folder")],
)
def test_the_name_is_checked_before_the_work(tmp_path, name, message):
    with pytest.raises(BlobbyError, match=message):
        export(Scene(), tmp_path / name, [])
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["a.glb", "a.usda"])
def test_failure_keeps_the_older_file(tmp_path, name):
    (tmp_path / name).write_text("older")
    scene = Scene()
    scene.add("a", translate=["1 / (1 - $T)", 0, 0])
    with pytest.raises(SceneError):
        export(scene, tmp_path / name, [0, 1])
    assert [file.read_text() for file in tmp_path.iterdir()] == ["older"]


def test_the_source_is_never_overwritten(tmp_path):
    gltf = character(tmp_path)
    path = gltf.save(gltf.glb(), "a.glb")
    with pytest.raises(SceneError, match="read from this file"):
        export(load(path), path, [0])


def test_other_clips_are_reported(tmp_path):
    gltf = character(tmp_path)
    gltf.animate(0, "scale", [0], [[1, 1, 1]], clip=1)
    (warning,) = export(gltf.load(), tmp_path / "a.glb", [0])
    assert "only the clip 'clip 0'" in warning.message
