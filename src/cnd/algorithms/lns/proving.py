"""The exact tree as a part of `lns`: how much of each thread's work it gets."""

from collections.abc import Iterator

import numpy as np

from cnd.engines.proof.proof import Proof, fits_tree
from cnd.engines.proof.prover import Prover
from cnd.engines.proof.root import Root
from cnd.engines.proof.shared_proof import ProofTerms
from cnd.engines.routing.designs import Evaluator

# The proof's share: at first, more for each fruitless episode, and at most.
_FIRST_SHARE, _SHARE_STEP, _STALLED_SHARE = 0.02, 0.003, 0.5
# The other threads join the leader in it after so many fruitless episodes.
_STALLED = 30
# Its share once it is expected to end within so many times the work so far.
_FINAL_SHARE, _IN_SIGHT = 0.75, 3
_NODES_TO_JUDGE_BY = 100


class Proving:
    """One for each thread."""

    def __init__(self, proof: Proof, evaluator: Evaluator, is_leader: bool) -> None:
        self._proof, self._evaluator, self._is_leader = proof, evaluator, is_leader
        self._prover: Prover | None = None  # Made when it is first needed, as it is large.
        self._steps: Iterator[bool] = iter(())

    @property
    def work(self) -> float:
        """In deterministic seconds."""
        return self._prover.work if self._prover else 0.0

    def take_turn(
        self, searched: float, fruitless_episodes: int, rng: np.random.Generator
    ) -> Iterator[None]:
        """Prove for as long as is due after so much work of other kinds."""
        proof, share = self._proof, self._share(searched, fruitless_episodes)
        while self.work < share * (searched + self.work) and not proof.is_over:
            if not self._prover:
                self._prover = Prover(proof, self._evaluator, rng.spawn(1)[0])
                self._steps = self._prover.steps()
            is_busy = next(self._steps, False)
            proof.context.prove(proof.bound())
            if not is_busy:
                return
            yield

    def _share(self, searched: float, fruitless_episodes: int) -> float:
        frontier = self._proof.frontier
        if frontier.nodes > _NODES_TO_JUDGE_BY:
            left = frontier.nodes_left(self._proof.context.cutoff) * frontier.node_work
            if left < _IN_SIGHT * (searched + self.work) * self._proof.context.threads:
                return _FINAL_SHARE
        if not self._is_leader and fruitless_episodes < _STALLED:
            return 0.0
        return min(_FIRST_SHARE + _SHARE_STEP * fruitless_episodes, _STALLED_SHARE)


def share_proof(root: Root, evaluators: list[Evaluator]) -> list[Proving | None]:
    """For each thread."""
    instance, context = evaluators[0].instance, evaluators[0].context
    if not fits_tree(instance):
        return [None] * len(evaluators)
    proof = Proof(instance, context, root, ProofTerms())
    return [Proving(proof, one, one is evaluators[0]) for one in evaluators]
