"""`lns` is this scheduler and its list of operators.

Each thread gives a turn to the operator that is furthest behind its share of the time. That share
is the operator's own claim, times what it has lately gained in a second, beside the others. Turns
get longer as the run goes on.
"""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from cnd.algorithms.lns.operators.branch_and_cut import BranchAndCut, CutRounds
from cnd.algorithms.lns.operators.district_annealing import DistrictAnnealing
from cnd.algorithms.lns.operators.lagrangian_bound import LagrangianBound
from cnd.algorithms.lns.operators.lagrangian_search import LagrangianSearch, LargeNetworkSearch
from cnd.algorithms.lns.operators.level_tree import LevelTree
from cnd.algorithms.lns.operators.path_annealing import PathAnnealing
from cnd.algorithms.lns.operators.path_generation import PathGeneration
from cnd.algorithms.lns.operators.pivot_annealing import PivotAnnealing
from cnd.algorithms.lns.operators.restricted_mip import RestrictedMip
from cnd.algorithms.lns.operators.restricted_tree import RestrictedTree
from cnd.algorithms.lns.operators.routing_alone import RoutingAlone
from cnd.algorithms.lns.operators.site_exchange import SiteExchange
from cnd.algorithms.lns.operators.size_annealing import SizeAnnealing
from cnd.algorithms.lns.operators.slope_scaling import SlopeScaling
from cnd.algorithms.lns.operators.state_annealing import StateAnnealing
from cnd.algorithms.lns.search import Operator, Search, Turn
from cnd.algorithms.lns.search_log import Account, SearchLog
from cnd.algorithms.lns.strategy import Settings
from cnd.engines.core.workers import run_side_by_side
from cnd.engines.routing.planner import Planner
from cnd.normal_form.form import Form

# In the order of their first turns.
OPERATORS: tuple[type[Operator], ...] = (
    SlopeScaling,
    LargeNetworkSearch,
    PathGeneration,
    RoutingAlone,
    LevelTree,
    CutRounds,
    BranchAndCut,
    RestrictedTree,
    LagrangianBound,
    SiteExchange,
    PivotAnnealing,
    PathAnnealing,
    DistrictAnnealing,
    SizeAnnealing,
    StateAnnealing,
    RestrictedMip,
    LagrangianSearch,
)

# A turn takes this share of the time so far, up to the operator's longest turn.
_TURN_GROWTH = 0.3
# It takes at least so many seconds, and more for each arc and each trip, up to this share.
_SHORTEST_TURN, _ARC_SECONDS, _TRIP_SECONDS, _LARGE_TURN = 0.25, 3e-6, 1.5e-4, 0.12
_LAST_TURN = 1.5  # A turn takes all that is left, if that is less than so many turns.
# The weight of the last turn in an operator's rate of gain.
_RECENCY = 0.4
# An operator that gains nothing keeps this much of its claim, where the best has 1 more.
_IDLE_SHARE = 0.35
# Closing less than this share of the gap in the whole time limit counts as no gain.
_NO_GAIN = 0.01


@dataclass(eq=False)
class _Entry:
    """An operator as the scheduler sees it."""

    kind: type[Operator]
    account: Account
    operator: Operator | None = None
    debt: float = 0.0  # Its time so far, each turn divided by its share.
    is_busy: bool = False


def sufficient_operator(
    form: Form, settings: Settings, kinds: Sequence[type[Operator]] = OPERATORS
) -> type[Operator] | None:
    """The one that takes all threads to the end, if there is one."""
    able = (kind for kind in kinds if kind.supports(form, settings))
    return next((kind for kind in able if kind.suffices(form, settings)), None)


