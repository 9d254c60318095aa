import pytest
from support import RUNS_WITH_A_FAILURE, runs_frame

from cnd.reporting.figures.heat_map import problem_classes
from cnd.reporting.measures.scores import measured_scores, published_scores
from cnd.reporting.tables.bound_quality import bound_frame, bound_table, shares_of_cuts
from cnd.reporting.tables.errata import errata_table, improvement_table
from cnd.reporting.tables.protocol import departures, machine_table
from cnd.reporting.tables.reach import reaches
from cnd.reporting.tables.standings import contests, ranking
from cnd.reporting.tables.starts import start_table, starts_of
from cnd.reporting.tables.summary_tables import seed_table, standing_table
from cnd.runs.description import ONLY_FALLBACK


def only_contest(runs):
    (contest,) = contests(measured_scores(runs), published_scores())
    return contest


def test_the_errata_are_those_known():
    rows = errata_table(published_scores()).rows
    assert [row[1:] for row in rows if row[0] == "Text"] == [
        ["Worst gap of CPS on C, which is on 100/400/010/F/T", "10.06", "15.44"],
        ["Optima of CSL on C", "19", "18"],
        ["Worst gap of SLT on R, which is on r15.3", "65.07", "67.75"],
        ["Worst gap of CPT on R, which is on r15.3", "40.51", "50.73"],
        ["Optima of CSL on R", "135", "134"],
    ]
    gaps = [abs(float(row[2]) - float(row[3])) for row in rows if row[0] != "Text"]
    assert gaps == pytest.approx([0.01] * 9)


def test_only_bounds_that_pass_the_published_rounding_are_improvements():
    runs = runs_frame(
        ("a", "c33", "optimal", 423847.6, 423847.6),
        ("a", "c61", "feasible", 97829.8, 90000),
        ("a", "c40", "feasible", 135865, 135500),  # Below the survey's cost, not the later one.
        ("a", "c62", "error", 1, 134000),
        ("a", "r10.9", "optimal", 1421746, 1421746),
    )
    rows = improvement_table(measured_scores(runs), published_scores()).rows
    assert [(row[0], row[1][:20], *row[2:]) for row in rows] == [
        ("c40", "A higher lower bound", "135500.0", "135421"),
        ("c61", "A cheaper design", "97829.8", "97845"),
        ("r10.9", "A lower bound above ", "1421746.0", "1421740"),
    ]


def test_a_method_that_lacks_a_problem_is_marked_and_not_ranked():
    contest = only_contest(
        runs_frame(
            *RUNS_WITH_A_FAILURE,
            ("c", "c33", "feasible", 423848, None),
        )
    )
    first, second, third = standing_table(contest).rows
    assert first[:8] == ["A", "2 of 2", "4.48", "8.97", "1", "2.0", "5.00", "1.47"]
    assert second[:8] == ["B†", "1 of 2", "0.00", "0.00", "1", "2.0", "0.00", "0.00"]
    assert (third[:2], list(contest.gaps)) == (["C†", "1 of 2"], ["A"])


@pytest.mark.parametrize(("method", "last"), [("lns", "Our O/L"), ("cps", "Time (s)‡")])
def test_only_a_method_of_the_survey_brings_published_columns(method, last):
    runs = runs_frame((method, "c33", "feasible", 423848, None, {"method": method}))
    table = standing_table(only_contest(runs))
    assert table.header[-1] == last
    assert len(table.header) == len(table.rows[0]) == sum(width for _, width in table.spans)


def test_the_surveys_means_cover_the_problems_that_our_runs_did_not_solve():
    surveyed = only_contest(runs_frame(*RUNS_WITH_A_FAILURE[2:])).surveyed
    assert surveyed["CPS"].gap == pytest.approx(1.47, abs=0.005)
    assert len(surveyed) == 11
    assert [one.gap for one in surveyed.values()] == sorted(one.gap for one in surveyed.values())


def test_without_a_bound_gaps_are_to_the_best_design():
    own = {"set": "own"}
    runs = runs_frame(
        ("a", "p", "feasible", 110, None, own), ("b", "p", "feasible", 100, None, own)
    )
    rows = standing_table(only_contest(runs)).rows
    assert [row[:5] for row in rows] == [
        ["A", "1 of 1", "10.00", "10.00", "0"],
        ["B", "1 of 1", "0.00", "0.00", "0"],
    ]


def test_the_ranking_counts_the_pairs_in_the_surveys_order():
    costs = {"slt": 150000, "cyt": 160000, "cps": 140000}  # The survey has CPS, CYT, SLT.
    runs = [(key, "c62", "feasible", cost, None, {"method": key}) for key, cost in costs.items()]
    found = ranking(only_contest(runs_frame(*runs)))
    assert (found.measured, found.published) == (["CPS", "SLT", "CYT"], ["CPS", "CYT", "SLT"])
    assert (found.kept, found.pairs, found.farthest_moved) == (2, 3, ["CYT", "SLT"])


def test_our_bounds_and_designs_are_set_beside_the_published_ones():
    runs = runs_frame(
        ("a", "c33", "optimal", 423847.6, 423847.6),  # Proved in the survey too.
        ("a", "c61", "optimal", 97829.8, 97829.8),
        ("a", "c62", "feasible", 140000, 0.97 * 131233),
        ("b", "c62", "error", 1, 134000),
        ("a", "r01.1", "feasible", 80000, None, {"set": "R"}),
    )
    published = published_scores()
    on_c, on_r = reaches(measured_scores(runs), published).values()
    assert (on_c.count, on_c.reached, on_c.higher) == (3, 2, 1)
    assert on_c.closed == on_c.cheaper == ["c61"]
    gain = 100 * (97829.8 / published.reference["c61"] - 1)
    assert on_c.distance == pytest.approx((gain - 3) / 3, abs=1e-4)
    assert (on_r.reached, on_r.distance, on_r.closed) == (0, None, [])


