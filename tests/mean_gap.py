"""A benchmark for tuning: python tests/mean_gap.py METHOD SET SECONDS.

It runs on one thread and in this one process, which saves the seconds that each run of the pipeline
takes to start. So it has no watchdog and keeps no results, and its clock leaves the reading out.
"""

import resource
import sys
from statistics import fmean

from support import faults_of, run_here

import cnd
from cnd.runs.registry import find_algorithm
from cnd.study.published import cells

key, group, seconds = sys.argv[1:]
references = {one.instance: one.value for one in cells() if (one.set, one.column) == (group, "O/L")}
gaps, times = [], []
for name, reference in references.items():
    instance = cnd.read(name)
    context = run_here(find_algorithm(key), instance, float(seconds))
    times.append(context.elapsed())
    if faults := faults_of(instance, context.best) if context.best else ["no solution"]:
        sys.exit(f"{name}: {faults[0]}")
    gaps.append(100 * (context.best.objective / reference - 1))
print(
    f"{key} on {len(gaps)} {group} problems: mean gap {fmean(gaps):.2f}%, worst {max(gaps):.2f}%,"
    f" longest run {max(times):.2f} s,"
    f" peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"
)
