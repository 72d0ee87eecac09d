from dataclasses import dataclass

import pytest

from viewer.cli.main import run

# A unit ball that goes from x = 0 to x = 2 in one second, seen from 10 units down the z axis.
SLIDE = """\
FPS 10
DEF WORLD
PERS 45, 5, 15
TRAN 0, 0, 10
DRAW BALL, TRAN, X, Y, 0
----
DEF BALL
DRAW SPHERE
----
Y = 0
KEY 1, linear
X = 0
----
KEY 11, linear
X = 2
----
"""


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, which holds only slide.blinn."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.setenv("BLOBBY_TRACEBACK", "1")
    (tmp_path / "slide.blinn").write_text(SLIDE)
    return tmp_path


@pytest.fixture
def blobby(folder, capsys):
    """Run a command line in this process, and check its exit status."""

    def call(line, *more, status=0):
        outcome = Outcome(run([*line.split(), *map(str, more)]), *capsys.readouterr())
        assert outcome.status == status, outcome.err
        return outcome

    return call
