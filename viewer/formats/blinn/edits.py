"""Changing the statements of a user's text in place. Comments and all other text stay."""

from __future__ import annotations

import bisect
from collections import defaultdict
from collections.abc import Sequence

from viewer.anim.curve import Curve
from viewer.anim.expression import Expression
from viewer.formats.blinn.parser import first_word, split_fields
from viewer.formats.blinn.program import Keys, Program
from viewer.formats.blinn.syntax import (
    DEFAULT_INTERPOLATION,
    Block,
    Directive,
    Setting,
    Span,
    Value,
)
from viewer.formats.blinn.variables import Variables
from viewer.formats.text import tidy

_GONE = "\0"  # marks deleted code until its line is tidied; no file's text holds one
_SETTINGS_IN_A_ROW = 4


def _spelled(value: Value) -> str:
    """Write a value so that it reads back exactly."""
    if isinstance(value, Expression):
        return " ".join(value.text.split())
    return repr(float(value)).removesuffix(".0").replace("inf", "INF")


class Edits:
    """Collects changes to the outermost file of a program; `text` applies them."""

    def __init__(self, text: str, program: Program) -> None:
        self._text, self._program = text, program
        self._variables = Variables(program)
        self._changes: list[tuple[Span, str]] = []
        self._new_settings: list[str] = []
        self._new_directives: list[str] = []
        self._new_keys: dict[tuple[int, float, str], list[str]] = defaultdict(list)
        self._joining: dict[Block, list[str]] = defaultdict(list)
        self._removed: set[Setting] = set()
        statements = program.script.statements
        self.directives = [s for s in statements if isinstance(s, Directive)]
        self._last_read = max((d.span[1] for d in self.directives if d.word == "READ"), default=0)
        self._settings = {s.name: s for s in statements if isinstance(s, Setting)}
        self._blocks = [s for s in statements if isinstance(s, Block)]
        self._keys: dict[str, list[tuple[Block, Setting]]] = defaultdict(list)
        for block in self._blocks:
            for setting in block.settings:
                self._keys[setting.name].append((block, setting))

    def set_value(self, name: str, value: Value) -> None:
        self._removed.update(setting for _, setting in self._keys[name])
        own = self._settings.get(name)
        if own and (own is self._program.variables[name] or own.span[0] > self._last_read):
            if own.value != value:
                self._changes.append((own.value_span, _spelled(value)))
        else:
            self._new_settings.append(f"{name} = {_spelled(value)}")

    def set_keys(self, name: str, curve: Curve) -> None:
        frames, values = curve.frames.tolist(), curve.values.tolist()
        missing = dict(zip(zip(frames, curve.interpolations, strict=True), values, strict=True))
        source = self._program.variables.get(name)
        in_force = {s for _, s in source.entries} if isinstance(source, Keys) else set()
        for block, setting in reversed(self._keys[name]):
            key = self._variables.frame(block), block.name
            if setting not in in_force or key not in missing:
                self._removed.add(setting)
            elif (value := missing.pop(key)) != self._variables.key_value(setting):
                self._changes.append((setting.value_span, _spelled(value)))
        # A key must follow whatever else sets the variable, or it would be discarded.
        own = self._settings.get(name)
        self._add_keys(name, missing, after=max(self._last_read, own.span[1] if own else 0))

    def set_directive(self, word: str, values: Sequence[float], old: Directive | None) -> None:
        """Write FPS, SPAN or LOOP, in place of `old` if that is this file's."""
        code = f"{word} {', '.join(map(_spelled, values))}"
        if old is not None and old in self.directives:
            self._changes.append((old.span, code))
        else:
            self._new_directives.append(code)

    def set_loops(self, loops: dict[str, tuple[float, float] | None]) -> None:
        """Give variables a LOOP or a HOLD of their own."""
        self.forget_loops(set(loops))
        groups = defaultdict(list)
        for name, loop in loops.items():
            groups[loop].append(name)
        for loop, names in groups.items():
            fields = ", ".join([*map(_spelled, loop or ()), *names])
            self._new_directives.append(f"{'LOOP' if loop else 'HOLD'} {fields}")

    def forget_loops(self, names: set[str]) -> None:
        """Take variables out of the LOOPs and HOLDs that name them."""
        for directive in self.directives:
            if directive.word in ("LOOP", "HOLD") and names.intersection(directive.names):
                _, _, rest = first_word(tidy(self._text[slice(*directive.span)]))
                frames = split_fields(rest, directive.location)[: len(directive.values)]
                kept = [name for name in directive.names if name not in names]
                code = f"{directive.word} {', '.join(frames + kept)}"
                self._changes.append((directive.span, code if kept else _GONE))

    def text(self) -> str:
        changes = [*self._changes, *self._key_changes()]
        if self._last_read:
            at = self._line_end(self._last_read)
            changes.insert(0, ((at, at), "".join(f"\n{code}" for code in self._new_directives)))
        pieces, at = [], 0
        for (start, end), code in sorted(changes, key=lambda change: change[0]):
            pieces += [self._text[at:start], code]
            at = end
        lines = "".join([*pieces, self._text[at:]]).split("\n")
        kept = (line for line in lines if _GONE not in line or line.replace(_GONE, "").strip())
        text = "\n".join(
            line.replace(_GONE, "").rstrip() if _GONE in line else line for line in kept
        )
        return self._with_ending(text)

    def _add_keys(self, name: str, keys: dict[tuple[float, str], float], after: int) -> None:
        """Put each key in the KEY block of its frame, or in a new one where its frame belongs."""
        blocks = [b for b in self._blocks if b.word == "KEY" and b.closed and b.span[0] >= after]
        blocks.sort(key=self._variables.frame)
        frames = [self._variables.frame(block) for block in blocks]
        alike = {(frame, block.name): block for frame, block in zip(frames, blocks, strict=True)}
        for key, value in keys.items():
            if key in alike:
                self._joining[alike[key]].append(f"{name} = {_spelled(value)}")
                continue
            if earlier := bisect.bisect(frames, key[0]):
                at = self._line_end(blocks[earlier - 1].span[1])
            else:
                at = self._line_start(blocks[0].span[0]) - 1 if blocks else -1
            self._new_keys[at, *key].append(f"{name} = {_spelled(value)}")

    def _key_changes(self) -> list[tuple[Span, str]]:
        changes = [(self._with_gap(setting.span), _GONE) for setting in self._removed]
        for block in self._blocks:
            last_line = self._line_start(block.span[1])
            if block in self._joining:
                changes.append(((last_line, last_line), _rows(self._joining[block])))
            elif block.settings and self._removed.issuperset(block.settings):
                changes.append(((block.span[0], block.heading_end), _GONE))
                if block.closed:
                    changes.append(((last_line, block.span[1]), _GONE))
        for (at, frame, interpolation), settings in sorted(self._new_keys.items()):
            if at >= 0:
                changes.append(((at, at), "\n" + _key_block(frame, interpolation, settings)))
        return changes

    def _with_ending(self, text: str) -> str:
        """Append what has no place further up."""
        keys = sorted(self._new_keys.items())
        directives = [] if self._last_read else self._new_directives
        parts = ["\n".join(directives), _rows(self._new_settings).rstrip()]
        parts += [_key_block(frame, how, settings) for (at, frame, how), settings in keys if at < 0]
        if not any(parts):
            return text
        text += "\n" if text and not text.endswith("\n") else ""
        if self._blocks and not self._blocks[-1].closed:
            text += "----\n"
        return text + "".join(f"\n{part}\n" for part in parts if part)

    def _with_gap(self, span: Span) -> Span:
        """Extend a setting's span over the blanks and the comma that follow it."""
        rest = tidy(self._text[span[1] : self._line_end(span[1])])
        return span[0], span[1] + len(rest) - len(rest.lstrip(" \t,"))

    def _line_start(self, at: int) -> int:
        return self._text.rfind("\n", 0, at) + 1

    def _line_end(self, at: int) -> int:
        end = self._text.find("\n", at)
        return len(self._text) if end < 0 else end


def _key_block(frame: float, interpolation: str, settings: list[str]) -> str:
    manner = "" if interpolation == DEFAULT_INTERPOLATION else f", {interpolation}"
    return f"KEY {_spelled(frame)}{manner}\n{_rows(settings)}----"


def _rows(settings: list[str]) -> str:
    starts = range(0, len(settings), _SETTINGS_IN_A_ROW)
    rows = ("   ".join(f"{s:15}" for s in settings[i : i + _SETTINGS_IN_A_ROW]) for i in starts)
    return "".join(f"{row.rstrip()}\n" for row in rows)
