"""An exact solver (`exact`): `lns` for the incumbent, and a proof on every thread.

Each thread takes turns at the two. The search gets a share of the time that the proof is expected
to take.
"""

import math

from pydantic import Field

from cnd.algorithms import lagrangian_neighbourhood_search as lns
from cnd.algorithms.lns import strategy
from cnd.algorithms.lns.operators.lagrangian_search import LagrangianSearch
from cnd.algorithms.lns.scheduler import sufficient_operator
from cnd.algorithms.lns.team import Team
from cnd.algorithms.proofs.general import leave_to_highs, prove_on_levels
from cnd.algorithms.proofs.turns import SearchShare, first_seconds, take_turns
from cnd.engines.core.context import Parameters, SearchContext
from cnd.engines.core.tree_report import TreeReport
from cnd.engines.core.workers import run_side_by_side
from cnd.engines.levels.solvers import fits_levels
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

_SHARE = SearchShare(usual=0.06, hopeless=0.15, foresight=5)
_DISTRICT_SHARE = 0.15  # Of the time, for a first search in the districts of a large network.
_START_BYTES = 1_000_000_000


class Settings(Parameters):
    audit: bool = False
    subtrees: int | None = Field(default=None, ge=2)  # Stop once the tree is split into so many.


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    if not fits_tree(instance):
        lns.solve(instance, strategy.Settings(), context)
        return
    earlier = context.brief.earlier
    terms = _terms(settings, earlier)
    if is_large(instance) and not earlier:
        _search_districts(instance, context)
    pairs = instance.arc_count * instance.commodity_count
    first = first_seconds(pairs, bool(settings.subtrees), context)
    team = Team(instance, context)
    # Under audit, only the bounds that the checker has confirmed count.
    if not (root := team.begin((lambda _: None) if terms.is_audited else context.prove)):
        return
    tighter = with_cuts(instance, root, context)
    proof = Proof(instance, context, tighter, terms, earlier.open if earlier else None)
    progress = ProgressReport(proof, earlier)
    searches = [one.run() for one in team.strategies(root, strategy.Settings(proof=False))]
    provers = [
        Prover(proof, Evaluator(instance, context, rng), rng)
        for rng in context.rng.spawn(context.threads)
    ]
    turns = [
        take_turns(own, prover.steps(), progress, context, first, _SHARE)
        for own, prover in zip(searches, provers, strict=True)
    ]
    run_side_by_side(turns, context)
    progress.conclude()


def solve_general(incumbent: Incumbent, settings: Settings) -> None:
    form, context, earlier = incumbent.form, incumbent.context, incumbent.context.brief.earlier
    incumbent.offer(incumbent.first)
    incumbent.publish()
    terms, alone = _terms(settings, earlier), sufficient_operator(form, strategy.Settings())
    asks_for_levels = terms.is_audited or bool(settings.subtrees)
    if earlier and earlier.open:
        asks_for_levels = earlier.open.levels is not None
    if alone is LagrangianSearch and not asks_for_levels:  # It is a basic problem in all but name.
        planner = Planner(form, context.rng)
        run_on_expansion(
            lambda basic, inner: solve(basic, settings, inner), incumbent, planner, True
        )
    elif fits_levels(form) and context.best and (asks_for_levels or not alone):
        prove_on_levels(incumbent, terms)
    elif settings.subtrees:
        raise InputError("this proof is left to HiGHS, and so cannot be split into parts")
    else:
        leave_to_highs(incumbent)


def _terms(settings: Settings, earlier: TreeReport | None) -> ProofTerms:
    """An audit goes on whether or not it is asked for, as its tree is worth more than its time."""
    if earlier and settings.audit and not earlier.is_audited:
        raise InputError("this checkpoint's tree was not audited: name a new file for an audit")
    is_audited = earlier.is_audited if earlier else settings.audit
    return ProofTerms(True, is_audited, settings.subtrees or math.inf, _START_BYTES)


def _search_districts(instance: Instance, context: SearchContext) -> None:
    """For a plan alone."""
    seconds = _DISTRICT_SHARE * context.remaining()
    inner = context.within(lambda solution: solution, offset=-math.inf, seconds=seconds)
    inner.best = context.best
    lns.solve(instance, strategy.Settings(), inner)
