"""Problems of the general model, and plans for them that owe nothing to the package's solvers."""

from dataclasses import replace

import numpy as np
from plans.path_model import PathModel

from cnd.plans.network_plan import NetworkPlan
from cnd.problem.names import Names
from cnd.problem.problem import Ends, Links, Options, Problem, Purchase, Sites, names_of
from cnd.problem.verifier import find_faults
from cnd.runs.result import Provenance, Result

INF = np.inf


def valley(**changes):
    """Every feature once. `valley_result` is a plan for it whose numbers can be checked by eye."""
    parts = {
        "node_count": 5,
        "links": Links.of(
            [0, 2, 2, 3, 0],
            [1, 1, 3, 4, 4],
            unit_cost=[1, 2, 1, 3, 50],
            direction=[2, 1, 0, 1, 0],
            purchase=[1, 0, 0, 0, 0],
            existing_capacity=[0, 2, INF, 4, 0],
            sunk_cost=[0, 7, 0, 0, 0],
            setup_cost=[5, 0, 0, 0, 0],
        ),
        "options": Options([0, 0, 1, 1, 4], [1, 4, 10, 40, 9], [3, 8, 20, 50, 999]),
        "sources": Ends([0, 1, 2, 2], [0, 2, 2, 4], [9, 3, 5, 1]),
        "sinks": Ends([0, 1, 2], [2, 0, 3], [9, 3, 8]),
        "shortage_price": [INF, INF, 10],
        "names": Names(
            ("=A1+1", "<b>Köln</b>", "東京", "</script>", "007"),
            ("west", "middle", "old", "spur", "dear"),
            ("out", "back", "@grain"),
        ),
    }
    return Problem(**parts | changes)


def valley_result(problem=None):
    """Building 5 + 3 + 16 + 20, routing 27 + 9 + 5 + 3, shortage 20 and sunk 7."""
    flows = [(0, 0, 9), (0, 1, -9), (1, 1, 3), (1, 0, -3), (2, 2, 5), (2, 3, -1)]
    counts = [(0, 0, 1), (0, 1, 2), (1, 0, 1)]
    return result_of(problem or valley(), 115, counts, flows, [(2, 3, 2)], lower_bound=100)


def result_of(problem, objective, counts, flows, unserved=(), lower_bound=None, **more):
    open_arcs = sorted({link for link, *_ in counts} | {link for _, link, _ in flows})
    assert find_faults(problem, open_arcs, flows, objective, None, counts, unserved, **more) == []
    return Result(
        status="feasible",
        objective=objective,
        lower_bound=lower_bound,
        provenance=Provenance(instance_checksum=problem.checksum()),
        open_arcs=open_arcs,
        flows=flows,
        counts=counts,
        unserved=unserved,
        **more,
    ).about(problem, names_of(problem))


def depots(**changes):
    """A plant serves two shops through either of two depots, in two periods, over free lanes."""
    parts = {
        "node_count": 5,
        "links": Links.of([0, 0, 1, 1, 2, 2], [1, 2, 3, 4, 3, 4], unit_cost=[1, 1, 1, 5, 5, 1]),
        "options": Options(np.arange(6), np.full(6, INF), np.zeros(6)),
        "sources": Ends([0, 1], [0, 0], [99, 99]),
        "sinks": Ends([0, 0, 1, 1], [3, 4, 3, 4], [4, 2, 5, 3]),
        "sites": Sites.of([2, 1], Options([0, 1, 1], [20, 6, 12], [90, 10, 30]), unit_cost=[0, 2]),
        "unit_size": [1, 2],
        "sink_price": [INF, INF, INF, 20],
        "scenario": [0, 1],
        "scenario_weight": [3, 0.5],
        "time": [2, 2, 1, 4, 4, 1],
        "names": Names(
            ("Plant", "North", "South", "Ash", "Elm"),
            ("1", "2", "3", "4", "5", "6"),
            ("jars", "crates"),
            site_options=("hall", "small", "large"),
            scenarios=("spring", "autumn"),
        ),
    }
    return Problem(**parts | changes)


