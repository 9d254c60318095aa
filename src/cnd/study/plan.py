"""From the configuration to the list of jobs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path

from cnd.errors import InputError
from cnd.runs.command.program import Program
from cnd.runs.registry import ALGORITHMS, COMMAND, Method, find_algorithm, find_bound
from cnd.study.config import SNDLIB_PLACES, Config, Experiment, Setting, read_experiment
from cnd.study.fetching import Unavailable, obtain
from cnd.study.jobs import Job, Kind
from cnd.study.problems import StudyProblem, select_problems
from cnd.study.published import published_seconds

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

    @property
    def folder(self) -> Path:
        return Path("results", self.config.experiment)


def make_plan(root: Path, config: Config, max_threads: int, fallback: bool | None = None) -> Plan:
    """With `fallback` None, it is decided by whether the benchmark files can be had."""
    experiment = read_experiment(root, config.experiment)
    problems = select_problems(
        config.instances or experiment.instances, experiment.generated, config.sndlib
    )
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
    plan = Plan(config, experiment, max_threads, problems, bool(fallback))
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


def whole_plan(root: Path, experiment: str, sndlib: Sequence[str] = ()) -> Plan:
    """The experiment as its file has it, whatever the configuration selects or the machine has."""
    given = {"experiment": experiment, "sources": "none", "sndlib": list(sndlib or SNDLIB_PLACES)}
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
    if unknown := limit.keys() - {"C", "R", "other", *experiment.generated}:
        raise InputError(f"time_limit: {min(unknown)!r} is not C, R, other or a generated problem")
    own = [problem.name] if problem.recipe else []
    for key in (*own, problem.set, "other"):
        if key in limit:
            return limit[key]
    raise InputError(f"time_limit has no entry for {problem.name}: add `other`")
