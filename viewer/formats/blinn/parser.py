"""From a file's text to its statements. No other file is opened and no name is looked up."""

from __future__ import annotations

import re
from collections.abc import Iterator

from viewer.anim.curve import INTERPOLATIONS
from viewer.anim.functions import CONSTANTS
from viewer.errors import SceneError, SceneWarning, suggestion
from viewer.formats.blinn import mistakes
from viewer.formats.blinn.fields import (
    brief,
    first_word,
    likely_cause,
    parse_list,
    parse_name,
    parse_value,
    parse_values,
    refuse_count,
    split_fields,
)
from viewer.formats.blinn.lines import Context, Line, lines, skim
from viewer.formats.blinn.syntax import (
    BLOCKS,
    COMMANDS,
    DEFAULT_INTERPOLATION,
    DIRECTIVES,
    TRANSFORMS,
    Block,
    Command,
    Directive,
    Script,
    Setting,
)
from viewer.formats.text import tidy

_DEFAULT_BLOBBINESS = 1.0

_SETTING = re.compile(r"(?<![\w$.])([^\W\d]\w*+)\s*+=(?!=)")
_FILE_NAME = re.compile(r""""([^"]+)"|'(.+)'|([^"'\s,]+)""")


def parse(text: str, file: str) -> Script:
    """Parse text whose lines end in a newline. `file` names it in messages."""
    plain = tidy(text).replace("\t", " ")
    skim(plain, file, _step)
    parser = _Parser(text)
    for line in lines(plain, file):
        parser.take(line)
    parser.end_block("the end of the file")
    return parser.script


def _step(line: Line, context: Context) -> tuple[Context, int]:
    """Parse a line by itself. Return the context after it, and how many commands it holds."""
    block = Block(context.block, line.location, line.span) if context.block else None
    draw = Command("DRAW", line.location) if context.listing else None
    parser = _Parser(line.code, block, draw)
    parser.take(line)
    commands = block.commands if block else parser.script.statements
    return parser.context, sum(isinstance(c, Command) and c is not draw for c in commands)


class _Parser:
    def __init__(self, text: str, block: Block | None = None, draw: Command | None = None) -> None:
        self.script = Script()
        self._text = text
        self._block = block
        self._draw = draw  # a DRAW whose list may go on
        self._list: list[Command] = []

    @property
    def context(self) -> Context:
        return Context(self._block.word if self._block else "", self._draw is not None)

    def take(self, line: Line) -> None:
        word, comma, rest = first_word(line.code)
        if line.after and (warning := mistakes.code_in_comment(line)):
            self.script.warnings.append(warning)
        if self._draw and comma and word in TRANSFORMS:
            fields = split_fields(line.code, line.location)
            self._list += parse_list(fields, line.code, line.location)
        else:
            self._end_draw()
            try:
                self._statement(word, rest, line)
            except SceneError as error:
                raise mistakes.of_layout(word, rest, line) or error from None
        if not line.code.endswith(","):
            self._end_draw()
        if self._block:
            self._block.span = (self._block.span[0], line.span[1])

    def end_block(self, met: str) -> None:
        self._end_draw()
        if block := self._block:
            title = block.word if block.word == "KEY" else f"{block.word} {block.name}"
            message = f"{title} has no dash line (----), so it ends at {met}"
            self.script.warnings.append(SceneWarning(message, block.location))
        self._block = None

    def _statement(self, word: str, rest: str, line: Line) -> None:
        block = self._block
        if not line.code.strip("- ,"):
            if block:
                block.span, block.closed = (block.span[0], line.span[1]), True
            self._block = None
        elif _SETTING.match(line.code):
            in_key = block is not None and block.word == "KEY"
            (block.settings if block and in_key else self.script.statements).extend(_settings(line))
        elif word in BLOCKS:
            self.end_block(f"the {word} on line {line.location.line}")
            self._block = _block(word, rest, line)
            self._block.heading_end = line.span[1]
            self.script.statements.append(self._block)
        elif block and block.word in ("LINE", "PTCH"):
            block.rows.append(tuple(parse_value(f, line.location) for f in _points(line, block)))
        elif word in COMMANDS:
            values = parse_values(word, COMMANDS[word], rest, line.location)
            self._add([Command(word, line.location, values)])
        elif word == "DRAW":
            name, *fields = split_fields(rest, line.location) or [""]
            self._draw = Command(word, line.location, name=parse_name(name, word, line.location))
            self._list = parse_list(fields, rest, line.location)
        elif word in DIRECTIVES:
            self.script.statements.append(self._directive(word, rest, line))
        else:
            raise mistakes.unknown(word, line)

    def _end_draw(self) -> None:
        if draw := self._draw:
            push, pop = Command("PUSH", draw.location), Command("POP", draw.location)
            self._add([push, *self._list, draw, pop] if self._list else [draw])
        self._draw = None

    def _add(self, commands: list[Command]) -> None:
        if self._block is None:
            self.script.statements += commands
        elif self._block.word == "KEY":
            message = "a KEY holds only NAME = value settings; end it with a dash line (----)"
            raise SceneError(message, commands[0].location)
        else:
            self._block.commands += commands

    def _directive(self, word: str, rest: str, line: Line) -> Directive:
        location = line.location
        if word == "READ":
            if self._block:
                message = f"READ cannot stand inside a {self._block.word}; move it to the top"
                raise SceneError(message, location)
            return Directive(word, location, line.span, file=self._file_name(word, rest, line))
        if word == "MESH":
            name, _, rest = rest.partition(",")
            names = (parse_name(name.strip(), word, location),)
            return Directive(
                word, location, line.span, (), names, self._file_name(word, rest, line)
            )
        if word in ("FPS", "SPAN"):
            usage = "the frames in a second" if word == "FPS" else "first frame, last frame"
            return Directive(word, location, line.span, parse_values(word, usage, rest, location))
        fields = split_fields(rest, location)
        if len(fields) == (1 if word == "LOOP" else 0):
            usage = "nothing, or first frame, last frame" if word == "LOOP" else "variables"
            refuse_count(word, usage, rest, location)
        count = 2 if word == "LOOP" else 0
        values = tuple(parse_value(field, location) for field in fields[:count])
        variables = tuple(parse_name(field, word, location) for field in fields[count:])
        return Directive(word, location, line.span, values, variables)

    def _file_name(self, word: str, rest: str, line: Line) -> str:
        """Take the name that ends a line from the untidied text: its dashes and quotes count."""
        rest = rest.lstrip()
        match = _FILE_NAME.fullmatch(rest.rstrip(", "))
        if match is None or match.lastindex is None:
            usage = '"file"' if word == "READ" else 'NAME, "file"'
            raise SceneError(f"write {word} {usage}, the file's name in quotes", line.location)
        start = line.span[1] - len(rest)
        return self._text[start + match.start(match.lastindex) : start + match.end(match.lastindex)]


