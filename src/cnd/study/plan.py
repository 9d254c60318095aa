"""From the configuration to the list of jobs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path

from cnd.errors import InputError
from cnd.runs.command.program import Program
from cnd.runs.registry import ALGORITHMS, COMMAND, Method, find_algorithm, find_bound
from cnd.study import loading
from cnd.study.config import SNDLIB_PLACES, Config, Experiment, Setting, TimeLimit, read_experiment
from cnd.study.fetching import Unavailable, obtain
from cnd.study.jobs import Job, Kind
from cnd.study.problems import StudyProblem, select_problems
from cnd.study.published import published_seconds
from cnd.study.published_costs import read_published, table_paths
from cnd.study.sndlib import SETS as SNDLIB_SETS

ANY_THREADS = 256
# For a problem that the survey does not have, where an experiment asks for its times.
_UNPUBLISHED_SECONDS = 600.0
_LEAST_SECONDS = 1.0  # Some published times are printed as 0.


@dataclass
class Plan:
    config: Config
    experiment: Experiment
    max_threads: int
    problems: list[StudyProblem]
    is_fallback: bool = False
    jobs: list[Job] = field(default_factory=list)
    is_capped: bool = False
    published: list[Path] = field(default_factory=list)  # Its tables of published costs.

    @property
    def folder(self) -> Path:
        return Path("results", self.config.experiment)


def make_plan(root: Path, config: Config, max_threads: int, fallback: bool | None = None) -> Plan:
    """With `fallback` None, it is decided by whether the benchmark files can be had."""
    experiment = read_experiment(root, config.experiment)
    published = table_paths(config.published or experiment.published or [], root)
    read_published(published)  # A fault in them should not wait for the report.
    # An experiment on other problems has no say in which of the benchmark's are run.
    is_replaced = config.benchmark and not experiment.benchmark
    patterns = config.instances or (None if is_replaced else experiment.instances)
    places = config.benchmark or experiment.benchmark
    problems = select_problems(patterns or [], experiment.generated, config.sndlib, places or [])
    if fallback is None:
        try:
            for archive in {one.archive: 0 for one in problems if not one.path.exists()}:
                if archive:
                    obtain(archive, config.sources, Path())
        except Unavailable:
            if not experiment.fallback or config.instances:
                raise
            fallback = True
    if fallback:
        problems = select_problems(experiment.fallback or [], experiment.generated)
    plan = Plan(config, experiment, max_threads, problems, bool(fallback), published=published)
    for name, setting in _chosen(experiment.bounds, config.bounds).items():
        plan.jobs += _jobs(plan, "bound", name, setting, find_bound(setting.method or name))
    for name, setting in _chosen_settings(config, experiment).items():
        key = setting.method or name
        if key in config.plugins:
            method = replace(find_algorithm(config.plugins[key]), key=key, title=key)
        else:
            method = find_algorithm(key)
        plan.jobs += _jobs(plan, "solve", name, setting, method)
    return plan


def whole_plan(
    root: Path, experiment: str, sndlib: Sequence[str] = (), benchmark: Sequence[str] = ()
) -> Plan:
    """The experiment as its file has it, whatever the configuration selects or the machine has."""
    given = {"experiment": experiment, "sources": "none", "sndlib": list(sndlib or SNDLIB_PLACES)}
    if benchmark and read_experiment(root, experiment).benchmark:
        given["benchmark"] = list(benchmark)
    return make_plan(root, Config.model_validate(given), ANY_THREADS, fallback=False)


def _chosen_settings(config: Config, experiment: Experiment) -> dict[str, Setting]:
    settings = _chosen(experiment.algorithms, config.algorithms)
    used = {setting.method or name for name, setting in settings.items()}
    unused = [name for name in config.plugins if name not in used and config.algorithms is None]
    return settings | dict.fromkeys(unused, Setting())


def _chosen(listed: dict[str, Setting | None], words: list[str] | None) -> dict[str, Setting]:
    """The settings that the words name. Another word is a method to run with its defaults."""
    settings = {name: setting or Setting() for name, setting in listed.items()}
    if words is None:
        return settings
    chosen: dict[str, Setting] = {}
    for word in words if words != ["none"] else []:
        found = {
            name: setting
            for name, setting in settings.items()
            if fnmatchcase(name, word) or word == setting.best_of
        }
        chosen |= found or {Path(word).stem: Setting(method=word)}
    return chosen


def _jobs(plan: Plan, kind: Kind, name: str, setting: Setting, method: Method) -> Iterator[Job]:
    config, experiment = plan.config, plan.experiment
    usual = max(experiment.threads, experiment.cooperative_threads * method.is_cooperative)
    wanted = setting.threads or (1 if kind == "bound" else usual)
    plan.is_capped |= wanted > plan.max_threads
    if setting.parts > 1 and method != ALGORITHMS["exact"]:
        raise InputError(f"{name} has `parts`, but only a proof by `exact` can be split")
    parameters = setting.parameters
    if method.key == "cpx":
        parameters = {"solver": config.mip_solver} | parameters
    if method == COMMAND:  # With its digest, so that a program built anew is run anew.
        try:
            parameters = Program.pinned(parameters).model_dump(exclude_defaults=True)
        except InputError as error:
            raise InputError(f"the setting {name}: {error}") from None
    seeds = [0] if kind == "bound" else config.seeds or setting.seeds or experiment.seeds
    _check_limit_keys(setting.time_limit or experiment.time_limit, plan)
    for problem in plan.problems:
        if setting.instances and not problem.matches(setting.instances):
            continue
        seconds = _time_limit(setting, experiment, problem, method)
        for seed in dict.fromkeys(seeds):
            yield Job(
                kind,
                name,
                setting.best_of,
                problem,
                method,
                parameters,
                round(seconds * (config.time_scale if kind == "solve" else 1), 6),
                min(wanted, plan.max_threads),
                seed,
                experiment.memory_mb,
                setting.parts,
            )


def _check_limit_keys(limit: TimeLimit, plan: Plan) -> None:
    """Where `--config` chooses the problems, a key may be for a family that is left out."""
    experiment, is_narrowed = plan.experiment, plan.config.instances or plan.config.benchmark
    if not isinstance(limit, dict) or (is_narrowed and experiment.benchmark):
        return
    known = {"C", "R", "other", *experiment.generated, *SNDLIB_SETS, loading.FAMILY}
    if unknown := limit.keys() - known - {problem.set for problem in plan.problems}:
        raise InputError(
            f"time_limit: {min(unknown)!r} is not C, R, other, a family or a generated problem"
        )


def _time_limit(
    setting: Setting, experiment: Experiment, problem: StudyProblem, method: Method
) -> float:
    limit = setting.time_limit or experiment.time_limit
    if limit == "published":
        seconds = published_seconds(problem.name, method.key, setting.parameters)
        if seconds is None:  # The methods that lack a time mostly extend `cyt`.
            seconds = published_seconds(problem.name, "cyt")
        return _UNPUBLISHED_SECONDS if seconds is None else max(seconds, _LEAST_SECONDS)
    if not isinstance(limit, dict):
        return float(limit)
    own = [problem.name] if problem.recipe else []
    for key in (*own, problem.set, "other"):
        if key in limit:
            return limit[key]
    raise InputError(f"time_limit has no entry for {problem.name}: add `other`")
