"""A normal form as a program for HiGHS: its model, its cuts, and solving it."""
