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
    # A cut's step, and the weights in it of flow terms, of idle cuts and of idle arcs.
    cut_step: float = 0.2
    cut_flow_weight: float = 0.27
    cut_idle_weight: float = 0.28
    cut_load_weight: float = 0.28
    cut_period: int = 3
    # Its pace changes by these factors, as its slack changes sign or keeps it.
    cut_braking: float = 0.8
    cut_quickening: float = 1.03
    most_pace: float = 2.0
    most_cut_rise: float = 0.03  # What a step may pay an arc, in mean fixed costs.
    # Bounds are taken at a running average of the duals, with this share of the newest.
    freshness: float = 0.11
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
    # Probing tries so many arcs both ways, for so many iterations each.
    strong_candidates: int = 8
    strong_iterations: int = 64
    # A design is costed at nodes whose y is at most this far from integral, in total.
    nearly_integral: float = 2.0


TUNING = Tuning()
