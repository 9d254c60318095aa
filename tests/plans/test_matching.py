from dataclasses import replace

import numpy as np
import pytest
from plans.general_plans import depots, depots_result, result_of, valley, valley_result
from support import diamond

from cnd.errors import InputError
from cnd.plans.matching import match_assets, matched_counts
from cnd.plans.purchases import Assets
from cnd.problem.instance import Instance
from cnd.problem.names import Names
from cnd.problem.problem import Options, Sites, names_of
from cnd.runs.result import Result

BY_ARC = ("tail", "head", "unit_cost", "capacity", "fixed_cost")


def diamond_result(instance=None):
    flows = [(0, 0, 6), (0, 1, 6), (0, 2, 4), (0, 3, 4)]
    return result_of(instance or diamond(), 58, [(arc, 0, 1) for arc in range(4)], flows)


def with_arcs(order, **changes):
    return diamond(**{name: getattr(diamond(), name)[order] for name in BY_ARC} | changes)


def matched(problem, earlier):
    return matched_counts(problem, names_of(problem), earlier)


def links(problem, earlier):
    return [link for link, _, _ in matched(problem, earlier)]


def without_names(result):
    return Result.model_validate(result.model_dump(exclude={"counts", "built", "unserved"}))


def test_unnamed_links_are_found_by_their_ends_after_a_trip_through_a_file(tmp_path):
    diamond_result().write(tmp_path / "a.json")
    earlier, today = Result.read(tmp_path / "a.json"), with_arcs([4, 3, 1, 0], demand=[5])
    assert links(today, earlier) == [1, 2, 3]
    [[(lost, _)]] = match_assets(Assets(today, names_of(today)), earlier).lost
    assert (lost.tail, lost.head) == ("1", "3")


def test_a_name_tells_parallel_links_apart_and_outlasts_a_renamed_node():
    def twins(arcs, nodes=("a", "b"), demand=1):
        names = Names(nodes, arcs, ("k",))
        return Instance(2, [0, 0], [1, 1], [0, 0], [5, 5], [3, 3], [0], [1], [demand], names=names)

    earlier = result_of(twins(("road", "rail")), 3, [(1, 0, 1)], [(0, 1, 1)])
    assert links(twins(("rail", "road"), demand=2), earlier) == [0]
    assert links(twins(("rail", "road"), ("a", "B"), demand=2), earlier) == [0]
    with pytest.raises(InputError, match="another network"):
        matched(twins(("x", "y"), ("c", "d"), demand=2), earlier)


def test_unnamed_parallel_links_are_told_apart_by_their_numbers():
    def twins(capacity):
        return Instance(2, [0, 0], [1, 1], [0, 0], capacity, [3, 3], [0], [1], [1])

    assert links(twins([9, 5]), result_of(twins([5, 9]), 3, [(1, 0, 1)], [(0, 1, 1)])) == [0]


def test_a_result_without_names_keeps_its_positions_only_while_they_hold():
    old = without_names(diamond_result())
    assert links(diamond(), old) == links(diamond(demand=[12]), old) == [0, 1, 2, 3]
    for order in ([4, 0, 1, 2, 3], [0, 1, 2]):
        with pytest.raises(InputError, match="stores no names"):
            matched(with_arcs(order), old)


def test_options_follow_their_capacity_and_a_two_way_link_may_be_turned_round():
    turned = replace(valley().links, tail=np.array([1, 1, 2, 3, 0]), head=np.array([0, 2, 3, 4, 4]))
    today = valley(links=turned, options=Options([0, 0, 1, 1], [4, 1, 40, 10], [9, 3, 50, 20]))
    assert matched(today, valley_result()) == [(0, 0, 2), (0, 1, 1), (1, 1, 1)]


def test_an_option_no_longer_sold_gives_way_to_the_cheapest_that_is_as_large():
    today = valley(options=Options([0, 0, 1, 1, 1], [1, 3, 5, 12, 40], [3, 6, 1, 22, 50]))
    assert matched(today, valley_result()) == [(0, 0, 1), (0, 1, 3), (1, 1, 1)]


@pytest.mark.parametrize(
    ("damage", "message"),
    [({"objective": None}, "holds no plan"), ({"open_arcs": [7]}, "there is no link 7")],
)
def test_a_start_that_is_no_plan_is_refused(damage, message):
    with pytest.raises(InputError, match=message):
        matched(diamond(), diamond_result().model_copy(update=damage))


def test_sites_follow_the_links_in_a_start_and_are_found_by_name(tmp_path):
    depots_result().write(tmp_path / "a.json")
    earlier, lanes = Result.read(tmp_path / "a.json"), [(0, 0, 1), (2, 0, 1), (3, 0, 1)]
    assert matched(depots(), earlier) == [*lanes, (7, 1, 1)]
    names = replace(depots().names, site_options=("large", "small", "hall"))
    turned = Sites.of([1, 2], Options([0, 0, 1], [15, 6, 20], [35, 10, 90]))
    assert matched(depots(sites=turned, names=names), earlier) == [*lanes, (6, 0, 1)]
    with pytest.raises(InputError, match="damaged: there is no site at node 3"):
        matched(depots(), earlier.model_copy(update={"site_counts": [(3, 0, 1)]}))
