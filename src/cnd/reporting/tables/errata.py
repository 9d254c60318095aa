"""Where the survey disagrees with its own tables, and where our runs go beyond it."""

from collections.abc import Iterator

from cnd.reporting.measures.scores import Mean, Scores
from cnd.reporting.tables.reach import PRINTED, has_cheaper_design, has_higher_bound
from cnd.reporting.tables.table import Table, number
from cnd.study.published import Cell, best_published_costs, cells

# A little more than the rounding of a printed figure, whose inputs were rounded too.
_SLACK = {"bound": 0.51, "gap_percent": 0.011, "seconds": 0.101}


def errata_table(published: Scores) -> Table:
    rows = [*_false_claims(published), *_false_cells(published)]
    caption = "Published figures that differ from what the survey's own costs and times give."
    header = ["Where", "Figure", "Printed", "Recomputed"]
    return Table("errata", caption, header, rows, text_columns=2, wraps=True)


def _false_claims(published: Scores) -> Iterator[list[str]]:
    all_gaps = published.gaps()
    for claim in cells("claims"):
        gaps = {name: float(all_gaps[claim.column][name]) for name in published.sets[claim.set]}
        subject, worst = f"{claim.column} on {claim.set}", max(gaps, key=gaps.__getitem__)
        if claim.quantity == "optima":
            if (count := sum(gap == 0 for gap in gaps.values())) != claim.value:
                yield ["Text", f"Optima of {subject}", number(claim.value, 0), str(count)]
        elif abs(gaps[worst] - claim.value) > _SLACK["gap_percent"]:
            what = f"Worst gap of {subject}, which is on {published.labels[worst]}"
            yield ["Text", what, number(claim.value, 2), number(gaps[worst], 2)]


def _false_cells(published: Scores) -> Iterator[list[str]]:
    grids = {
        "bound": published.costs | {"O/L": dict(published.reference)},
        "gap_percent": published.gaps(),
        "seconds": published.seconds,
    }

    def row(cell: Cell, what: str, value: float) -> list[str]:
        return [f"Table {cell.table}", what, number(cell.value, 2), number(value, 2)]

    for cell in cells("averages"):
        mean = Mean.of(grids[cell.quantity][cell.column], published.sets[cell.set]).value or 0
        if abs(mean - cell.value) > _SLACK[cell.quantity]:
            yield row(cell, f"Average of {cell.column}", mean)
    for cell in cells():
        if cell.quantity == "gap_percent":
            gap = float(grids[cell.quantity][cell.column][cell.instance])
            if abs(gap - cell.value) > 0.005 + 1e-9:
                yield row(cell, f"Gap of {cell.column} on {published.labels[cell.instance]}", gap)


def improvement_table(measured: Scores, published: Scores) -> Table:
    rows, costs = [], best_published_costs()
    for name, label in measured.labels.items():
        if name not in published.reference:
            continue
        bound = measured.reference.get(name, 0)
        if has_cheaper_design(measured, name):
            cost = measured.best[name]
            rows.append([label, "A cheaper design", number(cost, 1), number(costs[name], 0)])
        if bound > costs[name] + PRINTED:
            finding = "A lower bound above the published cost, which no design can therefore have"
            rows.append([label, finding, number(bound, 1), number(costs[name], 0)])
        elif has_higher_bound(measured, published, name):
            finding = "The optimum" if name in measured.optimal else "A higher lower bound"
            rows.append([label, finding, number(bound, 1), number(published.reference[name], 0)])
    caption = (
        "Our bounds that beat the published ones. A design is set against the best cost in the"
        " survey and in the later work that we hold, and a lower bound against the survey's O/L."
    )
    header = ["Problem", "Finding", "Measured", "Published"]
    return Table("improvements", caption, header, rows, text_columns=2, wraps=True)
