"""An exact solver (`exact`): `lns` for the incumbent, and a proof on every thread.

Each thread takes turns at the two. The search gets a share of the time that the proof is expected
to take.
"""

import math
from collections.abc import Iterator

from pydantic import Field

from cnd.algorithms import lagrangian_neighbourhood_search as lns
from cnd.algorithms.lns import strategy
from cnd.algorithms.lns.team import Team
from cnd.engines.core.context import Parameters, SearchContext
from cnd.engines.core.workers import run_side_by_side
from cnd.engines.mip.whole_mip import WholeMip
from cnd.engines.proof.progress_report import ProgressReport
from cnd.engines.proof.proof import Proof, fits_tree
from cnd.engines.proof.prover import Prover
from cnd.engines.proof.root import with_cuts
from cnd.engines.proof.shared_proof import ProofTerms
from cnd.engines.routing.designs import Evaluator
from cnd.engines.routing.incumbent import Incumbent
from cnd.engines.routing.large import is_large
from cnd.engines.routing.planner import Planner
from cnd.errors import InputError
from cnd.problem.instance import Instance

# The threads first search for so many seconds together, for each arc and commodity.
_SECONDS_A_PAIR = 8e-6
# The search's share of the time: usually, and where the proof needs so many times the time left.
_SEARCH_SHARE, _HOPELESS_SHARE, _HOPELESS = 0.06, 0.15, 30
# The search counts on a proof that takes at most so many times its time so far.
_FORESIGHT = 5
# The first search's share of the time: at most; before a split, as the parts share no later
# solutions; and in the districts of a large network.
_MOST_FIRST_SHARE, _SHARE_BEFORE_SPLIT, _DISTRICT_SHARE = 0.25, 0.05, 0.15
_START_BYTES = 1_000_000_000
# On the general model the search has this share of the time, and so many seconds at most.
_GENERAL_SHARE, _MOST_GENERAL_SECONDS = 0.25, 60


class Settings(Parameters):
    audit: bool = False
    subtrees: int | None = Field(default=None, ge=2)  # Stop once the tree is split into so many.


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    if not fits_tree(instance):
        lns.solve(instance, strategy.Settings(), context)
        return
    earlier = context.brief.earlier
    if earlier and earlier.is_audited:  # Its tree is worth more than the time of the audit.
        settings = settings.model_copy(update={"audit": True})
    elif earlier and settings.audit:
        raise InputError("this checkpoint's tree was not audited: name a new file for an audit")
    if is_large(instance) and not earlier:
        _search_districts(instance, context)
    first = 0.0 if earlier else _first_seconds(instance, settings, context)
    team = Team(instance, context)
    # Under audit, only the bounds that the checker has confirmed count.
    if not (root := team.begin((lambda _: None) if settings.audit else context.prove)):
        return
    terms = ProofTerms(True, settings.audit, settings.subtrees or math.inf, _START_BYTES)
    tighter = with_cuts(instance, root, context)
    proof = Proof(instance, context, tighter, terms, earlier.open if earlier else None)
    progress = ProgressReport(proof, earlier)
    searches = [one.run() for one in team.strategies(root, strategy.Settings(proof=False))]
    provers = [
        Prover(proof, Evaluator(instance, context, rng), rng)
        for rng in context.rng.spawn(context.threads)
    ]
    turns = [
        _take_turns(own, prover.steps(), progress, context, first)
        for own, prover in zip(searches, provers, strict=True)
    ]
    run_side_by_side(turns, context)
    progress.conclude()


def solve_general(incumbent: Incumbent, settings: Settings) -> None:
    """`lns` for a plan and a bound, then HiGHS. The proof rests on HiGHS's word."""
    if settings.subtrees:
        raise InputError("only a proof of the basic model can be split into parts")
    context = incumbent.context
    with context.pausing_after(min(_GENERAL_SHARE * context.remaining(), _MOST_GENERAL_SECONDS)):
        lns.solve_general(incumbent, strategy.Settings())
    planner = Planner(incumbent.form, context.rng)
    WholeMip(incumbent, planner, context.rng, context.threads, takes_plans=True).solve()
    if not context.finished():  # The model was too large for HiGHS.
        lns.solve_general(incumbent, strategy.Settings())


def _search_districts(instance: Instance, context: SearchContext) -> None:
    """For a plan alone."""
    seconds = _DISTRICT_SHARE * context.remaining()
    inner = context.within(lambda solution: solution, offset=-math.inf, seconds=seconds)
    inner.best = context.best
    lns.solve(instance, strategy.Settings(), inner)


def _first_seconds(instance: Instance, settings: Settings, context: SearchContext) -> float:
    seconds = _SECONDS_A_PAIR * instance.arc_count * instance.commodity_count / context.threads
    least = _SHARE_BEFORE_SPLIT * context.remaining() if settings.subtrees else 0.0
    return min(max(seconds, least), _MOST_FIRST_SHARE * context.remaining())


def _take_turns(
    searching: Iterator[None],
    proving: Iterator[bool],
    progress: ProgressReport,
    context: SearchContext,
    first_seconds: float,
) -> Iterator[None]:
    """One thread's work. It also searches while the other threads hold all of the proof."""
    start, searched, is_busy = context.elapsed(), 0.0, True
    while True:
        now = context.elapsed()
        if not is_busy or searched < max(first_seconds, _owed(progress, context, now - start)):
            next(searching)
            searched, is_busy = searched + context.elapsed() - now, True
        elif (step := next(proving, None)) is None:
            return
        else:
            is_busy = step
            progress.update()
        yield


def _owed(progress: ProgressReport, context: SearchContext, spent: float) -> float:
    """The seconds that a thread should have searched by now."""
    left, remaining = progress.seconds_left or 0.0, context.remaining()
    share = _HOPELESS_SHARE if left > _HOPELESS * remaining else _SEARCH_SHARE
    return share * (spent + min(left, remaining, _FORESIGHT * spent))
