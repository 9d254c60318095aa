"""What an experiment's runs show, worked out once for a report's tables, figures and words."""

import polars as pl

from cnd.reporting.measures.scores import measured_scores, published_scores
from cnd.reporting.measures.selection import infeasible_problems, pool_seeds
from cnd.reporting.tables.bound_quality import bound_frame
from cnd.reporting.tables.families import families, passings
from cnd.reporting.tables.optima import brackets
from cnd.reporting.tables.standings import contests
from cnd.reporting.tables.starts import starts_of
from cnd.reporting.tables.summary_tables import pair_tests
from cnd.study.published_costs import PublishedCosts


class Analysis:
    def __init__(self, runs: pl.DataFrame, costs: PublishedCosts) -> None:
        self.all_runs, self.pooled = pool_seeds(runs)
        self.infeasible = infeasible_problems(runs)
        # With these left in, no method would have solved all of a set, and none would be ranked.
        self.runs = runs = self.all_runs.filter(~pl.col("instance").is_in(self.infeasible))
        self.measured, self.published = measured_scores(runs), published_scores()
        self.is_surveyed = bool(self.measured.sets.keys() & self.published.sets.keys())
        self.contests = contests(self.measured, self.published)
        self.tests = {contest.set: pair_tests(contest) for contest in self.contests}
        self.starts = {contest.set: starts_of(contest, runs) for contest in self.contests}
        self.bounds = bound_frame(runs, self.measured.best | self.published.reference)
        self.proofs = brackets(runs, self.published)
        self.families = families(self.measured, costs)
        self.passings = passings(self.families, self.measured)
