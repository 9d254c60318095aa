from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import wilcoxon
from support import runs_frame

from cnd.errors import InputError
from cnd.reporting.comparison import compare
from cnd.reporting.measures.data import as_csv, read_runs
from cnd.reporting.measures.significance import duels, holm
from cnd.reporting.measures.traces import as_words, from_words, primal_integral, values_at


def test_holm_scales_by_rank_and_keeps_the_order():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])


@given(st.lists(st.integers(-30, 30), min_size=1, max_size=8, unique_by=abs))
def test_the_p_value_is_that_of_trying_every_sign(differences):
    kept = sorted(filter(None, differences), key=abs)
    ranks = np.arange(1, len(kept) + 1)
    observed = abs(ranks @ np.sign(kept))
    sums = [abs(ranks @ signs) for signs in product((-1, 1), repeat=len(kept))]
    duel = duels({"only": np.array(differences, float)})["only"]
    assert duel.p == pytest.approx(np.mean([total >= observed for total in sums]))
    assert (duel.wins, duel.ties) == (sum(d < 0 for d in differences), differences.count(0))
    assert duel.is_ahead == (ranks @ np.sign(kept) < 0)


def test_the_primal_integral_adds_up_the_steps_within_the_limit():
    # 1 s without a solution, 2 s at a gap of a half, 7 s at a fifth.
    assert primal_integral([(1, 200), (3, 125), (11, 100)], 100, 10) == pytest.approx(3.4)
    assert primal_integral([], 100, 10) == 10


@given(st.lists(st.integers(1, 9999), min_size=1, unique=True))
def test_a_thinned_trace_is_never_ahead_and_at_most_a_fifth_behind(ticks):
    trace = [(tick / 100, 1e6 - tick) for tick in sorted(ticks)]
    thinned, times = from_words(as_words(trace)), np.array(sorted(ticks)) / 100
    assert (thinned[0], thinned[-1]) == (trace[0], trace[-1])
    assert (values_at(thinned, times) >= values_at(trace, times)).all()
    assert (values_at(thinned, 1.2 * times) <= values_at(trace, times)).all()


def saved(folder, *runs):
    folder.mkdir()
    (folder / "runs.csv").write_text(as_csv(runs_frame(*runs)))
    return folder


def test_compare_finds_the_setting_that_changed(tmp_path):
    def runs(factor, last):
        yield "a", "hard", last, 5 if last == "feasible" else None, None
        for n in range(1, 9):
            yield "a", f"p{n}", "feasible", 100 * n * factor, None
            yield "b", f"p{n}", "feasible", 100 * n, None
            yield "c", f"p{n}", "no_solution", None, 50 * n * factor, {"kind": "bound"}

    before = saved(tmp_path / "before", *runs(1, "error"))
    after = saved(tmp_path / "after", *runs(0.98, "feasible"))
    # Nine wins of nine have p = 2 / 512, and eight of eight 2 / 256. Holm doubles the first.
    assert compare(before, after).rows == [
        ["a", "better", "9", "9", "0", "0", "-2.000%", "0.008"],
        ["b", "the same", "8", "0", "0", "8", "0.000%", "1.000"],
        ["c (bound)", "worse", "8", "0", "8", "0", "-2.000%", "0.008"],
    ]


def test_compare_names_what_is_wrong_with_its_input(tmp_path):
    one = saved(tmp_path / "one", ("a", "p", "feasible", 1, None))
    other = saved(tmp_path / "other", ("b", "p", "feasible", 17, None))
    with pytest.raises(InputError, match="no setting and problem in common"):
        compare(one, other)
    with pytest.raises(InputError, match=r"it has no runs\.csv"):
        compare(one, tmp_path)
    table = other / "runs.csv"
    table.write_text(table.read_text().replace("17.0", "many"))
    with pytest.raises(InputError, match="line 2: objective cannot be many"):
        read_runs(table)


@pytest.mark.parametrize("values", [[-1, -1, 2, -3, 3, -5, -5], [4, -1, 2, 3, 6], [2, 2]])
def test_the_p_value_of_a_few_differences_is_scipys(values):
    (duel,) = duels({"pair": np.array(values, float)}).values()
    assert duel.p == pytest.approx(wilcoxon(values).pvalue)
