"""`exact` on the general model: by the tree on capacity levels, or else by HiGHS."""

import math
from collections.abc import Iterator

from cnd.algorithms import lagrangian_neighbourhood_search as lns
from cnd.algorithms.lns.operators.level_tree import LevelTree
from cnd.algorithms.lns.scheduler import OPERATORS, Scheduler
from cnd.algorithms.lns.search import Search
from cnd.algorithms.proofs.turns import SearchShare, first_seconds, take_turns
from cnd.audit.reductions import check_reductions
from cnd.engines.core.workers import run_side_by_side
from cnd.engines.levels.proof import LevelProof
from cnd.engines.levels.solvers import needs_highs
from cnd.engines.levels.thread import LevelThread
from cnd.engines.mip.whole_mip import WholeMip
from cnd.engines.proof.progress_report import ProgressReport
from cnd.engines.proof.shared_proof import ProofTerms
from cnd.engines.routing.incumbent import Incumbent
from cnd.engines.routing.planner import Planner

# The tree finds plans too, so the search gets little time early on. It gets more where HiGHS may
# do better than the tree, since HiGHS is then one of its operators.
_SHARE, _SHARE_WITH_HIGHS = SearchShare(0.08, 0.2, 0.5), SearchShare(0.4, 0.6, 0.5)
_SHORTEST_TURN = 0.04
# Before HiGHS alone, the search has this share of the time, and so many seconds at most.
_SHARE_BEFORE_HIGHS, _MOST_SECONDS = 0.25, 60


def prove_on_levels(incumbent: Incumbent, terms: ProofTerms) -> None:
    form, context, earlier = incumbent.form, incumbent.context, incumbent.context.brief.earlier
    if terms.is_audited:
        check_reductions(incumbent.compiled)
        if not earlier:  # Only the bounds that the checker has confirmed count.
            context.withdraw(0.0)
    proof = LevelProof(incumbent, terms, earlier.open if earlier else None)
    progress, will_split = ProgressReport(proof, earlier), terms.subtrees < math.inf
    uses_highs = needs_highs(form) and not (terms.is_audited or will_split)
    first = first_seconds(len(form.row_asset) * len(form.trips), will_split, context)
    search = _search(incumbent, terms, uses_highs)
    others = (kind for kind in OPERATORS if kind is not LevelTree)
    operators = [kind for kind in others if not kind.suffices(form, search.settings)]
    with Scheduler(search, operators, _SHORTEST_TURN).searches() as own_searches:
        searches = [_sharing_plans(one, search.incumbent, incumbent) for one in own_searches]
        share = _SHARE_WITH_HIGHS if uses_highs else _SHARE
        threads = [LevelThread(proof, rng) for rng in context.rng.spawn(context.threads)]
        turns = [
            take_turns(own, thread.steps(context.remaining()), progress, context, first, share)
            for own, thread in zip(searches, threads, strict=True)
        ]
        run_side_by_side(turns, context)
    progress.conclude()


def _search(incumbent: Incumbent, terms: ProofTerms, uses_highs: bool) -> Search:
    """It has a context of its own, whose bounds do not get out under an audit."""
    context = incumbent.context
    inner = context.within(lambda solution: solution, offset=-math.inf if terms.is_audited else 0.0)
    inner.best, own = context.best, Incumbent(incumbent.compiled, inner, incumbent.first)
    own.offer(incumbent.best)
    incumbent.on_improvement = own.offer
    return Search(own, lns.Settings(proof=uses_highs))


def _sharing_plans(turns: Iterator[None], source: Incumbent, target: Incumbent) -> Iterator[None]:
    """The path LP starts from the best plan's paths."""
    for _ in turns:
        target.offer(source.best)
        yield


def leave_to_highs(incumbent: Incumbent) -> None:
    """`lns` for a plan and a bound, and then HiGHS on every thread."""
    context = incumbent.context
    with context.pausing_after(min(_SHARE_BEFORE_HIGHS * context.remaining(), _MOST_SECONDS)):
        lns.solve_general(incumbent, lns.Settings())
    planner = Planner(incumbent.form, context.rng)
    WholeMip(incumbent, planner, context.rng, context.threads, takes_plans=True).solve()
    if not context.finished():  # The model was too large for HiGHS.
        lns.solve_general(incumbent, lns.Settings())
