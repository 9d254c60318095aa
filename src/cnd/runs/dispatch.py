"""Giving a method the problem in a form that it takes.

A method of ours that knows the general model has a function `solve_general(incumbent, settings)`,
which works on the normal form. The others get that form's expansion into the basic model.
"""

import sys
from collections.abc import Callable

import numpy as np

from cnd.audit.reductions.basic import check_basic_reduction
from cnd.engines.core.context import Parameters, SearchContext
from cnd.engines.presolve.preparation import Preparation, Search
from cnd.errors import InputError
from cnd.problem.instance import Instance, dense_fault
from cnd.problem.problem import Problem
from cnd.problem.solution import Solution
from cnd.runs.loading import Solver, load_method
from cnd.runs.messages import Order

OnFallback = Callable[[Solution], None]
Task = Callable[[SearchContext, OnFallback], None]

_BOUND_SHARE = 0.2  # Of the time, at most, for a bound that the method does not give.


def dispatch(order: Order, solve: Solver, settings: Parameters) -> Task:
    """This does the imports, which are off the clock; the task does the rest."""
    if isinstance(order.instance, Instance):
        return _basic_task(order, order.instance, solve, settings)
    return _general_task(order, order.instance, solve, settings)


def _search(order: Order, solve: Solver, settings: Parameters) -> Search:
    """On the basic model."""
    bounding = load_method(order.bound_source, {}) if order.bound_source else None

    def search(instance: Instance, context: SearchContext) -> None:
        if bounding:
            seconds = _BOUND_SHARE * context.remaining()
            bounding[0](instance, bounding[1], context.within(lambda _: None, seconds=seconds))
        solve(instance, settings, context)

    return search


def _basic_task(order: Order, instance: Instance, solve: Solver, settings: Parameters) -> Task:
    search = _search(order, solve, settings)
    is_audited = getattr(settings, "audit", False) is True or (order.tree and order.tree.is_audited)

    def task(context: SearchContext, on_fallback: OnFallback) -> None:
        if fault := _size_fault(order, instance):
            raise InputError(fault)
        preparation, start = Preparation(instance), None
        context = _reporting(order, context, preparation.first, on_fallback)
        if order.start is not None:
            start = np.isin(np.arange(instance.arc_count), [link for link, _, _ in order.start])
        checked = _audited(search, preparation) if is_audited else search
        preparation.run(checked, context, start, routes_large=not order.is_dense)

    return task


def _audited(search: Search, preparation: Preparation) -> Search:
    """The audit of a tree sees only the reduced instance, so the way to that is checked first."""

    def checked(instance: Instance, context: SearchContext) -> None:
        check_basic_reduction(preparation.reduction, preparation.first, instance, context.cost_unit)
        search(instance, context)

    return checked


def _size_fault(order: Order, instance: Instance) -> str | None:
    fault = dense_fault(instance.node_count, instance.arc_count, instance.commodity_count)
    if fault and not instance.commodities_are_alike:
        return f"{fault}, the limit where costs or flow limits differ by commodity"
    return f"{fault}, the limit of this method: use lns" if fault and order.is_dense else None


def _general_task(order: Order, problem: Problem, solve: Solver, settings: Parameters) -> Task:
    from cnd.engines.presolve.general_preparation import GeneralPreparation, run_on_expansion
    from cnd.normal_form.compilation import Compiled
    from cnd.normal_form.expansion import why_inexact

    module = sys.modules[solve.__module__]
    is_ours = module.__name__.startswith("cnd.")
    solve_general = getattr(module, "solve_general", None) if is_ours else None
    search = _search(order, solve, settings)

    def task(context: SearchContext, on_fallback: OnFallback) -> None:
        compiled = Compiled(problem)
        feature = None if solve_general else why_inexact(compiled.whole, problem.routing)
        if feature and not order.is_bound:
            raise InputError(f"this method cannot handle {feature}: use lns or cpx")
        if feature == "scenarios":
            raise InputError(f"this bound cannot handle {feature}: use cuts")
        preparation = GeneralPreparation(compiled)
        context = _reporting(order, context, preparation.first, on_fallback)
        incumbent = preparation.begin(context, order.start)
        if context.is_proved or not preparation.has_choices:
            return
        if solve_general:
            solve_general(incumbent, settings)
        else:
            run_on_expansion(search, incumbent, preparation.planner)

    return task


def _reporting(
    order: Order, context: SearchContext, first: Solution | None, on_fallback: OnFallback
) -> SearchContext:
    """A bound's run reports no solutions."""
    if order.is_bound:
        return context.within(lambda _: None)
    if first:
        on_fallback(first)
    return context
