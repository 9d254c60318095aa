"""Which of an experiment's runs are compared, and as whose."""

import polars as pl

from cnd.reporting.measures.data import IS_SOUND


def infeasible_problems(runs: pl.DataFrame) -> list[str]:
    """Those that a run has proved to have no solution, unless another run has found one."""
    sound = runs.filter(IS_SOUND).group_by("instance", maintain_order=True)
    verdicts = sound.agg(
        is_infeasible=(pl.col("status") == "infeasible").any() & (pl.count("objective") == 0)
    )
    return verdicts.filter("is_infeasible")["instance"].to_list()


def pool_seeds(runs: pl.DataFrame) -> tuple[pl.DataFrame, dict[str, list[str]]]:
    """Settings that differ only in their seeds become the first of them, as they are no rivals.

    Also returns the others' names by that of the first, as a report's columns have them.
    """
    firsts: dict[object, tuple[str, set[int]]] = {}
    renamed, pooled = {}, dict[str, list[str]]()
    solves = runs.filter(pl.col("best_of").is_null(), kind="solve")
    for (group, setting), part in solves.group_by("set", "setting", maintain_order=True):
        # A run that left no result has no parameters, and so cannot be known for a twin.
        made_by = part.select("method", "title", "parameters", "code_fingerprint").drop_nulls(
            "parameters"
        )
        conditions = part.select("instance", "time_limit", "threads")
        likeness = frozenset(made_by.rows() or [setting]), frozenset(conditions.rows())
        first, seeds = firsts.setdefault(likeness, (setting, set()))
        if first != setting and seeds.isdisjoint(part["seed"]):
            renamed[f"{group}/{setting}"] = first
            others = pooled.setdefault(first.upper(), [])
            others += [setting.upper()] * (setting.upper() not in others)
        seeds.update(part["seed"])
    place = pl.when(kind="solve").then(pl.concat_str("set", "setting", separator="/"))
    setting = place.replace_strict(renamed, default=pl.col("setting"), return_dtype=pl.String)
    return runs.with_columns(setting=setting) if renamed else runs, pooled
