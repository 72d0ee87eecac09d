"""From a file's text to its statements, or to an error that names the likely mistake.

No other file is opened and no name is looked up.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NoReturn

from viewer.anim.curve import INTERPOLATIONS
from viewer.anim.expression import CONSTANTS, parse_expression
from viewer.errors import Location, SceneError, SceneWarning, shown, suggestion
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
    Value,
)
from viewer.formats.text import tidy

_DEFAULT_BLOBBINESS = 1.0

_SETTING = re.compile(r"(?<![\w$.])([^\W\d]\w*+)\s*+=(?!=)")
_FILE_NAME = re.compile(r""""([^"]+)"|'(.+)'|([^"'\s,]+)""")
_NUMBER = re.compile(r"[-+]?(?:[0-9]{1,30}(?:\.[0-9]{0,30})?|\.[0-9]{1,30})")
_NAME = re.compile(r"\w[\w.-]{0,199}")
_WORD = re.compile(r"([^\W\d]\w*)\s*(,?)")
_BLANK_BETWEEN = re.compile(r"[\w.)]\s+[-+]?[\w.$]")
_DECIMAL_COMMA = re.compile(r"(?<![\w.])[0-9]+,[0-9]")
_DECIMAL_ADVICE = "; if a comma here is a decimal comma, write a point instead (0.5, not 0,5)"
_CODE_FOLLOWS = re.compile(rf"; *+(?:\w++ *+=|(?:{'|'.join(COMMANDS)}|DRAW)\b)")
_NUMBER_FOLLOWS = re.compile(r" *+; *+[-+.\d]")
_SECOND_COMMAND = re.compile(  # a tab, or text copied from a PDF, leaves one blank before a DEF
    rf"  (?:PUSH$|POP$|(?:{'|'.join(TRANSFORMS)}|DRAW) ++[-\w.])| DEF ++\w", re.IGNORECASE
)
_OPENINGS = {
    r"//|/\*|%|!|REM\b": "a comment starts with ; or #",
    "```": "remove the ``` lines that were pasted with the text",
    r"(?:END\w*(?: \w+)?|[=_*}]+)$": "a block ends with a line of dashes (----)",
    r"\{\\rtf": "this is rich text; save the file as plain text",
    r"[-+.\d]": "a command and its numbers stand on one line",
}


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
        if line.after and (warning := _code_in_comment(line)):
            self.script.warnings.append(warning)
        if self._draw and comma and word in TRANSFORMS:
            fields = split_fields(line.code, line.location)
            self._list += _parse_list(fields, line.code, line.location)
        else:
            self._end_draw()
            try:
                self._statement(word, rest, line)
            except SceneError as error:
                raise _layout_error(word, rest, line) or error from None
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
            block.rows.append(tuple(_parse_value(f, line.location) for f in _points(line, block)))
        elif word in COMMANDS:
            values = _parse_values(word, COMMANDS[word], rest, line.location)
            self._add([Command(word, line.location, values)])
        elif word == "DRAW":
            name, *fields = split_fields(rest, line.location) or [""]
            self._draw = Command(word, line.location, name=_parse_name(name, word, line.location))
            self._list = _parse_list(fields, rest, line.location)
        elif word in DIRECTIVES:
            self.script.statements.append(self._directive(word, rest, line))
        else:
            raise _unknown_command(word, line)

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
            names = (_parse_name(name.strip(), word, location),)
            return Directive(
                word, location, line.span, (), names, self._file_name(word, rest, line)
            )
        if word in ("FPS", "SPAN"):
            usage = "the frames in a second" if word == "FPS" else "first frame, last frame"
            return Directive(word, location, line.span, _parse_values(word, usage, rest, location))
        fields = split_fields(rest, location)
        if len(fields) == (1 if word == "LOOP" else 0):
            usage = "nothing, or first frame, last frame" if word == "LOOP" else "variables"
            _refuse_count(word, usage, rest, location)
        count = 2 if word == "LOOP" else 0
        values = tuple(_parse_value(field, location) for field in fields[:count])
        variables = tuple(_parse_name(field, word, location) for field in fields[count:])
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
            _refuse_count(f"{name} =", "one value", text, line.location)
        stop = line.span[0] + match.end() + len(padded)
        spans = (line.span[0] + match.start(), stop), (stop - len(text), stop)
        yield Setting(name, _parse_value(text, line.location), line.location, *spans)


