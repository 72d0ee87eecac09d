import pytest

import viewer


@pytest.fixture
def load(tmp_path):
    """Write a scene's text or bytes to a file, and load it."""

    def load(content, name="s.toml"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return viewer.load(tmp_path / name)

    return load
