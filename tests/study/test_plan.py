import json
import os
import shutil

import pytest
from support import ROOT

from cnd.errors import InputError
from cnd.runs.registry import ALGORITHMS
from cnd.study.batches import cluster_minutes, in_batches, output_of
from cnd.study.config import Config, Experiment, read_config, read_experiment
from cnd.study.plan import make_plan
from cnd.study.published import published_seconds


def jobs(max_threads=8, **overrides):
    plan = make_plan(ROOT, read_config(ROOT, overrides), max_threads, fallback=False)
    return {(job.setting, job.problem.name): job for job in plan.jobs if job.kind == "solve"}


def test_full_runs_every_method_on_190_problems():
    planned = jobs(experiment="full")
    heuristics = ALGORITHMS.keys() - {"exact"}  # That one is among its bounds.
    assert len(planned) == 190 * len(heuristics)
    assert (planned["cps", "c33"].time_limit, planned["cps", "r01.1"].time_limit) == (30, 5)
    assert {key for key in heuristics if planned[key, "c33"].threads == 2} == {"cpt", "mpt"}


def test_paper_follows_the_surveys_protocol():
    planned = jobs(experiment="paper", time_scale=0.5, instances="c37")
    limits = {setting: 2 * job.time_limit for (setting, _), job in planned.items()}
    expected = {"cpx": 72000, "lbr": 600, "ip": 900, "slt": 504.5, "cps": 7200, "csl15": 21600}
    assert limits.items() >= expected.items()
    assert {(job.threads, job.memory_mb) for job in planned.values()} == {(4, 16000)}
    assert len({job.stem for job in planned.values() if job.best_of == "csl"}) == 6


def test_a_published_time_is_the_methods_own():
    times = [published_seconds("c37", "csl", {"radius": radius}) for radius in (5, 15, 7)]
    assert times[1:] == [published_seconds("c37", "csl"), None] == [1088.5, None]
    assert times[0] not in (None, 1088.5, published_seconds("c37", "cyt"))
    assert published_seconds("r01.1", "prl") is None


def test_a_subset_has_the_same_keys_as_the_whole():
    subset, whole = (
        jobs(experiment="full", algorithms="cps,csl", instances="c3*,r10.*"),
        jobs(experiment="full"),
    )
    assert len(subset) == 2 * (6 + 9)
    assert all(job.stem == whole[key].stem for key, job in subset.items())


def test_algorithms_and_bounds_are_chosen_by_wildcard_or_left_out():
    def settings(**overrides):
        config = read_config(ROOT, {"experiment": "full", "instances": "c33"} | overrides)
        return {job.setting for job in make_plan(ROOT, config, 2, fallback=False).jobs}

    assert settings(algorithms="c?t", bounds="none") == {"cpt", "cyt"}
    assert settings(algorithms="none", bounds="weak,*_bundle") == {
        "weak",
        "knapsack_bundle",
        "path_bundle",
    }


def batches(**overrides):
    config = read_config(ROOT, {"bounds": "none"} | overrides)
    return in_batches(make_plan(ROOT, config, 4, fallback=False).jobs, config.job_seconds)


def test_a_job_is_one_run_unless_the_experiment_is_large_or_asks():
    assert set(map(len, batches(experiment="full"))) == {1}
    ten = list(range(10))
    long = [one for one in batches(experiment="paper", seeds=ten) if one[0].setting == "cpx"]
    assert set(map(len, long)) == {1}
    first = batches(experiment="full", seeds=ten)[0]
    assert ([job.seed for job in first], cluster_minutes(first)) == (2 * ten, 21)
    asked = batches(experiment="full", algorithms="lns,cps", job_seconds=1000)
    assert list(map(len, asked)) == 2 * [33, 100, 57]


def test_a_jobs_output_is_its_last_lacking_result_or_else_its_newest(tmp_path):
    (batch,) = batches(instances="c33", algorithms="lns", seeds=list(range(10)), job_seconds=60)
    targets = {job.stem: tmp_path / str(job.seed) for job in batch}
    for seed in {*range(10)} - {2, 4}:
        (tmp_path / str(seed)).touch()
    assert output_of(batch, targets).name == "4"
    (tmp_path / "4").touch()
    (tmp_path / "2").touch()
    os.utime(tmp_path / "2", (4e9, 4e9))
    assert output_of(batch, targets).name == "2"


def test_the_key_has_the_limit_the_seed_the_threads_and_the_solver():
    changes = [{}, {"time_scale": 2}, {"seeds": 1}, {"max_threads": 2}, {"mip_solver": "scip"}]
    stems = {
        jobs(experiment="paper", instances="c33", **change)["cpx", "c33"].stem for change in changes
    }
    assert len(stems) == len(changes)


def test_unknown_keys_and_names_are_refused(tmp_path):
    with pytest.raises(InputError, match="algorithm: unknown key; did you mean algorithms"):
        jobs(algorithm="cps")
    with pytest.raises(InputError, match="'c99' matches no problem"):
        jobs(instances="c99")
    shutil.copytree(ROOT / "config", tmp_path / "config")
    (tmp_path / "config/mine.yaml").write_text(
        "title: t\ninstances: C\ntime_limit: 1\nalgorithms:\n  lns:\n    thread: 2\n"
    )
    with pytest.raises(InputError, match=r"mine\.yaml, line 6: algorithms\.lns\.thread: unknown"):
        read_experiment(tmp_path, "mine")


# Those two need other people's files, and are planned in test_benchmark.py.
@pytest.mark.parametrize(
    "name", sorted({path.stem for path in ROOT.glob("config/*.yaml")} - {"families", "resilience"})
)
def test_each_shipped_experiment_can_be_planned(name):
    overrides = {} if name == "config" else {"experiment": name}
    assert make_plan(ROOT, read_config(ROOT, overrides), 2, fallback=False).jobs


@pytest.mark.parametrize(("name", "model"), [("config", Config), ("experiment", Experiment)])
def test_the_schemas_are_current(name, model):
    assert (
        json.loads((ROOT / f"workflow/{name}.schema.json").read_text()) == model.model_json_schema()
    )
