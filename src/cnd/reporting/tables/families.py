"""Our costs and bounds beside those that a table of published figures gives, family by family."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean

import polars as pl

from cnd.reporting.measures.data import IS_SOUND
from cnd.reporting.measures.scores import COLUMN, Grid, Mean, Scores
from cnd.reporting.tables.table import Table, average, covering, number, page_widths
from cnd.study.published_costs import Figure, Published, PublishedCosts, find_published

_MOST_DECIMALS = 3


@dataclass(frozen=True)
class Tally:
    """One column, on those of a family's problems that have a published cost and that it solved."""

    column: str
    gaps: list[float]
    cheaper: int
    same: int
    dearer: int
    conflicts: int  # Costs below a published bound, which do not count as cheaper.

    @property
    def mean(self) -> float | None:
        return fmean(self.gaps) if self.gaps else None


@dataclass(frozen=True)
class Family:
    set: str
    published: dict[str, Published]  # By problem.
    costed: list[str]  # The problems with a published cost.
    gaps: Grid  # To those costs.
    tallies: list[Tally]

    @property
    def complete_means(self) -> dict[str, float | None]:
        return {one.column: one.mean for one in self.tallies if len(one.gaps) == len(self.costed)}


@dataclass(frozen=True)
class Passing:
    """Our best cost or bound of a problem, where it lies beyond a published figure."""

    name: str
    set: str
    caveat: str  # The note on the published figure.
    is_cost: bool
    finding: str
    measured: float
    figure: Figure
    is_conflict: bool = False  # The two cannot both be true of one problem.


def families(measured: Scores, costs: PublishedCosts) -> dict[str, Family]:
    """The sets that have any published figure."""
    found = {}
    for group, names in measured.sets.items():
        rows = {name: find_published(costs, name, measured.labels[name]) for name in names}
        if published := {name: row for name, row in rows.items() if row}:
            found[group] = _family(group, published, measured)
    return found


def _family(group: str, published: dict[str, Published], measured: Scores) -> Family:
    costs = {name: row.cost for name, row in published.items() if row.cost}
    all_gaps = measured.gaps({name: cost.value for name, cost in costs.items()})
    gaps, tallies = {}, []
    for column in covering(all_gaps, list(costs)):
        gaps[column] = {name: gap for name, gap in all_gaps[column].items() if name in costs}
        solved = Mean.of(gaps[column], list(costs)).names
        ours = {name: float(measured.costs[column][name]) for name in solved}
        possible = [name for name in solved if not published[name].rules_out(ours[name])]
        signs = [costs[name].compare(ours[name]) for name in possible]
        values = [float(gaps[column][name]) for name in solved]
        cheaper, same, dearer = map(signs.count, (-1, 0, 1))
        tallies.append(Tally(column, values, cheaper, same, dearer, len(solved) - len(possible)))
    return Family(group, published, list(costs), gaps, tallies)


def passings(found: dict[str, Family], measured: Scores) -> list[Passing]:
    return [
        Passing(name, family.set, row.note, *passing)
        for family in found.values()
        for name, row in family.published.items()
        for passing in _passings(name, row, measured)
    ]


def _passings(
    name: str, row: Published, measured: Scores
) -> Iterator[tuple[bool, str, float, Figure, bool]]:
    cost, bound = measured.best.get(name), measured.reference.get(name)
    if cost is not None and row.bound and row.rules_out(cost):
        what = "optimum" if row.is_proved else "bound"
        yield True, f"Conflict: below the published {what}", cost, row.bound, True
    elif cost is not None and row.cost and row.cost.compare(cost) < 0:
        finding = "Cheaper, and proved optimal" if name in measured.optimal else "Cheaper"
        yield True, finding, cost, row.cost, False
    if bound is None:
        return
    if row.cost and row.cost.compare(bound) > 0:
        yield False, "Conflict: above the published cost", bound, row.cost, True
    elif row.bound and row.bound.compare(bound) > 0:
        finding = "The optimum" if name in measured.optimal else "Higher than the published bound"
        yield False, finding, bound, row.bound, False
    elif row.cost and not row.bound and name in measured.optimal and not row.cost.compare(bound):
        yield False, "Proves the published cost optimal", bound, row.cost, False


