"""The parts of the audit of levels, each against enumeration, an LP or figures found by hand."""

import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from general_oracle import random_problem
from scipy.optimize import linprog

from cnd.audit.levels.choices import Choices, check_step, checked_choices
from cnd.audit.levels.design_bases import DesignBases
from cnd.audit.levels.flow_bases import FlowBases
from cnd.audit.levels.rounding import Rounding, implies, round_base
from cnd.audit.reductions.forms import read_form
from cnd.engines.levels import levels as levels_module
from cnd.engines.levels.levels import levels_of
from cnd.errors import AuditError
from cnd.normal_form.compilation import form_of
from cnd.problem.problem import Ends, Links, Options, Problem, Purchase


def one_link(purchase, sizes=(3, 7), prices=(4, 8), demand=40.0, **columns):
    columns = {name: np.array([value]) for name, value in columns.items()}
    links = Links.of([0], [1], purchase=np.array([purchase]), **columns)
    options = Options(np.zeros(len(sizes), int), np.array(sizes, float), np.array(prices, float))
    ends = (Ends(np.array([0]), np.array([node]), np.array([demand])) for node in (0, 1))
    return form_of(Problem(2, links, options, *ends))


def without(levels, level):
    by_level = ("choice", "added", "cost", "opens")
    kept = {name: np.delete(getattr(levels, name), level) for name in by_level}
    return levels._replace(first=levels.first - (levels.first > level), **kept)


def changed(levels, field, place, change):
    values = getattr(levels, field).copy()
    values[place] += change
    return levels._replace(**{field: values})


@pytest.mark.parametrize("columns", [{}, {"setup_cost": 5.0, "existing_capacity": 2.5}])
@pytest.mark.parametrize(
    ("purchase", "most", "must_build"),
    [
        *itertools.product([Purchase.ONE_SIZE], [32], [False, True]),
        *itertools.product([Purchase.MODULES], [32, 3], [False, True]),
        (Purchase.ANY_AMOUNT, 32, False),
    ],
)
def test_each_level_that_is_left_out_smaller_or_dearer_is_caught(
    monkeypatch, purchase, most, must_build, columns
):
    monkeypatch.setattr(levels_module, "_ALL_LEVELS", 0)
    monkeypatch.setattr(levels_module, "_LEVELS_AN_ASSET", most)
    given = one_link(purchase, must_build=must_build, **columns)
    form, levels = read_form(given), levels_of(given)
    checked_choices(form, levels)
    assert (len(levels.asset) > 1) == (most == 3 or purchase == Purchase.ANY_AMOUNT)
    faults = [changed(levels, "cost", level, 1e-6) for level in range(len(levels.cost))]
    faults += [changed(levels, "added", level, -1e-6) for level in np.flatnonzero(levels.added)]
    faults += [without(levels, level) for level in range(len(levels.cost))]
    faults += [changed(levels, "existing", 0, -1e-6), levels._replace(opens=levels.opens & False)]
    faults += [] if must_build else [levels._replace(must_build=~levels.must_build)]
    for fault in faults:
        with pytest.raises(AuditError):
            checked_choices(form, fault)


@pytest.mark.parametrize("most", [2, 5, 16_000])
def test_the_levels_of_awkward_modules_are_accepted(monkeypatch, most):
    """Decimal fractions, ties, and modules that are free, empty or larger than the demand."""
    monkeypatch.setattr(levels_module, "_ALL_LEVELS", 0)
    monkeypatch.setattr(levels_module, "_LEVELS_AN_ASSET", most)
    rng = np.random.default_rng(most)
    for _ in range(60):
        sizes, prices = rng.choice(
            [0, 0.1, 0.2, 0.3, 0.7, 1 / 3, 3.1, 1e3], (2, rng.integers(1, 5))
        )
        demand, existing = rng.choice([0.3, 0.1 + 0.2, 3.1, 77.7]), rng.choice([0, 0.1, 0.3])
        columns = {"setup_cost": rng.choice([0, 0.1]), "must_build": rng.random() < 0.5}
        given = one_link(
            Purchase.MODULES, sizes, prices, demand, existing_capacity=existing, **columns
        )
        levels = levels_of(given)
        assert np.array_equal(checked_choices(read_form(given), levels).cost, levels.cost)


