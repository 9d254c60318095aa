"""The nodes' coordinates."""

import math

import numpy as np

from cnd.problem.arrays import Floats
from cnd.problem.formats.tables.numerals import degrees_of
from cnd.problem.formats.tables.sheet import Row, Sheet
from cnd.problem.names import are_degrees

_UNKNOWN = ("-", "?", "n/a", "na", "nan", "null", "none", "#n/a", "unknown", "tbd")


def read_places(nodes: Sheet) -> tuple[Floats | None, bool]:
    """The coordinates, NaN for a node without both, and whether they are degrees."""
    pairs = [("longitude", "latitude"), ("x", "y"), ("x", "latitude"), ("longitude", "y")]
    axes = next((pair for pair in pairs if set(pair) <= nodes.columns.keys()), ())
    for column in [one for one in nodes.columns if nodes.kinds[one] == "coordinate"]:
        if column not in axes:
            nodes.leave_unused(column)
    places = np.array([[_coordinate(row, axis) for axis in axes] for row in nodes.rows])
    if np.isnan(places).any(axis=1).all() or not axes:
        return None, False
    places[np.isnan(places).any(axis=1)] = np.nan
    is_geographic = axes == pairs[0]
    if is_geographic and not are_degrees(places):
        nodes.note(
            "guess", "some latitudes or longitudes are out of range, so they are drawn as y and x"
        )
    return places, is_geographic and are_degrees(places)


def _coordinate(row: Row, axis: str) -> float:
    if not row.has(axis) or row.text(axis).casefold() in _UNKNOWN:
        return math.nan
    degrees = degrees_of(row.text(axis))
    if degrees is not None and axis in ("longitude", "latitude"):
        return degrees
    try:
        return row.number(axis, signed=True)
    except ValueError:
        if degrees is None:
            raise
        return degrees
