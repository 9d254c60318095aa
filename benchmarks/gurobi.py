"""Measure `exact` beside Gurobi on the SNDlib problems that Gurobi's free wheel can take.

    pip install gurobipy
    python benchmarks/gurobi.py FOLDER --output benchmarks/gurobi.csv

FOLDER is SNDlib's `native`. Each solver gets one thread, and they take turns. The free wheel allows
2,000 variables, so Gurobi's model has the flows merged by origin, and no forcing rows. Its costs
and bounds are its own word. Without gurobipy, this says so and does nothing.
"""

import csv
import importlib.util
import sys
from collections import defaultdict
from pathlib import Path

import click

import cnd
from cnd.normal_form.compilation import form_of
from cnd.problem.problem import Purchase

MODELS = {
    "abilene": "D-B-M U-U-M",
    "atlanta": "D-B-M U-U-M",
    "dfn-gwin": "D-B-E D-B-M U-U-E U-U-M",
    "di-yuan": "D-B-E U-U-E",
    "geant": "D-B-M U-U-M",
    "newyork": "D-B-E D-B-M U-U-E U-U-M",
    "nobel-germany": "D-B-E U-U-E",
    "nobel-us": "D-B-E U-U-E",
    "pdh": "D-B-E D-B-M U-U-E U-U-M",
    "polska": "D-B-M U-U-M",
    "sun": "D-D-M",
}
COLUMNS = ("problem", "solver", "time_limit", "proved", "audited", "cost", "bound", "seconds")


def gurobi_model(gp, form):
    """These problems have no set-up costs, one kind of trip and one state."""
    model, terms, options, arcs = gp.Model(), form.assets.terms, form.assets.options, form.arcs
    bought = defaultdict(list)
    for asset, size, cost in zip(options.link, options.capacity, options.cost, strict=True):
        is_single = terms.purchase[asset] == Purchase.ONE_SIZE
        bought[asset].append((size, model.addVar(obj=cost, vtype="B" if is_single else "I")))
    sent = defaultdict(lambda: [0.0] * form.node_count)
    for origin, destination, demand in zip(
        form.trips.origin, form.trips.destination, form.trips.demand, strict=True
    ):
        sent[origin][origin] += demand
        sent[origin][destination] -= demand
    load = defaultdict(gp.LinExpr)
    for supply in sent.values():
        net = defaultdict(gp.LinExpr)
        for arc, cost in enumerate(form.unit_cost[0]):
            flow = model.addVar(obj=cost)
            load[arcs.row[arc]] += flow
            net[arcs.tail[arc]] += flow
            net[arcs.head[arc]] -= flow
        for node, amount in enumerate(supply):
            model.addConstr(net[node] == amount)
    for asset, existing in enumerate(terms.existing):
        rows = [load[row] for row, own in enumerate(form.row_asset) if own == asset]
        for row in rows:
            model.addConstr(row <= existing + gp.quicksum(u * n for u, n in bought[asset]))
        if terms.purchase[asset] == Purchase.ONE_SIZE and bought[asset]:
            model.addConstr(gp.quicksum(n for _, n in bought[asset]) <= 1)
        if terms.imbalance_cost[asset]:
            imbalance = model.addVar(obj=terms.imbalance_cost[asset])
            model.addConstr(imbalance >= rows[0] - rows[1])
            model.addConstr(imbalance >= rows[1] - rows[0])
    model.ObjCon = form.constant
    return model


def run_gurobi(problem, seconds):
    import gurobipy as gp

    gp.setParam("OutputFlag", 0)
    model = gurobi_model(gp, form_of(problem))
    model.Params.Threads, model.Params.TimeLimit, model.Params.MIPGap = 1, seconds, 0
    model.optimize()
    return model.Status == gp.GRB.OPTIMAL, False, model.ObjVal, model.ObjBound, model.Runtime


def run_exact(problem, seconds):
    result = cnd.solve(problem, "exact", time_limit=seconds)
    found = result.objective, result.lower_bound, result.wall_seconds
    return result.status == "optimal", result.audited, *found


SOLVERS = {"gurobi": run_gurobi, "exact": run_exact}


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("networks", nargs=-1, type=click.Choice(MODELS))
@click.option("--seconds", default=20.0)
@click.option("--output", type=click.File("w", lazy=True), default="-")
def main(folder, networks, seconds, output):
    if not importlib.util.find_spec("gurobipy"):
        click.echo("skipped: gurobipy is not installed", err=True)
        sys.exit(0)
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(COLUMNS)
    for name in networks or MODELS:
        for code in MODELS[name].split():
            model = folder / name / "models" / f"{code}-N-C-A-N-N.txt"
            problem = cnd.read(folder / name / f"{name}.txt", model=model)
            for solver, run in SOLVERS.items():
                *found, taken = run(problem, seconds)
                writer.writerow([f"{name} {code}", solver, seconds, *found, round(taken, 2)])
                output.flush()


if __name__ == "__main__":
    main()
