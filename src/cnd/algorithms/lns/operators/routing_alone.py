"""The routing LP of each state, for a form that has nothing to buy. Its duals are the proof."""

from cnd.algorithms.lns.search import Operator, Turn
from cnd.algorithms.lns.strategy import Settings
from cnd.engines.core.safe_arithmetic import safe_sum
from cnd.engines.routing.form_router import FormRouter
from cnd.normal_form.form import Form, Plan

_SHARE = 0.5  # Of the time limit, at most.


class RoutingAlone(Operator):
    name, is_shared = "routing LP", True

    @staticmethod
    def supports(form: Form, _settings: Settings) -> bool:
        return form.splits_freely and not len(form.assets.buyers)

    def run(self, turn: Turn) -> None:
        """It cannot stop between states, so it takes at once all the time that it may have."""
        form, router = self.form, FormRouter(self.form, self.rng)
        if routing := router.route(form.assets.most, seconds=_SHARE * self.search.limit):
            self.incumbent.offer(Plan.of(form, routing))
            self.incumbent.publish()
            self.search.context.prove(safe_sum(form.constant, router.bound))
        turn.work, self.is_done = router.work, True