def _settings(line: Line) -> Iterator[Setting]:
    matches = list(_SETTING.finditer(line.code))
    ends = [match.start() for match in matches[1:]] + [len(line.code)]
    for match, end in zip(matches, ends, strict=True):
        name, padded = match[1].upper(), line.code[match.end() : end].rstrip(", ")
        text = padded.lstrip()
        if name in CONSTANTS:
            raise SceneError(f"{name} is a constant; give the variable another name", line.location)
        if not text:
            raise SceneError(f"{name} = needs a value", line.location)
        if "," in text and len(split_fields(text, line.location)) > 1:
            refuse_count(f"{name} =", "one value", text, line.location)
        stop = line.span[0] + match.end() + len(padded)
        spans = (line.span[0] + match.start(), stop), (stop - len(text), stop)
        yield Setting(name, parse_value(text, line.location), line.location, *spans)


def _block(word: str, rest: str, line: Line) -> Block:
    location = line.location
    first, *others = split_fields(rest, location) or [""]
    if word != "KEY":
        name = parse_name(first, word, location)
        if len(others) > (word == "BLOB"):
            refuse_count(word, "a name, blobbiness" if word == "BLOB" else "a name", rest, location)
        values = tuple(parse_value(other, location) for other in others)
        default = (_DEFAULT_BLOBBINESS,) if word == "BLOB" else ()
        return Block(word, location, line.span, name, values or default)
    if first.lower().endswith(tuple(f" {name}" for name in INTERPOLATIONS)):
        raise SceneError("put a comma between a KEY's frame and its interpolation", location)
    if _SETTING.search(rest):
        raise SceneError("a KEY's settings go on the lines below it", location)
    if not first or len(others) > 1:
        refuse_count(word, "frame, interpolation", rest, location)
    interpolation = others[0].lower() if others else DEFAULT_INTERPOLATION
    if interpolation not in INTERPOLATIONS:
        hint = suggestion(interpolation, INTERPOLATIONS) or likely_cause(rest)
        message = f"expected one of {', '.join(INTERPOLATIONS)}, not {brief(others[0])}{hint}"
        raise SceneError(message, location)
    return Block(word, location, line.span, interpolation, (parse_value(first, location),))


def _points(line: Line, block: Block) -> list[str]:
    fields = split_fields(line.code, line.location)
    if first_word(line.code)[0] in (*COMMANDS, "DRAW", *DIRECTIVES) and " " in fields[0]:
        message = f"a {block.word} holds only points; end it with a dash line (----)"
        raise SceneError(message, line.location)
    if len(fields) % 3:
        refuse_count(f"a row of a {block.word}", "x, y, z for each point", line.code, line.location)
    if block.word == "LINE" and len(fields) < 6:
        raise SceneError("a row of a LINE needs two points or more", line.location)
    return fields
