"""The exact tree: a first-order LP method at each node, cuts, and a frontier for all threads."""
