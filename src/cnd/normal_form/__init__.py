"""The one form in which the solvers see a problem, whatever features it has."""
