"""Branch-and-cut on the capacity levels of a normal form.

`levels.py` states the problem in these terms. A node of the tree is a box of levels, and a cut is a
table with a number for each level. `capacity_lp.py` and `path_lp.py` are the two node solvers.
"""
