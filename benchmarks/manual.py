"""Write the measured figures into the manual, from the shipped tables: `make figures`.

A page marks each place as `<!-- figures: NAME -->` ... `<!-- end -->`. The macro of that name in
manual.j2 has its words, and `Record` its numbers.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import polars as pl
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from cnd.reporting.measures.data import IS_SOUND, read_runs, traces_of
from cnd.reporting.measures.scores import measured_scores, published_scores
from cnd.reporting.measures.traces import GOOD_PLAN, time_to_reach
from cnd.reporting.tables import protocol
from cnd.reporting.tables.bound_quality import bound_frame, shares_of_cuts
from cnd.reporting.tables.optima import brackets
from cnd.reporting.tables.reach import PRINTED, reaches
from cnd.reporting.tables.standings import Contest, contests
from cnd.reporting.tables.starts import starts_of
from cnd.study.config import read_experiment
from cnd.study.published import best_published_costs
from cnd.study.published_costs import find_published, read_published, shipped_costs, table_paths

ROOT = Path(__file__).resolve().parent.parent
PAGES = ("README.md", "docs/results.md")
BLOCK = re.compile(r"(<!-- figures: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)

# The problems on which the settings of `lns` were tuned, or those of the tree that it uses.
TUNING = """
    c36 c37 c38 c46 c49 c50 c52 c53 c54 c56 c58 c59 c60 c62 c63
    c100_400_10_F_L_10 c100_400_10_F_T_10 c100_400_10_V_L_10
    c100_400_30_F_L_10 c100_400_30_F_T_10 c100_400_30_V_T_10
    r04.7 r07.9 r09.8 r10.9 r13.8 r13.9 r14.7 r14.8 r14.9 r15.5 r15.6 r16.7 r16.8 r16.9
    r17.8 r17.9 r18.6 r18.7 r18.8 r18.9
"""
CENT = 0.011  # single_path.csv has its costs in cents.
SAME_BOUND = 1e-9  # Two proofs of one optimum differ by a smaller share.
TIE = 0.1  # In percent. Costs this near count as the same.

Rows = list[dict[str, object]]
PUBLISHED = published_scores()
_COST, _PROBLEM = pl.col("objective"), pl.col("instance")


def _excess(cost: pl.Expr, reference: pl.Expr) -> pl.Expr:
    return 100 * (cost / reference - 1)


def _by_problem(values: dict[str, float]) -> pl.Expr:
    return _PROBLEM.replace_strict(values, default=None, return_dtype=pl.Float64)


@dataclass
class Record:
    """One experiment's recorded table."""

    name: str

    @cached_property
    def runs(self) -> pl.DataFrame:
        return read_runs(ROOT / "instances" / "recorded" / f"{self.name}.csv.gz")

    @cached_property
    def contests(self) -> list[Contest]:
        return contests(measured_scores(self.runs), PUBLISHED)

    def settings(self) -> Rows:
        """Each one's means on each set of the Canad problems. No gap unless all are solved."""
        reference, best = _by_problem(PUBLISHED.reference), _by_problem(best_published_costs())
        gap, is_tuning = _excess(_COST, reference), _PROBLEM.is_in(TUNING.split())
        least = _excess(best, reference)
        groups = self.runs.filter(IS_SOUND, kind="solve").group_by(
            "set", "setting", maintain_order=True
        )
        return groups.agg(
            pl.first("method", "title", "time_limit", "threads", "seed"),
            count=pl.len(),
            solved=_COST.count(),
            gap=pl.when(_COST.count() == pl.len()).then(gap.mean()),
            tuning_count=is_tuning.sum(),
            tuning_gap=gap.filter(is_tuning).mean(),
            other_gap=gap.filter(~is_tuning).mean(),
            least_tuning_gap=least.filter(is_tuning).mean(),
            least_other_gap=least.filter(~is_tuning).mean(),
            matched=(best + PRINTED > _COST).sum(),
            proved=(pl.col("status") == "optimal").sum(),
        ).rows(named=True)

    def sizes(self) -> Rows:
        """The runs, with the time at which each had a good plan."""
        goals = GOOD_PLAN * self.runs["objective"]
        good = pl.Series(map(time_to_reach, traces_of(self.runs), goals))
        gap = _excess(_COST, pl.col("lower_bound"))
        return self.runs.with_columns(good=good, gap=gap).sort("pairs").rows(named=True)

    @cached_property
    def _bounds(self) -> pl.DataFrame:
        return bound_frame(self.runs, PUBLISHED.reference)

    def bounds(self, group: str) -> Rows:
        level = pl.col("level")
        means = self._bounds.filter(set=group).group_by("setting", maintain_order=True)
        return means.agg(
            pl.first("method"),
            count=pl.len(),
            mean=level.mean(),
            least=level.min(),
            closed=pl.mean("closed"),
            seconds=pl.mean("wall_seconds"),
        ).rows(named=True)

    def closed_by_cuts(self) -> dict[str, float]:
        return dict(self._bounds.filter(setting="cuts").select("instance", "closed").rows())

    def families_of_cuts(self) -> tuple[dict[str, float], int]:
        return shares_of_cuts(self._bounds)


