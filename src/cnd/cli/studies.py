"""`cnd init` and `compare`."""

import textwrap
from pathlib import Path

import click

from cnd.cli import options
from cnd.study.home import lay_out_study


@click.command()
@click.argument("folder", type=options.PATH)
def init(folder: Path) -> None:
    """Lay out a study, in which `snakemake --cores 4` makes the report."""
    lay_out_study(folder)
    click.echo(f"The study is in {folder}. Run `snakemake --cores 4` there.")


@click.command()
@click.argument("before", type=options.PATH)
@click.argument("after", type=options.PATH)
def compare(before: Path, after: Path) -> None:
    """Say whether a change helped.

    BEFORE and AFTER are experiments' folders, such as results/quick, or their tables of runs.
    """
    from cnd.reporting.comparison import compare as compare_runs

    table = compare_runs(before, after)
    lines = [table.header, *table.rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = (
            cell.ljust(width) if place < table.text_columns else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        click.echo("  ".join(cells))
    click.echo(f"\n{textwrap.fill(table.caption, 80)}")


COMMANDS = (init, compare)
