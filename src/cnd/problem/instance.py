"""The numbers of one network design problem."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import ClassVar

import numpy as np

from cnd.errors import InputError
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.names import Names

MAX_NODES = 30_000
MAX_ARCS = 1_000_000
MAX_COMMODITIES = 50_000
MAX_ARC_PAIRS, MAX_NODE_PAIRS = 5_000_000_000, 100_000_000
# For whatever keeps a number for each commodity on each arc, or at each node.
MAX_DENSE_PAIRS = 50_000_000
MAX_VALUE = 1e15

# The checksum takes them in this order.
_COLUMNS = (
    *("tail", "head", "unit_cost", "capacity", "fixed_cost"),
    *("origin", "destination", "demand", "flow_limit"),
)


def size_fault(nodes: int, arcs: int, commodities: int) -> str | None:
    """Why a problem of this size is refused. Readers ask before they allocate."""
    if not isinstance(nodes, Real) or nodes < 0 or nodes % 1:
        return f"node_count must be a whole number, not {nodes!r}"
    for count, limit, what in (
        (nodes, MAX_NODES, "nodes"),
        (arcs, MAX_ARCS, "arcs"),
        (commodities, MAX_COMMODITIES, "commodities"),
        (arcs * commodities, MAX_ARC_PAIRS, "pairs of an arc and a commodity"),
        (nodes * commodities, MAX_NODE_PAIRS, "pairs of a node and a commodity"),
    ):
        if count > limit:
            return f"{count:,} {what} are more than the limit of {limit:,}"
    return None


def dense_fault(nodes: int, arcs: int, commodities: int) -> str | None:
    """Why this size is refused by what keeps a number for each commodity on each arc or node."""
    for count, what in ((arcs * commodities, "an arc"), (nodes * commodities, "a node")):
        if count > MAX_DENSE_PAIRS:
            return f"{count:,} pairs of {what} and a commodity are more than {MAX_DENSE_PAIRS:,}"
    return None


def checked_numbers(
    name: str, given: object, shapes: Sequence[tuple[int, ...]], most: float = MAX_VALUE
) -> Floats:
    """A read-only copy. With `most` infinite, infinity is allowed besides the usual range."""
    values = _array(name, given, shapes, f"numbers from 0 to {MAX_VALUE:g}")
    if not ((values >= 0) & ((values <= MAX_VALUE) | (values == most))).all():
        raise InputError(f"{name} must hold numbers from 0 to {MAX_VALUE:g}")
    values.flags.writeable = False
    return values


def checked_positions(name: str, given: object, size: int, count: int, what: str) -> Integers:
    wanted = f"{what} from 0 to {count - 1}"
    values = _array(name, given, [(size,)], wanted)
    if not ((values >= 0) & (values < count) & (values == values.round())).all():
        raise InputError(f"{name} must hold {wanted}")
    positions = values.astype(np.int64)
    positions.flags.writeable = False
    return positions


def _array(name: str, given: object, shapes: Sequence[tuple[int, ...]], wanted: str) -> Floats:
    try:
        values = np.array(given, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold {wanted}; for names, use cnd.from_tables") from None
    if values.shape not in shapes:
        raise InputError(f"{name} has shape {values.shape}, not {shapes[0]}")
    return values


@dataclass(frozen=True, eq=False)
class Instance:
    """A directed network with demands. Nodes, arcs and commodities count from 0.

    `unit_cost` has one value an arc, or one row of them for each commodity. `flow_limit`, if
    given, bounds each commodity (row) on each arc (column); 0 forbids the arc. The instance that a
    solver is given has no `names`, so that it cannot depend on them.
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
    names: Names | None = field(default=None, kw_only=True, repr=False)
    _has_limits: ClassVar[bool] = True

    def __post_init__(self) -> None:
        for name in ("tail", "origin"):
            if not hasattr(getattr(self, name), "__len__"):
                raise InputError(f"{name} must be a list of nodes")
        if self._has_limits and (
            fault := size_fault(self.node_count, self.arc_count, self.commodity_count)
        ):
            raise InputError(fault)
        for name in _COLUMNS:
            if name != "flow_limit" or self.flow_limit is not None:
                object.__setattr__(self, name, self._checked(name))

    def _checked(self, name: str) -> Floats | Integers:
        arcs, commodities, given = self.arc_count, self.commodity_count, getattr(self, name)
        if name in ("tail", "head", "origin", "destination"):
            size = arcs if name in ("tail", "head") else commodities
            return checked_positions(name, given, size, self.node_count, "nodes")
        shapes: dict[str, list[tuple[int, ...]]] = {
            "unit_cost": [(arcs,), (commodities, arcs)],
            "flow_limit": [(commodities, arcs)],
            "demand": [(commodities,)],
        }
        return checked_numbers(name, given, shapes.get(name, [(arcs,)]))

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
        if (
            flow_limit is not None
            and (flow_limit >= np.minimum(self.demand[:, None], self.capacity)).all()
        ):
            flow_limit = None
        return replace(self, unit_cost=unit_cost, flow_limit=flow_limit)

    def checksum(self) -> str:
        """SHA-256 of the numbers, whatever file they came from."""
        digest = hashlib.sha256(f"{self.node_count}".encode())
        for name in _COLUMNS:
            if (values := getattr(self, name)) is not None:
                digest.update(f"{name}{values.shape}".encode())
                digest.update((values + 0.0).astype("<f8").tobytes())  # Adding 0 turns -0 into 0.
        return digest.hexdigest()


@dataclass(frozen=True, eq=False)
class DerivedInstance(Instance):
    """One that a solver makes of a problem within the size limits, and that may pass them.

    It may have arcs whose capacity both directions share. Only the routing LP and the knapsack
    relaxation know of those, and so only what is built on them alone may be given any.
    """

    is_two_way: Flags | None = None
    _has_limits = False


def two_way_arcs(instance: Instance) -> Flags:
    given = instance.is_two_way if isinstance(instance, DerivedInstance) else None
    return np.zeros(instance.arc_count, np.bool_) if given is None else given.copy()
