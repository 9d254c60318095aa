"""The configuration and the experiments, as typed models: the source of the JSON schemas."""

import difflib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import yaml
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import PydanticCustomError

from cnd.errors import InputError
from cnd.problem.formats.text import read_text
from cnd.problem.generator import USUAL_RATIOS, Kind
from cnd.study.home import SOURCE

SNDLIB_PLACES = ("instances/archives/sndlib", "../shared/sndlib")
LOADING_COMMIT = "951956562b1379c61dcfbbad85168b1bf2b525e9"
LOADING_FOLDER = "instances/archives/loading"
LOADING_SOURCES = (
    LOADING_FOLDER,
    "https://raw.githubusercontent.com/houshan-zhang/graph-induced-heuristic/"
    f"{LOADING_COMMIT}/test_instances",
)


def _as_list(given: object) -> object:
    """`--config` gives a list as one string with commas, or as one number."""
    if isinstance(given, str):
        return [part.strip() for part in given.split(",") if part.strip()]
    return [given] if isinstance(given, int | float) else given


Words = Annotated[list[str], BeforeValidator(_as_list), Field(min_length=1)]
Seeds = Annotated[list[Annotated[int, Field(ge=0)]], BeforeValidator(_as_list), Field(min_length=1)]
Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]*$")]
Seconds = Annotated[float, Field(gt=0, lt=1e9)]
Threads = Annotated[int, Field(ge=1, le=256)]
# Seconds for all problems; seconds by set, with `other` for the rest; or the survey's own times.
TimeLimit = Seconds | dict[str, Seconds] | Literal["published"]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Config(_Strict):
    experiment: Name = "quick"
    algorithms: Words | None = None  # This and `bounds` may be "none".
    bounds: Words | None = None
    instances: Words | None = None
    seeds: Seeds | None = None
    time_scale: float = Field(1.0, gt=0)
    job_seconds: float | None = Field(None, ge=0)
    mip_solver: Literal["highs", "scip", "gurobi", "cplex"] = "highs"
    plugins: dict[Name, str] = {}
    sources: Words
    sndlib: Words = list(SNDLIB_PLACES)
    loading: Words = list(LOADING_SOURCES)
    benchmark: Words | None = None  # This and `published` stand in for the experiment's.
    published: Words | None = None


class Setting(_Strict):
    """One column of an experiment. What it leaves out comes from the experiment."""

    method: str | None = None  # By default, the setting's name.
    parameters: dict[str, Any] = {}
    time_limit: TimeLimit | None = None
    threads: Threads | None = None
    seeds: Seeds | None = None
    instances: Words | None = None  # Keeps the setting to these of the experiment's problems.
    best_of: Name | None = None  # The column that shows the best of the settings that name it.
    parts: int = Field(default=1, ge=1, le=500)  # The jobs that share a proof by `exact`.


