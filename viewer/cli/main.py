"""Choosing a command, and turning every failure into a message and a status."""

from __future__ import annotations

import importlib
import io
import os
import sys
from collections.abc import Sequence

import click

from viewer.cli import console
from viewer.errors import BlobbyError, suggestion
from viewer.io.table import READ_SUFFIXES

COMMANDS = (
    "view",
    "render",
    "info",
    "dump",
    "tree",
    "check",
    "lint",
    "diff",
    "export",
    "scenes",
    "doctor",
)
_OWN_OPTIONS = ("-h", "--help", "--version")
_INTERRUPTED = 130  # as a shell reports Ctrl-C


class _Commands(click.Group):
    """Imports only the command that is run, and takes anything else as arguments of `view`."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"viewer.cli.{cmd_name}").command
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args and args[0] in (*COMMANDS, *_OWN_OPTIONS):
            return super().parse_args(ctx, args)
        if args and (hint := suggestion(args[0], COMMANDS)) and not _is_scene(args[0]):
            ctx.fail(f"{args[0]} is neither a command nor a scene{hint}")
        return super().parse_args(ctx, ["view", *args])


def _is_scene(word: str) -> bool:
    from viewer.resources import bundled_scenes

    return "." in word or word.startswith("-") or word.lower() in bundled_scenes()


def _print_version(context: click.Context, _: click.Parameter, asked: bool) -> None:
    if asked:
        console.result(f"blobby {console.version('blobby-viewer')}")
        context.exit()


_HELP = f"""Play, inspect, render and export articulated rigs.

A SCENE is a {console.listed(READ_SUFFIXES)} file, or the name of a bundled scene.
`blobby SCENE` is short for `blobby view SCENE`, and `blobby` alone plays the demo.
"""


@click.group(
    help=_HELP,
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    subcommand_metavar="[SCENE... | COMMAND [ARGS]...]",
)
@click.option(
    "--version", is_flag=True, expose_value=False, callback=_print_version, help="Show the version."
)
def blobby() -> None:
    """The group that holds every command."""


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, by default that of the process, and return its exit status.

    Windows shells leave wildcards to the program, and click expands them only in that default.
    """
    try:
        status = blobby.main(arguments, "blobby", standalone_mode=False)
        sys.stdout.flush()
    except click.ClickException as error:
        shown = io.StringIO()
        error.show(shown)
        console.note(shown.getvalue().rstrip())
        return error.exit_code
    except BlobbyError as error:
        console.note(str(error))
        return 1
    except (click.Abort, KeyboardInterrupt):
        console.note("interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        return 1
    except Exception as error:
        if os.environ.get("BLOBBY_TRACEBACK"):
            raise
        console.note(_unexpected_error(error))
        return 1
    return int(status or 0)


def _unexpected_error(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory; try a smaller scene or picture"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename or 'blobby'}: {error.strerror}"
    return (
        f"internal error: {type(error).__name__}: {error}; "
        "this is a bug in Blobby, and BLOBBY_TRACEBACK=1 shows where"
    )
