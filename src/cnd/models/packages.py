"""The Python package of each MIP solver that Pyomo reaches. Importing this loads none of them."""

SOLVER_PACKAGES = {"scip": "pyscipopt", "gurobi": "gurobipy", "cplex": "cplex"}
