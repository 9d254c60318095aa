"""The tables behind the findings: standings, tests, speed and seeds."""

from itertools import combinations
from statistics import fmean, median

import polars as pl

from cnd.reporting.measures.data import traces_of
from cnd.reporting.measures.scores import COLUMN
from cnd.reporting.measures.significance import LEVEL, Duel, duels, format_p
from cnd.reporting.measures.traces import primal_integral
from cnd.reporting.tables.standings import Contest, Summary
from cnd.reporting.tables.table import Table, counted, number

_SUMMARY = ["Gap", "Worst", "Optima", "Time (s)"]
_EARLIER_METHODS = ("lbb", "slope", "scatter", "resource", "ascent", "greedy")


def standing_table(contest: Contest) -> Table:
    total, rows = len(contest.problems), []
    has_published = any(row.published for row in contest.standings)
    for row in contest.standings:
        mark = "†" if 0 < len(row.solved) < total else ""
        cells = [row.column + mark, f"{len(row.solved)} of {total}", *_cells(row.measured)]
        cells += [number(row.own_gap, 2)] * contest.is_published
        rows.append(cells + _cells(row.published) * has_published)
    header = ["Method", "Solved", *_SUMMARY]
    caption = f"Mean and worst gap to {contest.basis} (%), optima and mean time: {_size(contest)}."
    spans = []
    if contest.is_published:
        header += ["Our O/L"]
        spans = [("", 1), ("Measured", 6)]
        caption += " An optimum is a cost that reaches the O/L. Our O/L is the mean gap to our own"
        caption += " bound."
    if has_published:
        header += [*_SUMMARY[:-1], "Time (s)‡"]
        spans += [("Published", 4)]
        caption += " ‡ On the machines named under Protocol, so not comparable."
    if any(cells[0].endswith("†") for cells in rows):
        caption += " † Over the solved problems only, so not comparable with other rows."
    return Table(f"standings-{contest.set}", caption, header, rows, spans=spans)


def _cells(summary: Summary | None) -> list[str]:
    if summary is None:
        return [""] * len(_SUMMARY)
    gaps = number(summary.gap, 2), number(summary.worst_gap, 2)
    return [*gaps, str(summary.optima), number(summary.seconds, 1)]


def _size(contest: Contest) -> str:
    return counted(len(contest.problems), contest.set)


def pair_tests(contest: Contest) -> dict[tuple[str, str], Duel]:
    """The column with the lower mean is the first of a pair."""
    gaps = contest.gaps
    return duels({(one, other): gaps[one] - gaps[other] for one, other in combinations(gaps, 2)})


def significance_table(contest: Contest, tests: dict[tuple[str, str], Duel]) -> Table:
    leader, rows = next(iter(contest.gaps), ""), []
    for column in contest.gaps if tests else ():
        alike = [
            pair[pair[0] == column]
            for pair, duel in tests.items()
            if column in pair and not duel.is_significant
        ]
        names = "all" if len(alike) == len(contest.gaps) - 1 else ", ".join(alike) or "none"
        duel = tests.get((leader, column))
        counts = [*map(str, (duel.losses, duel.ties, duel.wins)), format_p(duel.p)] if duel else []
        rows.append([column, names, *(counts or [""] * 4)])
    caption = (
        f"Paired Wilcoxon tests of the gaps on {_size(contest)}, at the level {LEVEL}, with Holm's"
        f" correction over all {len(tests)} pairs. The rows are in order of mean gap."
    )
    header = ["Method", "No significant difference from", "Wins", "Ties", "Losses", "p"]
    spans = [("", 2), (f"Against {leader}", 4)]
    return Table(f"tests-{contest.set}", caption, header, rows, [], 2, True, spans)


def speed_table(contest: Contest, runs: pl.DataFrame, best: dict[str, float]) -> Table:
    rows, names = [], [name for name in contest.problems if name in best]
    solves = runs.filter(pl.col("instance").is_in(names), kind="solve")
    for (setting,), part in solves.group_by("setting", maintain_order=True):
        if part["instance"].n_unique() < len(names) or "missing" in part["status"]:
            continue
        traces, limits = traces_of(part), part["time_limit"]
        integrals = list(
            map(primal_integral, traces, [best[name] for name in part["instance"]], limits)
        )
        share = fmean(100 * area / limit for area, limit in zip(integrals, limits, strict=True))
        first = median(trace[0][0] if trace else float("inf") for trace in traces)
        means = number(fmean(limits), 1), number(fmean(integrals), 3), number(share, 2)
        rows.append([setting.upper(), *means, number(first, 2).replace("inf", "none")])
    caption = (
        f"Mean primal integrals to the best design found, on {len(names)} {contest.set} problems,"
        " and the median time of the first solution."
    )
    header = ["Method", "Limit (s)", "Integral (s)", "Of the limit (%)", "First solution (s)"]
    return Table(f"speed-{contest.set}", caption, header, rows)


def seed_table(contest: Contest, runs: pl.DataFrame) -> Table:
    reference = pl.col("instance").replace_strict(contest.reference, default=None)
    solves = runs.filter(reference > 0, kind="solve", set=contest.set).with_columns(
        gap=pl.when(pl.col("status") != "error").then(100 * (pl.col("objective") / reference - 1))
    )
    rows, gap = [], pl.col("gap")
    for (setting,), part in solves.group_by("setting", maintain_order=True):
        if part["seed"].n_unique() > 1 and not part["gap"].has_nulls():
            by_seed = part.group_by("seed").agg(gap.mean())["gap"].to_numpy()
            spread = part.group_by("instance").agg(gap.std())["gap"].to_numpy().mean()
            figures = by_seed.mean(), by_seed.min(), by_seed.max(), by_seed.std(ddof=1), spread
            counts = str(part["instance"].n_unique()), str(len(by_seed))
            rows.append([setting.upper(), *counts, *(number(value, 3) for value in figures)])
    caption = (
        f"Spread over seeds of the gap to {contest.basis} (%), {contest.set} problems: of a seed's"
        " mean, and within a problem. SD is the sample standard deviation."
    )
    header = ["Method", "Problems", "Seeds", "Mean", "Least", "Most", "SD", "SD in a problem"]
    return Table(f"seeds-{contest.set}", caption, header, rows)


def earlier_method_table(all_contests: list[Contest], runs: pl.DataFrame) -> Table:
    rows = []
    for contest in all_contests:
        chosen = [row for row in contest.standings if row.method in _EARLIER_METHODS]
        chosen += [row for row in contest.standings if row.method == "cpx" and chosen]
        for row in chosen:
            own = runs.filter(
                COLUMN.eq(row.column),
                kind="solve",
                set=contest.set,
            )
            proved = own.filter(status="optimal")["instance"].n_unique()
            solved = f"{len(row.solved)} of {len(contest.problems)}"
            rows.append([contest.set, row.column, solved, *_cells(row.measured), str(proved)])
    caption = (
        "The earlier methods that the survey describes but does not compare, beside the MIP solver:"
        " measured gaps (%) over the solved problems, and the optima that each proved itself."
    )
    header = ["Set", "Method", "Solved", *_SUMMARY, "Proved"]
    return Table("earlier-methods", caption, header, rows, text_columns=2)
