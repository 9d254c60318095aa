"""The survey's formulations in Pyomo."""