def family_table(found: dict[str, Family]) -> Table:
    has_conflicts = any(tally.conflicts for family in found.values() for tally in family.tallies)
    rows = [
        [
            family.set,
            tally.column + "†" * (0 < len(tally.gaps) < len(family.costed)),
            f"{len(tally.gaps)} of {len(family.costed)}",
            number(tally.mean, 2),
            number(max(tally.gaps, default=None), 2),
            *map(str, (tally.cheaper, tally.same, tally.dearer)),
            *[str(tally.conflicts)] * has_conflicts,
        ]
        for family in found.values()
        for tally in family.tallies
    ]
    caption = (
        "Measured gaps (%) to the best published costs, by family, and the number of problems on"
        " which a method's cost is below, at or above the published one."
    )
    if any(row[1].endswith("†") for row in rows):
        caption += " † Over the solved problems only, so not comparable with other rows."
    header = ["Family", "Method", "Solved", "Mean gap", "Worst gap", "Cheaper", "Same", "Dearer"]
    if has_conflicts:
        header.append("Conflicts")
        caption += " A conflict is a cost below a published bound or optimum."
    return Table("families", caption, header, rows, text_columns=2)


def source_table(found: dict[str, Family], measured: Scores) -> Table:
    rows = []
    for family in found.values():
        sources = [row.source for row in family.published.values()]
        for source in dict.fromkeys(sources):
            count = f"{sources.count(source)} of {len(measured.sets[family.set])}"
            rows.append([family.set, source, count])
    caption = "Where the published figures come from."
    return Table("sources", caption, ["Family", "Source", "Problems"], rows, [], 2, True)


def passing_table(passed: list[Passing], is_cost: bool, runs: pl.DataFrame) -> Table:
    value = pl.col("objective" if is_cost else "lower_bound")
    best = runs.filter(IS_SOUND, value.is_not_null()).sort(value, descending=not is_cost)
    best = best.unique("instance", keep="first").select("instance", "label", COLUMN)
    finders = {name: (label, column) for name, label, column in best.rows()}
    rows = []
    for one in (one for one in passed if one.is_cost == is_cost):
        finding = one.finding + (f". Of the published figure: {one.caveat}" if one.caveat else "")
        change = 100 * (one.measured / one.figure.value - 1) if one.figure.value else None
        figures = number(one.measured, max(_digits(one.figure), 1)), _printed(one.figure)
        rows.append([one.set, *finders[one.name], finding, *figures, number(change, 2)])
    caption = (
        f"Our {'costs' if is_cost else 'lower bounds'} that pass the published figures: the best of"
        " all runs."
    )
    header = ["Family", "Problem", "By", "Finding", "Measured", "Published", "Change (%)"]
    return Table(f"passing-{'costs' if is_cost else 'bounds'}", caption, header, rows, [], 4, True)


def problem_tables(family: Family, measured: Scores) -> list[Table]:
    """A row for each problem, in as many tables as the methods need."""
    tables, parts = [], page_widths(family.gaps, family.costed, cell=6, taken=30) or [{}]
    for index, gaps in enumerate(parts, start=1):
        rows = [
            [
                measured.labels[name],
                "*" * row.is_proved + _printed(row.cost),
                "" if row.is_proved else _printed(row.bound),
                "*" * (name in measured.optimal)
                + number(measured.reference.get(name), _digits(row.cost or row.bound)),
                *(number(values.get(name), 2) for values in gaps.values()),
            ]
            for name, row in family.published.items()
        ]
        means = [average(Mean.of(values, family.costed), 2) for values in gaps.values()]
        caption = (
            f"The {family.set} problems{f' ({index}/{len(parts)})' * (len(parts) > 1)}: the"
            " published cost and bound, our best bound, and each method's gap (%) to the published"
            " cost. * A proved optimum."
        )
        header = ["Problem", "Cost", "Bound", "Bound", *gaps]
        spans = [("", 1), ("Published", 2), ("Measured", 1 + len(gaps))]
        footer = ["Average", "", "", "", *means] if means else []
        name = f"family-{family.set}-{index}"
        tables.append(Table(name, caption, header, rows, footer, spans=spans))
    return tables


def _digits(figure: Figure | None) -> int:
    """Without a zero after the point, as in 1676974.0."""
    if figure is None or figure.value.is_integer():
        return 0
    return min(figure.decimals, _MOST_DECIMALS)


def _printed(figure: Figure | None) -> str:
    return number(figure.value, _digits(figure)) if figure else ""
