"""The moves of the tabu searches."""
