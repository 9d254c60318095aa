"""An exact solver (`exact`): `lns` for the incumbent, and a proof on every thread.

Each thread takes turns at the two. The search gets a share of the time that the proof is expected
to take.
"""

import math
import time
from collections.abc import Iterator

from pydantic import Field

from cnd.algorithms import lagrangian_neighbourhood_search as lns
from cnd.algorithms.lns import strategy
from cnd.algorithms.lns.operators.lagrangian_search import LagrangianSearch
from cnd.algorithms.lns.scheduler import OPERATORS, Scheduler, sufficient_operator
from cnd.algorithms.lns.search import Search
from cnd.algorithms.lns.team import Team
from cnd.audit.reductions import check_reductions
from cnd.engines.core.context import Parameters, SearchContext
from cnd.engines.core.tree_report import TreeReport
from cnd.engines.core.workers import run_side_by_side
from cnd.engines.levels import proof as level_proof
from cnd.engines.levels.thread import LevelThread
from cnd.engines.mip.whole_mip import WholeMip
from cnd.engines.presolve.general_preparation import run_on_expansion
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
_RIVAL_SHARE = 0.3
_IDLE_SECONDS = 0.002  # The pause of a thread with nothing to prove and nothing to search.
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
    settings = _continuing(settings, earlier)
    if is_large(instance) and not earlier:
        _search_districts(instance, context)
    pairs = instance.arc_count * instance.commodity_count
    first = 0.0 if earlier else _first_seconds(pairs, settings, context)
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
    form, context = incumbent.form, incumbent.context
    incumbent.offer(incumbent.first)
    earlier = context.brief.earlier
    settings = _continuing(settings, earlier)
    asks_for_tree = settings.audit or settings.subtrees
    uses_levels = earlier.open.levels if earlier and earlier.open else asks_for_tree
    alone = sufficient_operator(form, strategy.Settings())
    if alone is LagrangianSearch and not uses_levels:  # The form is a basic problem in disguise.
        planner = Planner(form, context.rng)
        run_on_expansion(
            lambda instance, inner: solve(instance, settings, inner), incumbent, planner, True
        )
    elif level_proof.fits_tree(form) and context.best and (uses_levels or not alone):
        _prove_on_levels(incumbent, settings)
    elif settings.subtrees:
        raise InputError("this proof is left to HiGHS, and so cannot be split into parts")
    else:
        _leave_to_highs(incumbent)


def _continuing(settings: Settings, earlier: TreeReport | None) -> Settings:
    if earlier and earlier.is_audited:  # Its tree is worth more than the time of the audit.
        return settings.model_copy(update={"audit": True})
    if earlier and settings.audit:
        raise InputError("this checkpoint's tree was not audited: name a new file for an audit")
    return settings


def _prove_on_levels(incumbent: Incumbent, settings: Settings) -> None:
    form, context = incumbent.form, incumbent.context
    earlier = context.brief.earlier
    if settings.audit:
        check_reductions(incumbent.compiled)
        if not earlier:  # Only the bounds that the checker has confirmed count.
            context.withdraw(0.0)
    terms = ProofTerms(True, settings.audit, settings.subtrees or math.inf, _START_BYTES)
    proof = level_proof.LevelProof(incumbent, terms, earlier.open if earlier else None)
    progress = ProgressReport(proof, earlier)
    # Where HiGHS may do better, the search runs it too, and gets more of the time.
    has_rival = not (level_proof.suits_tree(form) or settings.audit or settings.subtrees)
    inner = context.within(lambda solution: solution, offset=-math.inf if settings.audit else 0.0)
    inner.best, searcher = context.best, Incumbent(incumbent.compiled, inner, incumbent.first)
    searcher.offer(incumbent.best)
    incumbent.on_improvement = searcher.offer
    search = Search(searcher, strategy.Settings(proof=has_rival))
    scheduler = Scheduler(
        search, [one for one in OPERATORS if not one.suffices(form, search.settings)]
    )
    pairs = len(form.row_asset) * len(form.trips)
    first = 0.0 if earlier else _first_seconds(pairs, settings, context)
    with scheduler.searches() as searches:
        turns = [
            _take_turns(
                own,
                LevelThread(proof, rng).steps(context.remaining()),
                progress,
                context,
                first,
                _RIVAL_SHARE if has_rival else _SEARCH_SHARE,
            )
            for own, rng in zip(searches, context.rng.spawn(context.threads), strict=True)
        ]
        run_side_by_side(turns, context)
    progress.conclude()


def _leave_to_highs(incumbent: Incumbent) -> None:
    """`lns` for a plan and a bound, and then HiGHS on every thread."""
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


def _first_seconds(pairs: int, settings: Settings, context: SearchContext) -> float:
    seconds = _SECONDS_A_PAIR * pairs / context.threads
    least = _SHARE_BEFORE_SPLIT * context.remaining() if settings.subtrees else 0.0
    return min(max(seconds, least), _MOST_FIRST_SHARE * context.remaining())


def _take_turns(
    searching: Iterator[None],
    proving: Iterator[bool],
    progress: ProgressReport,
    context: SearchContext,
    first_seconds: float,
    share: float = _SEARCH_SHARE,
) -> Iterator[None]:
    """One thread's work. It also searches while the other threads hold all of the proof."""
    start, searched, is_busy = context.elapsed(), 0.0, True
    while True:
        now = context.elapsed()
        if not is_busy or searched < max(
            first_seconds, _owed(progress, context, now - start, share)
        ):
            if next(searching, StopIteration) is StopIteration:
                share, first_seconds = 0.0, 0.0
                time.sleep(_IDLE_SECONDS * (not is_busy))
            searched, is_busy = searched + context.elapsed() - now, True
        elif (step := next(proving, None)) is None:
            return
        else:
            is_busy = step
            progress.update()
        yield


def _owed(progress: ProgressReport, context: SearchContext, spent: float, share: float) -> float:
    """The seconds that a thread should have searched by now."""
    left, remaining = progress.seconds_left or 0.0, context.remaining()
    share = max(share, _HOPELESS_SHARE) if left > _HOPELESS * remaining else share
    return share * (spent + min(left, remaining, _FORESIGHT * spent))
