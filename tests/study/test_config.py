"""What a wrong key or value in the configuration or in an experiment is answered with."""

import re

import pytest
import yaml
from support import ROOT

from cnd.errors import InputError
from cnd.study.config import Config, Experiment, Generated, Setting, read_config, read_experiment

MODELS = (Config, Experiment, Setting, Generated)


def refusal(folder, model, key, value=1):
    """Of a valid file, with this key added where the model stands."""
    experiment = {"title": "t", "instances": "C", "time_limit": 1, "algorithms": {"lns": {}}}
    experiment["generated"] = {"g": {"nodes": 5, "arcs": 9, "commodities": 2}}
    places = {
        Experiment: experiment,
        Setting: experiment["algorithms"]["lns"],
        Generated: experiment["generated"]["g"],
    }
    places.get(model, {})[key] = value
    (folder / "config").mkdir(exist_ok=True)
    (folder / "config/mine.yaml").write_text(yaml.safe_dump(experiment, sort_keys=False))
    with pytest.raises(InputError) as caught:
        read_config(ROOT, {key: value}) if model is Config else read_experiment(folder, "mine")
    return str(caught.value)


@pytest.mark.parametrize("model", MODELS)
def test_a_suggested_key_is_one_that_is_accepted_there(tmp_path, model):
    keys = {key for one in MODELS for key in one.model_fields}
    for key in {*keys, *(key[:-1] for key in keys)} - model.model_fields.keys():
        message = refusal(tmp_path, model, key)
        assert f"{key}: unknown key" in message
        assert set(re.findall(r"did you mean (\w+)", message)) <= model.model_fields.keys()


@pytest.mark.parametrize(
    ("model", "key", "value", "expected"),
    [
        (Config, "time_limit", 1, "^--config: time_limit: .* experiment's file, .* time_scale$"),
        (Config, "threads", 2, "it belongs at the top level of an experiment's file"),
        (Config, "seed", 1, "did you mean seeds"),
        (Config, "instnces", 1, "did you mean instances"),
        (Config, "colour", 1, "choose from experiment, algorithms"),
        (Config, "time_scale", -1, "^--config: time_scale: Input should be greater than 0"),
        (Experiment, "time_scale", 1, "line 11: .* belongs in config/config.yaml"),
        (Experiment, "time_limit", -1, "line 3: time_limit: Input should be greater than 0"),
        (Setting, "memory_mb", 500, "line 6: algorithms.lns.memory_mb: .* at the top level"),
        (Setting, "radius", 5, "goes under `parameters`"),
        (Generated, "node", 5, "did you mean nodes"),
    ],
)
def test_a_refusal_names_the_place_and_the_remedy(tmp_path, model, key, value, expected):
    assert re.search(expected, refusal(tmp_path, model, key, value))
