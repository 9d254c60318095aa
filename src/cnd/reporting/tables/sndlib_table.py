"""Our costs on SNDlib's problems beside the published ones."""

from cnd.reporting.measures.scores import Mean, Scores, Value
from cnd.reporting.tables.table import Table, average, number
from cnd.study.sndlib import references


def _costs(measured: Scores) -> dict[str, float]:
    return {name: one.cost for name, one in references().items() if name in measured.labels}


def _gaps(measured: Scores) -> dict[str, dict[str, Value]]:
    """Of the columns that ran on a problem with a published cost."""
    costs = _costs(measured)
    return {column: gaps for column, gaps in measured.gaps(costs).items() if gaps.keys() & costs}


def miplib_means(measured: Scores) -> dict[str, float | None]:
    """Each column's mean gap to the published costs, if it solved all of those problems."""
    names = list(_costs(measured))
    means = {column: Mean.of(gaps, names) for column, gaps in _gaps(measured).items()}
    return {column: mean.value for column, mean in means.items() if mean.is_complete}


def sndlib_table(measured: Scores) -> Table:
    costs, gaps = _costs(measured), _gaps(measured)
    names = list(costs)
    rows = [
        [
            measured.labels[name],
            references()[name].standing,
            number(costs[name], 2),
            *(number(values.get(name), 2) for values in gaps.values()),
        ]
        for name in names
    ]
    means = [average(Mean.of(values, names), 2) for values in gaps.values()]
    caption = (
        "Measured gaps (%) to the costs that MIPLIB publishes for SNDlib's problems."
        " A gap to a cost that is only the best known can be negative."
    )
    header = ["Problem", "Standing", "Cost", *gaps]
    spans = [("", 1), ("Published", 2)] + [("Measured gap", len(gaps))] * bool(gaps)
    return Table(
        "sndlib", caption, header, rows, ["Average", "", "", *means], text_columns=2, spans=spans
    )
