"""The numbers of one network design problem."""

import hashlib
from dataclasses import dataclass, fields, replace

import numpy as np

from cnd.errors import InputError
from cnd.problem.arrays import Floats, Integers

MAX_NODES = 10_000
MAX_ARCS = 50_000
MAX_COMMODITIES = 50_000
MAX_CELLS = 50_000_000
MAX_VALUE = 1e15

_NODE_FIELDS = ("tail", "head", "origin", "destination")


def size_fault(nodes: int, arcs: int, commodities: int) -> str | None:
    """Why a problem of this size is refused. Readers ask before they allocate."""
    for count, limit, what in (
        (nodes, MAX_NODES, "nodes"),
        (arcs, MAX_ARCS, "arcs"),
        (commodities, MAX_COMMODITIES, "commodities"),
        (arcs * commodities, MAX_CELLS, "pairs of an arc and a commodity"),
        (nodes * commodities, MAX_CELLS, "pairs of a node and a commodity"),
    ):
        if count > limit:
            return f"{count:,} {what} are more than the limit of {limit:,}"
    return None


@dataclass(frozen=True, eq=False)
class Instance:
    """A directed network with demands. Nodes, arcs and commodities count from 0.

    `unit_cost` has one value an arc, or one row of them for each commodity. `flow_limit`, if
    given, bounds each commodity (row) on each arc (column); 0 forbids the arc. An instance has no
    name, so that a solver cannot depend on one.
    """

    node_count: int
    tail: Integers
    head: Integers
    unit_cost: Floats
    capacity: Floats
    fixed_cost: Floats
    origin: Integers
    destination: Integers
    demand: Floats
    flow_limit: Floats | None = None

    def __post_init__(self) -> None:
        for field in fields(self)[1:]:
            if (given := getattr(self, field.name)) is not None:
                object.__setattr__(self, field.name, self._checked(field.name, given))
        if fault := size_fault(self.node_count, self.arc_count, self.commodity_count):
            raise InputError(fault)

    def _checked(self, name: str, given: object) -> Floats | Integers:
        values = np.array(given, dtype=np.float64, order="C")
        arcs, commodities = len(self.tail), len(self.origin)
        shapes: dict[str, list[tuple[int, ...]]] = {
            "unit_cost": [(arcs,), (commodities, arcs)],
            "flow_limit": [(commodities, arcs)],
            **{key: [(commodities,)] for key in ("origin", "destination", "demand")},
        }
        if values.shape not in (allowed := shapes.get(name, [(arcs,)])):
            raise InputError(f"{name} has shape {values.shape}, not {allowed[0]}")
        checked: Floats | Integers = values
        if name in _NODE_FIELDS:
            if not np.isin(values, np.arange(self.node_count)).all():
                raise InputError(f"{name} must hold nodes from 0 to {self.node_count - 1}")
            checked = values.astype(np.int64)
        elif not ((values >= 0) & (values <= MAX_VALUE)).all():
            raise InputError(f"{name} must hold numbers from 0 to {MAX_VALUE:g}")
        checked.flags.writeable = False
        return checked

    @property
    def arc_count(self) -> int:
        return len(self.tail)

    @property
    def commodity_count(self) -> int:
        return len(self.origin)

    @property
    def commodities_are_alike(self) -> bool:
        """Whether every commodity meets the same costs and limits."""
        return self.unit_cost.ndim == 1 and self.flow_limit is None

    def unit_costs(self) -> Floats:
        """The unit cost by commodity and arc."""
        return np.broadcast_to(self.unit_cost, (self.commodity_count, self.arc_count))

    def flow_bounds(self) -> Floats:
        """The most that each commodity can put on each arc: the factor of the forcing row."""
        bounds = np.minimum(self.demand[:, None], self.capacity)
        return bounds if self.flow_limit is None else np.minimum(bounds, self.flow_limit)

    def simplest(self) -> "Instance":
        """The same problem, less costs by commodity that are equal and limits that never bind."""
        unit_cost, flow_limit = self.unit_cost, self.flow_limit
        if unit_cost.ndim == 2 and (unit_cost == unit_cost[:1]).all():
            unit_cost = unit_cost.max(axis=0, initial=0)
        if (self.flow_bounds() == np.minimum(self.demand[:, None], self.capacity)).all():
            flow_limit = None
        return replace(self, unit_cost=unit_cost, flow_limit=flow_limit)

    def checksum(self) -> str:
        """SHA-256 of the numbers, whatever file they came from."""
        digest = hashlib.sha256(f"{self.node_count}".encode())
        for field in fields(self)[1:]:
            if (values := getattr(self, field.name)) is not None:
                digest.update(f"{field.name}{values.shape}".encode())
                digest.update((values + 0.0).astype("<f8").tobytes())  # Adding 0 turns -0 into 0.
        return digest.hexdigest()
