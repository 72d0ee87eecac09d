"""A file and the files it READs, merged by the rule that the later statement wins."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from viewer import limits
from viewer.errors import Location, SceneError, SceneWarning, located, suggestion
from viewer.files import real_path
from viewer.formats.blinn.parser import parse
from viewer.formats.blinn.syntax import Block, Command, Directive, Script, Setting
from viewer.formats.loader import Loader

WORLD = "WORLD"
MOST_WARNINGS = 20  # of a kind that suggests a name, which takes a search through all the names


@dataclass(eq=False)
class Keys:
    """One file's keys for one variable."""

    entries: list[tuple[Block, Setting]]
    repeat: Repeat | None = None

    @property
    def location(self) -> Location:
        return self.entries[0][1].location


@dataclass(frozen=True, eq=False)
class Repeat:
    """A LOOP or HOLD, and the keys that it governs."""

    directive: Directive
    group: list[Keys]


@dataclass
class Program:
    loader: Loader
    script: Script = field(default_factory=Script)  # of the outermost file
    blocks: dict[str, Block] = field(default_factory=dict)  # all that DRAW can name
    meshes: dict[Block, Path] = field(default_factory=dict)
    variables: dict[str, Setting | Keys] = field(default_factory=dict)
    timing: dict[str, Directive] = field(default_factory=dict)  # FPS and SPAN
    scripts: list[Script] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    warnings: list[SceneWarning] = field(default_factory=list)


def gather(path: Path, loader: Loader, text: str | None = None) -> Program:
    """Read a file, or `text` in its place, and all that it READs."""
    gatherer = _Gatherer(loader)
    gatherer.read(path, text)
    gatherer.program.script = gatherer.program.scripts[0]
    return gatherer.program


class _Gatherer:
    def __init__(self, loader: Loader) -> None:
        self.program = Program(loader)
        self._loader = loader
        self._order: dict[str, int] = {}  # files, as locations name them, in the order opened
        self._open: list[str] = []
        self._real_paths: set[Path] = set()
        self._named: set[tuple[Path, str]] = set()  # each file, with a name that it READs
        self._size = 0
        self._loose: Block | None = None  # the WORLD that commands outside any DEF form

    def read(self, path: Path, text: str | None = None) -> None:
        if text is None:
            stored = self._loader.read_text(path, limits.SCRIPT_BYTES)
            self.program.warnings += stored.warnings
            text = stored.text
        self._size += len(text)
        limits.SCRIPT_BYTES.check(self._size, Location(str(path)))
        script = parse(text, str(path))
        self.program.scripts.append(script)
        self.program.files.append(path)
        self.program.warnings += script.warnings
        self._real_paths.add(real_path(path))
        self._order[str(path)] = len(self._order)
        self._open.append(str(path))
        for statement in script.statements:
            if isinstance(statement, Setting):
                self._assign(statement.name, statement)
            elif isinstance(statement, Block):
                self._block(statement)
            elif isinstance(statement, Directive):
                self._directive(statement, path)
        self._loose_commands([s for s in script.statements if isinstance(s, Command)])
        self._repeats([s for s in script.statements if isinstance(s, Directive)])
        self._open.pop()

    def _directive(self, directive: Directive, path: Path) -> None:
        with located(directive.location):
            if directive.word == "READ":
                if (path, directive.file) not in self._named:
                    self._named.add((path, directive.file))
                    self._include(self._loader.find_scene(directive.file, path))
            elif directive.word == "MESH":
                block = Block("MESH", directive.location, directive.span, directive.names[0])
                self.program.meshes[block] = self._loader.find_file(directive.file, path)
                self._block(block)
            elif directive.word in ("FPS", "SPAN"):
                self.program.timing[directive.word] = directive

    def _include(self, path: Path) -> None:
        if path.suffix.lower() in set(self._loader.scene_suffixes) - {".blinn"}:
            raise SceneError(f"READ takes .blinn files; use {path.name} as a .toml scene's source")
        with self._loader.entering(path):
            if real_path(path) not in self._real_paths:
                self.read(path)

    def _block(self, block: Block) -> None:
        if block.word == "KEY":
            if not block.settings:
                self._warn(
                    "this KEY is empty; its settings go before its dash line", block.location
                )
            for setting in block.settings:
                keys = self.program.variables.get(setting.name)
                if isinstance(keys, Keys) and keys.location.file == block.location.file:
                    keys.entries.append((block, setting))
                else:
                    self._assign(setting.name, Keys([(block, setting)]))
            return
        earlier = self.program.blocks.get(block.name)
        if earlier and earlier.location.file in self._open:
            self._warn(f"{block.name} is defined again at {block.location}", earlier.location)
        self.program.blocks[block.name] = block

    def _assign(self, name: str, source: Setting | Keys) -> None:
        earlier = self.program.variables.get(name)
        if earlier and earlier.location.file in self._open[:-1]:
            message = f"{name} is set again at {source.location}; move the READ above this line"
            self._warn(message, earlier.location)
        elif isinstance(earlier, Keys) and earlier.location.file == source.location.file:
            message = f"this setting discards the keys of {name}; move it above them or remove it"
            self._warn(message, source.location)
        self.program.variables[name] = source

    def _loose_commands(self, commands: list[Command]) -> None:
        if not commands:
            return
        if WORLD not in self.program.blocks:
            self._loose = Block("DEF", commands[0].location, (0, 0), WORLD)
            self.program.blocks[WORLD] = self._loose
        world = self.program.blocks[WORLD]
        if world is self._loose:
            world.commands += commands
        else:
            message = f"commands outside a DEF are not run, as WORLD is defined at {world.location}"
            self._warn(f"{message}; move them into a DEF such as SCENE", commands[0].location)

    def _repeats(self, directives: list[Directive]) -> None:
        """Apply a file's LOOPs and HOLDs once all its keys are known, wherever they stand."""
        keyed = {n: keys for n, keys in self.program.variables.items() if isinstance(keys, Keys)}
        repeats = [directive for directive in directives if directive.word in ("LOOP", "HOLD")]
        for directive in repeats:
            for name in directive.names:
                if name in keyed:
                    keyed[name].repeat = Repeat(directive, [keyed[name]])
                elif len(self.program.warnings) < MOST_WARNINGS:
                    self._warn(f"{name} has no keys{suggestion(name, keyed)}", directive.location)
        if general := [directive for directive in repeats if not directive.names]:
            first = self._order[self._open[-1]]
            free = [keys for keys in keyed.values() if keys.repeat is None]
            repeat = Repeat(general[-1], [k for k in free if self._order[k.location.file] >= first])
            for keys in repeat.group:
                keys.repeat = repeat

    def _warn(self, message: str, location: Location) -> None:
        self.program.warnings.append(SceneWarning(message, location))
