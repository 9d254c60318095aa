"""The general model in Pyomo, and its values as a solution. docs/modelling.md has the equations."""
