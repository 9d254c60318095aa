"""How the methods stand on each set of problems, beside how they stand in the survey."""

from dataclasses import dataclass
from itertools import combinations
from statistics import fmean

import numpy as np

from cnd.problem.arrays import Floats
from cnd.reporting.measures.scores import SAME_GAP, Mean, Scores
from cnd.reporting.tables.table import covering


@dataclass(frozen=True)
class Summary:
    """Of one column, over some problems."""

    gap: float
    worst_gap: float
    optima: int
    seconds: float | None


@dataclass(frozen=True)
class Standing:
    column: str
    method: str
    solved: list[str]
    own_gap: float | None  # To our O/L.
    measured: Summary | None
    published: Summary | None  # Over the same problems.


@dataclass(frozen=True)
class Contest:
    """The methods on one set."""

    set: str
    problems: list[str]
    basis: str  # What the gaps refer to.
    reference: dict[str, float]
    is_published: bool
    standings: list[Standing]
    # Only the columns that solved every problem can be compared. The least mean comes first.
    gaps: dict[str, Floats]
    surveyed: dict[str, Summary]  # The survey's columns over all these problems, likewise.

    @property
    def ranked(self) -> list[Standing]:
        by_column = {row.column: row for row in self.standings}
        return [by_column[column] for column in self.gaps]


def contests(measured: Scores, published: Scores) -> list[Contest]:
    found = (_contest(group, measured, published) for group in measured.sets)
    return [contest for contest in found if contest.standings]


def _contest(group: str, measured: Scores, published: Scores) -> Contest:
    names, is_published = measured.sets[group], group in published.sets
    if is_published:
        basis, reference = "the published O/L", published.reference
    elif all(measured.reference.get(name) for name in names):
        basis, reference = "our O/L", measured.reference
    else:
        basis, reference = "the best design found", measured.best
    gaps, own_gaps, their_gaps = measured.gaps(reference), measured.gaps(), published.gaps()

    def summary(scores: Scores, column: str, values: list[float], solved: list[str]) -> Summary:
        # The survey prints whole numbers, and optima can be fractional.
        reached = [
            gap * reference[name] / 100 < 0.999 if is_published else gap <= SAME_GAP
            for name, gap in zip(solved, values, strict=True)
            if is_published or name in measured.optimal
        ]
        seconds = Mean.of(scores.seconds.get(column, {}), solved).value
        return Summary(fmean(values), max(values), sum(reached), seconds)

    standings, complete = [], {}
    for column in covering(measured.costs, names):
        method, solved = measured.methods[column], Mean.of(gaps[column], names).names
        own = Mean.of(own_gaps[column], solved)
        values = [float(gaps[column][name]) for name in solved]
        theirs = their_gaps.get(method.upper(), {})
        their_values = [float(theirs[name]) for name in solved if name in theirs]
        standings.append(
            Standing(
                column,
                method,
                solved,
                own.value if own.is_complete else None,
                summary(measured, column, values, solved) if solved else None,
                summary(published, method.upper(), their_values, solved) if their_values else None,
            )
        )
        if solved == names:
            complete[column] = np.array(values)
    ranked = dict(sorted(complete.items(), key=lambda item: item[1].mean()))
    surveyed = {
        column: summary(published, column, [float(theirs[name]) for name in names], names)
        for column, theirs in their_gaps.items()
        if is_published and theirs.keys() >= set(names)
    }
    surveyed = dict(sorted(surveyed.items(), key=lambda item: item[1].gap))
    return Contest(group, names, basis, reference, is_published, standings, ranked, surveyed)


def cheapest_counts(contest: Contest, measured: Scores) -> dict[str, int]:
    """By column: on how many problems it has the best design found."""
    excess = measured.gaps(measured.best)
    return {
        row.column: sum(float(excess[row.column][name]) <= SAME_GAP for name in row.solved)
        for row in contest.standings
    }


@dataclass(frozen=True)
class Ranking:
    """The survey's methods by mean gap, best first."""

    measured: list[str]
    published: list[str]
    pairs: int
    kept: int  # The pairs that our runs do not put in the opposite order.

    @property
    def farthest_moved(self) -> list[str]:
        moves = [abs(self.measured.index(one) - place) for place, one in enumerate(self.published)]
        return [one for one, move in zip(self.published, moves, strict=True) if move == max(moves)]


def ranking(contest: Contest) -> Ranking | None:
    means = {
        row.column: (round(row.measured.gap, 6), round(row.published.gap, 6))
        for row in contest.ranked
        if row.measured and row.published and row.column == row.method.upper()
    }
    pairs = list(combinations(means.values(), 2))
    kept = sum((first[0] - second[0]) * (first[1] - second[1]) >= 0 for first, second in pairs)
    published = sorted(means, key=lambda column: means[column][1])
    return Ranking(list(means), published, len(pairs), kept) if pairs else None