@pytest.mark.parametrize(
    ("purchase", "columns", "constant", "step"),
    [
        (Purchase.MODULES, {}, 0, 8.0),
        (Purchase.MODULES, {}, 0, 4.000001),
        (Purchase.MODULES, {}, 1, 4.0),
        (Purchase.MODULES, {"setup_cost": 1.0}, 0, 4.0),
        (Purchase.MODULES, {"unit_cost": 0.5}, 0, 4.0),
        (Purchase.ANY_AMOUNT, {}, 0, 4.0),
    ],
)
def test_a_step_that_some_plan_breaks_is_caught(purchase, columns, constant, step):
    def check(given, *steps):
        check_step(form := read_form(given), checked_choices(form, levels_of(given)), *steps)

    check(one_link(Purchase.MODULES, (2, 5)), 0, 4.0)
    with pytest.raises(AuditError, match="steps"):
        check(one_link(purchase, (2, 5), **columns), constant, step)


def _shortest(form, trip, length):
    """Over every simple path within the trip's limits."""
    arcs, trips, best = form.arcs, form.trips, np.inf
    waiting = [([trips.origin[trip]], [])]
    while waiting:
        nodes, path = waiting.pop()
        if nodes[-1] != trips.destination[trip]:
            onward = np.flatnonzero((arcs.tail == nodes[-1]) & ~np.isin(arcs.head, nodes))
            waiting += [([*nodes, arcs.head[arc]], [*path, arc]) for arc in onward]
        elif (
            arcs.time[path].sum() <= trips.max_time[trip]
            and (arcs.link[path] >= 0).sum() <= trips.max_hops[trip]
        ):
            best = min(best, length[path].sum())
    return best


def _random_state(seed):
    """A form, its choices, a state, its trips that must be served, and its arcs that are shut."""
    rng = np.random.default_rng(seed)
    features = ["shared", "sites", "existing", "modules", "rules", "price", "scenarios", "hops"]
    features = [*features, "time", "failures"]
    given = form_of(random_problem(seed, [one for one in features if rng.random() < 0.6]))
    form, state = read_form(given), int(rng.integers(len(given.states)))
    (scenario, case), trips = given.states[state], form.trips
    due = np.flatnonzero((trips.scenario == scenario) & (trips.price == np.inf))
    is_shut = (form.unit_cost == np.inf) | np.isin(form.arc_asset, given.down(case))
    return rng, form, checked_choices(form, levels_of(given)), state, due, is_shut


@pytest.mark.parametrize("seed", range(30))
def test_a_metric_base_is_that_of_all_paths(seed):
    rng, form, choices, state, due, is_shut = _random_state(seed)
    by_row = rng.choice([0, 0, 1, 2.5, 7], len(form.row_asset))
    limit = np.full(is_shut.shape, np.inf) if form.flow_limit is None else form.flow_limit
    by_limit = rng.choice([0, 1.5], limit.shape) * (limit < np.inf)
    length = np.where(is_shut | (limit == 0), np.inf, by_row[form.arcs.row] + by_limit)
    trips, values = form.trips, np.append(by_row, by_limit)
    rhs = sum(trips.demand[one] * _shortest(form, one, length[trips.kind[one]]) for one in due)
    rhs -= by_row @ choices.existing[form.row_asset] + by_limit[by_limit > 0] @ limit[by_limit > 0]
    bases, table = FlowBases(form, choices), np.zeros(len(choices.cost))
    terms = np.flatnonzero(values), values[values > 0]
    assert bases.metric(state, *terms, False, table) <= rhs
    assert rhs - 1e-7 <= bases.metric(state, *terms, True, table) <= rhs
    by_asset = np.bincount(form.row_asset, by_row)[choices.asset]
    assert table == pytest.approx(np.repeat(by_asset, np.diff(choices.first)) * choices.added)


@pytest.mark.parametrize("seed", range(8))
def test_a_base_of_potentials_is_that_of_the_rows_lps(seed):
    rng, form, choices, state, due, is_shut = _random_state(seed)
    arcs, trips, potential = form.arcs, form.trips, np.zeros((form.trip_count, form.node_count))
    potential[due] = rng.choice([0, 1, 1.5, -2, 4], (len(due), form.node_count))
    rise = (potential[:, arcs.head] - potential[:, arcs.tail]) * ~is_shut[trips.kind]

    def gain(asset, added):
        rows, bounds = np.flatnonzero(form.row_asset == asset), [(0, one) for one in trips.demand]
        load = np.ones((1, form.trip_count)), [choices.existing[asset] + added]
        gains = (rise[:, arcs.row == row].max(axis=1) for row in rows)
        return -sum(linprog(-one, *load, bounds=bounds).fun for one in gains)

    every, at_existing = range(form.trip_count), [gain(one, 0) for one in range(form.asset_count)]
    rhs = trips.demand @ (potential[every, trips.destination] - potential[every, trips.origin])
    table, index = np.zeros(len(choices.cost)), np.flatnonzero(potential)
    found = FlowBases(form, choices).potentials(state, index, potential.ravel()[index], table)
    assert found == pytest.approx(rhs - sum(at_existing), abs=1e-7)
    owners = np.repeat(choices.asset, np.diff(choices.first))
    levels = zip(owners, choices.added, strict=True)
    assert table == pytest.approx([gain(one, added) - at_existing[one] for one, added in levels])


