"""The recorded runs of `full`."""

import polars as pl
import pytest
from support import ROOT, published_lp

from cnd.reporting.measures.data import IS_SOUND, read_runs
from cnd.reporting.measures.scores import published_scores


@pytest.fixture(scope="module")
def runs():
    return read_runs(ROOT / "instances/recorded/full.csv.gz")


def test_every_method_ran_on_every_problem(runs):
    counts = runs.filter(IS_SOUND, kind="solve").group_by("method").agg(pl.n_unique("instance"))
    assert set(counts["instance"]) == {190}
    assert set(counts["method"]) > {
        "lns",
        "greedy",
        "rounding",
        *published_scores().methods.values(),
    }


def test_no_cost_is_below_a_bound(runs):
    lp, published = published_lp(), published_scores().reference
    extremes = runs.group_by("instance").agg(pl.min("objective"), pl.max("lower_bound"))
    for name, cost, bound in extremes.rows():
        assert lp[name][1] * (1 - 1e-6) <= bound <= cost * (1 + 1e-7), name
        assert cost > published[name] - 1, name
