"""The lower bounds, one to a module."""
