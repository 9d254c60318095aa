"""The parts of the Lagrangian neighbourhood search."""
