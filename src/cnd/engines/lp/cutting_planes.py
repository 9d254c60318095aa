"""The cutting-plane loop on the strong LP relaxation.

Cuts on y alone go into the path master. Cuts on flows need the arc model, so they follow only where
that is small; with many commodities they add little anyway.
"""

from collections.abc import Collection, Sequence

import numpy as np
from scipy import sparse

from cnd.engines.core.context import SearchContext
from cnd.engines.core.highs import Outcome
from cnd.engines.cuts.separation import FAMILIES, FLOW_FAMILIES, Cut, Separator
from cnd.engines.lp.arc_model import ArcModel, Scope
from cnd.engines.lp.cut_ages import CutAges
from cnd.engines.lp.master_seed import seeded_master
from cnd.problem.arrays import Floats
from cnd.problem.instance import Instance

_CUTS_A_ROUND = 150
_LARGEST_ARC_MODEL = 15_000  # In pairs.
# Where the arc model follows, the master gets this share of the time, and this patience.
_MASTER_SHARE, _MASTER_PATIENCE = 0.3, 3
_PATIENCE = 5
_LEAST_RISE = 1e-5  # A round that raises the bound by a smaller share has stalled.
# The random walks for cutsets in a round. Each stalled round adds as many.
_WALKS_IN_MASTER, _WALKS_IN_ARC_MODEL = 40, 30
_IDLE_ROUNDS = 2  # For which a cut of the arc model may be slack.
_LEAST_WEIGHT, _MOST_WEIGHT = 1e-8, 1e8
_NEARLY_BINDING = 0.1  # The slack of a cut on y, in arcs.


def add_cuts(model: ArcModel, cuts: Sequence[Cut]) -> None:
    """Cuts on flows hold only in a model that moves every commodity."""
    matrix = sparse.lil_array((len(cuts), len(model.costs)))
    for row, cut in enumerate(cuts):
        matrix[row, cut.arcs] = cut.on_design
        if cut.commodities is not None and cut.on_flow is not None:
            pairs = model.column[np.ix_(cut.commodities, cut.arcs)]
            weight = np.outer(model.instance.demand[cut.commodities], cut.on_flow)
            matrix[row, pairs[pairs >= 0]] = weight[pairs >= 0]
    model.program.add_rows(*_within_range(matrix.tocsr(), np.array([cut.rhs for cut in cuts])))


def _within_range(
    matrix: sparse.csr_array, sides: Floats
) -> tuple[Floats, float, sparse.csr_array]:
    """Weaker rows, whose weights the solver will neither drop nor refuse. No column exceeds 1."""
    row = np.repeat(np.arange(len(sides)), np.diff(matrix.indptr))
    is_tiny, is_void = abs(matrix.data) < _LEAST_WEIGHT, np.zeros(len(sides), np.bool_)
    sides = sides - _LEAST_WEIGHT * np.bincount(row, is_tiny & (matrix.data > 0), len(sides))
    is_void[row[abs(matrix.data) > _MOST_WEIGHT]] = True
    matrix.data[is_tiny | is_void[row]] = 0
    matrix.eliminate_zeros()
    return np.where(is_void, -np.inf, sides), np.inf, matrix


def is_small(instance: Instance) -> bool:
    return instance.arc_count * instance.commodity_count <= _LARGEST_ARC_MODEL


def design_rows(cuts: Sequence[Cut], arc_count: int) -> tuple[sparse.csr_array, Floats]:
    """The weights and the sides of cuts on y."""
    weights = np.zeros((len(cuts), arc_count))
    for row, cut in zip(weights, cuts, strict=True):
        row[cut.arcs] = cut.on_design
    return sparse.csr_array(weights), np.array([cut.rhs for cut in cuts])


class _Progress:
    """Counts the rounds in a row that have hardly raised a bound."""

    def __init__(self) -> None:
        self.stalled, self._bound = 0, -np.inf

    def note(self, bound: float, has_advanced: bool = False) -> None:
        has_advanced |= bound > self._bound * (1 + _LEAST_RISE)
        self.stalled, self._bound = 0 if has_advanced else self.stalled + 1, bound