class Scheduler:
    def __init__(
        self,
        search: Search,
        kinds: Sequence[type[Operator]] = OPERATORS,
        shortest_turn: float = _SHORTEST_TURN,
    ) -> None:
        self._shortest_turn = shortest_turn
        self._search, self._lock, self._log = search, threading.Lock(), SearchLog(search)
        kinds = [kind for kind in kinds if kind.supports(search.form, search.settings)]
        self._alone = sufficient_operator(search.form, search.settings, kinds)
        self._kinds = [self._alone] if self._alone else kinds
        self.accounts = {kind: Account(kind.name) for kind in self._kinds}

    def run(self) -> None:
        with self.searches() as searches:
            run_side_by_side(searches, self._search.context)

    @contextmanager
    def searches(self) -> Iterator[list[Iterator[None]]]:
        """One for each thread, which yields after each turn."""
        search, accounts = self._search, self.accounts
        self._log.begin(list(accounts.values()))
        shared = {kind: _Entry(kind, accounts[kind]) for kind in self._kinds if kind.is_shared}
        lists = [
            [shared.get(kind) or _Entry(kind, accounts[kind]) for kind in self._kinds]
            for _ in range(1 if self._alone else search.context.threads)
        ]
        if self._alone:  # It draws from the context's generator, as it does when `exact` runs it.
            rngs = [np.random.default_rng(0)]
        else:
            rngs = search.context.rng.spawn(len(lists))
            self._adopt_solution(rngs[0])
        try:
            yield list(map(self._take_turns, lists, rngs))
        finally:
            for entry in {entry for entries in lists for entry in entries}:
                if entry.operator:
                    entry.operator.close()
            search.incumbent.publish()
        self._log.end(list(accounts.values()))

    def _adopt_solution(self, rng: np.random.Generator) -> None:
        """A basic problem comes with no plan of the form, though it may have a solution."""
        search, incumbent = self._search, self._search.incumbent
        if not incumbent.best and search.instance and (given := search.context.best):
            counts = [(arc, 0, 1) for arc in given.open_arcs.tolist()]
            capacity, seconds = incumbent.compiled.capacity_of(counts), _LARGE_TURN * search.limit
            incumbent.offer(Planner(search.form, rng).plan_within(capacity, seconds))

    def _take_turns(self, entries: list[_Entry], rng: np.random.Generator) -> Iterator[None]:
        search, planner, spent = self._search, Planner(self._search.form, rng), 0.0
        work_limit, form = search.settings.work_limit, search.form
        shortest = (
            self._shortest_turn + _ARC_SECONDS * len(form.arcs) + _TRIP_SECONDS * len(form.trips)
        )
        shortest = min(shortest, _LARGE_TURN * search.limit)

        def length(kind: type[Operator]) -> float:
            seconds = max(min(_TURN_GROWTH * spent, kind.longest_turn * search.limit), shortest)
            return left if self._alone or left < _LAST_TURN * seconds else seconds

        while (left := work_limit - spent if work_limit else search.context.remaining()) > 0:
            if not (entry := self._next(entries, length(Operator))):
                return
            seconds = length(entry.kind)
            turn = Turn(seconds, search.context, heeds_clock=not work_limit)
            self._log.credit(entry.account)
            entry.operator = entry.operator or entry.kind(search, planner, rng.spawn(1)[0])
            entry.operator.run(turn)
            search.round_bound()
            taken = max(turn.spent, seconds / 100)
            self._settle(entry, entries, taken)
            search.incumbent.publish()
            spent += taken
            yield

    def _next(self, entries: list[_Entry], seconds: float) -> _Entry | None:
        """An operator with a small claim waits until it has saved up for the turn."""
        with self._lock:
            live = [one for one in entries if not (one.operator and one.operator.is_done)]
            claims = {one: one.kind.share(self._search) for one in live if not one.is_busy}
            due = {
                one: one.debt + seconds * max(1 / claim - 1, 0)
                for one, claim in claims.items()
                if claim
            }
            if not due:
                return None
            entry, now = min(due, key=due.__getitem__), min(one.debt for one in due)
            for waiting in live:  # It has no claim on the time during which it could not run.
                waiting.debt = max(waiting.debt, now)
            entry.is_busy = True
            return entry

    def _settle(self, entry: _Entry, entries: list[_Entry], seconds: float) -> None:
        with self._lock:
            account = entry.account
            account.turns, account.seconds = account.turns + 1, account.seconds + seconds
            account.rate += _RECENCY * (account.gain / seconds - account.rate)
            account.gain = 0.0
            live = [one for one in entries if not (one.operator and one.operator.is_done)]
            best = max([account.rate, *(one.account.rate for one in live)])
            merit = _IDLE_SHARE + account.rate / (best + _NO_GAIN / self._search.limit)
            entry.debt += seconds / (merit * (entry.kind.share(self._search) or 1.0))
            entry.is_busy = False
