"""A program written for release 0.2.0. It must keep printing the same: do not update it."""

import pickle
import sys
from pathlib import Path

import networkx as nx

import cnd

folder = Path(sys.argv[1])
problem = cnd.read(folder / "general", decimal=None, columns=None)
print(isinstance(problem, cnd.Problem), problem.node_count, problem.link_count, problem.routing)
print(problem.commodity_count, problem.checksum())
stored = cnd.Result.read(folder / "general.json", problem)
result = cnd.solve(problem, "lns", time_limit=30, threads=1, seed=1, gap=0.0, start=stored)
print(result.status, round(result.objective, 6), result.gap, cnd.verify(problem, result))
print(cnd.bound(problem, "cuts", time_limit=9).lower_bound <= result.objective + 1e-6)
print(stored.counts, stored.unserved, pickle.loads(pickle.dumps(stored)) == stored)
print(stored.links_to_build().select("arc", "load", "capacity", "fixed_cost", "bought").rows())
print(sorted(stored.routes().select("commodity", "origin", "destination", "amount").rows()))
print(stored.table("changes", start=stored).height, stored.solution().loads(5).tolist())
for name in ("plan.html", "plan.xlsx", "plan"):
    stored.write_plan(folder / name)
    print(name, (folder / name).exists())

arcs = {"from": ["A", "A"], "to": ["B", "B"], "Tonnage": [6, 9], "fixed_cost": [5, 7]}
tables = cnd.from_tables(arcs, [("A", "B", 8)], routing="single", columns={"Tonnage": "capacity"})
print(cnd.solve(tables, "cpx").open_arcs)
graph = nx.Graph([("A", "B", {"weight": 2, "capacity": 20, "fixed_cost": 5})])
result = cnd.solve(cnd.from_networkx(graph, {("B", "A"): 15}), "exact")
print(result.status, result.objective, result.flows)
