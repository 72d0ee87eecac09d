"""The actions of docs/first-animation.md, in the real window: for a test, and for its pictures."""

import numpy as np

import viewer

PALM = np.array([0, 0, -0.116, 1])
RAISED, OUT = (0.72, -0.2, 3.62), (1.3, -0.4, 3.25)  # where the hand goes, in the world


def hand_place(app):
    return np.array(app.place_of((PALM @ app.state["world"])[:3]))


def select_hand(app):
    world = viewer.load("blobby_man").node("RGHTARM/HAND").world_transform()
    app.click(*app.place_of((PALM @ world)[:3]))
    app.until(lambda state: state["selected"] == "HAND")
    return hand_place(app)


def go_to(app, frame):
    app.click(*app.key_place(frame))
    app.until(lambda state: state["frame"] == frame and not state["held"])


def actions(app):
    """Make the wave, and yield each action's number when it is done."""
    app.press("shift+a")
    app.until(lambda state: state["auto_key"])
    yield 1
    select_hand(app)
    yield 2
    go_to(app, 17)
    yield 3
    app.sweep(hand_place(app), app.place_of(RAISED), via=app.place_of((1.35, -0.4, 2.5)))
    yield 4
    go_to(app, 33)
    yield 5
    app.sweep(hand_place(app), app.place_of(OUT))
    yield 6
    app.xdotool("keydown", "ctrl")
    try:
        app.sweep(app.key_place(17), app.key_place(49))
    finally:
        app.xdotool("keyup", "ctrl")
    yield 7
    app.press("ctrl+s")
    app.until(lambda state: state["typing"])
    yield 8
    app.press("Return")
    app.until(lambda state: not state["dirty"])
    yield 9
