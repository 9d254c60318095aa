"""CAFW, CAFS and CPFS in Pyomo. The numbers in the comments are those of the survey's equations."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import pyomo.environ as pyo

from cnd.errors import InputError
from cnd.models.general.formulation import Formulation
from cnd.models.general.trips import Form
from cnd.models.paths import Path, arcs_by_node, simple_paths
from cnd.problem.instance import Instance
from cnd.problem.problem import AnyProblem


def weak_arc_flow(instance: Instance) -> pyo.ConcreteModel:
    """CAFW."""
    model = _with_design(instance, "CAFW")
    c, f, u = _costs_and_capacities(instance)
    A, K, limit = model.arcs, model.commodities, instance.flow_limit

    model.x = x = pyo.Var(  # (4)
        K, A, bounds=lambda _, k, a: (0, None if limit is None else float(limit[k, a]))
    )
    y = model.y
    model.cost = pyo.Objective(  # (1), (6)
        expr=sum(c[k][a] * x[k, a] for k in K for a in A) + sum(f[a] * y[a] for a in A)
    )
    entering, leaving = arcs_by_node(instance.head.tolist()), arcs_by_node(instance.tail.tolist())

    def conservation(_: object, k: int, n: int) -> object:
        sign = int(n == instance.destination[k]) - int(n == instance.origin[k])
        arriving = sign * float(instance.demand[k])
        if not entering[n] and not leaving[n]:
            return pyo.Constraint.Infeasible if arriving else pyo.Constraint.Skip
        return sum(x[k, a] for a in entering[n]) - sum(x[k, a] for a in leaving[n]) == arriving

    N = range(instance.node_count)
    model.conservation = pyo.Constraint(K, N, rule=conservation)  # (2), (7)
    model.capacity = pyo.Constraint(  # (3), (8)
        A, rule=lambda _, a: sum(x[k, a] for k in K) <= u[a] * y[a]
    )
    return model


def strong_arc_flow(instance: Instance) -> pyo.ConcreteModel:
    """CAFS: CAFW with forcing rows, whose factor b is min(demand, capacity)."""
    model, b = weak_arc_flow(instance), instance.flow_bounds().tolist()
    model.name = "CAFS"
    model.forcing = pyo.Constraint(  # (9)
        model.commodities, model.arcs, rule=lambda m, k, a: m.x[k, a] <= b[k][a] * m.y[a]
    )
    return model


def strong_path_flow(instance: Instance, paths: Sequence[Path] | None = None) -> pyo.ConcreteModel:
    """CPFS over the given paths, or over all simple paths of a small network."""
    if paths is None:
        trips = list(zip(instance.origin.tolist(), instance.destination.tolist(), strict=True))
        paths = list(simple_paths(instance.tail.tolist(), instance.head.tolist(), trips))
    model, b = _with_design(instance, "CPFS"), instance.flow_bounds().tolist()
    c, f, u = _costs_and_capacities(instance)
    d, A, K, y = instance.demand.tolist(), model.arcs, model.commodities, model.y
    paths_of, paths_over = defaultdict(list), defaultdict(list)
    for p, (k, arcs) in enumerate(paths):
        paths_of[k].append(p)
        for a in arcs:
            paths_over[k, a].append(p)
    if stranded := [k for k in K if d[k] and not paths_of[k]]:
        raise InputError(f"commodity {stranded[0] + 1} has no path")
    used = sorted(paths_over)

    model.z = z = pyo.Var(range(len(paths)), within=pyo.NonNegativeReals)  # (15)
    x = {cell: sum(z[p] for p in paths_over[cell]) for cell in used}
    model.cost = pyo.Objective(  # (11)
        expr=sum(c[k][a] * x[k, a] for k, a in used) + sum(f[a] * y[a] for a in A)
    )
    model.demand = pyo.Constraint(  # (12)
        [k for k in K if paths_of[k]], rule=lambda _, k: sum(z[p] for p in paths_of[k]) == d[k]
    )
    model.capacity = pyo.Constraint(  # (13)
        A, rule=lambda _, a: sum(x.get((k, a), 0) for k in K) <= u[a] * y[a]
    )
    model.forcing = pyo.Constraint(used, rule=lambda _, k, a: x[k, a] <= b[k][a] * y[a])  # (14)
    return model


def _for_either(
    basic: Callable[[Instance], pyo.ConcreteModel], form: Form
) -> Callable[[AnyProblem], pyo.ConcreteModel]:
    return lambda one: basic(one) if isinstance(one, Instance) else Formulation(one, form).model


FORMULATIONS = {
    "cafw": _for_either(weak_arc_flow, "CAFW"),
    "cafs": _for_either(strong_arc_flow, "CAFS"),
    "cpfs": _for_either(strong_path_flow, "CPFS"),
}


def _with_design(instance: Instance, name: str) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel(name)
    model.arcs = pyo.RangeSet(0, instance.arc_count - 1)
    model.commodities = pyo.RangeSet(0, instance.commodity_count - 1)
    model.y = pyo.Var(model.arcs, within=pyo.Binary)  # (5), (10), (16)
    return model


def _costs_and_capacities(instance: Instance) -> tuple[list[list[float]], list[float], list[float]]:
    return instance.unit_costs().tolist(), instance.fixed_cost.tolist(), instance.capacity.tolist()
