"""The method `command`: any program that reads a problem's file and prints designs.

Three processes share the work. The supervisor (`run.py`) starts the other two and makes the result.
The `keeper` runs the program, and writes its lines with their times to a spool file. The `router`
reads that file and routes the designs, at the lowest priority, so that the program never waits.
"""
