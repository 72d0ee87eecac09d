"""Run the benchmarks and print a Markdown table. Pictures go to build/benchmarks."""

from __future__ import annotations

import os
import platform
from importlib.metadata import distributions

import click

from benchmarks.crowd import OUTPUT
from benchmarks.measures import GROUPS
from benchmarks.rows import Row
from benchmarks.timing import in_fresh_process
from viewer.render.gl.context import describe

_PACKAGES = ("numpy", "vtk", "mujoco", "f3d", "usd-core", "bvhio", "pybvh")


def _line(row: Row) -> str:
    result = "" if row.value is None else f"{float(f'{row.value:.3g}'):g}{row.unit}"
    bounds = (("at least", row.at_least), ("at most", row.at_most))
    target = "".join(f"{word} {bound:g}{row.unit}" for word, bound in bounds if bound is not None)
    verdict = {True: "met", False: "**missed**", None: ""}[row.met]
    return f"| {row.measure} | {row.figures} | {result} | {target} | {verdict} |"


@click.command()
@click.argument("groups", nargs=-1, type=click.Choice(list(GROUPS)))
def main(groups: tuple[str, ...]) -> None:
    """Run some groups of measures, or all. Leave the machine idle meanwhile."""
    OUTPUT.mkdir(parents=True, exist_ok=True)
    driver = in_fresh_process(describe)
    click.echo(
        f"{os.cpu_count()} cores, {platform.machine()}, {driver['renderer']}, {driver['version']}"
    )
    # A peer need be installed only for the groups that run it.
    installed = ((name, found) for name in _PACKAGES for found in distributions(name=name))
    packages = ", ".join(dict.fromkeys(f"{name} {found.version}" for name, found in installed))
    click.echo(f"Python {platform.python_version()}, {packages}\n")
    click.echo("| Measure | Medians | Result | Target | |\n|---|---|---|---|---|")
    for group in groups or GROUPS:
        for row in GROUPS[group]():
            click.echo(_line(row))


if __name__ == "__main__":
    main()
