"""Rounding (`rounding`), a baseline of this project's.

It rounds the relaxation's y at a few levels, and drops arcs while that pays. This is all that the
methods with `start=rounding` have before their own search begins.
"""

from cnd.algorithms.survey.submip.guide import quick_guide
from cnd.algorithms.survey.submip.starts import rounding
from cnd.engines.core.context import Parameters, SearchContext
from cnd.engines.routing.designs import Evaluator
from cnd.problem.instance import Instance


class Settings(Parameters):
    pass


def solve(instance: Instance, settings: Settings, context: SearchContext) -> None:
    rounding(Evaluator(instance, context, context.rng), quick_guide(instance, context))
