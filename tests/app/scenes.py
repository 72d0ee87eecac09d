from functools import partial

import pytest

import viewer
from viewer.app.commands import COMMANDS
from viewer.app.editing import actions
from viewer.app.files.document import Document
from viewer.app.studio import Studio, ViewerOptions

KNEE = """\
; Bends one knee.
READ "blobby_man.blinn"
SPAN 1, 25
NOD = 0   ; chin up
KEY 1, linear
LKNEE = 0
----
KEY 25
LKNEE = -48
----
"""

NETWORK = """\
version = 1
frames = [1, 25]

# An arm with a ball.
[objects.arm]
draw = "CUBE"
translate = ["2 * $T", 0, 1]
rotate = [0, 0, 30]

[objects.ball]
parent = "arm"
draw = "SPHERE"
translate = [3, 0, 0]

[objects.near]
kind = "camera"
translate = [1, -9, 4]
look_at = "ball"

[objects.plan]
kind = "camera"
projection = "orthographic"
far = 40
translate = [0, 0, 20]
"""


def studio_of(source, **options):
    """Open a file, a bundled name or a built scene, paused at its start."""
    read = (lambda: source) if isinstance(source, viewer.Scene) else partial(viewer.load, source)
    studio = Studio(Document(read), ViewerOptions(**{"time": 0.0, **options}))
    studio.cook()
    return studio


def command(studio, *names):
    """Run commands by name, and let the camera finish gliding."""
    for name in names:
        COMMANDS[name].run(studio)
        studio.navigator.advance(1)
        studio.cook()


def go_to(studio, frame):
    studio.playback.seek(frame)
    studio.cook()


def select(studio, name):
    studio.select(studio.scene.node(name).index)


def answer(studio, choice):
    """Press a question's button, or type a path."""
    question, studio.question = studio.question, None
    if isinstance(choice, str):
        question.choices[choice]()
    else:
        question.typed = str(choice)
        (accept,) = question.choices.values()
        accept()


def save_by_rename(path, text):
    draft = path.with_name(f"{path.name}~")
    draft.write_text(text)
    draft.replace(path)


def drag(studio, control, *values):
    for value in values:
        actions.pose(studio, control, value)
        studio.cook()
    studio.document.history.end_drag()


SPOILT = pytest.mark.parametrize("how", ["deleted", "broken", "changed"])


def spoil(path, how):
    if how == "deleted":
        path.unlink()
    else:
        path.write_text(path.read_text() + {"broken": "[TRAN 1,,\n", "changed": "# mine\n"}[how])
