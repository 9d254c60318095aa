"""Terms of the commodities that stand in other tables: by product, and by node."""

import math
from typing import Any

import numpy as np

from cnd.problem.formats.tables.demands import Demands, one_value
from cnd.problem.formats.tables.naming import Index, canonical
from cnd.problem.formats.tables.sheet import Sheet

PRODUCT_TERMS = ("unit_size", "routing_unit", "shortage_price", "max_hops", "max_time")


def settle_product_columns(products: Sheet | None, nodes: Sheet | None, demands: Sheet) -> None:
    """What the demands say themselves prevails, then the products, then the nodes."""
    for column in PRODUCT_TERMS:
        givers = [one for one in dict.fromkeys((demands, products, nodes)) if one]
        givers = [sheet for sheet in givers if sheet.holds(column)]
        for sheet in givers[1:]:
            sheet.leave_unused(column, "another table gives it too", "rule")


def with_terms(
    needs: Demands, demands: Sheet, products: Sheet | None, nodes: Sheet | None
) -> dict[str, Any]:
    """The columns of the commodities, by the name of a field of `Problem`."""
    columns = {name: np.array(values) for name, values in needs.columns.items()}
    if products:
        rows = _rows_by_commodity(needs.commodities, products)
        for column in filter(products.holds, PRODUCT_TERMS):
            for commodity, position in rows.items():
                default = float(columns[column][commodity])
                columns[column][commodity] = one_value([products.row(position)], column, default)
        if products.holds("shortage_price"):
            columns.pop("sink_price", None)
    if nodes and nodes is not demands and nodes.holds("shortage_price"):
        prices = nodes.limits("shortage_price", math.inf)[needs.sinks.node.astype(int)]
        columns["sink_price"], columns["shortage_price"][:] = prices, 0
        np.maximum.at(columns["shortage_price"], needs.sinks.commodity.astype(int), prices)
    return columns


def _rows_by_commodity(commodities: Index, products: Sheet) -> dict[int, int]:
    """A product may be listed without being in demand."""
    rows: dict[int, int] = {}
    for row in products.rows:
        names = [canonical(row.text(column)) for column in ("name", "id") if row.has(column)]
        for commodity in next(filter(None, map(commodities.matches, names)), ()):
            if (first := rows.setdefault(commodity, row.position)) != row.position:
                raise row.error(f"this product is already listed on {products.row(first).called}")
    for commodity, name in enumerate(commodities.names):
        if commodity not in rows and any(map(products.holds, PRODUCT_TERMS)):
            raise products.grid.error(None, f"it does not list the product of {name!r}")
    return rows
