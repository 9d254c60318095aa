"""Tiny problems, and truth about them that owes nothing to the package's solvers."""

import csv
import itertools
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from hypothesis import strategies as st
from scipy.optimize import linprog

from cnd.engines.core.context import SearchContext
from cnd.problem.instance import Instance
from cnd.problem.verifier import solution_faults
from cnd.reporting.measures.data import SCHEMA
from cnd.runs.clock import RunClock
from cnd.runs.compiler_watch import watch_compiler
from cnd.runs.dispatch import dispatch
from cnd.runs.loading import load_method
from cnd.runs.messages import Order
from cnd.runs.registry import BOUNDS

ROOT = Path(__file__).resolve().parent.parent
EXAMPLE = ROOT / "examples" / "parcels"


def shared_folder(name):
    """Of other people's problems, which the repository does not hold."""
    if (folder := ROOT.parent / "shared" / name).is_dir():
        return folder
    reason = f"the folder ../shared/{name} is absent"
    return pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)


def diamond(**changes):
    """10 units from 0 to 3. The cheap way over 1 holds 6; the rest go over 2: 12 + 16 + 30."""
    numbers = {
        "node_count": 4,
        "tail": [0, 1, 0, 2, 0],
        "head": [1, 3, 2, 3, 3],
        "unit_cost": [1, 1, 2, 2, 1],
        "capacity": [6, 6, 8, 8, 10],
        "fixed_cost": [5, 5, 10, 10, 100],
        "origin": [0],
        "destination": [3],
        "demand": [10],
    }
    return Instance(**numbers | changes)


DIAMOND_OPTIMUM = 58


def random_instance(seed, nodes=4, arcs=8, commodities=3, own=None):
    """Feasible, with parallel arcs, zero costs and decimals; `own` adds rules by commodity."""
    rng = np.random.default_rng(seed)
    own = seed % 2 == 1 if own is None else own
    tail = np.append(np.arange(nodes), rng.integers(nodes, size=arcs - nodes))
    head = (tail + np.append(np.ones(nodes, int), rng.integers(1, nodes, arcs - nodes))) % nodes
    origin = rng.integers(nodes, size=commodities)
    destination = (origin + rng.integers(1, nodes, commodities)) % nodes
    demand = rng.integers(1, 12, commodities) / rng.choice([1, 1, 4])
    capacity = (
        rng.integers(1, 9, arcs) * demand.sum() / 12 if seed % 3 else rng.integers(1, 9, arcs) * 1.0
    )
    capacity[:nodes] = demand.sum()
    unit_cost, limit = rng.integers(0, 6, (commodities, arcs) if own else arcs), None
    if own:
        limit = rng.choice([0, 1, 2.5, 99], (commodities, arcs))
        limit[:, :nodes] = 99
    fixed_cost = rng.integers(0, 30, arcs) * np.where(np.arange(arcs) < nodes, 3, 1)
    return Instance(
        nodes, tail, head, unit_cost, capacity, fixed_cost, origin, destination, demand, limit
    )


seeds = st.integers(0, 10**6)


def solve_lp(instance, lower, upper, forcing=True, on_design=None, on_flow=None):
    """The least value of the arc model's LP with y within bounds, written densely for SciPy."""
    arcs, count = instance.arc_count, instance.commodity_count
    incidence = np.zeros((instance.node_count, arcs))
    np.add.at(incidence, (instance.tail, range(arcs)), 1)
    np.add.at(incidence, (instance.head, range(arcs)), -1)
    supply = np.zeros((count, instance.node_count))
    np.add.at(supply, (range(count), instance.origin), instance.demand)
    np.add.at(supply, (range(count), instance.destination), -instance.demand)
    limit = np.full((count, arcs), np.inf) if instance.flow_limit is None else instance.flow_limit
    rows = [np.hstack([-np.diag(instance.capacity), np.tile(np.eye(arcs), count)])]
    if forcing:
        factor = np.minimum(np.minimum.outer(instance.demand, instance.capacity), limit)
        rows.append(np.hstack([-np.vstack([np.diag(row) for row in factor]), np.eye(count * arcs)]))
    on_flow = np.broadcast_to(instance.unit_cost, (count, arcs)) if on_flow is None else on_flow
    answer = linprog(
        np.append(instance.fixed_cost if on_design is None else on_design, on_flow),
        A_ub=np.vstack(rows),
        b_ub=np.zeros(sum(map(len, rows))),
        A_eq=np.hstack([np.zeros((supply.size, arcs)), np.kron(np.eye(count), incidence)]),
        b_eq=supply.ravel(),
        bounds=[
            *np.broadcast_to(np.array([lower, upper], float).T, (arcs, 2)),
            *((0, top) for top in limit.flat),
        ],
    )
    return answer.fun if answer.status == 0 else np.inf


