"""How far our bounds and designs get on the survey's problems, beside the published ones."""

from dataclasses import dataclass
from math import inf
from statistics import fmean

from cnd.reporting.measures.scores import Scores
from cnd.study.published import best_published_costs

PRINTED = 1  # The survey's figures are whole numbers.


@dataclass(frozen=True)
class Reach:
    """Of all runs together, on the problems of one set that they cover."""

    set: str
    count: int
    # Of our O/L: where it is at least the published one, where it is higher, and its mean
    # distance in percent. That is None unless every problem has a bound.
    reached: int
    higher: int
    distance: float | None
    closed: list[str]  # The labels of those that were open, and are proved.
    cheaper: list[str]  # Of those with a design below every published cost.
    least_published_gap: float  # The mean gap of the best published costs.


def was_open(published: Scores, name: str) -> bool:
    """CPLEX's design was dearer than its bound."""
    return float(published.costs["CPX"][name]) > published.reference[name] + PRINTED


def has_cheaper_design(measured: Scores, name: str) -> bool:
    """Than every published one."""
    return measured.best.get(name, inf) < best_published_costs()[name] - PRINTED


def has_higher_bound(measured: Scores, published: Scores, name: str) -> bool:
    return measured.reference.get(name, 0) > published.reference[name] + PRINTED


def reaches(measured: Scores, published: Scores) -> dict[str, Reach]:
    groups = (group for group in published.sets if group in measured.sets)
    return {group: _reach(group, measured, published) for group in groups}


def _reach(group: str, measured: Scores, published: Scores) -> Reach:
    names, theirs, costs = measured.sets[group], published.reference, best_published_costs()
    ours = {name: measured.reference[name] for name in names if measured.reference.get(name)}
    distances = [100 * (bound / theirs[name] - 1) for name, bound in ours.items()]
    closed = (name for name in names if name in measured.optimal and was_open(published, name))
    return Reach(
        group,
        len(names),
        sum(bound >= theirs[name] - PRINTED for name, bound in ours.items()),
        sum(has_higher_bound(measured, published, name) for name in names),
        fmean(distances) if len(ours) == len(names) else None,
        [measured.labels[name] for name in closed],
        [measured.labels[name] for name in names if has_cheaper_design(measured, name)],
        fmean(100 * (costs[name] / theirs[name] - 1) for name in names),
    )
