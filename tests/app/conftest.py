import pytest

from tests.app.scenes import KNEE, NETWORK, studio_of
from viewer.app.editing import actions
from viewer.app.editing.controls import Control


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


@pytest.fixture
def edited(studio):
    actions.pose(studio, Control("NOD"), 20.0)
    studio.cook()
    return studio