class CuttingPlanes:
    """Raises the context's lower bound, and keeps what the LPs have shown."""

    def __init__(
        self, instance: Instance, context: SearchContext, families: Collection[str] = FAMILIES
    ) -> None:
        self._instance, self._context = instance, context
        self._separator = Separator(instance, context, families)
        self._has_flow_cuts = any(family in families for family in FLOW_FAMILIES)
        self.master = seeded_master(instance, context)
        self.design = self.master.design  # Of the last LP.
        self.support = self.design.copy()  # The largest y that each arc has had in a solved LP.
        self._design_cuts: list[Cut] = []

    def binding_cuts(self) -> list[Cut]:
        """The cuts on y that the last LP nearly meets with equality."""
        return [
            cut
            for cut in self._design_cuts
            if cut.on_design @ self.design[cut.arcs] < cut.rhs + _NEARLY_BINDING
        ]

    def run(self, seconds: float, patience: int = _PATIENCE, given: Sequence[Cut] = ()) -> None:
        """Stop in time, or after `patience` rounds in a row that hardly raise the bound.

        The arc model, if there is one, begins with the `given` cuts.
        """
        began = self._context.elapsed()
        if is_small(self._instance) and (self._has_flow_cuts or given):
            self._cut_master(began + _MASTER_SHARE * seconds, _MASTER_PATIENCE)
            self._cut_arc_model(began + seconds, patience, given)
        else:
            self._cut_master(began + seconds, patience)

    def _cut_master(self, end: float, patience: int) -> None:
        master, progress = self.master, _Progress()
        while progress.stalled < patience and self._solve_master(end):
            progress.note(master.bound)
            cuts = self._separate(None, _WALKS_IN_MASTER, progress)
            master.add_design_cuts(*design_rows(cuts, self._instance.arc_count))
            self._design_cuts += cuts

    def _solve_master(self, end: float) -> bool:
        """Generate paths and forcing rows until none lacks, and tell whether time is left."""
        is_solved, has_time = False, True
        while has_time and not is_solved:
            is_solved = self.master.solve(self._context, rounds=1)
            self._context.prove(self.master.bound)
            has_time = self._seconds_to(end) > 0
        self._note(self.master.design)
        return has_time

    def _cut_arc_model(self, end: float, patience: int, given: Sequence[Cut]) -> None:
        if self._seconds_to(end) <= 0:
            return
        instance, forced = self._instance, self.master.forced_pairs()
        model = ArcModel(instance, Scope(forced=forced), self._context.threads)
        add_cuts(model, self.binding_cuts())
        ages, progress = CutAges(model.program, _IDLE_ROUNDS), _Progress()
        add_cuts(model, given)
        ages.note_cuts(len(given))
        while progress.stalled < patience and (solved := self._solve_arc_model(model, end)):
            values, bound = solved
            ages.drop_idle()
            progress.note(bound, model.add_violated_forcing_rows(values) > 0)
            flow = model.shares_of(values) * instance.demand[:, None]
            cuts = self._separate(flow, _WALKS_IN_ARC_MODEL, progress)
            add_cuts(model, cuts)
            ages.note_cuts(len(cuts))

    def _solve_arc_model(self, model: ArcModel, end: float) -> tuple[Floats, float] | None:
        """The LP's values and bound, if it is solved with time left."""
        if model.program.solve_lp(self._seconds_to(end)) != Outcome.OPTIMAL:
            return None
        values, bound = model.program.values(), model.program.dual_bound()
        self._note(values[: self._instance.arc_count])
        self._context.prove(bound)
        return (values, bound) if self._seconds_to(end) > 0 else None

    def _separate(self, flow: Floats | None, walks: int, progress: _Progress) -> list[Cut]:
        walks *= 1 + progress.stalled
        return self._separator.separate(self.design, flow, _CUTS_A_ROUND, walks)

    def _note(self, design: Floats) -> None:
        self.design, self.support = design, np.maximum(self.support, design)

    def _seconds_to(self, end: float) -> float:
        return min(end - self._context.elapsed(), self._context.remaining())