def sndlib_runs(record: Record, *settings: str) -> pl.DataFrame:
    """In the columns of single_path.csv. A run without a trace has no plan of its own."""
    return record.runs.filter(IS_SOUND, pl.col("setting").is_in(settings)).with_columns(
        problem=_PROBLEM.str.extract(r":(.*)-N-C-A-N-N"),
        solver="method",
        objective=pl.when(pl.col("trace") != "").then(_COST),
    )


def miplib_gaps(runs: pl.DataFrame) -> Rows:
    rows = {name: find_published(shipped_costs(), name) for name in runs["instance"]}
    published = _by_problem({name: row.cost.value for name, row in rows.items() if row})
    return runs.with_columns(published=published, gap=_excess(_COST, published)).rows(named=True)


def duels(runs: pl.DataFrame) -> Rows:
    """`lns` beside the best of the other solvers."""
    others = runs.filter(pl.col("solver") != "lns")
    rivals = others.group_by("problem").agg(rival=pl.min("objective"))
    ours = runs.filter(solver="lns").join(rivals, "problem", maintain_order="left")
    change, is_sndlib = _excess(_COST, pl.col("rival")), pl.col("problem").str.contains("/")
    return (
        ours.group_by(is_sndlib=is_sndlib, maintain_order=True)
        .agg(
            count=pl.len(),
            plans=_COST.count(),
            rival_plans=pl.count("rival"),
            dearer=(pl.col("rival") + CENT < _COST).sum(),
            mean=change.mean(),
            worst=change.max(),
            worst_problem=pl.col("problem").get(change.arg_max()),
            certified=_excess(_COST, pl.col("lower_bound")).median(),
        )
        .rows(named=True)
    )


def families(record: Record) -> Rows:
    """`lns` beside `cpx` on each family. A problem without any plan is only counted."""
    costs = read_published(table_paths(read_experiment(ROOT, record.name).published or [], ROOT))
    found = {name: find_published(costs, name) for name in record.runs["instance"]}
    figures = {name: row.cost for name, row in found.items() if row and row.cost}
    published = _by_problem({name: figure.value for name, figure in figures.items()})
    slack = _by_problem({name: figure.slack for name, figure in figures.items()})
    rivals = record.runs.filter(setting="cpx").select(
        "instance",
        rival=pl.when(pl.col("trace") != "").then(_COST),
        is_proved_by_rival=pl.col("status") == "optimal",
    )
    ours = record.runs.filter(setting="lns").join(rivals, "instance", "left", maintain_order="left")
    rival, above = pl.col("rival"), _excess(_COST, published)
    return (
        ours.group_by("set", maintain_order=True)
        .agg(
            pl.first("time_limit"),
            count=_COST.count(),
            infeasible=(pl.col("status") == "infeasible").sum(),
            proved=(pl.col("status") == "optimal").sum(),
            mean=above.mean(),
            worst=above.max(),
            passed=(published - slack > _COST).sum(),
            certified=_excess(_COST, pl.col("lower_bound")).median(),
            rival_plans=rival.count(),
            rival_proved=pl.sum("is_proved_by_rival"),
            cheaper=(_excess(_COST, rival) < -TIE).sum(),
            dearer=(_excess(_COST, rival) > TIE).sum(),
            change=_excess(_COST, rival).mean(),
        )
        .rows(named=True)
    )


