"""Sixteen single-precision numbers as one value in a kernel.

Numba's own vectoriser wastes most of its time on the ends of rows as short as ours. This is plain
LLVM IR, so it compiles for any processor.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from cnd.problem.arrays import Singles

LANES = 16
_BYTES = 4 * LANES
_IR = ir.VectorType(ir.FloatType(), LANES)

Vector = Any  # In annotations. It exists only in compiled code.


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("Vector")


_VECTOR = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _IR)


def padded(count: int) -> int:
    return -(-count // LANES) * LANES


def vector_rows(rows: int, columns: int) -> Singles:
    """Zeros, padded to whole vectors that each lie in one cache line."""
    shape = rows, padded(columns)
    memory = np.zeros(math.prod(shape) + LANES, np.float32)
    start = -memory.ctypes.data % _BYTES // memory.itemsize
    return memory[start : start + math.prod(shape)].reshape(shape)


def _define(operation: Callable[..., Any], instruction: str) -> None:
    @type_callable(operation)
    def typing(_context: Any) -> Any:
        return lambda left, right: _VECTOR if left == right == _VECTOR else None

    @lower_builtin(operation, _VectorType, _VectorType)
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=["contract"])


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    first = cgutils.get_item_pointer(
        context, builder, signature.args[0], array, list(arguments[1:3])
    )
    return builder.bitcast(first, _IR.as_pointer())


def _shuffled(builder: Any, vector: Any, lanes: list[int], second: Any = None) -> Any:
    order = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes)
    return builder.shuffle_vector(vector, second or vector, order)


@intrinsic
def load(_typing: Any, matrix: Any, row: Any, lane: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, arguments), align=4)

    return _VECTOR(matrix, types.int64, types.int64), generate


@intrinsic
def store(_typing: Any, matrix: Any, row: Any, lane: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[3], _pointer(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    return types.none(matrix, types.int64, types.int64, _VECTOR), generate


@intrinsic
def spread(_typing: Any, number: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(ir.Constant(_IR, None), arguments[0], ir.IntType(32)(0))
        return _shuffled(builder, first, [0] * LANES)

    return _VECTOR(types.float32), generate


@intrinsic
def if_above(_typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """In each lane, `then` if left > right, and else `otherwise`."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments[:2]), *arguments[2:])

    return _VECTOR(_VECTOR, _VECTOR, _VECTOR, _VECTOR), generate


@intrinsic
def lanes_below(_typing: Any, left: Any, right: Any) -> Any:
    """A bit for each lane in which left < right."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        mask = builder.bitcast(builder.fcmp_ordered("<", *arguments), ir.IntType(LANES))
        return builder.zext(mask, ir.IntType(64))

    return types.int64(_VECTOR, _VECTOR), generate


@intrinsic
def larger(_typing: Any, left: Any, right: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments), *arguments)

    return _VECTOR(_VECTOR, _VECTOR), generate


@intrinsic
def smaller(_typing: Any, left: Any, right: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *arguments), *arguments)

    return _VECTOR(_VECTOR, _VECTOR), generate


@intrinsic
def store_totals(_typing: Any, matrix: Any, column: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Four totals into the top of a column, in a third of the steps that they take one by one."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def halved(first: Any, second: Any, width: int) -> Any:
            """Each run of twice this many lanes becomes the sum of its halves."""
            low = [lane for lane in range(2 * first.type.count) if lane // width % 2 == 0]
            low = low[: len(low) // 2] if first is second else low
            halves = (low, [lane + width for lane in low])
            return builder.fadd(*(_shuffled(builder, first, half, second) for half in halves))

        sums = halved(
            halved(arguments[2], arguments[3], 8), halved(arguments[4], arguments[5], 8), 4
        )
        for width in (2, 1):
            sums = halved(sums, sums, width)
        for row in range(4):
            cell = [arguments[0], ir.IntType(64)(row), arguments[1]]
            place = builder.bitcast(
                _pointer(context, builder, signature, cell), _IR.element.as_pointer()
            )
            builder.store(builder.extract_element(sums, ir.IntType(32)(row)), place)
        return context.get_dummy_value()

    return types.none(matrix, types.int64, *[_VECTOR] * 4), generate


@intrinsic
def total(_typing: Any, vector: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        partial, width = arguments[0], LANES
        while width := width // 2:
            low, high = list(range(width)), list(range(width, 2 * width))
            partial = builder.fadd(
                _shuffled(builder, partial, low), _shuffled(builder, partial, high)
            )
        return builder.fpext(builder.extract_element(partial, ir.IntType(32)(0)), ir.DoubleType())

    return types.float64(_VECTOR), generate


@intrinsic
def greatest(_typing: Any, vector: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        partial, width = arguments[0], LANES
        while width := width // 2:
            low = _shuffled(builder, partial, list(range(width)))
            high = _shuffled(builder, partial, list(range(width, 2 * width)))
            partial = builder.select(builder.fcmp_ordered(">", low, high), low, high)
        return builder.fpext(builder.extract_element(partial, ir.IntType(32)(0)), ir.DoubleType())

    return types.float64(_VECTOR), generate
