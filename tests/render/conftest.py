import pytest

from tests.render.tracing import SIZE
from viewer.render.renderer import Renderer


@pytest.fixture(scope="session")
def renderer():
    with Renderer(SIZE) as shared:
        yield shared
