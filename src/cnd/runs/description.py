"""From a run's verified findings to its result."""

import platform
from typing import Any

import psutil

from cnd.engines.core.context import OPTIMALITY_GAP
from cnd.problem.instance import Instance
from cnd.problem.problem import AnyProblem
from cnd.problem.solution import Solution
from cnd.runs import provenance
from cnd.runs.findings import Findings
from cnd.runs.messages import Ended
from cnd.runs.request import Request
from cnd.runs.result import Ending, Provenance, Result, Status

ONLY_FALLBACK = "the method found no design of its own: this one only routes over all arcs"
_NOT_AUDITED = "the bound is not audited: only that of our own tree can be, and none grew"
_ROUNDING = 1e-12


def describe_origin(problem: AnyProblem, request: Request) -> Provenance:
    source = request.method.source
    return Provenance(
        instance_checksum=problem.checksum(),
        method=request.method.key,
        time_limit=request.time_limit,
        parameters=dict(request.parameters),
        gap=request.gap,
        seed=request.seed,
        threads=request.threads,
        code_fingerprint=provenance.code_fingerprint(source),
        commit=provenance.commit(),
        versions={"python": platform.python_version(), "cnd": provenance.package_version("cnd")}
        | provenance.solver_versions(source, request.parameters),
        cpu_model=provenance.cpu_model(),
        cores=provenance.usable_cores(),
        memory_gb=round(psutil.virtual_memory().total / 2**30, 1),
    )


def describe_run(
    problem: AnyProblem, findings: Findings, ending: Ending, end: Ended, **measured: Any
) -> Result:
    """`measured` gives the keys that the supervisor knows: times, memory and provenance."""
    verdict = findings.verify(problem)
    solution, bound = verdict.solution, verdict.bound
    status: Status = "infeasible" if end.outcome == "infeasible" else "no_solution"
    if solution:
        is_proved = bound is not None and bound >= solution.objective * (1 - OPTIMALITY_GAP)
        status, bound = ("optimal", solution.objective) if is_proved else ("feasible", bound)
    if verdict.fault:
        ending, end = "rejected", Ended("failed", f"rejected by the verifier: {verdict.fault}")
    remarks = [end.message, ONLY_FALLBACK if verdict.is_fallback else ""]
    tree, has_failed = findings.tree, end.outcome == "failed"
    origin = measured.get("provenance", Provenance())
    if origin.method == "exact" and origin.parameters.get("audit") is True and bound and not tree:
        remarks.append(_NOT_AUDITED)
    return Result(
        status="error" if has_failed else status,
        lower_bound=bound,
        audited=bool(tree and tree.is_audited and bound is not None and not has_failed),
        bound_rests_on=findings.bound_rests_on if bound is not None else None,
        tree=tree,
        message="; ".join(filter(None, remarks)),
        ending=ending,
        bound_trace=findings.bound_trace if bound is not None else [],
        **(_plan_keys(problem, solution) if solution else {}),
        **(_search_keys(findings, solution) if solution and not verdict.is_fallback else {}),
        **measured,
    )


def _plan_keys(problem: AnyProblem, solution: Solution) -> dict[str, Any]:
    open_arcs = solution.open_arcs.tolist()
    is_basic = isinstance(problem, Instance)
    return {
        "objective": solution.objective,
        "open_arcs": open_arcs,
        "flows": solution.flows(),
        "counts": [(arc, 0, 1) for arc in open_arcs] if is_basic else list(solution.counts),
        "unserved": list(solution.unserved),
        "site_counts": list(solution.site_counts),
        "paths": list(solution.paths),
        "reroutings": list(solution.reroutings),
    }


def _search_keys(findings: Findings, solution: Solution) -> dict[str, Any]:
    """The trace leaves out the cheaper solutions that failed verification."""
    least = solution.objective * (1 - _ROUNDING)
    trace = [point for point in findings.trace if point[1] >= least]
    return {"trace": trace, "start_objective": findings.start_objective}