def feasible_designs(instance):
    """Each feasible design with its cost. Subsets of an infeasible one are not tried."""
    hopeless = []
    for bits in itertools.product([1, 0], repeat=instance.arc_count):
        design = np.array(bits)
        if not any((design <= other).all() for other in hopeless):
            cost = solve_lp(instance, design, design, forcing=False)
            if cost < np.inf:
                yield design, cost
            else:
                hopeless.append(design)


def brute_force(instance):
    return min(cost for _, cost in feasible_designs(instance))


# As in a real run, time stands still for the compiler.
_TIME = RunClock(0)
_TIME.start()
watch_compiler(_TIME, lambda _: None)


def new_context(seconds=60.0, seed=0, threads=1):
    start = _TIME.elapsed()
    clock = SimpleNamespace(
        elapsed=lambda: _TIME.elapsed() - start, remaining=lambda: start + seconds - _TIME.elapsed()
    )
    return SearchContext(clock, np.random.default_rng(seed), threads)


def run_here(method, instance, seconds=600.0, seed=0, threads=1, **parameters):
    """Run a method in this process, and return its context."""
    solve, settings = load_method(method.source, parameters)
    context = new_context(seconds, seed, threads)
    solve(instance, settings, context)
    return context


def run_prepared(method, problem, seconds=600.0, start=None, threads=1, **parameters):
    """As the worker runs it, but in this process. Raises `Infeasible` as the worker's code does.

    The context has the fallback as well, and `solution`: what a result would hold.
    """
    solve, settings = load_method(method.source, parameters)
    context, is_bound = new_context(seconds, 0, threads), method in BOUNDS.values()
    order = Order(problem, None, None, {}, seconds, threads, 0, None, None, start, is_bound)
    context.fallback = None
    dispatch(order, solve, settings)(context, lambda first: setattr(context, "fallback", first))
    context.solution = context.best or context.fallback
    return context


def holds_all_of(new, old):
    """Whether a newer file has every key and value of an older one, at any depth."""
    if not isinstance(old, dict):
        return new == old
    return all(key in new and holds_all_of(new[key], value) for key, value in old.items())


def faults_of(problem, solution):
    return solution_faults(problem, solution)


def published_lp():
    with (ROOT / "instances/computed/lp_bounds.csv").open() as file:
        return {
            row["instance"]: (float(row["weak_lp"]), float(row["strong_lp"]))
            for row in csv.DictReader(file)
        }


def cnd(*arguments, **options):
    command = [sys.executable, "-m", "cnd", *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, timeout=500, check=False, **options
    )


RUNS_WITH_A_FAILURE = (
    ("a", "c33", "optimal", 423848, 423848),
    ("a", "c62", "feasible", 143000, 130000),
    ("b", "c33", "feasible", 423848, None),
    ("b", "c62", "error", 135000, 134000),
)


def runs_frame(*runs):
    """Each run is its setting, problem, status, cost and bound, and then any other columns."""
    rows = []
    for setting, instance, status, objective, bound, *more in runs:
        row = {"kind": "solve", "setting": setting, "method": "cps", "set": "C", "seed": 0}
        row |= {"instance": instance, "label": instance, "status": status, "key": "key"}
        row |= {"wall_seconds": 2.0, "time_limit": 30.0, "threads": 1}
        rows.append(row | {"objective": objective, "lower_bound": bound} | dict(*more))
    return pl.DataFrame(rows, SCHEMA)
