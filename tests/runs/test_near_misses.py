"""Flows that are off by an LP's tolerance are mended, and a design that is too small is not."""

import numpy as np
import pytest
from support import diamond

import cnd
from cnd.problem.problem import Ends, LinkDirection, Links, Options, Problem
from cnd.problem.solution import Solution
from cnd.problem.verifier import solution_faults
from cnd.runs.findings import Findings
from cnd.runs.result import Result


def stored(solution):
    lists = {"flows": solution.flows(), "counts": solution.counts, "unserved": solution.unserved}
    open_arcs = solution.open_arcs.tolist()
    return Result(status="feasible", objective=solution.objective, open_arcs=open_arcs, **lists)


def verdict(problem, solution):
    findings = Findings(Result(status="no_solution"))
    findings.note(solution, 0.0)
    return findings.verify(problem)


@pytest.mark.parametrize(
    "amounts", [[6 + 1e-7, 6 + 1e-7, 4 - 1e-7, 4 - 1e-7], [6, 6 - 1e-8, 4, 4], [6, 6, 4 - 1e-6, 4]]
)
def test_a_near_miss_on_a_sound_design_is_mended(amounts):
    problem = diamond()
    near = Solution.from_flows(problem, [0] * 4, [0, 1, 2, 3], amounts)
    assert solution_faults(problem, near)
    exact = verdict(problem, near).solution
    assert solution_faults(problem, exact) == []
    assert exact.objective == pytest.approx(58, rel=1e-8)
    assert cnd.verify(problem, stored(near)) == []


def test_a_near_miss_against_a_duplex_link_and_beside_a_shortage_is_mended():
    links = Links.of([0, 0], [1, 1], direction=LinkDirection.DUPLEX, existing_capacity=[0, np.inf])
    ends = Ends([0, 1], [0, 1], [5, 9]), Ends([0, 1], [1, 0], [5, 8])
    problem = Problem(2, links, Options([0], [5], [7]), *ends, shortage_price=1)
    flows = np.array([0, 1, 1]), np.array([0, 0, 1]), np.array([5, -5 - 1e-7, -1])
    near = Solution(9, np.array([0, 1]), *flows, [(0, 0, 1)], [(1, 0, 2)])
    assert solution_faults(problem, near)
    assert verdict(problem, near).solution.amount == pytest.approx([5, -5, -1], rel=1e-10)


@pytest.mark.parametrize("carried", [1e9 + 50, 1e9])
def test_a_design_that_is_too_small_by_a_hair_is_rejected(carried):
    problem = cnd.Instance(2, [0, 0], [1, 1], [0, 0], [1e9, 1e9], [100, 900], [0], [1], [1e9 + 50])
    near = Solution.from_flows(problem, [0], [0], [carried])
    assert verdict(problem, near).solution is None
    assert cnd.verify(problem, stored(near))


def test_mending_does_not_hide_a_wrong_cost():
    near = Solution.from_flows(diamond(), [0] * 4, [0, 1, 2, 3], [6, 6 - 1e-8, 4, 4])
    assert cnd.verify(diamond(), stored(near).model_copy(update={"objective": 57.99999}))
