"""Problems that give presolve work, and ways to plant a fault in a form."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
from general_oracle import random_features, random_problem

from cnd.normal_form.compilation import Compiled
from cnd.problem.problem import Ends, Links, Options, Problem

# These keep presolve from most of its steps.
_HINDRANCES = {"failures", "risk_groups", "hops", "time", "rules", "price", "sink_price"}


def branching_problem(seed):
    """The oracle's problem on a tree with a few more links. A third have a single origin."""
    rng, features = np.random.default_rng([seed, 2]), random_features(seed)
    problem = random_problem(seed, features - _HINDRANCES if seed % 4 else features)
    count, nodes = problem.link_count, int(rng.integers(4, 8))
    head = np.append(np.arange(1, nodes), rng.integers(1, nodes, count))[:count]
    tail, name = rng.integers(head), rng.permutation(nodes)
    direction = problem.links.direction
    if rng.random() < 0.7:
        direction = np.where(direction, direction, rng.integers(1, 3))
    sources = problem.sources
    if seed % 3 == 0:
        sources = replace(sources, node=np.full(len(sources.node), sources.node[0]))
    return replace(
        problem,
        node_count=nodes,
        links=replace(problem.links, tail=name[tail], head=name[head], direction=direction),
        sources=sources,
        transit=None if problem.transit is None else np.resize(problem.transit, nodes),
    )


def network(ends, trips, capacity=10, options=None, **columns):
    """Links by their ends, each with one size that costs 5. A trip is two nodes and an amount."""
    tail, head = np.transpose(ends)
    origin, destination, amount = np.transpose(trips)
    own = {name: columns.pop(name) for name in list(columns) if name in Links.__annotations__}
    link, commodity = np.arange(len(tail)), np.arange(len(origin))
    return Problem(
        int(np.max(ends)) + 1,
        Links.of(tail, head, **{"direction": 1, "unit_cost": 1} | own),
        options or Options(link, np.full(len(link), capacity), np.full(len(link), 5)),
        Ends(commodity, origin, amount),
        Ends(commodity, destination, amount),
        **columns,
    )


def changed(table, path, change):
    """A copy in which the field at this dotted path has been passed through `change`."""
    name, _, rest = path.partition(".")
    old = getattr(table, name)
    return replace(table, **{name: changed(old, rest, change) if rest else change(old)})


def more(values):
    return values * 1.000001


def less(values):
    return values * 0.999999


def put(place, value):
    def change(values):
        values = values.copy()
        values[..., place] = value
        return values

    return change


def claimed(problem, whole, *steps):
    """What the audit takes for a `Compiled`."""
    form = steps[-1].form if steps else whole
    return SimpleNamespace(problem=problem, whole=whole, form=form, steps=lambda: steps)


def up_to(problem, name):
    """The whole form, the steps before the first one of this name, and that one."""
    compiled = Compiled(problem)
    steps = list(compiled.steps())
    place = [step.name for step in steps].index(name)
    return compiled.whole, steps[:place], steps[place]
