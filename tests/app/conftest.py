import pytest

from tests.app.headless import Headless
from tests.app.scenes import KNEE, NETWORK, studio_of
from tests.app.spying import spy_on_widgets
from viewer.app.editing import actions
from viewer.app.editing.controls import Control
from viewer.render.gl.context import HeadlessContext
from viewer.render.look import Look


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


@pytest.fixture
def show(monkeypatch):
    """Gives a function that puts a studio on a headless screen."""
    context, places, opened = HeadlessContext(), {}, []
    spy_on_widgets(monkeypatch.setattr, places)

    def show(studio):
        studio.look = Look(antialias=False, shadows=False)
        opened.append(Headless(ctx, studio, places))
        return opened[0]

    with context.current() as ctx:
        yield show
        opened[0].interface.release()
    context.release()
