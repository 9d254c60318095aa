"""Sub-MIPs that free as many doubtful arcs as HiGHS can settle in a given time.

HiGHS cannot search all of a large CAFS in seconds. So the other arcs stay as they are, and each
commodity keeps to a corridor. Both limits widen while the searches finish, up to the whole problem.
"""

from collections.abc import Callable, Sequence

import numpy as np

from cnd.algorithms.survey.submip.corridors import corridors
from cnd.algorithms.survey.submip.sub_mip import Found, new_sub_mip, resized, routed, solve_sub_mip
from cnd.engines.core.draws import weighted_choice, weighted_order
from cnd.engines.cuts.separation import Cut
from cnd.engines.lp.arc_model import ArcModel, Scope
from cnd.engines.lp.cutting_planes import add_cuts
from cnd.engines.routing.designs import Design, Evaluator
from cnd.problem.arrays import Flags, Floats

_FIRST_FREE_ARCS, _FEWEST_FREE_ARCS = 30.0, 8
_LEAST_DOUBT = 1e-4  # So that any arc can be freed.
# The chance that a search keeps to a district, and the share of its free arcs that are open there.
_CHANCE_OF_A_DISTRICT, _OPEN_SHARE = 0.6, 0.5
_PULL_IF_OPEN = 0.3  # Added to an arc's doubt, as a district grows along it.
_NEARNESS = np.array([0.02, 0.2, 1.0])  # Of an arc, by the number of its ends in the district.
_WIDTHS = (0.4, 1.0)  # Each search draws its share of the allowed pairs from this range.


class Restriction:
    def __init__(self, evaluator: Evaluator, cuts: Sequence[Cut], pairs: int) -> None:
        """`pairs` is the number of flow variables for each free arc."""
        self.evaluator, self._cuts, self._pairs = evaluator, cuts, pairs
        instance = evaluator.instance
        self._is_priced = instance.fixed_cost > 0  # The other arcs are open anyway.
        all_pairs = instance.arc_count * instance.commodity_count
        self._whole = max(all_pairs / pairs, float(self._is_priced.sum()))
        self._size = min(_FIRST_FREE_ARCS, self._whole)

    @property
    def is_whole(self) -> bool:
        """Whether the next search leaves nothing out."""
        return self._size >= self._whole

    def search(
        self,
        centre: Design,
        doubt: Floats,
        seconds: float,
        add_rows: Callable[[ArcModel], bool] = lambda _: True,
    ) -> Found:
        """Arcs are freed at random, by `doubt`. `add_rows` tells if the centre meets its rows."""
        evaluator, context = self.evaluator, self.evaluator.context
        instance, start, began = evaluator.instance, routed(evaluator, centre), context.elapsed()
        scope = Scope()
        if not self.is_whole:
            free = self._free_arcs(centre, (doubt + _LEAST_DOUBT) * self._is_priced)
            surcharge = np.where(centre.is_open | free | ~self._is_priced, 0, np.inf)
            count = int(self._pairs * self._size * context.rng.uniform(*_WIDTHS))
            scope = Scope(corridors(instance, surcharge, count, start), centre.is_open & ~free)
        model = new_sub_mip(evaluator, scope)
        add_cuts(model, self._cuts)
        found = solve_sub_mip(evaluator, model, seconds, start if add_rows(model) else None)
        if not context.finished():
            size = resized(self._size, found, (context.elapsed() - began) / seconds)
            self._size = min(max(size, _FEWEST_FREE_ARCS), self._whole)
        return found

    def _free_arcs(self, centre: Design, doubt: Floats) -> Flags:
        rng = self.evaluator.context.rng
        if rng.random() < _CHANCE_OF_A_DISTRICT:
            doubt = doubt * self._nearness(centre, doubt)
        return np.isin(np.arange(len(doubt)), weighted_order(doubt, rng)[: int(self._size)])

    def _nearness(self, centre: Design, doubt: Floats) -> Floats:
        """To a district grown from a doubtful arc. Arcs close together can replace each other."""
        instance, rng = self.evaluator.instance, self.evaluator.context.rng
        inside = np.zeros(instance.node_count, np.int64)
        pull = doubt + _PULL_IF_OPEN * centre.is_open
        ends, weight = np.zeros(len(doubt), np.int64), doubt
        is_counted = centre.is_open & self._is_priced
        while weight.any() and (is_counted & (ends == 2)).sum() < _OPEN_SHARE * self._size:
            arc = weighted_choice(weight, rng)
            inside[[instance.tail[arc], instance.head[arc]]] = 1
            ends = inside[instance.tail] + inside[instance.head]
            weight = pull * (ends == 1)
        return _NEARNESS[ends]
