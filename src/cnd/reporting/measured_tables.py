"""The survey's tables from our own runs, and the tables that set the two side by side."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from cnd.reporting.scores import Grid, Mean, Scores
from cnd.reporting.tables import Table, columns_of, covering, mean_table, number, problem_table

# The characters that fit across a page beside the problems' labels.
_LINE = 82


@dataclass(frozen=True)
class Standing:
    """One column's means on one set. The published ones cover just the problems that we solved."""

    column: str
    method: str
    own_gap: Mean
    gap: Mean  # To the published O/L.
    seconds: float | None
    published_gap: float | None
    published_seconds: float | None


def standings(measured: Scores, published: Scores, group: str) -> list[Standing]:
    names, rows = measured.sets[group], []
    own_gaps, gaps, their_gaps = (
        measured.gaps(),
        measured.gaps(published.reference),
        published.gaps(),
    )
    for column in covering(measured.costs, names):
        method, gap = measured.methods[column], Mean.of(gaps[column], names)
        rows.append(
            Standing(
                column,
                method,
                Mean.of(own_gaps[column], names),
                gap,
                Mean.of(measured.seconds.get(column, {}), names).value,
                Mean.of(their_gaps.get(method.upper(), {}), gap.names).value,
                Mean.of(published.seconds.get(method.upper(), {}), gap.names).value,
            )
        )
    return rows


def standing_table(label: str, group: str, rows: list[Standing], has_published: bool) -> Table:
    header = ["Method", "Solved", "Gap to our O/L", "Time (s)"]
    header += ["Gap to publ. O/L", "Publ. gap", "Publ. time (s)"] * has_published
    cells = []
    for row in rows:
        mean = row.gap if has_published else row.own_gap
        mark = "" if mean.is_complete or mean.value is None else "†"
        ours = [mark + number(row.own_gap.value, 2), number(row.seconds, 1)]
        theirs = [
            mark + number(row.gap.value, 2),
            number(row.published_gap, 2),
            number(row.published_seconds, 1),
        ]
        cells.append(
            [row.column, f"{len(mean.names)} of {mean.total}", *ours, *theirs * has_published]
        )
    caption = f"Mean gaps (%) and times, {group} problems."
    if any(cell.startswith("†") for row in cells for cell in row):
        caption += " † Over the solved problems only, so not comparable with other rows."
    return Table(label, caption, header, cells)


def measured_tables(measured: Scores, published: Scores) -> list[Table]:
    tables: list[Table] = []
    views = [
        ("Upper bounds", "cost", measured.costs),
        ("Gaps to our O/L (%)", "gap", measured.gaps()),
        ("Gaps to the published O/L (%)", "gap", measured.gaps(published.reference)),
        ("Times (s)", "seconds", measured.seconds),
    ]
    for group, names in measured.sets.items():
        shown = [view for view in views if group in published.sets or "published" not in view[0]]
        for is_mean in (True, False):
            for caption, quantity, grid in shown[is_mean:]:
                parts = list(_page_widths(grid, names, quantity))
                for index, part in enumerate(parts, start=1):
                    text = f"Mean {caption[0].lower()}{caption[1:]}" if is_mean else caption
                    text += f", {group} problems" + f" ({index}/{len(parts)})" * (len(parts) > 1)
                    text += ". * A proved optimum." * (quantity == "cost")
                    title = f"M{len(tables) + 1}", f"Measured. {text}"
                    tables.append(
                        mean_table(title, part, quantity, names)
                        if is_mean
                        else problem_table(title, measured, part, quantity, names, names)
                    )
    return tables


def _page_widths(grid: Grid, names: list[str], quantity: str) -> Iterator[Grid]:
    columns = covering(grid, names)
    cell = max(
        [
            {"cost": 9, "gap": 6, "seconds": 6.5}[quantity],
            *(1.3 * len(column) + 1 for column in columns),
        ]
    )
    fitting = max(int(_LINE // cell) - (quantity == "cost"), 1)
    pages = -(-len(columns) // fitting)
    for page in range(pages):
        yield columns_of(
            grid, columns[page * len(columns) // pages : (page + 1) * len(columns) // pages]
        )


def bound_table(label: str, runs: pl.DataFrame) -> Table | None:
    """How far each lower bound is below the best design that any run found."""
    best = (
        runs.filter(pl.col("status") != "error")
        .group_by("instance")
        .agg(best=pl.col("objective").min())
    )
    bounds = runs.filter(kind="bound").join(best, on="instance", how="left", maintain_order="left")
    is_sound = (pl.col("status") != "error") & (pl.col("best") > 0)
    bounds = bounds.with_columns(
        below=pl.when(is_sound).then(100 - 100 * pl.col("lower_bound") / pl.col("best"))
    )
    rows = []
    for (setting, title, group), part in bounds.group_by(
        "setting", "title", "set", maintain_order=True
    ):
        below = part["below"].drop_nulls()
        stopped = (part["wall_seconds"] >= part["time_limit"]).sum()
        means = part.select(pl.col("below", "wall_seconds").mean()).row(0)
        mean = number(means[0], 2) if len(below) == len(part) else "incomplete"
        rows.append(
            [
                setting,
                group,
                title,
                f"{len(below)} of {len(part)}",
                mean,
                number(means[1], 2),
                str(stopped),
            ]
        )
    header = ["Bound", "Set", "Method", "Problems", "Distance", "Time (s)", "Out of time"]
    caption = "Measured lower bounds: their mean distance (%) below the best design found."
    return Table(label, caption, header, rows, text_columns=3, wraps=True) if rows else None
