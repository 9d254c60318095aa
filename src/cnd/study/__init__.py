"""Experiments: their settings, their problems and their jobs."""
