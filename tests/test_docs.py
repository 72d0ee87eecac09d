"""Every example in the README and the manual runs, and every link leads somewhere.

A page's blocks run in order in one empty folder. A block whose first line is a comment holding
only a file name is saved under that name. `sh` and `text` blocks are not run.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit

import click
import pytest
from markdown_it import MarkdownIt

import viewer
from viewer.cli import main

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
FILE_NAME = re.compile(r"[;#] *([\w./-]+\.\w+) *\n")
NOT_RUN = ("sh", "text", "json", "yaml")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def tokens(page):
    blocks = MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))
    return [token for block in blocks for token in (block, *(block.children or ()))]


def run_console(text):
    commands = [line[2:] for line in text.replace("\\\n", " ").splitlines() if line[:2] == "$ "]
    assert commands, "a console block holds lines that start with '$ '"
    for command in commands:
        program, *arguments = shlex.split(command, comments=True)
        if program == "blobby":
            assert main.run(arguments) == 0, command
        else:
            assert program in ("pytest", "python"), command
            prefix = ["-m", "pytest", "-p", "viewer.testing.plugin"] if program == "pytest" else []
            assert subprocess.run([sys.executable, *prefix, *arguments]).returncode == 0, command


def run_block(language, text, where, namespace):
    named = FILE_NAME.match(text)
    path = Path(named[1] if named else f"unnamed.{language}")
    if named or language in ("blinn", "toml"):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    if language == "console":
        run_console(text)
    elif language == "python":
        exec(compile(text, where, "exec"), namespace)
    elif language == "blinn" or (language == "toml" and (not named or "objects." in text)):
        viewer.load(path)  # other named TOML, such as a rig map, is for a later command
    else:
        assert language in (*NOT_RUN, "toml"), f"{where}: say what language the block is in"


@each_page
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    namespace = {"__name__": "__main__"}
    for block in tokens(page):
        if block.type == "fence":
            try:
                run_block(block.info, block.content, page.name, namespace)
            except Exception as error:
                error.add_note(f"in the block at {page.name}:{block.map[0] + 1}")
                raise


def anchors(page):
    found = tokens(page)
    titles = (
        found[at + 1].content for at, token in enumerate(found) if token.type == "heading_open"
    )
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def targets(page):
    for token in tokens(page):
        yield from (token.attrs[key] for key in ("href", "src") if key in token.attrs)
        if token.type in ("html_block", "html_inline"):
            yield from re.findall(r'(?:href|src)="([^"]*)"', token.content)


@each_page
def test_links_and_pictures_exist(page):
    for link in map(urlsplit, targets(page)):
        if not link.scheme:
            target = page.parent / unquote(link.path) if link.path else page
            assert target.exists(), link.geturl()
            assert not link.fragment or link.fragment in anchors(target), link.geturl()


@pytest.mark.parametrize("name", main.COMMANDS)
def test_the_manual_names_every_option(name):
    manual = (ROOT / "docs/command-line.md").read_text(encoding="utf-8")
    command = main.blobby.get_command(click.Context(main.blobby), name)
    flags = [flag for option in command.params for flag in option.opts if flag[0] == "-"]
    assert [word for word in (f"blobby {name}", *flags) if f"`{word}" not in manual] == []
