"""The general model: links and sites with options, and demands with several ends.

An `Instance` is its special case with one-way arcs, one size each, and flows that split freely.
Code that only describes or checks a problem takes `Problem.of(either)`, and so knows one model.
"""

import hashlib
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from typing import Any, Literal, get_args

import numpy as np

from cnd.errors import InputError
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.features import (
    FEATURE_COLUMNS,
    NO_RISK_GROUP,
    Survival,
    checked_features,
    default_column,
)
from cnd.problem.instance import MAX_VALUE, Instance, checked_numbers, checked_positions, size_fault
from cnd.problem.links import (
    LinkDirection,
    Links,
    Options,
    Sites,
    check_purchases,
    checked_links,
    checked_options,
    checked_sites,
)
from cnd.problem.links import Purchase as Purchase
from cnd.problem.names import Names

Routing = Literal["split", "integer", "single"]
ROUTINGS: tuple[Routing, ...] = get_args(Routing)
# An amount within this share of a whole number of routing units is that number.
_WHOLE = 1e-12


@dataclass(frozen=True, eq=False)
class Ends:
    """Sources, each of which sends at most its amount, or sinks, each of which needs its amount."""

    commodity: Integers
    node: Integers
    amount: Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """Nodes, links and commodities count from 0. Every commodity has a source and a sink.

    `shortage_price` is by commodity, for a unit left unserved; infinite, the default, forbids that.
    Under `integer` routing every flow is a whole number of the commodity's `routing_unit`. Under
    `single` routing a commodity takes one path, or else is left wholly unserved. `flow_limit` is as
    an `Instance`'s, and counts both directions of a link together.

    Each feature from `sites` on is None where the problem does not use it, and `column` gives its
    values either way. docs/modelling.md has the equations.
    """

    node_count: int
    links: Links
    options: Options
    sources: Ends
    sinks: Ends
    shortage_price: Floats = field(default_factory=lambda: np.array(np.inf))
    routing_unit: Floats = field(default_factory=lambda: np.array(1.0))
    routing: Routing = "split"
    flow_limit: Floats | None = None
    _: KW_ONLY
    names: Names | None = field(default=None, repr=False)
    sites: Sites | None = None
    transit: Flags | None = None  # By node: whether a commodity may pass through it.
    unit_size: Floats | None = None  # By commodity: the capacity that one unit takes.
    sink_price: Floats | None = None  # By entry of `sinks`. It stands in for `shortage_price`.
    # By link: a duplex link pays its unit cost on the busier direction alone, as in SNDlib.
    pays_larger: Flags | None = None
    scenario: Integers | None = None  # By commodity. Each scenario has the network to itself.
    scenario_weight: Floats | None = None  # By scenario. It multiplies routing and shortage costs.
    time: Floats | None = None  # By link. It adds up along a path.
    max_time: Floats | None = None  # By commodity, for each of its paths.
    max_hops: Floats | None = None  # Likewise.
    risk_group: Integers | None = None  # By link. Links of one group fail together.
    survive: Survival = "nothing"  # With "links", all that is served outlasts each of `failures`.

    def __post_init__(self) -> None:
        count = len(np.unique(self.sinks.commodity))
        if fault := size_fault(self.node_count, self.link_count, count):
            raise InputError(fault)
        by_pair = (count, self.link_count)
        checked = {
            "links": checked_links(self.links, self.node_count, count),
            "options": checked_options(self.options, self.link_count),
            "sources": _checked_ends(self.sources, "sources", self.node_count, count),
            "sinks": _checked_ends(self.sinks, "sinks", self.node_count, count),
            "shortage_price": _by_commodity("shortage_price", self.shortage_price, count, np.inf),
            "routing_unit": _by_commodity("routing_unit", self.routing_unit, count, MAX_VALUE),
        }
        if self.flow_limit is not None:
            checked["flow_limit"] = checked_numbers("flow_limit", self.flow_limit, [by_pair])
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        for name, value in checked_features(self).items():
            object.__setattr__(self, name, value)
        if self.pays_larger is not None:  # Elsewhere it would change the checksum and nothing else.
            is_charged = np.atleast_2d(self.links.unit_cost).any(axis=0)
            matters = self.pays_larger & is_charged & (self.links.direction == LinkDirection.DUPLEX)
            object.__setattr__(self, "pays_larger", matters if matters.any() else None)
        check_purchases(self.links, self.options, lambda at: f"link {names_of(self).arcs[at]}")
        if self.sites is not None:
            sites = checked_sites(
                self.sites, self.node_count, lambda node: f"site {names_of(self).nodes[node]}"
            )
            object.__setattr__(self, "sites", sites)
        self._check_routing()

    def _check_routing(self) -> None:
        if self.routing not in ROUTINGS:
            raise InputError(f"routing must be {', '.join(ROUTINGS)}, not {self.routing!r}")
        if not self.routing_unit.all():
            raise InputError("routing_unit must be above 0")
        if self.survive != "nothing" and self.routing != "split":
            raise InputError(f"failures cannot be combined with {self.routing} routing")
        if self.pays_larger is not None and (
            self.links.unit_cost.ndim == 2 or self.unit_size is not None
        ):
            raise InputError(
                "a unit cost on the larger direction cannot be combined with costs by commodity,"
                " or with unit_size"
            )
        if self.routing == "split":
            return
        names = names_of(self).commodities
        if self.routing == "single":
            for commodity in np.flatnonzero(~self.has_one_pair_of_ends):
                raise InputError(
                    f"commodity {names[commodity]} has several sources or sinks,"
                    " so it cannot take a single path"
                )
        if self.routing == "integer":
            units = self.sinks.amount / self.routing_unit[self.sinks.commodity]
            for sink in np.flatnonzero(abs(units - units.round()) > _WHOLE * units):
                commodity = self.sinks.commodity[sink]
                raise InputError(
                    f"commodity {names[commodity]} needs {self.sinks.amount[sink]:.12g}, which"
                    f" integer routing cannot carry in units of {self.routing_unit[commodity]:g}"
                )

    @classmethod
    def of(cls, given: "Instance | Problem") -> "Problem":
        if isinstance(given, Problem):
            return given
        commodities = np.arange(given.commodity_count)
        return cls(
            given.node_count,
            Links.of(given.tail, given.head, unit_cost=given.unit_cost),
            Options(np.arange(given.arc_count), given.capacity, given.fixed_cost),
            Ends(commodities, given.origin, given.demand),
            Ends(commodities, given.destination, given.demand),
            flow_limit=given.flow_limit,
            names=given.names,
        )

    @property
    def link_count(self) -> int:
        return len(self.links.tail)

    arc_count = link_count  # As an `Instance` and a result call them.

    @property
    def commodity_count(self) -> int:
        return len(self.shortage_price)

    @property
    def demand(self) -> Floats:
        """What each commodity's sinks need in all."""
        totals = np.bincount(self.sinks.commodity, self.sinks.amount, self.commodity_count)
        return totals.astype(float)

    @property
    def first_option(self) -> Integers:
        """Link l has the options from `first_option[l]` up to `first_option[l + 1]`."""
        return np.searchsorted(self.options.link, np.arange(self.link_count + 1))

    @property
    def has_one_pair_of_ends(self) -> Flags:
        return np.bincount(np.append(self.sources.commodity, self.sinks.commodity)) == 2

    @property
    def scenario_count(self) -> int:
        return 1 if self.scenario_weight is None else len(self.scenario_weight)

    @property
    def has_path_limits(self) -> bool:
        return self.max_hops is not None or self.max_time is not None

    @property
    def features(self) -> list[str]:
        """The names of the optional fields that it uses."""
        used = [name for name in ("sites", *FEATURE_COLUMNS) if getattr(self, name) is not None]
        return used + (["survive"] if self.survive != "nothing" else [])

    def column(self, name: str) -> Any:
        """The values of an optional column, which are its defaults where it is None."""
        given = getattr(self, name)
        return default_column(self, name) if given is None else given

    def failures(self) -> list[Integers]:
        """The links of each risk group, then each other link by itself."""
        group = self.column("risk_group")
        groups = [np.flatnonzero(group == one) for one in np.unique(group[group != NO_RISK_GROUP])]
        return [*groups, *np.flatnonzero(group == NO_RISK_GROUP)[:, None]]

    def unit_costs(self) -> Floats:
        """The unit cost by commodity and link."""
        return np.broadcast_to(self.links.unit_cost, (self.commodity_count, self.link_count))

    def simplest(self) -> "Instance | Problem":
        """The same problem as an `Instance`, if one can hold it with nothing lost."""
        links, options, in_order = self.links, self.options, np.arange(self.commodity_count)
        extras = links.direction, links.purchase, links.existing_capacity, links.must_build
        if (
            self.routing != "split"
            or self.features
            or any(column.any() for column in (*extras, links.sunk_cost, links.setup_cost))
            or not np.array_equal(options.link, np.arange(self.link_count))
            or np.isinf(options.capacity).any()
            or np.isfinite(self.shortage_price).any()
            or not np.array_equal(self.sources.commodity, in_order)
            or not np.array_equal(self.sinks.commodity, in_order)
            or not np.array_equal(self.sources.amount, self.sinks.amount)
        ):
            return self
        arcs = links.tail, links.head, links.unit_cost, options.capacity, options.cost
        commodities = self.sources.node, self.sinks.node, self.sinks.amount
        return Instance(self.node_count, *arcs, *commodities, self.flow_limit, names=self.names)

    def checksum(self) -> str:
        """SHA-256 of the numbers. A basic problem has its `Instance`'s."""
        if self.risk_group is not None and self.survive == "nothing":  # They then change nothing.
            return replace(self, risk_group=None).checksum()
        if (simplest := self.simplest()) is not self:
            return simplest.checksum()
        digest = hashlib.sha256(f"{self.node_count}{self.routing}".encode())
        tables = self.links, self.options, self.sources, self.sinks
        columns = [getattr(table, one.name) for table in tables for one in fields(table)]
        columns += [self.shortage_price, self.routing_unit]
        columns += [] if self.flow_limit is None else [self.flow_limit]
        if sites := self.sites:
            columns += [sites.node, *vars(sites.options).values()]
            columns += [getattr(sites, one.name) for one in fields(sites)[2:]]
        columns += [getattr(self, name) for name in FEATURE_COLUMNS if name in self.features]
        for values in columns:
            digest.update(f"{values.shape}".encode() + (values + 0.0).astype("<f8").tobytes())
        # Without features this adds nothing, so the checksums of earlier releases hold.
        digest.update(" ".join(self.features).encode())
        return digest.hexdigest()


AnyProblem = Instance | Problem


def names_of(problem: AnyProblem) -> Names:
    """Its own names, unless it has none or has since been given another size."""
    names, sizes = problem.names, (problem.node_count, problem.arc_count, problem.commodity_count)
    if names and (len(names.nodes), len(names.arcs), len(names.commodities)) == sizes:
        return names
    return Names.numbered(problem)


def _checked_ends(ends: Ends, what: str, nodes: int, commodities: int) -> Ends:
    count = len(ends.commodity)
    commodity = checked_positions(what, ends.commodity, count, commodities, "commodities")
    if len(np.unique(commodity)) < commodities:
        raise InputError(f"every commodity needs an entry in {what}")
    node = checked_positions(what, ends.node, count, nodes, "nodes")
    return Ends(commodity, node, checked_numbers(what, ends.amount, [(count,)]))


def _by_commodity(name: str, given: Floats, count: int, most: float) -> Floats:
    values = np.full(count, given) if np.ndim(given) == 0 else given
    return checked_numbers(name, values, [(count,)], most)
