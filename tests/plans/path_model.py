"""A tiny problem as a dense program over all of its paths. It owes nothing to the package."""

from collections import Counter, defaultdict

import numpy as np
from scipy.optimize import LinearConstraint, milp

from cnd.problem.solution import Rerouting

INF = np.inf
ONE_WAY, DUPLEX = 0, 2


class _Program:
    def __init__(self):
        self.cost, self.upper, self.is_whole = [], [], []
        self.rows, self.bounds = defaultdict(Counter), {}

    def column(self, cost, terms, upper=INF, is_whole=False):
        for row, factor in terms:
            self.rows[row][len(self.cost)] += factor
        self.cost.append(cost)
        self.upper.append(upper)
        self.is_whole.append(is_whole)
        return len(self.cost) - 1

    def solve(self):
        matrix = np.zeros((len(self.bounds), len(self.cost)))
        for at, row in enumerate(self.bounds):
            matrix[at, list(self.rows[row])] = list(self.rows[row].values())
        rows = LinearConstraint(matrix, *np.transpose(list(self.bounds.values())))
        exact = {"mip_rel_gap": 0}
        return milp(
            self.cost,
            constraints=rows,
            bounds=(0, self.upper),
            integrality=self.is_whole,
            options=exact,
        )


def _by_place(ends):
    amounts = Counter()
    for k, node, amount in zip(ends.commodity, ends.node, ends.amount, strict=True):
        amounts[int(k), int(node)] += amount
    return amounts


