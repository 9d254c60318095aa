"""An exact solver (`exact`): `lns` for the incumbent, and a proof on every thread.

The two take turns. The search gets a share of the time that the proof is expected to take.
"""

import math
import time
from collections.abc import Callable, Iterator

from pydantic import Field

from cnd.algorithms.lns import strategy
from cnd.algorithms.lns.choice import search
from cnd.engines.core.context import Parameters, SearchContext
from cnd.engines.core.workers import run_side_by_side
from cnd.engines.proof.bulletin import Bulletin
from cnd.engines.proof.proof import Proof, Terms, fits_tree
from cnd.engines.proof.prover import Prover
from cnd.engines.routing.designs import Evaluator
from cnd.problem.instance import Instance

# The first search takes so many seconds, and so many more for each arc and commodity.
_FIRST_SECONDS, _SECONDS_A_PAIR = 0.02, 8e-6
# The search's share of the time: usually, and where the proof needs so many times the time left.
_SEARCH_SHARE, _HOPELESS_SHARE, _HOPELESS = 0.06, 0.2, 30
# The parts of a split proof share no later solutions, so the search before the split gets more.
_SHARE_BEFORE_SPLIT = 0.05
# A new search waits until it is owed this many times all before it. It counts on a proof that
# takes at most so many times its time so far.
_SEARCH_GROWTH, _FORESIGHT = 1.5, 8
_IDLE_SECONDS = 0.002
_START_BYTES = 1_000_000_000


class Settings(Parameters):
    audit: bool = False
    subtrees: int | None = Field(None, ge=2)  # Stop once the tree is split into so many.


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    earlier, limit = context.brief.earlier, context.remaining()
    if not fits_tree(instance):
        search(instance, strategy.Settings(), context)
        return
    if earlier and earlier.is_audited != settings.audit:
        earlier = None
    searched = 0.0
    while not context.finished() and not (context.best and (earlier or searched)):
        first = _FIRST_SECONDS + _SECONDS_A_PAIR * instance.arc_count * instance.commodity_count
        first = max(first, _SHARE_BEFORE_SPLIT * limit) if settings.subtrees else first
        searched += _search(instance, settings, context, min(first + searched, limit / 4))
    if context.finished():
        return
    terms = Terms(True, settings.audit, settings.subtrees or math.inf, _START_BYTES)
    proof = Proof(instance, context, terms, earlier.open if earlier else None)
    bulletin = Bulletin(proof, earlier)
    provers = [
        Prover(proof, Evaluator(instance, context, rng), rng).steps()
        for rng in context.rng.spawn(context.threads)
    ]

    def owed() -> float:
        return _owed_search(bulletin, context, searched)

    while not context.finished() and not proof.is_over:
        run_side_by_side([_prove(steps, bulletin, owed) for steps in provers], context)
        if not proof.is_over and (seconds := owed()):
            searched += _search(instance, settings, context, seconds)
    bulletin.conclude()


def wide_solver() -> Callable[..., None]:
    from cnd.algorithms import wide_exact

    return wide_exact.solve


def _search(
    instance: Instance, settings: Settings, context: SearchContext, seconds: float
) -> float:
    """Return the time taken. Under audit, the search's own bounds do not count."""
    began, offset = context.elapsed(), -math.inf if settings.audit else 0.0
    inner = context.within(lambda solution: solution, offset=offset, seconds=seconds)
    inner.best = context.best
    search(instance, strategy.Settings(proof=False), inner)
    return max(context.elapsed() - began, _FIRST_SECONDS)


def _owed_search(bulletin: Bulletin, context: SearchContext, searched: float) -> float:
    """In seconds, or 0 if that is too little to stop the proof for."""
    spent, left, remaining = context.elapsed(), bulletin.seconds_left or 0.0, context.remaining()
    share = _HOPELESS_SHARE if left > _HOPELESS * remaining else _SEARCH_SHARE
    owed = share * (spent + min(left, remaining, _FORESIGHT * spent)) - searched
    return owed if max(_SEARCH_GROWTH * searched, _FIRST_SECONDS) < owed < left else 0.0


def _prove(steps: Iterator[bool], bulletin: Bulletin, owed: Callable[[], float]) -> Iterator[None]:
    for is_busy in steps:
        bulletin.update()
        if owed():
            return
        if not is_busy:
            time.sleep(_IDLE_SECONDS)
        yield
