"""How the methods stand on each set of problems, beside how they stand in the survey."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from statistics import fmean

import numpy as np

from cnd.problem.arrays import Floats
from cnd.reporting.measures.scores import SAME_GAP, Mean, Scores
from cnd.reporting.tables.table import covering

# On fewer problems than this, a report passes no verdict on the survey's ranking.
FEWEST_FOR_A_VERDICT = 10
_BEST_FOUND = "the best design found"
_LARGELY, _IN_PART = 0.8, 0.5  # Shares of the pairs whose order is kept.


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

    @property
    def is_alone(self) -> bool:
        """Its one method is measured against itself, so its gaps are 0 however poor it is."""
        return len(self.standings) == 1 and self.basis == _BEST_FOUND

    @property
    def tiers(self) -> list[list[Standing]]:
        """The ranked columns, with those of the same mean gap together."""
        by_column = {row.column: row for row in self.standings}
        means = {column: float(gaps.mean()) for column, gaps in self.gaps.items()}
        return [[by_column[column] for column in tier] for tier in _tiers(means)]


def _tiers(means: Mapping[str, float]) -> list[list[str]]:
    tiers: list[list[str]] = []
    for column in sorted(means, key=means.__getitem__):
        if not tiers or means[column] > means[tiers[-1][0]] + SAME_GAP:
            tiers.append([])
        tiers[-1].append(column)
    return [[column for column in means if column in tier] for tier in tiers]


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
        basis, reference = _BEST_FOUND, measured.best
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
    """The survey's methods by mean gap, best first. Those that tie share a tier, and a place."""

    measured_tiers: list[list[str]]
    published_tiers: list[list[str]]
    problems: int

    @property
    def measured(self) -> list[str]:
        return [column for tier in self.measured_tiers for column in tier]

    @property
    def published(self) -> list[str]:
        return [column for tier in self.published_tiers for column in tier]

    def places(self, column: str) -> tuple[int, int]:
        """In the survey and here, from 1."""
        return _place(self.published_tiers, column), _place(self.measured_tiers, column)

    @property
    def _agreements(self) -> list[int]:
        """By pair: above 0 if its order is kept, below 0 if it is reversed, and 0 for a tie."""
        pairs = combinations(map(self.places, self.measured), 2)
        return [(one[0] - other[0]) * (one[1] - other[1]) for one, other in pairs]

    @property
    def kept(self) -> int:
        return sum(agreement > 0 for agreement in self._agreements)

    @property
    def tied(self) -> int:
        """The pairs that tie here or in the survey, and so say nothing of an order."""
        return self._agreements.count(0)

    @property
    def pairs(self) -> int:
        """Less those that tie."""
        return len(self._agreements) - self.tied

    @property
    def verdict(self) -> str | None:
        """None on few problems, or where most pairs tie."""
        if self.problems < FEWEST_FOR_A_VERDICT or self.tied > self.pairs:
            return None
        if (share := self.kept / self.pairs) >= _LARGELY:
            return "holds" if share == 1 else "largely holds"
        return "holds in part" if share > _IN_PART else "does not hold"

    @property
    def farthest_moved(self) -> list[str]:
        places = {column: self.places(column) for column in self.published}
        moves = {column: abs(here - there) for column, (there, here) in places.items()}
        return [column for column, move in moves.items() if move == max(moves.values())]


def _place(tiers: list[list[str]], column: str) -> int:
    own = next(place for place, tier in enumerate(tiers) if column in tier)
    return 1 + sum(map(len, tiers[:own]))


def ranking(contest: Contest) -> Ranking | None:
    """None unless two of the survey's methods differ, both here and there."""
    measured, published = {}, {}
    for row in contest.ranked:
        if row.measured and row.published and row.column == row.method.upper():
            measured[row.column], published[row.column] = row.measured.gap, row.published.gap
    found = Ranking(_tiers(measured), _tiers(published), len(contest.problems))
    return found if found.pairs else None
