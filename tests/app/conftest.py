import pytest

from tests.app.scenes import KNEE, NETWORK, studio_of


@pytest.fixture
def knee(tmp_path):
    """The file of a Blobby Man whose left knee is keyed."""
    path = tmp_path / "knee.blinn"
    path.write_text(KNEE)
    return path


@pytest.fixture
def network(tmp_path):
    path = tmp_path / "network.toml"
    path.write_text(NETWORK)
    return path


@pytest.fixture
def studio(knee):
    return studio_of(knee)
