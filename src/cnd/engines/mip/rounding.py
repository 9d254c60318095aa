"""Cuts on a model's columns, and the mixed-integer rounding that most of them come from."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cnd.engines.core.highs import Program
from cnd.engines.mip.model import FormModel
from cnd.problem.arrays import Floats, Integers

# A right-hand side is lowered by this share before it is rounded up, against rounding errors.
SAFETY = 1e-9
# Rounding is not tried with more modules than this, where it gains nothing, nor with more sizes.
_MOST_MODULES, _MOST_SIZES = 1e5, 6
# A need that is less than this share into its last module gives flows no usable weight.
_LEAST_REST = 1e-3
# HiGHS would drop a smaller weight, which could make a cut false.
_LEAST_WEIGHT = 1e-8


class Inequality(NamedTuple):
    """weights · columns >= rhs."""

    columns: Integers
    weights: Floats
    rhs: float

    def efficacy(self, values: Floats) -> float:
        norm = math.sqrt(self.weights @ self.weights)
        lack = float(self.rhs - self.weights @ values[self.columns])
        return lack / norm if 0 < norm < math.inf else 0.0


def add_inequalities(model: FormModel, program: Program, cuts: Sequence[Inequality]) -> None:
    if not cuts:
        return
    rows = np.repeat(np.arange(len(cuts)), [len(cut.columns) for cut in cuts])
    columns, weights = (np.concatenate(parts) for parts in list(zip(*cuts, strict=True))[:2])
    weights = np.where(weights > 0, np.maximum(weights, _LEAST_WEIGHT), weights)
    matrix = model.matrix(rows, columns, weights, len(cuts))
    program.add_rows([cut.rhs for cut in cuts], np.inf, matrix)


def rounded(sizes: Floats, need: float, module: float) -> tuple[Floats, float, float]:
    """Round sizes · n + s >= need, for whole n: the weights of n and of s >= 0, and the rhs."""
    rhs = need * (1 - SAFETY) / module
    rest = rhs - (math.ceil(rhs) - 1)
    ratio = np.minimum(sizes, need) / module * (1 + SAFETY / 1e3)
    weights = np.floor(ratio) + np.minimum(ratio % 1 / rest, 1)
    per_unit = 1 / (module * rest) if rest > _LEAST_REST else math.inf
    return np.minimum(weights, math.ceil(rhs)), per_unit, math.ceil(rhs)


def divisors(sizes: Floats, need: float, rng: np.random.Generator) -> Floats:
    """The modules to round by."""
    sizes = np.unique(np.minimum(sizes, need))
    sizes = sizes[sizes > need / _MOST_MODULES]
    return sizes if len(sizes) <= _MOST_SIZES else rng.choice(sizes, _MOST_SIZES, replace=False)


def rounded_options(
    model: FormModel, options: Integers, sizes: Floats, need: float, module: float
) -> Inequality:
    """From sizes · (the options' counts) >= need."""
    weights, per_unit, rhs = rounded(sizes, need, module)
    is_divisible = model.is_divisible[options]
    weights[is_divisible] = sizes[is_divisible] * per_unit
    return Inequality(options, weights, rhs)
