"""`cnd info`, `list`, `generate`, `convert` and `export`."""

import tempfile
from pathlib import Path
from typing import Any

import click

from cnd.cli import options
from cnd.errors import InputError
from cnd.problem.facts import describe
from cnd.problem.formats.files import FORMATS, read_problem, write_problem
from cnd.problem.formats.text import write_atomically
from cnd.problem.generator import USUAL_RATIOS, Kind
from cnd.problem.generator import generate as generate_instance
from cnd.problem.names import Names
from cnd.runs.registry import BOUNDS, known_algorithms
from cnd.study.catalogue import catalogue
from cnd.study.problems import locate

_target = click.argument("target", type=options.PATH)
_format = click.option(
    "--format",
    "kind",
    type=click.Choice(FORMATS),
    help="By default from TARGET's ending; csv if none.",
)


@click.command()
@options.instance
@options.reading
def info(instance: str, **reading: Any) -> None:
    """Describe a problem."""
    for name, value in describe(read_problem(locate(instance), **reading)[0]).items():
        click.echo(f"{name:21}{value}")


@click.command("list")
@click.argument("what", type=click.Choice(["problems", "algorithms", "bounds"]), required=False)
def list_known(what: str | None) -> None:
    """List the benchmark problems, the algorithms and the bounds."""
    sections = {
        "problems": [f"{entry.name:20}{entry.label:20}{entry.set}" for entry in catalogue()],
        "algorithms": [f"{method.key:12}{method.title}" for method in known_algorithms()],
        "bounds": [f"{method.key:12}{method.title}" for method in BOUNDS.values()],
    }
    everything = ("\n  ".join([name.capitalize(), *lines]) for name, lines in sections.items())
    click.echo("\n".join(sections[what]) if what else "\n\n".join(everything))


def _by_default(ratio: int) -> str:
    usual = (f"{ratios[ratio]:g} if {kind}" for kind, ratios in USUAL_RATIOS.items())
    return f"By default {', '.join(usual)}."


@click.command()
@_target
@click.option(
    "--kind",
    "network_kind",
    type=click.Choice(list(USUAL_RATIOS)),
    default="random",
    help="A carrier has towns on a map, lanes to near neighbours, and gravity demand.",
)
@click.option("--nodes", default=20)
@click.option("--arcs", type=int, help="By default 120, or 8 for each town of a carrier.")
@click.option("--commodities", default=40)
@click.option(
    "--fixed-cost-ratio",
    type=float,
    help=f"0.01 is low and 0.1 high in the R set. {_by_default(0)}",
)
@click.option(
    "--capacity-ratio", type=float, help=f"1 is loose and 8 tight in the R set. {_by_default(1)}"
)
@click.option("--seed", default=0)
@_format
def generate(
    target: Path,
    network_kind: Kind,
    nodes: int,
    arcs: int | None,
    commodities: int,
    fixed_cost_ratio: float | None,
    capacity_ratio: float | None,
    seed: int,
    kind: str | None,
) -> None:
    """Write a random feasible problem."""
    if arcs is None:
        arcs = nodes * min(8, nodes - 1) if network_kind == "carrier" else 120
    problem = generate_instance(
        nodes,
        arcs,
        commodities,
        fixed_cost_ratio=fixed_cost_ratio,
        capacity_ratio=capacity_ratio,
        seed=seed,
        kind=network_kind,
    )
    write_problem(target, problem, problem.names or Names.numbered(problem), kind)


@click.command()
@options.instance
@_target
@_format
@options.reading
def convert(instance: str, target: Path, kind: str | None, **reading: Any) -> None:
    """Write a problem in another format."""
    path = locate(instance)
    options.require_writable(target, path, is_folder=target.is_dir())
    write_problem(target, *read_problem(path, **reading), kind)


@click.command()
@options.instance
@_target
@click.option("--formulation", type=click.Choice(["cafw", "cafs", "cpfs"], False), default="cafs")
@options.reading
def export(instance: str, target: Path, formulation: str, **reading: Any) -> None:
    """Write a formulation as an .mps or .lp file."""
    from cnd.models.formulations import FORMULATIONS

    path, suffix = locate(instance), target.suffix.lower()
    if suffix not in (".mps", ".lp"):
        raise InputError.at(target, None, "the name must end in .mps or .lp")
    options.require_writable(target, path)
    model = FORMULATIONS[formulation](read_problem(path, **reading)[0])
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, f"model{suffix}")
        model.write(str(draft), io_options={"symbolic_solver_labels": True})
        write_atomically(target, draft.read_bytes())


COMMANDS = (info, list_known, generate, convert, export)
