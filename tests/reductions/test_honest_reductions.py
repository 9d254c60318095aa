"""The audit accepts what the solvers make of a problem."""

import itertools
import os
import tarfile
from collections import Counter

import numpy as np
import pytest
from general_oracle import FEATURES, random_problem
from hypothesis import given
from hypothesis import strategies as st
from reducing import branching_problem, network
from support import ROOT, shared_folder

import cnd
from cnd.audit.reductions import check_reductions
from cnd.audit.reductions.purchases import Catalogue, cheapest_installations
from cnd.normal_form.compilation import Compiled
from cnd.problem.problem import Options, Problem, Purchase

SEEDS = range(5000 if os.environ.get("CND_TEST_ALL") else 150)


def audited_steps(problem):
    check_reductions(compiled := Compiled(Problem.of(problem)))
    return {step.name for step in compiled.steps()}


def test_mixtures_of_all_features():
    alone = (random_problem(0, {feature}) for feature in FEATURES)
    problems = *alone, *map(random_problem, SEEDS), *map(branching_problem, SEEDS)
    taken = Counter(name for problem in problems for name in audited_steps(problem))
    assert len(taken) == 6
    assert min(taken.values()) >= 5


@pytest.mark.parametrize(
    "name", ["parcels", "backbone.xlsx", "backbone-resilient.xlsx", "supply-chain"]
)
def test_the_examples(name):
    audited_steps(cnd.read(ROOT / "examples" / name))


def unpacked(archive, name, folder):
    with tarfile.open(archive) as tar:
        tar.extractall(folder, (one for one in tar if f"/{name}/" in one.name), filter="data")
    return next(folder.rglob(name))


@pytest.mark.parametrize(("name", "step"), [("brain", "split trips"), ("abilene", "cut leaves")])
def test_sndlibs_networks_with_leaves(tmp_path, name, step):
    folder = unpacked(shared_folder("sndlib") / "native.tgz", name, tmp_path)
    models = sorted(folder.glob("models/?-?-[EM]-N-C-A-N-N.txt"))
    steps = [audited_steps(cnd.read(folder / f"{name}.txt", model=one)) for one in models]
    assert {step, "merged trips"} <= set().union(*steps)


@pytest.mark.parametrize(
    ("family", "name", "step"),
    [
        ("steiner", "track1-011", "oriented links"),
        ("single-source", "holmberg-p4", None),
        ("scenarios", "r05.5-16", None),
    ],
)
def test_other_families(tmp_path, family, name, step):
    folder = unpacked(shared_folder("outside") / f"{family}.tar.xz", name, tmp_path)
    assert {step} - {None} <= audited_steps(cnd.read(folder))


@given(
    st.lists(st.tuples(st.integers(0, 12), st.integers(0, 20)), min_size=1, max_size=3),
    st.sampled_from([Purchase.ONE_SIZE, Purchase.MODULES]),
    st.integers(0, 18),
    st.booleans(),
)
def test_the_audits_cheapest_installation(options, purchase, load, must_build):
    """2 exist, and the set-up costs 3. Sizes are in tenths, which floats do not hold exactly."""
    size, cost = np.array(options, float).T
    counts = np.array(list(itertools.product(range(17), repeat=len(options))))
    bought = counts.sum(axis=1)
    holds = (2 + counts @ size >= load) & (bought >= must_build)
    holds &= (bought <= 1) | (purchase == Purchase.MODULES)
    least = (counts @ cost + 3 * (bought > 0))[holds].min(initial=np.inf)
    terms = (np.array([one]) for one in (0.2, purchase, 3.0, must_build))
    assets = Catalogue(*terms, np.zeros(len(size), int), size / 10, cost)
    assert cheapest_installations(assets, np.array([load / 10])) == [least]


@pytest.mark.parametrize(("load", "is_cut"), [(100_501, False), (2006, True)])
def test_a_leaf_stays_if_its_cheapest_modules_are_not_known(load, is_cut):
    """Some mix holds each load exactly. For the first, the solvers' search gives up at 100,697."""
    sizes = np.array([997, 1009, 1013, 1019, 1021, 1e6, 1e6])
    options = Options(np.array([0, 0, 0, 0, 0, 1, 2]), sizes, sizes)
    ends, trips = [(0, 1), (1, 2), (1, 2)], [(0, 2, load)]
    problem = network(ends, trips, options=options, purchase=Purchase.MODULES, unit_cost=0)
    assert ("cut leaves" in audited_steps(problem)) == is_cut
    assert Compiled(problem).form.constant == load * is_cut
