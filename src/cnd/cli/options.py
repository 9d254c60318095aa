"""Options that several commands take."""

import json
import os
from collections.abc import Callable, Sequence
from pathlib import Path

import click

from cnd.errors import InputError, plain_warnings
from cnd.problem.features import SURVIVALS
from cnd.problem.formats.files import file_of
from cnd.problem.formats.tables.numerals import DECIMALS
from cnd.problem.problem import ROUTINGS

PATH = click.Path(path_type=Path)

instance = click.argument("instance")
parameters = click.option("--param", "pairs", multiple=True, metavar="K=V", help="Set a parameter.")
output = click.option("--output", "-o", type=PATH, help="Write the result to this JSON file.")


def _parse_pairs(_: click.Context, option: click.Parameter, pairs: Sequence[str]) -> dict[str, str]:
    for pair in pairs:
        if "=" not in pair:
            raise InputError(f"{option.opts[0]} needs {option.metavar}, not {pair!r}")
    return dict(pair.rsplit("=", 1) for pair in pairs)


def _pairs(flag: str, metavar: str, meaning: str) -> Callable:
    return click.option(
        f"--{flag}", f"{flag}s", multiple=True, metavar=metavar, callback=_parse_pairs, help=meaning
    )


_READING = (
    click.option("--model", metavar="CODE|FILE", help="For an SNDlib network: U-U-E-N-C-A-N-N."),
    click.option("--routing", type=click.Choice(ROUTINGS), help="How a commodity may be divided."),
    click.option(
        "--survive",
        type=click.Choice(SURVIVALS),
        help="With links, all demand can be rerouted after any one link or risk group fails.",
    ),
    _pairs("table", "NAME=TABLE", "Read a file or a sheet as one of our tables, or as `ignore`."),
    _pairs("column", "HEADING=COLUMN", "Read a heading as one of our columns, or as `ignore`."),
    _pairs("unit", "UNIT=AMOUNT", "Relate two units of the tables, as in 'week=5 days'."),
    click.option(
        "--decimal",
        type=click.Choice(list(DECIMALS)),
        metavar="point|comma",
        help="The tables' decimal mark, where their numbers do not show it.",
    ),
    click.option("--encoding", help="Of the problem's files, where it is not detected."),
)


def reading(command: Callable) -> Callable:
    """How to read the problem. A command takes these as `**reading`, for `read_problem`."""
    command = plain_warnings()(command)
    for option in reversed(_READING):
        command = option(command)
    return command


def parse_parameters(pairs: Sequence[str]) -> dict[str, object]:
    parsed = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"--param needs KEY=VALUE, not {pair!r}")
        try:
            parsed[key] = json.loads(value)
        except json.JSONDecodeError:
            parsed[key] = value
    return parsed


def require_writable(target: Path | None, source: Path, is_folder: bool = False) -> None:
    """Refuse before the work is done, and never write over the problem."""
    if target is None:
        return
    resolved, problem = target.resolve(), source.resolve()
    is_table = resolved.parent == problem and resolved.suffix.lower() in (".csv", ".tsv")
    if is_table or resolved in (problem, file_of(problem)):
        raise InputError.at(target, None, "that would overwrite the problem")
    nearest = next(path for path in (target, *resolved.parents) if path.exists())
    if nearest.is_dir() != (is_folder or nearest != target):
        raise InputError.at(nearest, None, f"it is {'a' if nearest.is_dir() else 'not a'} folder")
    if not os.access(nearest, os.W_OK):
        raise InputError.at(target, None, "no permission to write there")
