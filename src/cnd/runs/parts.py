"""One proof in several runs: each takes a share of a split tree, and their bounds are joined."""

import hashlib
from collections.abc import Sequence

import numpy as np

from cnd.engines.core.tree_report import OpenNodes, Part, TreeReport
from cnd.problem.names import Names
from cnd.problem.problem import AnyProblem
from cnd.runs.description import describe_run
from cnd.runs.findings import Findings
from cnd.runs.messages import Ended, Proved
from cnd.runs.result import Result

# Subtrees differ much in size, so a part needs many for the parts to be alike.
SUBTREES_A_PART = 32
_TRACES = ("trace", "bound_trace")


def share_of(split: Result, place: int, count: int) -> Result | None:
    """What a part goes on from; None if the split leaves it nothing to do."""
    if not (split.status == "feasible" and split.tree and (nodes := split.tree.open)):
        return None
    # The largest subtrees are dealt first, back and forth.
    turn = np.argsort(np.argsort(nodes.relaxed, kind="stable")) % (2 * count)
    is_own, bounds = np.minimum(turn, 2 * count - 1 - turn) == place, np.array(nodes.bounds)
    if not is_own.any():
        return None
    digest = hashlib.sha256(nodes.model_dump_json().encode()).hexdigest()[:16]
    elsewhere = float(bounds[~is_own].min(initial=nodes.floor))
    share = OpenNodes.of(
        nodes.states[is_own],
        floor=nodes.floor,
        levels=nodes.levels,
        part=Part(label=f"{digest} {place + 1}/{count}", elsewhere=elsewhere),
        bounds=bounds[is_own].tolist(),
        relaxed=np.array(nodes.relaxed)[is_own].tolist(),
    )
    tree = split.tree.model_copy(update={"nodes": 0, "open": share})
    # Its clock begins at 0, with all that the split has found.
    traces = {name: [(0.0, value) for _, value in getattr(split, name)[-1:]] for name in _TRACES}
    return split.model_copy(update={"tree": tree, "wall_seconds": 0, "cpu_seconds": 0, **traces})


def joined(
    problem: AnyProblem, names: Names, split: Result, parts: Sequence[Result | None]
) -> Result:
    """A part that is lacking counts with the bounds that the split gave its subtrees."""
    done: list[Result] = []
    trees: list[TreeReport] = []
    lacking: list[str] = []
    for place, part in enumerate(parts):
        if (share := share_of(split, place, len(parts))) is None:
            continue
        if part and _is_sequel(part, share):
            done.append(part)
        else:
            part, lacking = share, [*lacking, str(place + 1)]
        trees += filter(None, [part.tree])
    if not trees or not split.tree:
        return split
    findings, longest = Findings(split), max((part.wall_seconds for part in done), default=0.0)
    seconds = split.wall_seconds + longest
    for part in sorted(done, key=lambda part: -(part.objective or 0.0)):
        if (
            (solution := part.solution())
            and findings.best
            and solution.objective < findings.best.objective
        ):
            findings.note(
                solution, max(split.wall_seconds + part.trace[-1][0], findings.trace[-1][0])
            )
    findings.tree = tree = _joined_tree(split.tree, trees)
    if tree.open:
        bound = tree.cost_unit * min([tree.open.floor, *tree.open.bounds])
        findings.note(Proved(max(bound, split.lower_bound or bound)), seconds)
    end = Ended("done")
    if lacking:
        end = Ended("failed", f"of {len(parts)} parts, these are lacking: {', '.join(lacking)}")
    return describe_run(
        problem,
        findings,
        "crashed" if lacking else "finished",
        end,
        wall_seconds=round(seconds, 4),
        cpu_seconds=round(sum(run.cpu_seconds for run in (split, *done)), 3),
        peak_memory_mb=max(run.peak_memory_mb for run in (split, *done)),
        provenance=(done[0] if done else split).provenance,
    ).about(problem, names)


def _is_sequel(part: Result, share: Result) -> bool:
    """Not if it failed, nor if it is of an earlier split."""
    own, given = (run.tree.open if run.tree else None for run in (part, share))
    return bool(part.status != "error" and own and given and own.part == given.part)


def _joined_tree(split: TreeReport, trees: Sequence[TreeReport]) -> TreeReport:
    parts = [tree.open for tree in trees if tree.open]
    nodes = OpenNodes.of(
        np.vstack([part.states for part in parts]),
        floor=min(part.floor for part in parts),
        levels=parts[0].levels,
        bounds=[bound for part in parts for bound in part.bounds],
        relaxed=[bound for part in parts for bound in part.relaxed],
    )
    times = [tree.seconds_left for tree in trees]
    ranges = [tree.seconds_range for tree in trees]
    return TreeReport(
        nodes=split.nodes + sum(tree.nodes for tree in trees),
        share_done=sum(tree.share_done for tree in trees) / len(trees),
        seconds_left=None if None in times else max(filter(None, times), default=0.0),
        seconds_range=None if None in ranges else max(filter(None, ranges), default=None),
        is_audited=all(tree.is_audited for tree in trees),
        cost_unit=split.cost_unit,
        open=nodes,
    )
