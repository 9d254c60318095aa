"""The methods and bounds that exist. Their modules are named here and loaded only to be run."""

import importlib.util
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.metadata import entry_points
from pathlib import Path

from cnd.errors import InputError
from cnd.fingerprint import PACKAGE_ROOT, source_of

ENTRY_POINT_GROUP = "cnd.algorithms"


@dataclass(frozen=True)
class Method:
    key: str
    title: str
    source: Path
    is_cooperative: bool = False  # It is made of searches that are meant to run side by side.
    closes_gap: bool = False  # It has a lower bound of its own, which rises as it runs.
    is_dense: bool = False  # It may keep a number for each commodity on each arc.

    @cached_property
    def is_ours(self) -> bool:
        return self.source.is_relative_to(PACKAGE_ROOT / "cnd")


def _ours(package: str, *rows: tuple[str, str, str]) -> dict[str, Method]:
    return {
        key: Method(
            key,
            title,
            source_of(f"cnd.{package}.{module}"),
            is_cooperative=key in ("cpt", "mpt"),
            closes_gap=key in ("lns", "exact", "cpx", "lbb"),
            is_dense=key not in ("lns", "exact", "slope"),
        )
        for key, module, title in rows
    }


ALGORITHMS = _ours(
    "algorithms",
    ("lns", "lagrangian_neighbourhood_search", "Lagrangian neighbourhood search"),
    ("exact", "exact", "Branch-and-cut"),
    ("cpx", "mip_solver", "MIP solver on CAFS"),
) | _ours(
    "algorithms.survey",
    ("slt", "simplex_tabu_search", "Simplex-based tabu search"),
    ("cpt", "cooperative_tabu_search", "Cooperative parallel tabu search"),
    ("cyt", "cycle_tabu_search", "Cycle-based tabu search"),
    ("prl", "path_relinking", "Path relinking"),
    ("mpt", "multilevel_tabu_search", "Multilevel cooperative tabu search"),
    ("lbr", "local_branching", "Local branching"),
    ("ip", "ip_search", "IP search"),
    ("mip", "mip_tabu_search", "MIP tabu search"),
    ("cps", "capacity_scaling", "Capacity scaling"),
    ("csl", "capacity_scaling_local_branching", "Capacity scaling with local branching"),
    ("lbb", "lagrangian_branch_and_bound", "Lagrangian branch-and-bound"),
    ("slope", "slope_scaling", "Slope scaling"),
    ("scatter", "scatter_search", "Scatter search with GRASP"),
    ("resource", "resource_decomposition", "Resource decomposition"),
    ("ascent", "penalised_dual_ascent", "Penalised dual ascent"),
    ("greedy", "greedy", "Greedy descent"),
    ("rounding", "rounding", "Rounding of the relaxation"),
)
# It needs a program to run, and so is not among those that can simply be tried.
COMMAND = Method("command", "A program of your own", source_of("cnd.runs.command.router"))
BOUNDS = _ours(
    "bounds",
    ("weak", "weak_lp", "LP relaxation of CAFW"),
    ("strong", "strong_lp", "LP relaxation of CAFS"),
    ("lagrangian", "lagrangian", "Lagrangian relaxation"),
    ("ascent", "dual_ascent", "Dual ascent with cutset inequalities"),
    ("cuts", "cutting_plane_bound", "LP relaxation of CAFS with cutting planes"),
)


def find_algorithm(key: str) -> Method:
    """One of ours, one that a package announces, or the path of a Python file."""
    if key in ALGORITHMS:
        return ALGORITHMS[key]
    if key == COMMAND.key:
        return COMMAND
    if key.endswith(".py"):
        if not Path(key).is_file():
            raise InputError.at(key, None, "there is no such file")
        return Method(Path(key).stem, Path(key).stem, Path(key).resolve())
    if key in _announced():
        spec = importlib.util.find_spec(_announced()[key])
        if spec is None or spec.origin is None:
            raise InputError(f"the entry point {key!r} names a module that is not installed")
        return Method(key, key, Path(spec.origin))
    known = ", ".join([*ALGORITHMS, COMMAND.key, *_announced()])
    raise InputError(f"there is no algorithm {key!r}; choose from {known}, or give a .py file")


def known_algorithms() -> list[Method]:
    return [*ALGORITHMS.values(), COMMAND, *map(find_algorithm, _announced())]


def find_bound(key: str) -> Method:
    """`exact` counts as one too, though it also finds designs."""
    known = BOUNDS | {"exact": ALGORITHMS["exact"]}
    if key not in known:
        raise InputError(f"there is no bound {key!r}; choose from {', '.join(known)}")
    return known[key]


@cache
def _announced() -> dict[str, str]:
    return {point.name: point.module for point in entry_points(group=ENTRY_POINT_GROUP)}
