import pytest

from tests.formats.gltf.builder import Builder


@pytest.fixture
def gltf(tmp_path):
    folder = tmp_path / "asset"
    folder.mkdir()
    return Builder(folder)
