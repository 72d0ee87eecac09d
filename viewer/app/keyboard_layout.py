"""What the user's keys type. A key's position is named by what a US keyboard has there."""

from __future__ import annotations

import string
import sys
from dataclasses import dataclass

POSITIONS = string.ascii_uppercase + string.digits + "[];'\\,./-=`"  # of the keys that type


@dataclass(frozen=True)
class KeyboardLayout:
    characters: tuple[str, ...] = tuple(POSITIONS)  # at each of POSITIONS, without Shift
    mac: bool = sys.platform == "darwin"

    @property
    def latin(self) -> bool:
        return len(set(self.characters) & set(string.ascii_uppercase)) > 13

    @property
    def ctrl(self) -> str:
        """The name of the modifier that shortcuts use."""
        return "Cmd" if self.mac else "Ctrl"

    def character_at(self, position: str) -> str:
        return dict(zip(POSITIONS, self.characters, strict=True)).get(position, "")

    def position_of(self, character: str) -> str | None:
        """Return the key that types a character without Shift, if there is one."""
        found = character in self.characters
        return POSITIONS[self.characters.index(character)] if found else None

    def cap(self, position: str) -> str:
        """Return what is printed on a key. Keyboards for other scripts have the US signs too."""
        if position.isdigit() or not self.latin:
            return position
        return self.character_at(position) or position


def capital(character: str) -> str:
    """Return a letter as a key cap shows it. The capital of ß would be two letters."""
    return character.upper() if len(character.upper()) == 1 else character
