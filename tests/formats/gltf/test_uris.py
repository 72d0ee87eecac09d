import socket
from urllib.parse import quote

import pytest

from tests.formats.gltf.builder import TRIANGLE, data_uri, only_mesh, picture
from viewer import limits
from viewer.errors import SceneError


@pytest.fixture(autouse=True)
def _no_connections(monkeypatch):
    for name in ("socket", "getaddrinfo"):
        monkeypatch.setattr(socket, name, lambda *_: pytest.fail("the network was used"))


@pytest.fixture
def model(gltf):
    gltf.node(mesh=gltf.mesh())
    return gltf


@pytest.mark.parametrize(
    ("name", "uri"),
    [
        ("a b \xe9.bin", "a%20b%20%C3%A9.bin"),
        ("a b \xe9.bin", "a b \xe9.bin"),
        ("100%25.bin", "100%25.bin"),
        ("data/a.bin", "./data\\a.bin"),
        ("data/a.bin", "data/../data/a.bin"),
    ],
)
def test_neighbouring_buffer(model, name, uri):
    (model.folder / "data").mkdir()
    (model.folder / name).write_bytes(model.data)
    scene = model.load(model.text(uri=uri))
    assert only_mesh(scene).positions.tolist() == TRIANGLE
    assert (model.folder / name).resolve() in scene.files


def test_data_uri_without_base64_or_without_padding(model):
    for uri in ("data:," + quote(model.data), data_uri(model.data + b"x").rstrip("=")):
        assert only_mesh(model.load(model.text(uri=uri))).positions.tolist() == TRIANGLE


@pytest.mark.parametrize(
    "uri",
    [
        "../asset2/a.bin",
        "%2e%2e%2fasset2%2fa.bin",
        "..\\asset2\\a.bin",
        "{outside}/a.bin",
        "file://{outside}/a.bin",
        "file_link.bin",
        "folder_link/a.bin",
        "100%25.bin",
        "loop/../file_link.bin",
    ],
)
def test_leaving_the_folder_needs_permission(model, tmp_path, uri):
    outside = tmp_path / "asset2"
    outside.mkdir()
    (outside / "a.bin").write_bytes(model.data)
    (model.folder / "file_link.bin").symlink_to(outside / "a.bin")
    (model.folder / "100%25.bin").symlink_to(outside / "a.bin")
    (model.folder / "folder_link").symlink_to(outside)
    (model.folder / "loop").symlink_to("loop")
    text = model.text(uri=uri.format(outside=outside))
    with pytest.raises(SceneError, match=r"outside the model's folder.*--allow-outside"):
        model.load(text)
    assert only_mesh(model.load(text, allow_outside=True)).positions.tolist() == TRIANGLE


def test_images_are_confined_too(gltf, tmp_path):
    (tmp_path / "a.png").write_bytes(picture())
    gltf.node(mesh=gltf.mesh(material=gltf.textured({"uri": "../a.png"})))
    with pytest.raises(SceneError, match="outside the model's folder"):
        gltf.load()


@pytest.mark.parametrize(
    "prefix", ["https://", " HTTP://", "ftp://", "file://", "//", "\\\\", "%2F%2F", "file:////"]
)
def test_the_network_is_refused_even_with_permission(model, prefix):
    with pytest.raises(SceneError, match="never uses the network"):
        model.load(model.text(uri=prefix + "host.invalid/a.bin"), allow_outside=True)


@pytest.mark.parametrize(
    ("uri", "message"),
    [
        ("absent.bin", "'absent.bin' is missing"),
        (".", "missing"),
        ("x" * 1000, "missing"),
        ("a%00.bin", "not a file name"),
        ("data:;base64,@@@@", "broken base64"),
        (data_uri(b"abc"), "it has 3 of 36 bytes"),
    ],
    ids=["absent", "folder", "long", "null", "base64", "short"],
)
def test_unusable_buffer(model, uri, message):
    with pytest.raises(SceneError, match=message):
        model.load(model.text(uri=uri))


def test_a_models_files_count_together_against_the_limit(gltf, monkeypatch):
    for index, name in enumerate(("a.bin", "b.bin")):
        (gltf.folder / name).write_bytes(bytes(3000))
        gltf.add("buffers", uri=name, byteLength=3000)
        gltf.node(mesh=gltf.mesh())
        gltf.json["bufferViews"][index]["buffer"] = index
    monkeypatch.setattr(limits, "DATA_BYTES", limits.Limit(5000, "bytes"))
    with pytest.raises(SceneError, match="too many bytes"):
        gltf.load()
