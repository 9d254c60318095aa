"""Who gained what: the accounts by which time is shared out, and the solver's log."""

import math
import threading
from contextvars import ContextVar
from dataclasses import dataclass

from cnd.algorithms.lns.search import Search
from cnd.engines.core.context import OPTIMALITY_GAP
from cnd.normal_form.form import Form

# A bound is logged again once it has closed this share of the gap.
_LOGGED_RISE = 0.02
# A rise of the bound counts for this much of a fall of the cost.
_BOUND_WEIGHT = 0.25


@dataclass
class Account:
    name: str
    turns: int = 0
    seconds: float = 0.0
    plans: int = 0
    cost_saved: float = 0.0
    bound_raised: float = 0.0
    gain: float = 0.0  # The share of the gap that it has closed since its last turn was settled.
    rate: float = 0.0  # What it has lately gained in a second.


class SearchLog:
    def __init__(self, search: Search) -> None:
        self._search, self._context = search, search.context
        self._unit = search.context.cost_unit
        self._account: ContextVar[Account] = ContextVar("account")
        self._logged_bound, self._lock = -math.inf, threading.Lock()
        self._cost, self._bound = search.incumbent.cost, max(search.context.lower_bound, 0.0)
        self._last: Account | None = None

    def _say(self, line: str) -> None:
        self._context.log(f"{self._context.elapsed():8.2f} s  {line}")

    def begin(self, accounts: list[Account]) -> None:
        compiled = self._search.incumbent.compiled
        self._say(f"normal form: {_size(compiled.whole)}")
        self._say(f"after presolve: {_size(compiled.form)}")
        self._say(f"bound {self._bound * self._unit:<18.12g} presolve")
        self._say(f"operators: {', '.join(account.name for account in accounts)}")
        if self._cost < math.inf:
            self._say(f"cost  {self._cost * self._unit:<18.12g} the first plan")
        self._search.incumbent.on_improvement = lambda plan: self._note_cost(plan.cost)
        self._context.watch(lambda solution: self._note_cost(solution.objective), self._note_bound)

    def credit(self, account: Account) -> None:
        """What this thread finds from now on is the account's; so is what an unknown one finds."""
        self._account.set(account)
        self._last = account

    def _note_cost(self, cost: float) -> None:
        with self._lock:
            if (account := self._account.get(self._last)) and cost < self._cost * (
                1 - OPTIMALITY_GAP
            ):
                if (saved := self._cost - cost) < math.inf:
                    account.cost_saved += saved
                    account.gain += saved / max(self._cost - self._bound, saved)
                account.plans, self._cost = account.plans + 1, cost
                self._say(f"cost  {cost * self._unit:<18.12g} {account.name}")

    def _note_bound(self, bound: float) -> None:
        with self._lock:
            if (account := self._account.get(self._last)) and (rise := bound - self._bound) > 0:
                account.gain += _BOUND_WEIGHT * rise / max(self._cost - self._bound, rise)
                account.bound_raised, self._bound = account.bound_raised + rise, bound
                if bound - self._logged_bound >= _LOGGED_RISE * min(self._cost - bound, bound):
                    self._logged_bound = bound
                    self._say(f"bound {bound * self._unit:<18.12g} {account.name}")

    def end(self, accounts: list[Account]) -> None:
        self._cost, self._bound = -math.inf, math.inf  # What is found later is not the operators'.
        self._context.log(
            f"{'operator':<22}{'turns':>6}{'seconds':>9}{'plans':>7}{'cost saved':>14}"
            f"{'bound raised':>14}"
        )
        for one in accounts:
            self._context.log(
                f"{one.name:<22}{one.turns:>6}{one.seconds:>9.2f}{one.plans:>7}"
                f"{one.cost_saved * self._unit:>14.7g}{one.bound_raised * self._unit:>14.7g}"
            )


def _size(form: Form) -> str:
    return (
        f"{len(form.arcs):,} arcs, {len(form.assets.buyers):,} assets to choose,"
        f" {len(form.trips):,} trips, {len(form.states):,} states"
    )
