"""The survey's tables, from our own runs."""

from collections.abc import Iterator

from cnd.reporting.scores import Grid, Scores
from cnd.reporting.tables import Table, columns_of, covering, mean_table, problem_table

# The characters that fit across a page beside the problems' labels.
_LINE = 82


def measured_tables(measured: Scores, published: Scores) -> list[Table]:
    tables: list[Table] = []
    views = [
        ("costs", "Upper bounds", "cost", measured.costs),
        ("own-gaps", "Gaps to our O/L (%)", "gap", measured.gaps()),
        ("gaps", "Gaps to the published O/L (%)", "gap", measured.gaps(published.reference)),
        ("times", "Times (s)", "seconds", measured.seconds),
    ]
    for group, names in measured.sets.items():
        shown = [view for view in views if group in published.sets or view[0] != "gaps"]
        for is_mean in (True, False):
            for name, caption, quantity, grid in shown[is_mean:]:
                parts = list(_page_widths(grid, names, quantity))
                for index, part in enumerate(parts, start=1):
                    text = f"Mean {caption[0].lower()}{caption[1:]}" if is_mean else caption
                    text += f", {group} problems" + f" ({index}/{len(parts)})" * (len(parts) > 1)
                    text += ". * A proved optimum." * (quantity == "cost")
                    title = f"{'mean-' * is_mean}{name}-{group}-{index}", f"Measured. {text}"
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
