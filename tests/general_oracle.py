"""Tiny problems of the general model, and their optima by brute force.

Only the containers of a problem come from cnd. Every simple path is listed. Split flows are routed
by SciPy's LP under each purchase that could be best, and whole flows are all tried.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import milp

from cnd.problem.problem import Ends, LinkDirection, Links, Options, Problem, Purchase, Sites

FEATURES = (
    *("shared", "duplex", "existing", "unlimited", "must", "sizes", "modules", "amounts", "setup"),
    *("ends", "price", "rules", "integer", "single"),
    "oddities",  # A loop, parallel links, and a sink at its own source or in need of nothing.
    *("sites", "transit", "unit_size", "sink_price", "pays_larger", "scenarios"),
    *("hops", "time", "failures", "risk_groups"),
)
_RARE = ("rules", "integer", "single", "oddities", "pays_larger", "failures", "risk_groups")
_NODES = 4
_TOLERANCE = 1e-7


def random_features(seed, among=FEATURES):
    """A mixture. The features that rule others out are drawn less often."""
    rng = np.random.default_rng([seed, 1])
    return {one for one in among if rng.random() < (0.15 if one in _RARE else 0.4)}


def random_problem(seed, features=None):
    """Four nodes, six links and two or three commodities. Some are infeasible.

    Without `features`, the seed draws them too. Where two cannot be combined, failures rule out
    whole routing, `single` rules out `integer` and `ends`, and `pays_larger` rules out `unit_size`
    and costs by commodity. `risk_groups` brings failures, and `pays_larger` brings duplex links.
    """
    features = random_features(seed) if features is None else set(features)
    assert features <= set(FEATURES), features - set(FEATURES)
    for feature, brought, ruled_out in (
        ("risk_groups", {"failures"}, set()),
        ("failures", set(), {"integer", "single"}),
        ("single", set(), {"integer", "ends"}),
        ("pays_larger", {"duplex"}, {"unit_size"}),
    ):
        if feature in features:
            features = (features | brought) - ruled_out
    return _Draw(np.random.default_rng(seed), features).problem()


class _Draw(NamedTuple):
    rng: np.random.Generator
    features: set

    def some(self, feature, values, size, otherwise=0, share=0.6):
        is_drawn = (self.rng.random(size) < share) & (feature in self.features)
        return np.where(is_drawn, self.rng.choice(values, size), otherwise)

    def purchases(self, count, sizes):
        """The options and the columns of so many links or sites."""
        rng, some = self.rng, self.some
        purchase = np.maximum(some("modules", [1], count), some("amounts", [2], count, share=0.35))
        has_two = some("sizes", [1], count) | (purchase == Purchase.MODULES)
        owner = np.sort(np.append(np.arange(count), np.flatnonzero(has_two)))
        capacity = some("unlimited", [np.inf], len(owner), rng.choice(sizes, len(owner)))
        capacity = np.where(purchase[owner], rng.choice([2, 3, 5], len(owner)), capacity)
        existing = some("unlimited", [np.inf], count, some("existing", [1, 2.5], count), 0.15)
        return Options(owner, capacity, rng.integers(1, 20, len(owner))), {
            "purchase": purchase,
            "existing_capacity": existing,
            "sunk_cost": some("existing", [7], count),
            "setup_cost": some("setup", [2, 9], count),
            "must_build": some("must", [0, 1], count) * (purchase != Purchase.ANY_AMOUNT),
        }

    def network(self):
        """A ring and its two chords. Under failures or path limits the ring runs both ways."""
        rng, tail, head = self.rng, [0, 1, 2, 3, 0, 1], [1, 2, 3, 0, 2, 3]
        for chord in np.flatnonzero(rng.random(2) < 0.5) + 4:
            tail[chord], head[chord] = head[chord], tail[chord]
        if "oddities" in self.features:
            twin, loop = rng.integers(4, size=2)
            tail[5], head[5] = tail[twin], head[twin]
            tail, head = [*tail, loop], [*head, loop]
        direction = np.maximum(
            self.some("shared", [1], len(tail)), self.some("duplex", [2], len(tail))
        )
        needs_choice = self.features & {"failures", "hops", "time"}
        if needs_choice and not self.features & {"shared", "duplex"}:
            tail, head = [*tail, 1, 2, 3, 0], [*head, 0, 1, 2, 3]
            direction = np.zeros(len(tail), int)
        elif needs_choice:
            kind = LinkDirection.SHARED if "shared" in self.features else LinkDirection.DUPLEX
            direction = np.where(direction | (rng.random(len(tail)) < 0.2), direction, kind)
        return tail, head, direction

    def problem(self):
        rng, some, features = self.rng, self.some, self.features
        tail, head, direction = self.network()
        links = len(tail)
        options, columns = self.purchases(links, [3, 4.5, 6, 9, 9])
        if "hops" in features:  # Dear chords make detours attractive.
            options.cost[np.isin(options.link, [4, 5])] += 20
        routing = next((one for one in ("single", "integer") if one in features), "split")
        has_ends = routing != "single" and bool(features & {"ends", "sink_price"})
        is_busy = features & {"single", "scenarios", "pays_larger", "hops", "time"}
        count = 3 if is_busy and not has_ends else 2
        owner = np.array([0, 0, 1]) if has_ends else np.arange(count)
        unit = some("integer", [0.5, 2], count, 1.0, 0.3)
        need = rng.integers(1, 4, len(owner)) * unit[owner]
        source = rng.integers(_NODES, size=len(owner))
        sink = (source + rng.integers(1, _NODES, len(owner))) % _NODES
        if "pays_larger" in features:  # It matters only where flows meet head on.
            source[-1], sink[-1] = sink[0], source[0]
        sink = np.where(some("oddities", [1], len(owner), share=0.2), source, sink)
        need = need * some("oddities", [0], len(owner), 1, 0.15)
        supply = need + some("ends", [1], len(owner)) * unit[owner]
        price = some("price", np.arange(3, 15), count, np.inf)
        by_place = some("sink_price", np.arange(3, 15), (count, _NODES), np.inf, 0.7)
        by_commodity = "rules" in features and "pays_larger" not in features
        unit_cost = rng.integers(0, 4, (count, links) if by_commodity else links)
        site_options, site_columns = self.purchases(2, [4, 6, 9, 12])
        handling = rng.integers(0, 3, 2)
        sites = Sites.of(
            rng.permutation(_NODES)[:2], site_options, unit_cost=handling, **site_columns
        )
        first_options = np.searchsorted(options.link, np.arange(links))  # Cheap links are slow.
        shared_duct = rng.integers(2) + np.array([0, 2, 6, 8])  # Opposite sides of the ring.
        optional = {
            "flow_limit": ("rules", rng.choice([0, 1, 2, 9, 9, 9, 9], (count, links))),
            "sites": ("sites", sites),
            "transit": ("transit", np.arange(_NODES) != rng.integers(_NODES)),
            "unit_size": ("unit_size", rng.choice([0.5, 1.5, 2], count)),
            "sink_price": ("sink_price", by_place[owner, sink]),
            "pays_larger": ("pays_larger", rng.random(links) < 0.8),
            "scenario": ("scenarios", rng.permutation(np.arange(count) % 2)),
            "scenario_weight": ("scenarios", rng.choice([0.25, 1, 3], 2)),
            "max_hops": ("hops", rng.choice([1, 1, 2, 2, 2, np.inf], count)),
            "time": ("time", np.maximum(20 - options.cost[first_options], 0) // 3 / 2),
            "max_time": ("time", rng.choice([2, 2.5, 3, 4, np.inf], count)),
            "risk_group": ("risk_groups", np.where(np.isin(np.arange(links), shared_duct), 0, -1)),
            "survive": ("failures", "links"),
        }
        return Problem(
            _NODES,
            Links.of(tail, head, unit_cost=unit_cost, direction=direction, **columns),
            options,
            Ends(owner, source, supply),
            Ends(owner, sink, need),
            price,
            unit,
            routing,
            **{name: value for name, (feature, value) in optional.items() if feature in features},
        )


def optimum(problem):
    """None if it is infeasible."""
    table = _Table(Problem.of(problem))
    best = _best_purchases(table) if table.problem.routing == "split" else _best_whole_flows(table)
    return None if best == math.inf else float(best + table.sunk_cost)


def _given(problem, name, default, size):
    return np.full(size, default) if getattr(problem, name) is None else getattr(problem, name)


class _Route(NamedTuple):
    commodity: int
    source: int | None  # An entry of the sources, or None for a shortage.
    sink: int
    steps: tuple = ()  # Each is a link, and the node that it is entered from.
    state: int = 0  # 0 without a failure. A shortage belongs to every state.


def _routes(problem):
    links, sinks, count = problem.links, problem.sinks, problem.commodity_count
    transit = _given(problem, "transit", True, problem.node_count)
    time = _given(problem, "time", 0, problem.link_count)
    most_hops, most_time = (_given(problem, one, np.inf, count) for one in ("max_hops", "max_time"))
    ways = [(link, *ends) for link, ends in enumerate(zip(links.tail, links.head, strict=True))]
    ways += [(link, head, tail) for link, tail, head in ways if links.direction[link]]
    for sink, (k, goal) in enumerate(zip(sinks.commodity, sinks.node, strict=True)):
        if _prices(problem)[sink] < np.inf:
            yield _Route(k, None, sink)
        for source in np.flatnonzero(problem.sources.commodity == k):
            waiting = [((problem.sources.node[source],), ())]
            while waiting:
                nodes, steps = waiting.pop()
                if len(steps) > most_hops[k] or sum(time[link] for link, _ in steps) > most_time[k]:
                    continue
                if nodes[-1] == goal:
                    yield _Route(k, source, sink, steps)
                elif not steps or transit[nodes[-1]]:
                    waiting += [
                        ((*nodes, head), (*steps, (link, tail)))
                        for link, tail, head in ways
                        if tail == nodes[-1] and head not in nodes
                    ]


def _prices(problem):
    by_commodity = problem.shortage_price[problem.sinks.commodity]
    return by_commodity if problem.sink_price is None else problem.sink_price


def _states(problem):
    """The links that are down in each."""
    group = _given(problem, "risk_group", -1, problem.link_count)
    down = {
        frozenset([link] if one < 0 else np.flatnonzero(group == one).tolist())
        for link, one in enumerate(group)
    }
    return [frozenset(), *(sorted(down, key=min) if problem.survive == "links" else ())]


class _Level(NamedTuple):
    cost: float
    capacity: float
    rate: float = math.inf  # The price of a unit more, where any amount is sold.


def _levels(buyers, options, buyer, most):
    """Every purchase worth having. Each costs more and holds more than the one before."""
    sizes, costs = options.capacity[options.link == buyer], options.cost[options.link == buyer]
    existing, setup = min(buyers.existing_capacity[buyer], most), buyers.setup_cost[buyer]
    if buyers.purchase[buyer] == Purchase.ANY_AMOUNT:
        rates = [cost / size for cost, size in zip(costs, sizes, strict=True) if size]
        return [_Level(0, existing), _Level(setup, existing, min(rates, default=math.inf))]
    sizes, is_one = np.minimum(sizes, most), buyers.purchase[buyer] == Purchase.ONE_SIZE
    ranges = (range(2 if is_one or not size else math.ceil(most / size) + 1) for size in sizes)
    found = sorted(
        (costs @ counts + setup * any(counts), -min(existing + sizes @ counts, most))
        for counts in itertools.product(*ranges)
        if (not is_one or sum(counts) <= 1) and (any(counts) or not buyers.must_build[buyer])
    )
    kept = []
    for cost, negated in found:
        if not kept or -negated > kept[-1].capacity:
            kept.append(_Level(cost, -negated))
    return kept


class _Table:
    """The problem as numbers by route. An asset is a link or a site."""

    def __init__(self, problem):
        self.problem, states, count = problem, _states(problem), problem.commodity_count
        usual = list(_routes(problem))
        self.routes = usual + [
            route._replace(state=state)
            for state, down in enumerate(states)
            for route in usual
            if state and route.source is not None and down.isdisjoint(dict(route.steps))
        ]
        self.size = _given(problem, "unit_size", 1.0, count)
        self.scenario = _given(problem, "scenario", 0, count)
        self.weight = _given(problem, "scenario_weight", 1.0, 1)
        self.by_larger = _given(problem, "pays_larger", False, problem.link_count)
        tables = [(problem.links, problem.options)]
        tables += [(problem.sites, problem.sites.options)] if problem.sites else []
        most = problem.sinks.amount @ self.size[problem.sinks.commodity] + 1
        self.levels = [
            _levels(buyers, options, buyer, most)
            for buyers, options in tables
            for buyer in range(len(buyers.purchase))
        ]
        self.sunk_cost = sum(buyers.sunk_cost.sum() for buyers, _ in tables)
        self.site_at = dict(zip(problem.sites.node, itertools.count())) if problem.sites else {}
        self.cost = np.array([self._unit_cost(route) for route in self.routes])
        self.need_rows = np.array(
            [
                [r.sink == sink and (r.state == state or r.source is None) for r in self.routes]
                for state in range(len(states))
                for sink in range(len(problem.sinks.node))
            ],
            float,
        )
        self.needs = np.tile(problem.sinks.amount, len(states))
        keys, self.limit_rows = self._rows(self._limits)
        self.limits = np.array([key[-1] for key in keys], float)
        keys, self.load_rows = self._rows(self._loads)
        self.asset = np.array([key[0] for key in keys], int)
        keys, self.way_rows = self._rows(self._ways)
        charges = sorted({key[:2] for key in keys})
        self.charge = np.array([charges.index(key[:2]) for key in keys], int)
        self.charge_rate = np.array(
            [self.weight[scenario] * problem.links.unit_cost[link] for link, scenario in charges]
        )

    def _rows(self, entries_of):
        rows = {}
        for column, route in enumerate(self.routes):
            for key, value in entries_of(route):
                rows.setdefault(key, np.zeros(len(self.routes)))[column] += value
        return list(rows), np.array(list(rows.values())).reshape(len(rows), len(self.routes))

    def _unit_cost(self, route):
        problem, k = self.problem, route.commodity
        cost = _prices(problem)[route.sink] if route.source is None else 0.0
        for link, node in route.steps:
            by_link = problem.links.unit_cost[..., link]
            cost += 0 if self.by_larger[link] else by_link[k] if by_link.ndim else by_link
            cost += problem.sites.unit_cost[self.site_at[node]] if node in self.site_at else 0
        return 0.0 if route.state else cost * self.weight[self.scenario[k]]

    def _limits(self, route):
        """Each key ends in its limit."""
        problem, k = self.problem, route.commodity
        if route.source is not None:
            yield (route.state, route.source, problem.sources.amount[route.source]), 1
        for link, _ in route.steps if problem.flow_limit is not None else ():
            yield (route.state, k, link, problem.flow_limit[k, link]), 1

    def _loads(self, route):
        """Each key begins with its asset."""
        k, links = route.commodity, self.problem.links
        for link, node in route.steps:
            side = node if links.direction[link] == LinkDirection.DUPLEX else None
            yield (link, side, self.scenario[k], route.state), self.size[k]
            if node in self.site_at:
                asset = len(links.tail) + self.site_at[node]
                yield (asset, None, self.scenario[k], route.state), self.size[k]

    def _ways(self, route):
        for link, node in route.steps:
            if self.by_larger[link] and not route.state:
                yield (link, self.scenario[route.commodity], node), 1


def _best_purchases(table):
    """Halve the range of levels that each asset may have, until no range can hold a better plan.

    A range has its highest level's capacity, for the cost of its lowest.
    """
    levels, assets, routes = table.levels, len(table.levels), len(table.routes)
    if not routes:
        return math.inf if table.needs.any() else sum(one[0].cost for one in levels)
    # The columns are routes, then capacity bought by the unit, then larger directions.
    rates = np.array([one[-1].rate for one in levels])
    costs = np.concatenate([table.cost, np.where(rates < np.inf, rates, 0), table.charge_rate])
    blocks = table.need_rows, table.limit_rows, table.load_rows, table.way_rows
    matrix = np.pad(np.vstack(blocks), ((0, 0), (0, len(costs) - routes)))
    loaded = len(table.needs) + len(table.limits) + np.arange(len(table.asset))
    matrix[loaded, routes + table.asset] = -1
    matrix[len(matrix) - len(table.charge) :][:, routes + assets :] -= np.eye(
        len(table.charge_rate)
    )[table.charge]
    lower = np.append(table.needs, np.full(len(matrix) - len(table.needs), -np.inf))

    def routed(highs):
        """The cost of the flow, and the lowest level of each asset that holds it."""
        tops = [one[high] for one, high in zip(levels, highs, strict=True)]
        capacity = np.array([top.capacity for top in tops])[table.asset]
        upper = np.concatenate([table.needs, table.limits, capacity, np.zeros(len(table.charge))])
        most = np.full(len(costs), np.inf)
        most[routes : routes + assets] = [np.inf if top.rate < np.inf else 0 for top in tops]
        found = milp(costs, constraints=(matrix, lower, upper), bounds=(0, most))
        assert found.status in (0, 2), found.message
        if found.status:
            return math.inf, highs
        loads = np.zeros(assets)
        np.maximum.at(loads, table.asset, table.load_rows @ found.x[:routes] - _TOLERANCE)
        return found.fun, [
            next((at for at, level in enumerate(one) if level.capacity >= load), len(one) - 1)
            for one, load in zip(levels, loads, strict=True)
        ]

    def paid(chosen):
        return np.array([one[at].cost for one, at in zip(levels, chosen, strict=True)])

    def search(lows, highs, floor, best):
        """No flow within these ranges costs less than `floor`."""
        if floor + paid(lows).sum() >= best:
            return best
        flow_cost, needed = routed(highs)
        best = min(best, flow_cost + paid(needed).sum())
        while flow_cost + paid(lows).sum() < best - _TOLERANCE:
            asset = np.argmax(paid(needed) - paid(lows))
            lower_highs = [*highs[:asset], needed[asset] - 1, *highs[asset + 1 :]]
            best = search(lows, lower_highs, flow_cost, best)
            lows = [*lows[:asset], needed[asset], *lows[asset + 1 :]]
        return best

    return search([0] * assets, [len(one) - 1 for one in levels], 0.0, math.inf)


def _best_whole_flows(table):
    """Every way to put each sink's units, or its whole need, on routes."""
    problem, routes = table.problem, len(table.routes)
    flows = np.zeros((1, routes))
    for sink, (k, need) in enumerate(zip(problem.sinks.commodity, table.needs, strict=True)):
        unit = need if problem.routing == "single" else problem.routing_unit[k]
        own = np.flatnonzero(table.need_rows[sink])
        picks = itertools.combinations_with_replacement(own, round(need / unit) if need else 0)
        choices = [unit * np.bincount(np.array(pick, int), minlength=routes) for pick in picks]
        if not choices or not len(flows):
            return math.inf
        flows = np.vstack([flows + choice for choice in choices])
        flows = flows[(flows @ table.limit_rows.T <= table.limits + _TOLERANCE).all(axis=1)]
    cost, loads, ways = flows @ table.cost, flows @ table.load_rows.T, flows @ table.way_rows.T
    for charge, rate in enumerate(table.charge_rate):
        cost += rate * ways[:, table.charge == charge].max(axis=1)
    for asset, levels in enumerate(table.levels):
        load, least = loads[:, table.asset == asset].max(axis=1, initial=0), math.inf
        for level in levels:
            lack = np.maximum(load - level.capacity, _TOLERANCE)
            least = np.minimum(
                least, level.cost + np.where(lack > _TOLERANCE, level.rate * lack, 0)
            )
        cost += least
    return cost.min(initial=math.inf)
