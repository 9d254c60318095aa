"""`lns` on the wider model: which tool gets the time, by what the problem is like.

Where every link is one fixed charge, the Lagrangian search of the basic model runs on the
expansion. Unless that serves well by itself, two annealings then take turns. Cutting
planes give the bound and guide the annealings, and HiGHS tries to finish a small problem. A large
network is annealed in districts.
"""

from collections.abc import Iterator

import numpy as np

from cnd.algorithms.lns.choice import search
from cnd.algorithms.lns.strategy import Settings
from cnd.algorithms.lns.wide.districts import DistrictAnnealing, is_large_layout
from cnd.algorithms.lns.wide.member import Member, Shared
from cnd.engines.core.context import SearchContext
from cnd.engines.core.workers import ThreadPool, run_side_by_side
from cnd.engines.lagrangian.corridor_root import CorridorRoot
from cnd.engines.lagrangian.root import solve_root
from cnd.engines.lagrangian.volume import new_volume
from cnd.engines.routing.large import is_large
from cnd.engines.wide.expansion import why_inexact
from cnd.engines.wide.ladders import capacity_for
from cnd.engines.wide.link_bounds import Relaxed, cutting_plane_bound, link_trip_bound
from cnd.engines.wide.link_cuts import LINK_FAMILIES
from cnd.engines.wide.link_mip import solve_link_mip
from cnd.engines.wide.link_model import flow_columns
from cnd.engines.wide.packing import new_site
from cnd.engines.wide.preparation import WidePreparation
from cnd.problem.instance import Instance
from cnd.problem.solution import Solution

# The Lagrangian search has this share of the time. It goes on if the expansion is exact and its
# bound is this share of the cost, since it then guides better than annealing finds.
_LAGRANGIAN_SHARE, _STRONG_BOUND = 0.25, 0.9
# The bound gets so many seconds, within these shares of the time of all threads.
_BOUND_SECONDS, _BOUND_SHARE = 3.0, (0.08, 0.25)
# The most flow columns for cutting planes, and for HiGHS's search.
_LARGEST_LP, _LARGEST_MIP = 150_000, 3_000
_CUT_PATIENCE = 4
_CORRIDOR_SHARE = 0.16  # Of the time, for the bound of a network that is searched in districts.
# The Lagrangian bound is tried too where the bound is below this share of the cost.
_WEAK_BOUND = 0.8
# HiGHS begins after so many fruitless coolings, or else when this share of the time is left. It
# takes this share of what is left.
_STALLED, _LATEST_MIP, _MIP_SHARE = 6, 0.4, 0.7


def solve(preparation: WidePreparation, settings: Settings, context: SearchContext) -> None:
    layout, expansion = preparation.layout, preparation.expansion(knows_two_way=True)
    if preparation.first:
        context.offer(preparation.first)
    context.prove(link_trip_bound(layout))
    is_fixed_charge, split = expansion.fits and expansion.has_single_charges, None
    is_exact = not why_inexact(layout.problem)
    if is_fixed_charge and is_exact and settings.districts and is_large_layout(layout):
        _search_expansion(preparation, settings, context, 1.0)
        return
    if is_fixed_charge:
        split = _search_expansion(preparation, settings, context, _LAGRANGIAN_SHARE)
        is_strong = context.lower_bound >= _STRONG_BOUND * context.upper_bound
        if is_strong and is_exact and not context.finished():
            _search_expansion(preparation, settings, context, 1.0)
            return
    if context.finished():
        return
    shared = Shared(preparation, new_site(layout), context, settings.work_limit)
    if settings.districts and DistrictAnnealing.serves(layout, context.rng):
        _search_districts(shared, expansion.fits and not is_fixed_charge)
        return
    if split:
        shared.guide = capacity_for(shared.site.ladders, preparation.loads_of(split))
    leader, *others = (Member(shared, rng) for rng in context.rng.spawn(context.threads))
    leading = (
        _lead(leader, shared, is_fixed_charge, expansion.fits)
        if settings.proof
        else leader.anneal()
    )
    run_side_by_side([leading, *(other.anneal() for other in others)], context)


def _search_expansion(
    preparation: WidePreparation, settings: Settings, context: SearchContext, share: float
) -> Solution | None:
    seconds = np.inf if settings.work_limit else share * context.remaining()
    if settings.work_limit:
        settings = settings.model_copy(update={"work_limit": share * settings.work_limit})
    return preparation.run_basic(
        lambda basic, inner: search(basic, settings, inner),
        context,
        seconds,
        knows_two_way=True,
    )


def _search_districts(shared: Shared, wants_bound: bool) -> None:
    preparation, context = shared.preparation, shared.context
    member = Member(shared, context.rng)
    run_side_by_side([member.cool()], context)
    if wants_bound:
        seconds = _CORRIDOR_SHARE * member.limit
        preparation.run_basic(_bound_at_root, context, seconds, knows_two_way=True)
    with ThreadPool(context.threads) as pool:
        DistrictAnnealing(preparation, context, pool).run(shared.work_limit and member.left)


def _lead(member: Member, shared: Shared, has_root: bool, can_expand: bool) -> Iterator[None]:
    """Anneal, but see to the bound too."""
    preparation, context, relaxed = shared.preparation, shared.context, Relaxed(None, [])
    layout, columns = preparation.layout, flow_columns(preparation.split.layout)
    seconds = np.clip(_BOUND_SECONDS, *np.multiply(_BOUND_SHARE, member.limit * context.threads))
    seconds = min(seconds, _LATEST_MIP * member.limit)
    yield from member.cool()
    if columns <= (_LARGEST_MIP if has_root else _LARGEST_LP):
        relaxed = cutting_plane_bound(preparation, context, LINK_FAMILIES, _CUT_PATIENCE, seconds)
        shared.guide = relaxed.capacity if shared.guide is None else shared.guide
    if (
        can_expand
        and not has_root
        and columns > _LARGEST_MIP
        and context.lower_bound < _WEAK_BOUND * context.upper_bound
    ):
        preparation.run_basic(_bound_at_root, context, seconds / 2, knows_two_way=True)
    while member.fruitless < _STALLED and member.left > _LATEST_MIP * member.limit:
        yield from member.cool()
    if flow_columns(layout) <= _LARGEST_MIP or layout.is_continuous or not context.best:
        solve_link_mip(preparation, context, 1, _MIP_SHARE * member.left, relaxed.cuts)
    yield from member.anneal()


def _bound_at_root(instance: Instance, context: SearchContext) -> None:
    if is_large(instance):
        with ThreadPool(context.threads) as pool:
            CorridorRoot(instance, context, pool, heeds_clock=True).prove(context.remaining())
    else:
        solve_root(new_volume(instance), context)
