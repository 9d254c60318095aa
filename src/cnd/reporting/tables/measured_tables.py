"""The survey's tables, from our own runs."""

from cnd.reporting.measures.scores import Scores
from cnd.reporting.tables.table import Table, mean_table, page_widths, problem_table

# The width of a cell, in characters.
_CELL = {"cost": 9, "gap": 6, "seconds": 6.5}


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
        # Tables of means alone only mirror the survey's, as the others end with the same row.
        for is_mean in (True, False) if group in published.sets else (False,):
            for name, caption, quantity, grid in shown[is_mean:]:
                cell = _CELL[quantity]  # Costs stand beside their O/L, which takes one more.
                parts = page_widths(grid, names, cell, taken=cell * (quantity == "cost"))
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