def _block(word: str, rest: str, line: Line) -> Block:
    location = line.location
    first, *others = split_fields(rest, location) or [""]
    if word != "KEY":
        name = _parse_name(first, word, location)
        if len(others) > (word == "BLOB"):
            _refuse_count(
                word, "a name, blobbiness" if word == "BLOB" else "a name", rest, location
            )
        values = tuple(_parse_value(other, location) for other in others)
        default = (_DEFAULT_BLOBBINESS,) if word == "BLOB" else ()
        return Block(word, location, line.span, name, values or default)
    if first.lower().endswith(tuple(f" {name}" for name in INTERPOLATIONS)):
        raise SceneError("put a comma between a KEY's frame and its interpolation", location)
    if _SETTING.search(rest):
        raise SceneError("a KEY's settings go on the lines below it", location)
    if not first or len(others) > 1:
        _refuse_count(word, "frame, interpolation", rest, location)
    interpolation = others[0].lower() if others else DEFAULT_INTERPOLATION
    if interpolation not in INTERPOLATIONS:
        hint = suggestion(interpolation, INTERPOLATIONS) or _likely_cause(rest)
        message = f"expected one of {', '.join(INTERPOLATIONS)}, not {shown(others[0])}{hint}"
        raise SceneError(message, location)
    return Block(word, location, line.span, interpolation, (_parse_value(first, location),))


def _points(line: Line, block: Block) -> list[str]:
    fields = split_fields(line.code, line.location)
    if first_word(line.code)[0] in (*COMMANDS, "DRAW", *DIRECTIVES) and " " in fields[0]:
        message = f"a {block.word} holds only points; end it with a dash line (----)"
        raise SceneError(message, line.location)
    if len(fields) % 3:
        _refuse_count(
            f"a row of a {block.word}", "x, y, z for each point", line.code, line.location
        )
    if block.word == "LINE" and len(fields) < 6:
        raise SceneError("a row of a LINE needs two points or more", line.location)
    return fields


def first_word(code: str) -> tuple[str, bool, str]:
    """Split off the leading word, in upper case, and say whether a comma follows it."""
    match = _WORD.match(code)
    if match is None:
        return "", False, code
    return match[1].upper(), bool(match[2]), code[match.end() :].strip()


def split_fields(code: str, location: Location) -> list[str]:
    """Split at the commas outside brackets. A trailing comma means nothing."""
    pieces = _outside_brackets(code, location) if "(" in code else code.split(",")
    fields = [piece.strip() for piece in pieces]
    while fields and not fields[-1]:
        fields.pop()
    if "" in fields:
        raise SceneError("something is missing between two commas", location)
    return fields


def _outside_brackets(code: str, location: Location) -> list[str]:
    groups: list[list[str]] = []
    depth = 0
    for piece in code.split(","):
        if depth <= 0:
            groups.append([])
        groups[-1].append(piece)
        depth += piece.count("(") - piece.count(")")
    if depth > 0:
        raise SceneError("a ')' is missing", location)
    return [",".join(group) for group in groups]


def _parse_value(text: str, location: Location) -> Value:
    if _NUMBER.fullmatch(text):
        return float(text)
    if "\xb0" in text:
        raise SceneError(f"leave the degree sign out of {shown(text)}", location)
    return parse_expression(text, location)


def _parse_name(text: str, word: str, location: Location) -> str:
    """Read the name that follows `word`."""
    if _NAME.fullmatch(text):
        return text.upper()
    if not text:
        raise SceneError(f"{word} needs a name", location)
    advice = "separate what follows it with a comma" if " " in text else "use letters and digits"
    raise SceneError(f"{shown(text)} is not a name; {advice}", location)


