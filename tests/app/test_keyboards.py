"""Keyboard layouts: the keymap alone, and the real window under setxkbmap."""

import subprocess

import pytest

from tests.app.desktop import viewer_on, virtual_screen
from viewer.app.commands import COMMANDS, KEY_PAIRS
from viewer.app.keyboard_layout import POSITIONS, KeyboardLayout
from viewer.app.keymap import BINDINGS, Chord, keymap, shortcut, tip
from viewer.app.window import glfw, modifier_names

ROWS = {  # from the top row down, without Shift
    "us": "`1234567890-= QWERTYUIOP[]\\ ASDFGHJKL;' ZXCVBNM,./",
    "de": "^1234567890ß´ QWERTZUIOPÜ+# ASDFGHJKLÖÄ YXCVBNM,.-",  # noqa: RUF001
    "fr": "²&É\"'(-È_ÇÀ)= AZERTYUIOP^$* QSDFGHJKLMÙ WXCVBN,;:!",
    "ru": "Ё1234567890-= ЙЦУКЕНГШЩЗХЪ\\ ФЫВАПРОЛДЖЭ ЯЧСМИТЬБЮ.",
    "dvorak": "`1234567890[] ',.PYFGCRL/=\\ AOEUIDHTNS- ;QJKXBMWVZ",
    "colemak": "`1234567890-= QWFPGJLUY;[]\\ ARSTDHNEIO' ZXCVBKM,./",
}
# X11's key codes, which are positions.
CODES = {"6": 15, "8": 17, "9": 18, "-": 20, "=": 21, "W": 25, "Y": 29, "]": 35, "K": 45, "Z": 52}
CODES |= {"M": 58, ",": 59, ".": 60, "/": 61, "7": 16, "0": 19, "Shift": 50, "Ctrl": 37}
CODES |= {"AltGr": 108, "[": 34, "<": 94, "5": 14}
KEYS = {  # where each layout has: move in, move out, narrower lens, step, next key, undo
    "us": ("=", "-", "[", ".", "Shift .", "Ctrl Z"),
    "de": ("]", "/", "AltGr 8", ".", "Shift .", "Ctrl Y"),
    "fr": ("Shift =", "-", "AltGr 5", "Shift ,", "Shift <", "Ctrl W"),
    "ru": ("=", "-", "[", "/", "Shift .", "Ctrl Z"),
}


def layout_of(name, mac=False):
    characters = dict(zip(ROWS["us"], ROWS[name], strict=True))
    return KeyboardLayout(tuple(characters[position] for position in POSITIONS), mac)


@pytest.mark.parametrize("name", ROWS)
def test_every_command_can_be_reached_by_the_key_that_the_help_shows(name):
    layout = layout_of(name)
    keys, positions = keymap(layout), {layout.cap(position): position for position in POSITIONS}
    for entry in (*COMMANDS.values(), *KEY_PAIRS):
        for binding, label in zip(entry.shortcut.split(), keys.labels(entry), strict=True):
            modifiers, cap = Chord.of(label)
            if len(cap) > 1 or cap in positions:
                assert keys.binding(Chord(modifiers, positions.get(cap, cap))) == binding
            else:
                assert keys.binding(Chord("Other+", "8"), typed=label) == binding


def test_a_us_keyboard_has_the_keys_of_the_manual():
    keys = keymap(layout_of("us"))
    assert all(keys.binding(Chord.of(name)) == name for name in BINDINGS if name != "+")


@pytest.mark.parametrize(
    ("name", "caps"),
    [("de", "Q E A D S W Y X - +"), ("fr", "A E Q D S Z W X ) +"), ("ru", "Q E A D S W Z X - +")],
)
def test_the_help_names_the_users_own_keys(name, caps):
    keys = keymap(layout_of(name))
    assert [label for pair in KEY_PAIRS[2:7] for label in keys.labels(pair)] == caps.split()
    assert shortcut(layout_of(name), "undo") == "Ctrl+Z"


def test_a_mac_uses_and_says_cmd():
    assert tip(layout_of("us", mac=True), "save_as") == "Save as  (Cmd+Shift+S)"
    assert modifier_names(glfw.MOD_SUPER | glfw.MOD_SHIFT, mac=True) == "Ctrl+Shift+"
    for held, mac in ((glfw.MOD_CONTROL, True), (glfw.MOD_SUPER, False)):
        assert keymap(layout_of("us", mac)).binding(Chord(modifier_names(held, mac), "Z")) is None


def test_altgr_on_windows_is_not_ctrl():
    held, keys = modifier_names(glfw.MOD_CONTROL | glfw.MOD_ALT, False), keymap(layout_of("de"))
    assert keys.binding(Chord(held, "8"), "[") == "["
    assert keys.binding(Chord(held, "Q"), "@") is None


def test_a_character_that_an_input_method_sends_late_still_counts(show, studio):
    studio.keyboard_layout = layout_of("fr")
    studio.playback.pause()
    screen, frame = show(studio), studio.playback.frame
    screen.interface.keyboard.press(Chord("Shift+", ","))
    screen.settle()
    screen.interface.keyboard.type(".")
    screen.settle()
    assert studio.playback.frame == frame + 1


def strike(app, keys):
    codes = [CODES[key] for key in keys.split()]
    downs = [word for code in codes for word in ("keydown", code)]
    app.xdotool(*downs, *(word for code in codes[::-1] for word in ("keyup", code)))


def test_the_window_follows_each_layout_as_it_is_chosen(knee):
    options = "--resolution", "480x320", "--frame", "1", "--style", "cue"
    with virtual_screen() as display, viewer_on(display, knee.parent, knee.name, *options) as app:
        for name, keys in KEYS.items():
            app.press("BackSpace")  # first, so that the layout is set on xdotool's keyboard
            app.until(lambda state: state["frame"] == 1 and not state["busy"])
            subprocess.run(["setxkbmap", "-display", display, name], check=True)
            try_layout(app, *keys)


def try_layout(app, closer, farther, narrower, step, next_key, undo):
    def change(keys, read):
        before = read(app.state)
        strike(app, keys)
        return before, read(app.until(lambda state: read(state) != before and not state["busy"]))

    for keys, variable, sign in ((closer, "ZSCR", -1), (farther, "ZSCR", 1), (narrower, "FOV", -1)):
        before, after = change(keys, lambda state, name=variable: state["view"][name])
        assert (after - before) * sign > 0
    distance = app.state["view"]["ZSCR"]
    before, after = change("6", lambda state: state["overlays"])
    assert set(before) ^ set(after) == {"names"}
    assert set(after) <= {"names"}
    assert app.state["view"]["ZSCR"] == distance
    height = app.state["view"]["ZLOOK"]
    change("W", lambda state: [state["view"]["XLOOK"], state["view"]["YLOOK"]])
    assert app.state["view"]["ZLOOK"] == pytest.approx(height)
    assert change(step, lambda state: state["frame"]) == (1, 2)
    assert change("K", lambda state: state["edits"]) == (0, 1)
    assert change(undo, lambda state: state["edits"]) == (1, 0)
    assert change(next_key, lambda state: state["frame"])[1] > 3
