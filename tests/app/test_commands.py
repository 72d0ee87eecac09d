"""Run this file as a module to write the table of commands into the manual."""

import re
from pathlib import Path

from viewer.app.commands import GROUPS, MOUSE, KeyPair
from viewer.app.keymap import BINDINGS

PAGE = Path(__file__).parents[2] / "docs" / "controls.md"
TABLES = re.compile(r"(?<=<!-- commands -->\n).*(?=<!-- /commands -->)", re.DOTALL)


def keys_of(entry):
    if isinstance(entry, KeyPair):
        return " ".join(f"`{key}`" for key in entry.shortcut.split())
    return " or ".join(f"`{key}`" for key in entry.keys.split())


def tables():
    groups = {name: {keys_of(e): e.text for e in entries} for name, entries in GROUPS.items()}
    return (
        "".join(
            f"\n| {name} | |\n|---|---|\n"
            + "".join(f"| {k} | {text} |\n" for k, text in rows.items())
            for name, rows in (groups | {"Mouse": MOUSE}).items()
        )
        + "\n"
    )


def test_the_manual_holds_the_table_of_commands():
    written = TABLES.search(PAGE.read_text(encoding="utf-8"))[0]
    assert written == tables(), "run: python -m tests.app.test_commands"


def test_no_key_does_two_things():
    assert len(set(BINDINGS)) == len(BINDINGS)


if __name__ == "__main__":
    PAGE.write_text(TABLES.sub(lambda _: tables(), PAGE.read_text("utf-8")), "utf-8")