@pytest.mark.parametrize("existing", [0.0, 30.0])
def test_a_knapsack_of_many_trips_takes_the_greatest_gains(existing):
    """The gains are close together, and only a few of the trips fit."""
    rng, given = np.random.default_rng(0), one_link(Purchase.ONE_SIZE, existing_capacity=existing)
    trips = replace(given.trips.take(np.zeros(200, int)), demand=np.ones(200))
    given, gain = replace(given, trips=trips), rng.random(200).round(1) + rng.random(200) / 1e4
    bases = FlowBases(form := read_form(given), checked_choices(form, levels_of(given)))
    table, gained = np.zeros(3), np.append(0, np.sort(gain)[::-1].cumsum())[int(existing) :]
    rhs = bases.potentials(0, 2 * np.arange(200) + 1, gain, table)
    assert rhs == pytest.approx(gain.sum() - gained[0])
    assert table == pytest.approx(gained[[0, 3, 7]] - gained[0], rel=1e-12)


def test_a_trip_that_may_go_unserved_proves_nothing():
    given = one_link(Purchase.MODULES)
    for price, proves in ((np.inf, True), (5.0, False)):
        form = read_form(replace(given, trips=replace(given.trips, price=np.array([price]))))
        choices, one = checked_choices(form, levels_of(given)), np.ones(1)
        flows, table = FlowBases(form, choices), np.zeros(len(choices.cost))
        found = (
            flows.metric(0, np.array([0]), one, False, table),
            flows.potentials(0, np.array([1]), one, table),
            DesignBases(form, choices).connection(np.arange(2), np.arange(2.0), table),
        )
        assert [rhs > 0 for rhs in found] == [proves] * 3


def test_a_rule_that_an_asset_does_not_have_is_caught():
    given = one_link(Purchase.ANY_AMOUNT, setup_cost=1.0)
    bases = DesignBases(form := read_form(given), checked_choices(form, levels_of(given)))
    table = np.zeros(4)
    assert bases.gate(1, table) == 1 and table.tolist() == [0, 1, 1, 0]
    for rule in (bases.gate, bases.purchase):
        with pytest.raises(AuditError):
            rule(0, table)


def test_every_rounding_that_is_accepted_holds_in_exact_arithmetic():
    """Two choices of three levels, and a divisible one. Many claims are slightly too strong."""
    rng, first, is_last = np.random.default_rng(0), np.array([0, 3, 6, 8]), np.arange(3) == 2
    by_level, by_asset = (np.zeros(8), np.zeros(8), np.zeros(8, bool)), (np.zeros(3), is_last)
    choices, accepted = (
        Choices(first, np.arange(3), is_last & False, is_last, *by_level, *by_asset),
        0,
    )
    for _ in range(3000):
        base, rhs = rng.integers(-3, 12, 8) * 0.7, rng.integers(1, 20) * 0.7
        shift, divisor = (
            base[[rng.integers(3), rng.integers(3, 6), 6]],
            rng.choice([0, 1.4, 2.1, 3]),
        )
        need = rhs - shift.sum() + rng.choice([-1e-10, -1e-10, 0, 1e-15])
        share = need / (divisor or 1) + rng.choice([-1e-9, -1e-9, 0, 1e-15])
        rounding, table = Rounding(rng.random() < 0.5, divisor, need, share), base.copy()
        proved, _ = round_base(choices, table, rhs, shift, rounding, 0)
        least = np.minimum.reduceat(table, first[:-1])
        claimed = table - np.repeat(least, np.diff(first))
        claimed[rng.integers(8)] *= rng.choice([1, 1, 0.5, 1 - 1e-8])
        claimed_rhs = proved - least.sum() + rng.choice([0, -1e-12, -1e-12, 1e-15, 0.5])
        if not implies(choices, table, proved, claimed, claimed_rhs):
            continue
        accepted += 1
        g, cut = ([Fraction(one) for one in values] for values in (base, claimed))
        for one, other in itertools.product(range(3), range(3, 6)):
            lack = Fraction(rhs) - g[one] - g[other] - g[6]
            for mix in (0, 1, lack / (g[7] - g[6] or 1)):
                if 0 <= mix <= 1 and mix * (g[7] - g[6]) >= lack:
                    value = cut[one] + cut[other] + cut[6] + mix * (cut[7] - cut[6])
                    assert value >= Fraction(claimed_rhs)
    assert 100 < accepted < 1000
