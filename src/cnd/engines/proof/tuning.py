"""The numbers that steer the exact tree's kernels. None of them bears on a bound's validity."""

from typing import NamedTuple


class Tuning(NamedTuple):
    # A gain of one average trip's cost moves a commodity's share of an arc by this much.
    stride: float = 3.8
    # The inertia of y and of a capacity dual: in the arc's capacity, and in mean demands.
    design_inertia: float = 0.05
    design_ballast: float = 0.17
    chord_share: float = 0.25
    dual_inertia: float = 0.56
    dual_ballast: float = 0.9
    # A potential's step is this, over the arcs at its node that carry its commodity. The node
    # itself and each other live arc count for so much.
    potential_step: float = 1.1
    node_weight: float = 1.2
    idle_weight: float = 0.1
    # No step answers a larger shortfall than this share of a demand: the arcs that would meet it
    # may not be live yet, and duals that have overshot are slow to come back.
    most_shortfall: float = 0.3
    trend: float = 1.0  # The weight of a shortfall's last change in that step.

    # A cut's step is this, over how far its activity answers it. These are the terms of that: the
    # inertia of y, in capacities and mean demands; the cuts that an arc has at least; the weights
    # of flows, of idle cuts or arcs, and of pairs without flow; and a floor, in typical weights.
    cut_step: float = 0.24
    cut_inertia: float = 2.6
    cut_ballast: float = 0.06
    least_crowd: float = 12.0
    cut_flow_weight: float = 0.5
    cut_idle_weight: float = 0.48
    idle_pair_weight: float = 0.28
    least_response: float = 0.45
    cut_trend: float = 0.22
    cut_period: int = 3  # Iterations between two steps.
    # Its pace changes by these factors, as its slack changes sign or keeps it.
    cut_braking: float = 0.83
    cut_quickening: float = 1.12
    most_pace: float = 5.5
    most_cut_rise: float = 0.46  # What a step may pay an arc, in mean fixed costs.
    # A cut without a multiplier rests while it is slack by this share of a typical weight, and is
    # looked at again after so many batches.
    resting_slack: float = 0.002
    waking_period: int = 2
    # A node that seeks cuts makes about so many tries, and keeps so many cuts at most.
    separation_tries: int = 300
    cuts_a_node: int = 20
    seeks_packs: bool = False  # Those of `pack_search.py`, whose rows are long.

    # Bounds are taken at a running average of the duals. The newest have the first share in it,
    # and the second over the iterations so far.
    freshness: float = 0.11
    first_freshness: float = 0.0
    restart: float = 0.0  # At the end, the duals go this share of the way to their average.
    knapsack_steps: int = 0  # From an arc's averaged capacity dual towards its best one.
    # An empty arc stays in the iterations while its reduced cost is below this share of its fixed
    # cost.
    live_reduced_cost: float = 0.004
    # A bound that falls by this share of the root's scale shows steps that are too long.
    alarming_fall: float = 0.008
    damping: float = 0.8
    recovery: float = 1.02

    # Iterations between two looks at the bound, and for a node at least and at most.
    batch: int = 6
    least_iterations: int = 18
    most_iterations: int = 200
    # A node goes on while so many more batches like the last would prune it.
    hope: float = 4.4
    # Likewise, so many times the distance between its bound and its flows' Lagrangian value.
    doubt: float = 0.8
    # It also goes on while it is below its parent by this share of the root's scale.
    lag: float = 0.004

    # An arc's pseudo-costs start as if seen so many times, at the mean rate for its fixed cost.
    prior_weight: float = 2.5
    # A gain counts for at most this many times what it takes to prune.
    gain_cap: float = 1.3
    # In the product of an arc's two gains, that of closing it has this power.
    closing_weight: float = 1.25
    forgetting: float = 0.02  # Of an arc's earlier gains, at each new one.
    # Strong branching tries so many arcs both ways, for so many iterations each.
    strong_candidates: int = 8
    strong_iterations: int = 64
    # A design is costed at nodes whose y is at most this far from integral, in total.
    nearly_integral: float = 2.0


TUNING = Tuning()
# With cuts the LP converges slowly, so a node takes more iterations and averages over more of them.
# The steps were fitted to dives in r13.9, r14.7, r16.7, r16.8, c59 and c100_400_30_V_T_10,
# and the end of a node also to parts of the trees of r15.5, r18.6, c52, c54 and c63.
TIGHT_TUNING = Tuning(
    stride=5.1,
    design_inertia=0.015,
    design_ballast=0.19,
    dual_inertia=0.12,
    dual_ballast=0.64,
    potential_step=2.5,
    node_weight=2.9,
    idle_weight=0.02,
    most_shortfall=0.44,
    trend=0.3,
    freshness=0.008,
    first_freshness=2.4,
    restart=0.25,
    knapsack_steps=4,
    live_reduced_cost=0.02,
    alarming_fall=0.006,
    damping=0.94,
    batch=9,
    doubt=0.4,
    prior_weight=1.2,
)
