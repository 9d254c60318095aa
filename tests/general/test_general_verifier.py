import numpy as np
import pytest

from cnd.errors import InputError
from cnd.problem.problem import Ends, LinkDirection, Links, Options, Problem, Purchase
from cnd.problem.verifier import find_faults


def line(direction=LinkDirection.DUPLEX, purchase=Purchase.MODULES, must_build=0, **changes):
    """Two links side by side, with 6 units to go along them and 4, which have a price, back."""
    columns = {"direction": direction, "purchase": purchase, "must_build": [0, must_build]}
    costs = {"unit_cost": 1, "sunk_cost": [100, 0], "setup_cost": 7}
    return Problem(
        2,
        Links.of([0, 0], [1, 1], existing_capacity=[1, 0], **columns, **costs),
        Options([0, 0, 1], [2, 3, 9], [10, 12, 50]),
        Ends([0, 1], [0, 1], [8, 4]),
        Ends([0, 1], [1, 0], [6, 4]),
        **{"shortage_price": [np.inf, 5]} | changes,
    )


SOUND = {
    "instance": line(),
    "open_arcs": [0],
    "flows": [(0, 0, 6), (1, 0, -3)],
    "counts": [(0, 0, 1), (0, 1, 1)],
    "unserved": [(1, 0, 1)],
    "objective": 100 + 7 + 22 + 9 + 5,
}


def test_a_sound_plan_passes():
    assert find_faults(**SOUND) == []
    assert find_faults(**SOUND | {"instance": line(routing="integer")}) == []


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"objective": 142}, "the cost is 143"),
        ({"instance": line(LinkDirection.SHARED)}, "carries 9, above its capacity 6"),
        ({"instance": line(LinkDirection.ONE_WAY)}, "has flow -3"),
        ({"instance": line(purchase=Purchase.ONE_SIZE)}, "one of its sizes, and has 2"),
        ({"instance": line(must_build=1)}, "link 1 must be built"),
        ({"instance": line(shortage_price=np.inf)}, "no price"),
        ({"instance": line(routing="single")}, "puts -3 on arc 0, which is not whole"),
        ({"instance": line(routing="integer", routing_unit=2)}, "not whole"),
        ({"instance": line(flow_limit=[[9, 9], [2, 9]])}, "puts 3 on arc 0, above 2"),
        ({"counts": [(0, 1, 1)]}, "above its capacity 4"),
        ({"counts": [(0, 0, 2.5)]}, "cannot have 2.5"),
        ({"counts": [(0, 0, 3), (0, 1, -1)]}, "cannot have -1"),
        ({"counts": [(0, 2, 1)]}, "no option 2"),
        ({"counts": [(1, 0, 1)]}, "link 1 is not open"),
        ({"unserved": []}, "commodity 1 is out of balance"),
        ({"unserved": [(1, 0, 1), (1, 1, 2)]}, "short of more than it needs at node 1"),
        ({"flows": [(0, 0, 5), (1, 0, -3)]}, "commodity 0 is out of balance"),
    ],
)
def test_each_fault_is_found(change, fault):
    assert fault in "; ".join(find_faults(**SOUND | change))


def test_a_single_path_may_not_fork():
    flows = [(0, 0, 6), (0, 1, 6), (0, 1, -6)]
    claim = {"open_arcs": [0, 1], "flows": flows, "unserved": [(1, 0, 4)]}
    faults = find_faults(**SOUND | claim | {"instance": line(routing="single")})
    assert "commodity 0 leaves node 0 by more than a single path" in faults


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"routing": "integer", "routing_unit": 4}, "needs 6, which integer routing cannot carry"),
        ({"routing": "whole"}, "routing must be split, integer, single"),
        ({"purchase": Purchase.ANY_AMOUNT, "must_build": 1}, "no least amount"),
        ({"shortage_price": -1}, "shortage_price must hold numbers"),
    ],
)
def test_a_problem_that_means_nothing_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        line(**changes)
