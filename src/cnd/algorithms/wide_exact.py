"""`exact` on the wider model: `lns` for a plan, then HiGHS on the model of `cpx`."""

from cnd.algorithms.exact import Settings
from cnd.algorithms.lns import strategy
from cnd.algorithms.lns.wide import search
from cnd.engines.core.context import SearchContext
from cnd.engines.wide.link_mip import solve_link_mip
from cnd.engines.wide.preparation import WidePreparation
from cnd.errors import InputError

_SEARCH_SHARE, _MOST_SEARCH_SECONDS = 0.25, 60


def solve(preparation: WidePreparation, settings: Settings, context: SearchContext) -> None:
    if settings.subtrees:
        raise InputError("only a proof of the basic model can be split into parts")
    _search(preparation, context, min(_SEARCH_SHARE * context.remaining(), _MOST_SEARCH_SECONDS))
    solve_link_mip(preparation, context, context.threads)
    if not context.finished():  # The model was too large for HiGHS.
        _search(preparation, context, context.remaining())


def _search(preparation: WidePreparation, context: SearchContext, seconds: float) -> None:
    inner = context.within(lambda plan: plan, seconds=seconds)
    inner.best = context.best
    search.solve(preparation, strategy.Settings(), inner)
