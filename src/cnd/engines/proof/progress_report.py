"""Reporting a proof while it runs: its bound, how far it is, and now and then its open nodes."""

import math
import threading

from cnd.engines.core.tree_report import TreeReport
from cnd.engines.proof.shared_proof import SharedProof

_REPORT_SECONDS, _OPEN_NODES_SECONDS = 0.25, 10.0
_EARLY_SHARE = 0.1  # Reports come sooner while they would be further apart than this of the time.
_NEARLY_DONE = 0.999
# The time left is in doubt by this factor, and by this power of the whole tree over what is done.
_LEAST_DOUBT, _DOUBT_POWER = 2.0, 0.15
# A tree of fewer nodes has shown little of its depth, and may take so many times longer still.
_FEW_NODES, _EARLY_DOUBT = 2000, 6.0


def likely_range(seconds: float, nodes: int, nodes_left: float) -> tuple[float, float]:
    """Of the time left, around an estimate that rests on so many nodes."""
    doubt = _LEAST_DOUBT * (1 + nodes_left / max(nodes, 1)) ** _DOUBT_POWER
    return seconds / doubt, seconds * doubt * (_EARLY_DOUBT if nodes < _FEW_NODES else 1.0)


class ProgressReport:
    def __init__(self, proof: SharedProof, earlier: TreeReport | None) -> None:
        self._proof, self._earlier_nodes = proof, earlier.nodes if earlier else 0
        self.seconds_left: float | None = None
        self._lock, self._next_report, self._next_nodes = threading.Lock(), 0.0, 0.0

    def update(self) -> None:
        """If a report is due, and no other thread is making it."""
        now = self._proof.context.elapsed()
        if now >= self._next_report and self._lock.acquire(blocking=False):
            try:
                self._next_report = now + min(_REPORT_SECONDS, _EARLY_SHARE * now)
                if has_nodes := now >= self._next_nodes:
                    self._next_nodes = now + min(_OPEN_NODES_SECONDS, now)
                self._report(has_nodes)
            finally:
                self._lock.release()

    def conclude(self) -> None:
        self._report(True)

    def _report(self, has_nodes: bool) -> None:
        proof, context, frontier = self._proof, self._proof.context, self._proof.frontier
        bound = proof.bound()
        left = 0.0 if context.lower_bound >= context.cutoff else frontier.nodes_left(context.cutoff)
        nodes, seconds = self._earlier_nodes + frontier.nodes, left * frontier.node_seconds
        is_known = frontier.node_seconds and seconds < math.inf
        self.seconds_left = seconds / context.threads if is_known else None
        likely = likely_range(seconds / context.threads, frontier.nodes, left)
        report = TreeReport(
            nodes=nodes,
            share_done=min(nodes / (nodes + left), _NEARLY_DONE) if left else 1.0,
            seconds_left=self.seconds_left,
            seconds_range=likely if is_known else None,
            is_audited=proof.ledger is not None,
            open=proof.open_nodes() if has_nodes else None,
        )
        context.brief.on_report(report)
        context.prove(bound)
