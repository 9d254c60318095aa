"""Annealing by exchanges of a few arcs, which a table of distances screens for the routing LP."""