def test_the_spread_is_over_the_seeds_means():
    costs = {("p", 0): 101, ("q", 0): 103, ("p", 1): 105, ("q", 1): 103}
    runs = runs_frame(
        *(
            ("a", name, "feasible", cost, 100, {"seed": seed, "set": "own"})
            for (name, seed), cost in costs.items()
        )
    )
    assert seed_table(only_contest(runs), runs).rows == [
        ["A", "2", "2", "3.000", "2.000", "4.000", "1.414", "1.414"]
    ]


def test_bounds_are_measured_against_a_finished_strong_lp():
    def bound(setting, method, name, value, seconds=2.0):
        more = {"kind": "bound", "method": method, "wall_seconds": seconds}
        return setting, name, "no_solution", None, value, more

    runs = runs_frame(
        *(bound("strong", "strong", name, 200) for name in "pq"),
        bound("strong", "strong", "unfinished", 150, seconds=30),
        bound("weak", "weak", "p", 100),
        bound("weak", "weak", "unfinished", 100),
        bound("cuts", "cuts", "p", 210),
        bound("cuts", "cuts", "q", 220),
        bound("covers", "cuts", "p", 204),
    )
    bounds = bound_frame(runs, {"p": 220.0, "q": 220.0})
    rows = {row[1]: row[2:6] for row in bound_table(bounds).rows}
    assert rows["weak"] == ["1 of 1", "50.00", "50.00", ""]
    assert rows["cuts"] == ["2 of 2", "107.50", "105.00", "75.0"]
    assert shares_of_cuts(bounds) == ({"cuts": 50, "covers": 20}, 1)


def test_departures_from_the_protocol_are_counted():
    faithful = {"cpu_model": "Intel i7-2600", "threads": 4, "time_limit": 600.0}
    faithful |= {"wall_seconds": 100.0, "cpu_seconds": 100.0}
    changes = {
        "machine": {"cpu_model": "Another"},
        "threads": {"threads": 1},
        "limits": {"time_limit": 100.0},
        "starved": {"cpu_seconds": 50.0},
        "waiting": {"method": "cpt", "time_limit": 9e4, "cpu_seconds": 200.0},
        "stopped": {"ending": "watchdog"},
        "fallback": {"message": ONLY_FALLBACK},
        "late": {"wall_seconds": 700.0, "cpu_seconds": 700.0},
    }
    for name, change in changes.items():
        counts = departures(runs_frame(("a", "c37", "feasible", 1, 1, faithful | change)))
        assert counts == dict.fromkeys(changes, 0) | {name: 1}


def test_a_limit_departs_only_if_it_cut_a_run_short_of_its_own_published_time():
    def flagged(method, limit, seconds, radius=5):
        more = {"method": method, "time_limit": limit, "wall_seconds": seconds}
        more["parameters"] = f'{{"radius": {radius}}}'
        return departures(runs_frame(("a", "c37", "feasible", 1, 1, more)))["limits"]

    # On c37, CSL15 took 1088.5 s, CSL5 less than 1000, and CYT more than 2000.
    assert [flagged("csl", 1000.0, 1000.0, radius) for radius in (5, 15)] == [0, 1]
    assert flagged("csl", 1100.0, 1100.0, 15) == flagged("csl", 1000.0, 20.0, 15) == 0


def test_each_published_time_stands_beside_its_own_machine():
    rows = {row[0]: row[1:] for row in machine_table(published_scores()).rows}
    assert [name for name, row in rows.items() if "i7" in row[0]] == ["CPX", "CPS", "CSL5", "CSL15"]
    assert rows["SLT"] == ["Sun Ultra 60, 296 MHz, 1 of 2 processors, 2 GB", "2638.4", "785.4"]
    assert (rows["MIP"], rows["MPT"][1:]) == (["unknown", "6958.6", ""], ["", ""])


def test_a_methods_start_is_set_beside_its_end_and_the_baseline():
    def run(method, cost, **more):
        return method, "p", "feasible", cost, 100, {"method": method, "set": "own"} | more

    runs = runs_frame(
        run("rounding", 104),
        run("lbr", 101, start_objective=104.0),
        run("ip", 110, start_objective=150.0, parameters='{"start": "all_open"}'),
        run("mip", 102),
        run("slt", 120, trace="0.1:180 1:120"),
        run("cps", 103, start_objective=106.0, parameters='{"rounding": true}'),
        run("lns", 100),
    )
    starts = starts_of(contest := only_contest(runs), runs)
    assert start_table(contest, starts).rows == [
        ["LBR", "Our rounding", "4.00", "1.00", "75"],
        ["MIP", "Our rounding", "unrecorded", "2.00", ""],
        ["CPS", "Our rounding", "6.00", "3.00", "50"],
        ["ROUNDING", "Our rounding", "4.00", "4.00", "0"],
        ["IP", "All arcs open", "50.00", "10.00", "80"],
        ["SLT", "All arcs open", "80.00", "20.00", "75"],
    ]
    assert [row.column for row in starts.borrowers] == ["LBR", "MIP", "CPS"]
    assert [row.column for row in starts.behind] == ["IP", "SLT"]


def test_the_classes_come_from_the_labels():
    assert problem_classes("C", "20/230/040/V/L") == ("20/230/040", "low", "loose")
    assert problem_classes("R", "r12.7") == ("r10-r12", "low", "tight")
