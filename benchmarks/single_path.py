"""Run one solver on problems with single paths, and append the verified results to a table.

    python benchmarks/single_path.py SOLVER TABLE.csv --sndlib FOLDER

The clock is this process's CPU time, so other load on the machine does not favour a solver. Rows
that the table has already are skipped. `cp-sat` needs `ortools`.
"""

import argparse
import csv
import time
from pathlib import Path

import numpy as np

import cnd
from cnd.problem.verifier import find_faults

# Every fifth SNDlib problem by name, and as many of the C set.
SNDLIB_STEP = 5
CANAD = [*(f"c{number}" for number in range(33, 65, 3)), "c100_400_30_F_L_10"]
SECONDS = 30
COLUMNS = ("problem", "solver", "objective", "lower_bound", "seconds")
# HiGHS reads the wall clock, so its own limit is put out of the way.
WALL_OVER_CPU = 10


def sources(sndlib):
    files = sorted(sndlib.glob("*/models/?-?-[EM]-N-C-A-N-N.txt"))[::SNDLIB_STEP][: len(CANAD)]
    models = {f"{file.parts[-3]}/{file.name[:5]}": file for file in files}
    return models | {name: name for name in CANAD}


class CpuClock:
    def __init__(self):
        self._start, self._paused = time.process_time(), None

    def pause(self):
        self._paused = time.process_time()

    def start(self):
        self._start, self._paused = self._start + time.process_time() - self._paused, None

    def elapsed(self):
        return (self._paused or time.process_time()) - self._start

    def remaining(self):
        return SECONDS - self.elapsed()


def run_ours(key, problem):
    """The best solution and the bound that were reported in time, and the seconds taken."""
    from cnd.engines.core.highs import Program
    from cnd.runs.compiler_watch import watch_compiler
    from cnd.runs.dispatch import dispatch
    from cnd.runs.loading import load_method
    from cnd.runs.messages import Order
    from cnd.runs.registry import ALGORITHMS

    order = Order(problem, None, None, {}, SECONDS, 1, 0, None, None)
    task = dispatch(order, *load_method(ALGORITHMS[key].source, {}))
    clock, solutions, bounds = CpuClock(), [None], [0.0]

    def keeper(found):
        return lambda one: found.append(one) if clock.remaining() > -0.5 else None

    solve_mip = Program.solve_mip
    if key == "cpx":
        Program.solve_mip = lambda self, left, *rest: solve_mip(self, WALL_OVER_CPU * left, *rest)
    try:
        rng = np.random.default_rng(0)
        with watch_compiler(clock, lambda _: None):
            task(
                cnd.SearchContext(clock, rng, 1, keeper(solutions), keeper(bounds)),
                lambda _: None,
            )
    finally:
        Program.solve_mip = solve_mip
    return solutions[-1], bounds[-1], clock.elapsed()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("solver", choices=["lns", "cpx", "cp-sat"])
    parser.add_argument("table", type=Path)
    parser.add_argument("--sndlib", type=Path, default=Path("instances/sndlib/native"))
    given = parser.parse_args()
    if not given.table.exists():
        given.table.write_text(",".join(COLUMNS) + "\n")
    done = {tuple(row[:2]) for row in csv.reader(given.table.read_text().splitlines())}
    if given.solver == "cp-sat":
        from cp_sat import run_cp_sat
    for name, source in sources(given.sndlib).items():
        if (name, given.solver) in done:
            continue
        problem = cnd.read(source, routing="single")
        try:
            is_ours = given.solver != "cp-sat"
            plan, bound, seconds = (
                run_ours(given.solver, problem) if is_ours else run_cp_sat(problem, SECONDS)
            )
        except Exception as error:
            if type(error).__name__ != "Infeasible":
                raise
            plan, bound, seconds = None, np.inf, 0.0
        if plan:
            claim = plan.open_arcs.tolist(), plan.flows(), plan.objective, bound
            assert not (faults := find_faults(problem, *claim, plan.counts, plan.unserved)), faults
        row = name, given.solver, f"{plan.objective:.2f}" if plan else "", f"{bound:.2f}"
        with given.table.open("a") as file:
            print(*row, f"{seconds:.1f}", sep=",", file=file)


if __name__ == "__main__":
    main()
