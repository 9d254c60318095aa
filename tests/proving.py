"""Running the exact tree by itself, from a poor design, so that it has the optimum to find."""

from functools import cache

import numpy as np
from plain_mip import plain_optimum
from support import new_context

from cnd.engines.core.workers import run_side_by_side
from cnd.engines.proof.proof import Proof
from cnd.engines.proof.prover import Prover
from cnd.engines.proof.root import solve_root, with_cuts
from cnd.engines.proof.shared_proof import ProofTerms
from cnd.engines.routing.designs import Evaluator
from cnd.problem.instance import Instance


@cache
def tight(seed=1, nodes=8, commodities=14):
    """A complete network whose arcs hold two or three demands each, and its optimum by HiGHS."""
    rng = np.random.default_rng(seed)
    tail, head = np.nonzero(~np.eye(nodes, dtype=bool))
    arcs, ends = len(tail), rng.choice(len(tail), commodities, replace=False)
    numbers = rng.integers(1, 6, arcs), rng.integers(12, 30, arcs), rng.integers(100, 200, arcs)
    demand = rng.integers(5, 25, commodities)
    instance = Instance(nodes, tail, head, *numbers, tail[ends], head[ends], demand)
    return instance, plain_optimum(instance)


def narrow():
    """It has five arcs for each node, and its demands are larger than any of them."""
    rng = np.random.default_rng(0)
    tail, head = np.nonzero(
        ~(np.eye(7, dtype=bool) | np.eye(7, k=4, dtype=bool) | np.eye(7, k=-3, dtype=bool))
    )
    arcs = len(tail)
    numbers = rng.integers(1, 6, arcs), rng.integers(5, 40, arcs), rng.integers(100, 200, arcs)
    return Instance(7, tail, head, *numbers, [0, 1, 2], [4, 5, 6], [47, 38, 53])


def new_proof(instance, earlier=None, threads=1, **terms):
    """The proof, and each thread's steps."""
    context = new_context(600, threads=threads)
    evaluators = [Evaluator(instance, context, rng) for rng in context.rng.spawn(threads)]
    evaluators[0].route(np.ones(instance.arc_count, bool))
    root = with_cuts(instance, solve_root(instance, context), context)
    proof = Proof(instance, context, root, ProofTerms(**terms), earlier)
    return proof, [Prover(proof, one, np.random.default_rng(0)).steps() for one in evaluators]


def prove(instance, **options):
    proof, steps = new_proof(instance, **options)
    run_side_by_side(steps, proof.context)
    return proof