class Generated(_Strict):
    nodes: int
    arcs: int
    commodities: int
    fixed_cost_ratio: float = USUAL_RATIOS["random"][0]
    capacity_ratio: float = USUAL_RATIOS["random"][1]
    seed: int = 0
    kind: Kind = "random"

    @model_validator(mode="before")
    @classmethod
    def _with_its_kinds_ratios(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("kind") == "carrier":
            keys = "fixed_cost_ratio", "capacity_ratio"
            return dict(zip(keys, USUAL_RATIOS["carrier"], strict=True)) | given
        return given


class Experiment(_Strict):
    title: str
    instances: Words | None = None  # By default, all of the benchmark.
    benchmark: Words | None = None  # Folders or archives; the first that has problems is used.
    published: Words | None = None  # Tables of published costs and bounds.
    time_limit: TimeLimit
    threads: Threads = 1
    cooperative_threads: Threads = 2
    memory_mb: int = Field(4000, ge=100)
    seeds: Seeds = [0]
    algorithms: dict[Name, Setting | None]
    bounds: dict[Name, Setting | None] = {}
    generated: dict[Name, Generated] = {}
    fallback: Words | None = None  # The problems to use while the benchmark cannot be had.

    @model_validator(mode="after")
    def _has_problems(self) -> "Experiment":
        if not self.instances and not self.benchmark:
            raise PydanticCustomError("missing", "it needs `instances` or `benchmark`")
        return self


Model = TypeVar("Model", bound=BaseModel)

_PLACES: dict[type[BaseModel], str] = {
    Config: "in config/config.yaml, or after --config",
    Experiment: "at the top level of an experiment's file",
    Setting: "to a setting, under `algorithms` or `bounds` in an experiment's file",
    Generated: "to a problem under `generated` in an experiment's file",
}
_LIKENESS = 0.7  # A key this like a known one is taken for its misspelling.


def read_config(root: Path, overrides: Mapping[str, object] | None = None) -> Config:
    return _validated(Config, root / "config" / "config.yaml", overrides)


def read_experiment(root: Path, name: str) -> Experiment:
    folders = (Path("config"), root / "config", SOURCE / "config")
    for path in (folder / f"{name}.yaml" for folder in folders):
        if path.is_file() and name != "config":
            return _validated(Experiment, path)
    known = {path.stem for folder in folders for path in folder.glob("*.yaml")} - {"config"}
    raise InputError(f"there is no experiment {name!r}; choose from {', '.join(sorted(known))}")


def _load(path: Path) -> dict[str, object]:
    try:
        content = yaml.safe_load(read_text(path))
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        raise InputError.at(path, line, f"this is not YAML: {error.problem}") from None
    except yaml.YAMLError as error:
        raise InputError.at(path, None, f"this is not YAML: {error}") from None
    if not isinstance(content, dict):
        raise InputError.at(path, 1, "it must hold keys and values")
    return content


def _validated(
    kind: type[Model], path: Path, overrides: Mapping[str, object] | None = None
) -> Model:
    """Snakemake hands over the keys of `--config` as the `overrides`."""
    overrides = overrides or {}
    try:
        return kind.model_validate({**_load(path), **overrides})
    except ValidationError as error:
        fault = min(error.errors(), key=lambda one: one["type"] != "extra_forbidden")
        keys, cause = [str(key) for key in fault["loc"] if _is_key(str(key))], fault["msg"]
    if fault["type"] == "extra_forbidden":
        cause = f"unknown key{_hint(keys[-1], _owner(kind, keys))}"
    cause = f"{'.'.join(keys)}: {cause}" if keys else cause
    if keys and keys[0] in overrides:
        raise InputError.at("--config", None, cause)
    raise InputError.at(path, _line_of(path, keys), cause)


def _is_key(step: str) -> bool:
    """Pydantic's path to a fault also names the alternative of a type that it tried."""
    return "[" not in step and not step.startswith("constrained-")


def _owner(kind: type[BaseModel], keys: list[str]) -> type[BaseModel]:
    """The model in which the last of these keys stands."""
    if len(keys) == 1:
        return kind
    return Generated if keys[0] == "generated" else Setting


def _hint(key: str, owner: type[BaseModel]) -> str:
    """Only a key that would be accepted in the same place is suggested."""
    if owner is Config and key == "time_limit":
        return " here; set it in the experiment's file, or multiply its limits with time_scale"
    if f"{key}s" in owner.model_fields:  # `seed` is a key too, but of a generated problem.
        return f"; did you mean {key}s?"
    for model, place in _PLACES.items():
        if key in model.model_fields:
            return f" here; it belongs {place}"
    if alike := difflib.get_close_matches(key, owner.model_fields, n=1, cutoff=_LIKENESS):
        return f"; did you mean {alike[0]}?"
    if owner is Setting:
        return "; a method's own parameter goes under `parameters`"
    return f"; choose from {', '.join(owner.model_fields)}"


def _line_of(path: Path, keys: list[str]) -> int | None:
    node, line = yaml.compose(read_text(path), yaml.SafeLoader), None
    for key in keys:
        for name, value in node.value if isinstance(node, yaml.MappingNode) else ():
            if name.value == key:
                node, line = value, name.start_mark.line + 1
    return line
