"""What the user calls the parts of a problem. Solvers never see this."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

import numpy as np

from cnd.problem.arrays import Floats


class _Sized(Protocol):
    @property
    def node_count(self) -> int: ...

    @property
    def arc_count(self) -> int: ...

    @property
    def commodity_count(self) -> int: ...


class Note(NamedTuple):
    """Something that the reading of a file rests on, which the plan shows beside its status."""

    # A `rule` is a column that states a rule which the model lacks, so the plan may break it.
    kind: Literal["guess", "conversion", "unused", "rule"]
    text: str  # A whole sentence that names the table and the column.


@dataclass(frozen=True, eq=False)
class Names:
    nodes: tuple[str, ...]
    arcs: tuple[str, ...]
    commodities: tuple[str, ...]
    coordinates: Floats | None = None  # x and y by node; NaN for a node that has none.
    is_geographic: bool = False  # Whether x is the longitude and y the latitude, in degrees.
    options: tuple[str, ...] = ()  # In the order of `Problem.options`; may be blank or absent.
    site_options: tuple[str, ...] = ()  # Likewise, in the order of `Sites.options`.
    scenarios: tuple[str, ...] = ()  # May be absent.
    risk_groups: tuple[str, ...] = ()  # May be absent.
    notes: tuple[Note, ...] = ()

    def option(self, position: int) -> str:
        """The name of that entry of `Problem.options`, or "" if it has none."""
        return self.options[position] if position < len(self.options) else ""

    @classmethod
    def numbered(cls, instance: _Sized) -> "Names":
        """Numbers from 1, as in the `.dow` and `std` formats."""
        return cls(
            numbers(instance.node_count),
            numbers(instance.arc_count),
            numbers(instance.commodity_count),
        )


def numbers(count: int) -> tuple[str, ...]:
    return tuple(str(number) for number in range(1, count + 1))


def are_degrees(coordinates: Floats) -> bool:
    """Whether these could be longitudes and latitudes."""
    return not (np.abs(coordinates) > (180, 90)).any() and not np.isnan(coordinates).all()
