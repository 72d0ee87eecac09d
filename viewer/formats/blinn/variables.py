"""A program's variables: their channels, the numbers needed at once, and what looks mistaken."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

from viewer import limits
from viewer.anim.curve import Curve
from viewer.anim.expression import Expression
from viewer.anim.signal import TIME, bound
from viewer.errors import Location, SceneError, SceneWarning, suggestion
from viewer.formats.blinn.program import MOST_WARNINGS, Keys, Program, Repeat
from viewer.formats.blinn.syntax import Block, Command, Directive, Setting, Value

_DEFAULT_FOV = 45.0  # the chapter's Figure 3.2 gives none
_MEANT = {  # names that look built in, and are not
    "T": "the time is $T",
    "TIME": "the time is $T",
    "F": "the frame is $F",
    "FRAME": "the frame is $F",
    "NAN": "write a number in its place",
}


class Variables:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._sources = dict(program.variables)
        self._known: dict[str, float | None] = {}  # None: it changes with time
        self._unset: dict[str, str | None] = {}  # a variable that is not set, which it reads
        self._loops: dict[Repeat, tuple[float, float] | None] = {}
        self._commands = [c for block in program.blocks.values() for c in block.commands]
        self.warnings: list[SceneWarning] = []
        for command in self._commands:
            if command.word == "PERS":
                self._check_perspective(command)
        read = _names(_all_values(program))
        self.warnings += [*self._zero_scales(), *self._unread(read), *self._not_built_in(read)]

    def number(self, value: Value, what: str, location: Location) -> float:
        """Work out a number that is needed when the file is read."""
        number = self._constant(value)
        if number is None:
            raise SceneError(f"{what} cannot depend on time, on keys or on itself", location)
        if not math.isfinite(number):
            raise SceneError(f"{what} must be a finite number", location)
        return number

    def frame_range(self, directive: Directive) -> tuple[float, float]:
        """Return the two frames of a SPAN or LOOP."""
        word, location = directive.word, directive.location
        first, last = (self.number(value, f"a {word}", location) for value in directive.values)
        if last < first:
            raise SceneError(f"{word} ends at {last:g}, before it starts at {first:g}", location)
        limits.FRAMES.check(last - first, location)
        return first, last

    def fixed_names(self) -> set[str]:
        """Return the variables that go into the numbers worked out when the file is read."""
        return self._reach(_names(_fixed_values(self._program)))

    def channels(self) -> dict[str, tuple[Value | Curve, Location | None]]:
        """Return the scene's variables. Those that matter only while reading are left out."""
        read = _names(v for command in self._commands for v in _live_values(command))
        live = self._reach(read | (self._sources.keys() - self.fixed_names()))
        channels: dict[str, tuple[Value | Curve, Location | None]] = {
            name: (s.value if isinstance(s, Setting) else self._curve(s), s.location)
            for name, s in self._sources.items()
            if name in live
        }
        in_order = (n for c in self._commands for v in c.values for n in sorted(_names([v])))
        for name in (*in_order, *sorted(live)):
            if name in live:
                channels.setdefault(name, (0.0, None))
        return channels

    def frame(self, key: Block) -> float:
        return self.number(key.values[0], "a KEY's frame", key.location)

    def key_value(self, setting: Setting) -> float:
        return self.number(setting.value, "a value in a KEY", setting.location)

    def _curve(self, keys: Keys) -> Curve:
        by_frame = {self.frame(block): (block, setting) for block, setting in keys.entries}
        frames = sorted(by_frame)
        entries = [by_frame[frame] for frame in frames]
        values = [self.key_value(setting) for _, setting in entries]
        limits.FRAMES.check(frames[-1] - frames[0], entries[-1][0].location)
        try:
            return Curve(frames, values, [block.name for block, _ in entries], self._loop(keys))
        except SceneError as error:
            raise SceneError(error.message, error.location or keys.location) from None

    def _loop(self, keys: Keys) -> tuple[float, float] | None:
        repeat = keys.repeat
        if repeat is None or repeat.directive.word == "HOLD":
            return None
        if repeat.directive.values:
            return self.frame_range(repeat.directive)
        if repeat not in self._loops:
            frames = [self.frame(block) for member in repeat.group for block, _ in member.entries]
            self._loops[repeat] = min(frames), max(frames)
        return self._loops[repeat]

    def _constant(self, value: Value) -> float | None:
        if not isinstance(value, Expression):
            return value
        # A name is visited twice: to queue what it reads, then to be worked out from that.
        queue = [(name, False) for name in value.names]
        while queue:
            name, ready = queue.pop()
            source = self._sources.get(name)
            if ready and isinstance(source, Setting):
                self._known[name] = self._fold(source.value)
                self._unset[name] = self._first_unset(source.value)
            elif name not in self._known:
                self._known[name] = 0.0 if source is None else None
                self._unset[name] = name if source is None else None
                if isinstance(source, Setting):
                    queue += [(name, True), *((read, False) for read in _names([source.value]))]
        return self._fold(value)

    def _fold(self, value: Value) -> float | None:
        """Evaluate from the variables known so far. Any other name counts as the time."""
        result = bound(
            value, lambda name: TIME if (known := self._known.get(name)) is None else known
        )
        return result if isinstance(result, float) else None

    def _reach(self, names: Iterable[str]) -> set[str]:
        """Return the names, and all that their settings read."""
        reached, queue = set(), list(names)
        while queue:
            if (name := queue.pop()) not in reached:
                reached.add(name)
                if isinstance(source := self._sources.get(name), Setting):
                    queue += _names([source.value])
        return reached

    def _first_unset(self, value: Value) -> str | None:
        return min((unset for n in _names([value]) if (unset := self._unset[n])), default=None)

    def _zeroed_by(self, value: Value) -> str | None:
        """If a value is 0 for want of a setting, return the variable that lacks it."""
        return self._first_unset(value) if self._constant(value) == 0 else None

    def _check_perspective(self, command: Command) -> None:
        angle, *planes = command.values
        for plane in planes:
            if unset := self._zeroed_by(plane):
                hint = suggestion(unset, self._sources) or f"; add a line {unset} = distance"
                raise SceneError(f"PERS needs {unset}, which is not set{hint}", command.location)
        if (name := self._zeroed_by(angle)) and _names([angle]) == {name}:
            self._sources[name] = Setting(name, _DEFAULT_FOV, command.location, (0, 0), (0, 0))
            self._known.clear()
            message = f"{name} is not set, so the field of view is {_DEFAULT_FOV:g} degrees"
            self.warnings.append(SceneWarning(message, command.location))

    def _zero_scales(self) -> Iterator[SceneWarning]:
        scales = ((v, c.location) for c in self._commands if c.word == "SCAL" for v in c.values)
        told: set[Value] = set()
        for value, location in scales:
            if value in told or len(told) == MOST_WARNINGS:
                continue
            if unset := self._zeroed_by(value):
                told.add(value)
                message = f"{unset} is not set, which makes this scale 0"
                yield SceneWarning(message + suggestion(unset, self._sources), location)

    def _unread(self, read: set[str]) -> Iterator[SceneWarning]:
        for name in [name for name in self._sources if name not in read][:MOST_WARNINGS]:
            hint = suggestion(name, read - self._sources.keys()) or suggestion(name, read)
            if name in ("FPS", "SPAN", "LOOP"):
                hint = f"; the command {name} takes no ="
            yield SceneWarning(f"{name} is set but never read{hint}", self._sources[name].location)

    def _not_built_in(self, read: set[str]) -> Iterator[SceneWarning]:
        for name in sorted((read & _MEANT.keys()) - self._sources.keys()):
            formulas = (v for v in _all_values(self._program) if isinstance(v, Expression))
            location = next(formula.location for formula in formulas if name in formula.names)
            yield SceneWarning(f"{name} is not set, so it is 0; {_MEANT[name]}", location)


def _names(values: Iterable[Value]) -> set[str]:
    return {name for value in values if isinstance(value, Expression) for name in value.names}


def _live_values(command: Command) -> tuple[Value, ...]:
    return command.values[:1] if command.word == "ROT" else command.values


def _fixed_values(program: Program) -> Iterator[Value]:
    """The values that are worked out once, when the file is read."""
    for statement in (s for script in program.scripts for s in script.statements):
        if isinstance(statement, Directive | Block):
            yield from statement.values
        if isinstance(statement, Block):
            yield from (setting.value for setting in statement.settings)
            yield from (value for row in statement.rows for value in row)
    for block in program.blocks.values():
        yield from (command.values[1] for command in block.commands if command.word == "ROT")


def _all_values(program: Program) -> Iterator[Value]:
    """Replaced statements count too: what only they read is no misspelling."""
    yield from _fixed_values(program)
    for statement in (s for script in program.scripts for s in script.statements):
        if isinstance(statement, Setting):
            yield statement.value
        elif isinstance(statement, Command):
            yield from statement.values
        elif isinstance(statement, Block):
            yield from (value for command in statement.commands for value in command.values)
