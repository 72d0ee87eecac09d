"""Runs the real `blobby` command, and after each frame writes what it shows to a JSON file.

Usage: python -m tests.app.probe STATE_FILE ARGUMENT...
A file named `fault` beside STATE_FILE plants the bug that it names, one of FAULTS.
One named `slow` makes each picture take as much longer as its JSON says: seconds for "antialias",
for "shadows", and for all its "pixels".
One named `card` makes the window take the driver for a graphics card.
"""

import json
import sys
import time
from dataclasses import astuple
from pathlib import Path

from imgui_bundle import imgui

from tests.app.spying import spy_on_widgets
from viewer.app import window as window_module
from viewer.app.editing.controls import Control
from viewer.app.panels import inspector
from viewer.app.playback import Playback
from viewer.app.window import Window
from viewer.camera.orbit import VIEW_VARIABLES
from viewer.cli.main import run
from viewer.render.painter import Painter

FAULTS = {"command": (Playback, "reverse"), "panel": (inspector, "_sliders")}


def planted_bug(*_):
    raise ZeroDivisionError


def slow_down(file):
    draw = Painter.draw

    def slowly(painter, scene, pose, camera, look, *arguments, resolution, **options):
        costs = json.loads(file.read_text())
        seconds = costs["antialias"] * look.antialias + costs["shadows"] * look.shadows
        time.sleep(seconds + costs["pixels"] * resolution**2)
        draw(painter, scene, pose, camera, look, *arguments, resolution=resolution, **options)

    if file.exists():
        Painter.draw = slowly


def describe(window):
    studio, picture = window.interface.studio, window.interface.layout.picture
    scene, orbit = studio.scene, studio.navigator.orbit
    to_screen = studio.navigator.camera.to_screen(picture.width / picture.height)
    nod, scales = Control("NOD"), window.interface.track.scales
    return {
        "view": {name: getattr(orbit, name.lower()) for name in VIEW_VARIABLES},
        "to_screen": to_screen.tolist(),
        "picture": picture,
        "busy": window.interface.busy,
        "overlays": studio.look.overlays,
        "blobbiness": studio.look.blobbiness,
        "size": [*imgui.get_io().display_size],
        "losses": studio.quality.losses,
        "frame": studio.playback.frame,
        "playing": studio.playback.playing,
        "selected": studio.selection and studio.selection.node.name,
        "nod": nod.value(scene, studio.playback.frame) if nod.exists(scene) else None,
        "keys": scene.key_frames(),
        "chosen": sum(map(len, studio.chosen_keys.values())),
        "edits": len(studio.document.history.done),
        "auto_key": studio.auto_key,
        "world": studio.selection and studio.pose.world(studio.selection.node.index).tolist(),
        "ruler": scales and astuple(scales[0]),
        "timeline": window.interface.layout.timeline,
        "held": imgui.is_mouse_down(0),
        "pointer": [*imgui.get_mouse_pos()],
        "name": studio.document.name,
        "dirty": studio.document.dirty,
        "error": str(studio.document.error or studio.action_error or ""),
        "question": studio.question and studio.question.title,
        "search": studio.outline.search,
        "shift": imgui.get_io().key_shift,
        "typing": imgui.get_io().want_text_input,
    }


def main(state_file, *arguments):
    state, widgets, draw = Path(state_file), {}, Window.frame
    fault, drawn = state.with_name("fault"), 0

    def frame(window, seconds):
        nonlocal drawn
        widgets.clear()
        if fault.exists():
            setattr(*FAULTS[fault.read_text()], planted_bug)
        draw(window, seconds)
        drawn += 1
        draft = state.with_suffix(".draft")
        draft.write_text(json.dumps(describe(window) | {"widgets": widgets, "drawn": drawn}))
        draft.replace(state)

    spy_on_widgets(setattr, widgets)
    slow_down(state.with_name("slow"))
    if state.with_name("card").exists():
        window_module.is_software = lambda _: False
    Window.frame = frame
    return run(list(arguments))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