def best_proofs(record: Record) -> Rows:
    """For each of SNDlib's problems, the run of `exact` with the best bound, or the quickest."""
    runs = sndlib_runs(record, *record.runs["setting"])
    best = runs.sort("lower_bound", "wall_seconds", descending=[True, False])
    certified = _excess(_COST, pl.col("lower_bound"))
    return miplib_gaps(
        best.unique("problem", keep="first").with_columns(certified=certified).sort("problem")
    )


def beside_gurobi(runs: pl.DataFrame) -> Rows:
    """The rows of gurobi.csv, one for each problem."""
    runs = runs.with_columns(gap=_excess(pl.col("cost"), pl.col("bound")))
    theirs = runs.filter(solver="gurobi")
    both = runs.filter(solver="exact").join(
        theirs, "problem", suffix="_rival", maintain_order="left"
    )
    is_as_high = pl.col("bound") >= pl.col("bound_rival") * (1 - SAME_BOUND)
    return both.with_columns(is_as_high=is_as_high).rows(named=True)


def record_designs() -> Rows:
    designs = pl.read_csv(ROOT / "instances" / "records.csv")
    return designs.with_columns(published=_by_problem(best_published_costs())).rows(named=True)


def filled_pages(records: dict[str, Record]) -> dict[Path, str]:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    full, sndlib = records["full"], records["sndlib"]
    provenance = protocol.provenance(pl.concat(one.runs for one in records.values()))
    facts = {
        "records": records,
        "tuning": TUNING.split(),
        "starts": {one.set: starts_of(one, full.runs) for one in full.contests},
        "reaches": reaches(measured_scores(full.runs), PUBLISHED),
        "departures": {name: protocol.departures(one.runs) for name, one in records.items()},
        "provenance": provenance,
        "versions": [one for one in provenance["versions"].split(", ") if "cnd" not in one],
        "brackets": brackets(records["proofs"].runs, PUBLISHED),
        "miplib": miplib_gaps(sndlib_runs(sndlib, "lns60")),
        "miplib_rival": {
            row["problem"]: row["gap"] for row in miplib_gaps(sndlib_runs(sndlib, "cpx60"))
        },
        "duels": {
            "split flows, 20 s": duels(sndlib_runs(sndlib, "lns", "cpx")),
            "single paths, 30 s": duels(pl.read_csv(ROOT / "benchmarks" / "single_path.csv")),
        },
        "families": {name: families(records[name]) for name in ("families", "resilience")},
        "tie": TIE,
        "sndlib_best": best_proofs(records["sndlib_proofs"]),
        "gurobi": beside_gurobi(pl.read_csv(ROOT / "benchmarks" / "gurobi.csv")),
        "designs": record_designs(),
        "generated": read_experiment(ROOT, "scale").generated,
    }
    macros = environment.get_template("manual.j2").make_module(facts)

    def fill(block: re.Match[str]) -> str:
        return f"{block[1]}{getattr(macros, block[2])().strip()}\n{block[3]}"

    return {ROOT / page: BLOCK.sub(fill, (ROOT / page).read_text()) for page in PAGES}


def shipped_records() -> dict[str, Record]:
    names = sorted(path.name.partition(".")[0] for path in ROOT.glob("instances/recorded/*.gz"))
    return {name: Record(name) for name in names}


def main() -> None:
    from cnd.reporting.figures.gap_figures import mean_gap_figure
    from cnd.reporting.figures.style import rendered

    records = shipped_records()
    for path, text in filled_pages(records).items():
        path.write_text(text)
    chart = rendered(mean_gap_figure(records["full"].contests), "png")
    (ROOT / "docs" / "mean-gap.png").write_bytes(chart)


if __name__ == "__main__":
    main()
