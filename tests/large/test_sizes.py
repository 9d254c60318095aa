"""The carrier generator, the limits of size, and the figure of the ladder."""

import numpy as np
import pytest
from support import runs_frame, solve_lp

import cnd
from cnd.problem.generator import generate
from cnd.reporting.figures.scale_figure import scale_figure


@pytest.mark.parametrize("seed", range(3))
def test_a_carrier_has_short_lanes_both_ways_and_is_feasible(seed):
    instance = generate(12, 44, 30, kind="carrier", capacity_ratio=30, seed=seed)
    lanes = set(zip(instance.tail, instance.head, strict=True))
    assert len(lanes) == 44
    assert lanes == {(head, tail) for tail, head in lanes}
    places = instance.names.coordinates
    distance = np.linalg.norm(places[:, None] - places, axis=2)
    assert instance.unit_cost == pytest.approx(np.ceil(distance[instance.tail, instance.head]))
    assert instance.unit_cost.mean() < 0.7 * distance.mean()
    assert solve_lp(instance, 1, 1, forcing=False) < np.inf


def test_a_carrier_needs_an_even_number_of_arcs():
    with pytest.raises(cnd.InputError, match="both ways"):
        generate(12, 45, 30, kind="carrier")


@pytest.mark.parametrize(("method", "gap"), [("cps", 0), ("slope", 1)])
def test_a_method_that_could_not_hold_a_problem_refuses_it(method, gap):
    huge = generate(120, 10_000, 5_001)
    with pytest.raises(
        cnd.InputError, match=r"50,010,000 pairs of an arc and a commodity.*use lns"
    ):
        cnd.solve(huge, method, gap=gap)


def test_no_method_takes_a_problem_beyond_the_limits():
    with pytest.raises(cnd.InputError, match="more than the limit of 5,000,000,000"):
        generate(3000, 200_000, 30_000, kind="carrier")


def test_the_ladder_shows_when_a_plan_came_within_five_percent_of_the_best():
    rungs = [
        ("a", f"n{size}", "feasible", 100, 90, {"pairs": size, "peak_memory_mb": 2.0 * size})
        for size in (30, 10, 20)
    ]
    for rung, trace in zip(rungs, ["1:200 7:104 9:100", "1:105", "1:106 2:100"], strict=True):
        rung[-1]["trace"] = trace
    best = dict.fromkeys(["n10", "n20", "n30"], 100)
    times, memory = scale_figure(runs_frame(*rungs), best).axes
    assert times.lines[0].get_xydata().tolist() == [[10, 1], [20, 2], [30, 7]]
    assert memory.lines[0].get_ydata().tolist() == [20, 40, 60]
    assert scale_figure(runs_frame(*rungs[:2]), best) is None