def depots_result(problem=None):
    """Sites 30, routing 3 * 20 + 16 / 2, handling 3 * 12 + 12 / 2 and shortage 40 / 2."""
    flows = [(0, 0, 6), (0, 2, 4), (0, 3, 2), (1, 0, 6), (1, 2, 5), (1, 3, 1)]
    counts = [(0, 0, 1), (2, 0, 1), (3, 0, 1)]
    return result_of(problem or depots(), 160, counts, flows, [(1, 4, 2)], site_counts=[(1, 1, 1)])


def random_problem(seed, nodes=5, links=11, commodities=4):
    """Small whole numbers, so that ties and degenerate corners are the rule."""
    rng = np.random.default_rng(seed)
    tail = rng.integers(nodes, size=links)
    has_rules = seed % 3 == 0

    def ends(most):
        commodity = np.append(np.arange(commodities), rng.integers(commodities, size=2))
        amounts = rng.integers(1, most, len(commodity))
        return Ends(commodity, rng.integers(nodes, size=len(commodity)), amounts)

    return Problem(
        nodes,
        Links.of(
            tail,
            (tail + rng.integers(1, nodes, links)) % nodes,
            unit_cost=rng.integers(0, 6, (commodities, links) if has_rules else links),
            direction=rng.integers(3, size=links),
            purchase=np.full(links, Purchase.MODULES),
            existing_capacity=rng.choice([0, 0, 0.5, 1, 2, INF], links, p=[0.19] * 5 + [0.05]),
        ),
        Options(np.arange(links), rng.integers(1, 4, links), rng.integers(4, 30, links)),
        ends(12),
        ends(9),
        rng.integers(8, 20, commodities),
        flow_limit=rng.choice([0, 1, 99, 99], (commodities, links)) if has_rules else None,
    )


def random_features(seed, **changes):
    """A problem of `random_problem` with each of the later features, or without it, by chance."""
    rng, problem = np.random.default_rng([seed, 1]), random_problem(seed, links=9)
    links, count = problem.link_count, problem.commodity_count
    # With no free link, a best plan has no flow that only goes round.
    problem = replace(problem, links=replace(problem.links, unit_cost=problem.links.unit_cost + 1))
    place = problem.sinks.commodity * problem.node_count + problem.sinks.node
    sold = Options([0, 1], rng.integers(2, 6, 2), rng.integers(2, 15, 2))
    features = [
        {"sites": Sites.of(rng.permutation(5)[:2], sold, unit_cost=[0, 2], purchase=1)},
        {"transit": rng.random(5) < 0.7},
        {"sink_price": rng.integers(15, 60, 5 * count)[place]},
        {"scenario": np.arange(count) % 2, "scenario_weight": [2, 0.5]},
        {"time": rng.integers(1, 4, links), "max_time": rng.choice([3, 5, INF], count)},
        {"max_hops": rng.choice([1, 2, INF], count)},
        {"survive": "links", "risk_group": rng.choice([-1, -1, -1, 0], links)},
        {"unit_size": rng.choice([0.5, 1, 2], count)}
        if seed % 2 or problem.flow_limit is not None
        else {"pays_larger": np.ones(links, bool)},
    ]
    chosen = {
        key: one for feature in features if rng.random() < 0.55 for key, one in feature.items()
    }
    return replace(problem, shortage_price=3 * problem.shortage_price, **chosen | changes)


def best_plan(problem):
    """The best result, where each link and site sells one module."""
    return result_of(problem, **PathModel(problem).best_design())


def earlier_valley_result():
    """With less to send out: less in the west, more in the middle, and the dear link built."""
    problem = valley(sinks=Ends([0, 1, 2], [2, 0, 3], [2, 1, 8]))
    flows = [(0, 0, 2), (0, 1, -2), (1, 1, 1), (1, 0, -1), (2, 2, 5), (2, 3, -1)]
    return result_of(problem, 1106, [(0, 1, 1), (1, 1, 1), (4, 0, 1)], flows, [(2, 3, 2)])


def plan_of(problem, result, start=None):
    return NetworkPlan(problem, names_of(problem), result, start)
