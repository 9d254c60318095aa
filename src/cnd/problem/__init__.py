"""The problem, its solutions, their files and the verifier."""