class PathModel:
    """A capacity is given by asset: the links, then the sites."""

    def __init__(self, problem):
        self.problem, self.links, sites = problem, problem.links, problem.sites
        self.supply, self.need = _by_place(problem.sources), _by_place(problem.sinks)
        self.site_at = {int(node): at for at, node in enumerate(sites.node)} if sites else {}
        places = zip(problem.sinks.commodity, problem.sinks.node, strict=True)
        self.price = dict(zip(places, problem.column("sink_price"), strict=True))
        self.scenario = problem.column("scenario")
        self.weight = problem.column("scenario_weight")[self.scenario]
        self.paths = [path for k, node in self.supply for path in self._paths(k, [node], [])]

    def _paths(self, k, nodes, steps):
        problem, links = self.problem, self.links
        time = sum(problem.column("time")[link] for link, _ in steps)
        if len(steps) > problem.column("max_hops")[k] or time > problem.column("max_time")[k]:
            return
        if (k, nodes[-1]) in self.need:
            yield k, nodes, steps
        if steps and not problem.column("transit")[nodes[-1]]:
            return
        for link in range(problem.link_count):
            for way in (1,) if links.direction[link] == ONE_WAY else (1, -1):
                tail, head = (int(links.tail[link]), int(links.head[link]))[::way]
                if tail == nodes[-1] and head not in nodes:
                    yield from self._paths(k, [*nodes, head], [*steps, (link, way)])

    def _add_state(self, program, state, failed, capacity, need, is_costed):
        """Returns each path's column."""
        problem, columns = self.problem, {}
        program.bounds |= {(state, "sink", place): (need[place],) * 2 for place in self.need}
        program.bounds |= {(state, "source", at): (-INF, most) for at, most in self.supply.items()}
        for at, (k, nodes, steps) in enumerate(self.paths):
            if any(link in failed for link, _ in steps):
                continue
            scenario, size, cost = self.scenario[k], problem.column("unit_size")[k], 0
            terms = [((state, "sink", (k, nodes[-1])), 1), ((state, "source", (k, nodes[0])), 1)]
            used = [(link, way * (self.links.direction[link] == DUPLEX)) for link, way in steps]
            for site in [self.site_at[node] for node in nodes[:-1] if node in self.site_at]:
                used.append((problem.link_count + site, 0))
                cost += problem.sites.unit_cost[site]
            for asset, way in used:
                terms.append(((state, "load", asset, way, scenario), size))
                program.bounds[terms[-1][0]] = -INF, capacity[asset]
            for link, way in steps:
                if problem.flow_limit is not None:
                    terms.append(((state, "limit", k, link), 1))
                    program.bounds[terms[-1][0]] = -INF, problem.flow_limit[k, link]
                if not problem.column("pays_larger")[link]:
                    cost += problem.unit_costs()[k, link]
                elif is_costed:
                    terms.append((("paid", link, way, scenario), 1))
                    program.bounds[terms[-1][0]] = -INF, 0
            columns[at] = program.column(cost * self.weight[k] * is_costed, terms)
        return columns

    def _whole(self, capacity):
        problem, program = self.problem, _Program()
        failures = [[], *(problem.failures() if problem.survive == "links" else [])]
        states = [
            self._add_state(program, at, failed, capacity, self.need, not at)
            for at, failed in enumerate(failures)
        ]
        for link in np.flatnonzero(problem.column("pays_larger")):
            for scenario, weight in enumerate(problem.column("scenario_weight")):
                terms = [(("paid", link, way, scenario), -1) for way in (1, -1)]
                program.column(weight * self.links.unit_cost[link], terms)
        short = {
            place: program.column(
                price * self.weight[place[0]],
                [((at, "sink", place), 1) for at in range(len(states))],
            )
            for place, price in self.price.items()
            if price < INF
        }
        return program, failures, states, short

    def routing_cost(self, capacity, served=None):
        """With `served`, of exactly that much, and with no thought of failures."""
        if served is None:
            return self._whole(capacity)[0].solve().fun
        program = _Program()
        program.column(0, [])
        self._add_state(program, 0, [], capacity, served, True)
        return program.solve().fun

    def least_lost(self, capacity, failed, served):
        program = _Program()
        self._add_state(program, 0, failed, capacity, served, False)
        for place in self.need:
            program.column(1, [((0, "sink", place), 1)])
        return program.solve().fun

    def most_growth(self, capacity, failed, served, growing):
        """The factor on all that is served, and on the supplies of the sources in `growing`."""
        program = _Program()
        self._add_state(program, 0, failed, capacity, Counter(), False)
        terms = [((0, "sink", place), -served[place]) for place in self.need]
        for place in growing:
            program.bounds[0, "source", place] = -INF, 0
            terms.append(((0, "source", place), -self.supply[place]))
        program.column(-1, terms)
        answer = program.solve()
        return -answer.fun if answer.success else INF

    def best_design(self):
        """The keys of a result."""
        problem, links = self.problem, self.problem.link_count
        sellers = [(self.links, problem.options)]
        sellers += [(problem.sites, problem.sites.options)] if problem.sites else []
        existing = np.concatenate([seller.existing_capacity for seller, _ in sellers])
        program, failures, states, short = self._whole(existing)
        modules = [one for _, sold in sellers for one in zip(sold.capacity, sold.cost, strict=True)]
        bought = [
            program.column(
                cost,
                [(row, -size) for row in program.bounds if row[1:3] == ("load", asset)],
                INF,
                True,
            )
            for asset, (size, cost) in enumerate(modules)
        ]
        x = program.solve().x
        x[bought] = x[bought].round()
        # The flows of a MIP's answer are only as exact as its whole numbers.
        program = self._whole(existing + x[bought] * [size for size, _ in modules])[0]
        x[: len(program.cost)] = program.solve().x.round(13).clip(0)
        cost = np.array(program.cost + [cost for _, cost in modules])
        counts = [(at, 0, int(x[column])) for at, column in enumerate(bought) if x[column]]
        (flows, paths), *others = (self._routing(state, x) for state in states)
        everyone = list(range(problem.commodity_count))
        return {
            "objective": cost @ x,
            "counts": [one for one in counts if one[0] < links],
            "site_counts": [
                (int(problem.sites.node[at - links]), 0, count)
                for at, _, count in counts
                if at >= links
            ],
            "flows": flows,
            "paths": paths,
            "unserved": [(int(k), int(node), x[at]) for (k, node), at in short.items() if x[at]],
            "reroutings": [
                Rerouting(failed.tolist(), everyone, *routing)
                for failed, routing in zip(failures[1:], others, strict=True)
            ],
        }

    def _routing(self, columns, x):
        flows, paths = Counter(), []
        for at, column in columns.items():
            k, _, steps = self.paths[at]
            if x[column] and steps:
                paths.append((k, x[column], [link for link, _ in steps]))
                for link, way in steps:
                    flows[k, link] += way * x[column]
        net = [(k, link, amount) for (k, link), amount in flows.items() if amount]
        return net, paths if self.problem.has_path_limits else []
