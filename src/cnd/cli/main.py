"""The entry point. Exit status: 0 done, 1 failed or no solution, 2 bad input, 3 infeasible."""

import io
import sys

import click

from cnd.cli import jobs, problems, solving, studies
from cnd.errors import InputError, plain_warnings


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(package_name="cnd")
def commands() -> None:
    """Capacitated network design: which arcs to build, and how to route every demand.

    INSTANCE is a folder of CSV tables, a workbook, an SNDlib network, a .dow or std file, or a
    name from `cnd list`.
    """


for module in (solving, problems, studies, jobs):
    for command in module.COMMANDS:
        commands.add_command(command)


def main() -> None:
    # On Windows, output to a file or a pipe has a code page that lacks most of the world's names.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with plain_warnings():
            commands(prog_name="cnd")
    except InputError as error:
        click.echo(f"error: {error}", err=True)
        sys.exit(2)