def _parse_values(word: str, usage: str, code: str, location: Location) -> tuple[Value, ...]:
    """Read exactly the numbers that `usage` lists."""
    fields = split_fields(code, location)
    if len(fields) != (usage.count(",") + 1 if usage else 0):
        _refuse_count(word, usage, code, location)
    return tuple(_parse_value(field, location) for field in fields)


def _refuse_count(word: str, usage: str, code: str, location: Location) -> NoReturn:
    found = f"not {shown(code)}" if code else "and none is given"
    raise SceneError(f"{word} takes {usage or 'nothing'}, {found}{_likely_cause(code)}", location)


def _likely_cause(code: str) -> str:
    """Name the habits that give a line the wrong number of fields."""
    if re.fullmatch(r"[(\[][^()]*,[^()]*[)\]]", code):
        return "; leave out the brackets"
    blanks = "; separate the numbers with commas, not blanks" if _BLANK_BETWEEN.search(code) else ""
    return blanks + (_DECIMAL_ADVICE if _DECIMAL_COMMA.search(code) else "")


def _parse_list(fields: Sequence[str], code: str, location: Location) -> list[Command]:
    """Read a DRAW's list. Position alone tells the command ROT from the variable ROT."""
    commands: list[Command] = []
    at = 0
    while at < len(fields):
        word, _, attached = first_word(fields[at])
        if word not in TRANSFORMS:
            _refuse_list_word(fields[at], commands, code, location)
        count = TRANSFORMS[word].count(",") + 1
        end = at + count + (not attached)
        texts = [attached] * bool(attached) + list(fields[at + 1 : end])
        if len(texts) < count:
            _refuse_count(word, TRANSFORMS[word], ", ".join(texts), location)
        commands.append(Command(word, location, tuple(_parse_value(t, location) for t in texts)))
        at = end
    return commands


def _refuse_list_word(field: str, before: list[Command], code: str, location: Location) -> NoReturn:
    hint = suggestion(field, TRANSFORMS)
    if not hint and before:
        word = before[-1].word
        hint = f"; the {word} before it takes {TRANSFORMS[word]}{_likely_cause(code)}"
    message = f"expected one of {', '.join(TRANSFORMS)} in DRAW's list, not {shown(field)}"
    raise SceneError(message + hint, location)


def _code_in_comment(line: Line) -> SceneWarning | None:
    """Recognise a semicolon between statements. One that starts a comment has a blank before it."""
    if not _CODE_FOLLOWS.match(line.after):
        return None
    return SceneWarning("a ; starts a comment, so the rest of this line is not read", line.location)


def _layout_error(word: str, rest: str, line: Line) -> SceneError | None:
    """Name the cause of a line's error, if it lies in how the line is laid out."""
    if word in TRANSFORMS and "," not in rest and _NUMBER_FOLLOWS.match(line.after):
        message = "separate the numbers with commas; a semicolon starts a comment"
    elif word in (*COMMANDS, "DRAW", "DEF") and _SECOND_COMMAND.search(f"  {rest}"):
        message = "two columns stand side by side; put each column under its own DEF"
    else:
        return None
    return SceneError(message, line.location)


def _unknown_command(word: str, line: Line) -> SceneError:
    """Return the error for a line that is no statement. `word` is its first, if it has one."""
    habits = (f"; {advice}" for s, advice in _OPENINGS.items() if re.match(s, line.code, re.I))
    hint = next(habits, "") or suggestion(word, (*COMMANDS, "DRAW", *BLOCKS, *DIRECTIVES))
    if word:
        hint = hint or "; a setting is written NAME = value, and a comment starts with ;"
        return SceneError(f"unknown command {shown(word)[1:-1]}{hint}", line.location)
    message = f"expected a command or NAME = value, not {shown(line.code)}"
    return SceneError(message + hint, line.location)
