"""The pytest plug-in: the `blobby_renderer` fixture and the `--blobby-update` flag.

pytest loads it in every project of an environment, and some have a `viewer` of their own. So this
file is installed as the top-level module `blobby_pytest`, and imports Blobby only on use.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from viewer.render.renderer import Renderer


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("blobby").addoption(
        "--blobby-update",
        action="store_true",
        help="write the references of pictures and motions instead of checking them",
    )


def pytest_configure(config: pytest.Config) -> None:
    if config.getoption("--blobby-update"):
        from viewer.testing import UPDATE_VARIABLE

        patch = pytest.MonkeyPatch()
        patch.setenv(UPDATE_VARIABLE, "1")
        config.add_cleanup(patch.undo)


@pytest.fixture
def blobby_renderer(request: pytest.FixtureRequest) -> Iterator[Renderer]:
    """A headless renderer, 640x480 unless parametrised indirectly with another size."""
    from viewer.render.renderer import Renderer

    with Renderer(size=getattr(request, "param", (640, 480))) as renderer:
        yield renderer
