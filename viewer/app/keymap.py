"""Where the table of commands lands on a keyboard layout, and what the help calls each key."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

from viewer.app.commands import COMMANDS, KEY_PAIRS, Command, KeyPair
from viewer.app.keyboard_layout import POSITIONS, KeyboardLayout

_SHIFTED = {"Shift+,": "<", "Shift+.": ">", "Shift+[": "{", "Shift+]": "}"}
_MOVEMENT = {side for pair in KEY_PAIRS for side in (pair.less, pair.more) if side.isalpha()}
BINDINGS = [
    *(name for command in COMMANDS.values() for name in command.keys.split()),
    *(name for pair in KEY_PAIRS for name in (*pair.less.split(), *pair.more.split())),
]


class Chord(NamedTuple):
    modifiers: str  # such as "Ctrl+Shift+"
    key: str

    @classmethod
    def of(cls, name: str) -> Chord:
        key = name.removeprefix("Ctrl+").removeprefix("Shift+")
        return cls(name.removesuffix(key), key)


class Keymap:
    """A binding is a name in the table of commands, such as "Ctrl+Z".

    Movement and digits go by position, and choose first. Other letters and punctuation go by
    character. A binding whose key is taken moves to its US position, or else to a free key.
    """

    def __init__(self, layout: KeyboardLayout) -> None:
        self._layout = layout
        self._bindings: dict[Chord, str] = {}  # by position
        self._typed: dict[str, str] = {}  # by character, whichever keys it takes to type
        self._labels: dict[str, str] = {}
        for name in BINDINGS:
            key = Chord.of(name).key
            if len(key) > 1 or key.isdigit() or name in _MOVEMENT:
                self._bind(name, key)
            if name in _SHIFTED or (len(name) == 1 and not name.isalpha()):
                self._typed[_SHIFTED.get(name, name)] = name
        unplaced = [name for name in BINDINGS if name not in self._labels]
        unplaced = [name for name in unplaced if not self._bind_by_character(name)]
        unplaced = [name for name in unplaced if not self._bind(name, Chord.of(name).key)]
        for name in unplaced:
            if name not in self._labels:
                next(position for position in POSITIONS if self._bind(name, position))
        for character, name in self._typed.items():  # a second key, where it is free
            if character == name and name in POSITIONS:
                self._bindings.setdefault(Chord("", name), name)

    def binding(self, chord: Chord, typed: str = "") -> str | None:
        """Return what a press stands for. `typed` is the character that it gave, if any."""
        if typed in self._typed and typed != self._layout.character_at(chord.key):
            return self._typed[typed]
        return self._bindings.get(chord) or self._typed.get(typed)

    def labels(self, entry: Command | KeyPair) -> list[str]:
        """Return the keys to show for a command, such as ["Cmd+Z"], or for both sides of a pair."""
        names = entry.shortcut.split()
        return [self._labels[name].replace("Ctrl", self._layout.ctrl) for name in names]

    def _bind(self, name: str, position: str) -> bool:
        chord = Chord(Chord.of(name).modifiers, position)
        if chord in self._bindings or (len(position) == 1 and position not in POSITIONS):
            return False
        self._bindings[chord] = name
        self._labels.setdefault(name, chord.modifiers + self._layout.cap(position))
        return True

    def _bind_by_character(self, name: str) -> bool:
        """Return False if the binding still needs a key."""
        key, layout = Chord.of(name).key, self._layout
        position = layout.position_of(key)
        if (
            not layout.latin and key in POSITIONS
        ):  # its US key comes next, unless that types another binding
            if position is not None and name == key and self._bind(name, position):
                self._labels[name] = name
            return False
        if position is not None:
            return self._bind(name, position)
        if name in self._typed.values():  # it takes Shift or AltGr here
            self._labels[name] = _SHIFTED.get(name, name)
        return name in self._labels


@cache
def keymap(layout: KeyboardLayout) -> Keymap:
    return Keymap(layout)


def shortcut(layout: KeyboardLayout, command: str) -> str:
    return keymap(layout).labels(COMMANDS[command])[0]


def tip(layout: KeyboardLayout, command: str) -> str:
    return f"{COMMANDS[command].text}  ({shortcut(layout, command)})"
