"""For kernels: several numbers that are one value, so that operations on them are vector instructions.

Every lane gets the same instructions, so its result cannot depend on its place or on its neighbours. Sums stay in
registers, which the compiler does not manage for a loop over assets.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

intrinsic: Callable[[Any], Any] = extending.intrinsic
"""Kernels call such a function without its first argument."""

WIDTH, ROW_WIDTH = 4, 16
"""Four fill a register. A row's sixteen keep the processor busy in short loops with a single sum."""
_INSTRUCTIONS = {
    "fadd": (operator.add, operator.iadd),
    "fsub": (operator.sub, operator.isub),
    "fmul": (operator.mul, operator.imul),
    "fdiv": (operator.truediv, operator.itruediv),
}


class _Lanes(types.Type):
    def __init__(self, width: int) -> None:
        super().__init__(f"lanes{width}")
        self.width = width


_LANES, _ROW = _Lanes(WIDTH), _Lanes(ROW_WIDTH)


@register_model(_Lanes)
class _InRegisters(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.DoubleType(), kind.width))


def _packed(builder: Any, values: list[Any]) -> Any:
    vector = ir.Constant(ir.VectorType(values[0].type, len(values)), None)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
    return builder.fpext(vector, ir.VectorType(ir.DoubleType(), len(values)))


def _spread(builder: Any, value: Any, width: int) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    first = builder.insert_element(ir.Constant(ir.VectorType(value.type, 1), None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), width), None))


def _define(operation: Any, instruction: str) -> None:
    @type_callable(operation)
    def typed(context: Any) -> Any:
        def result(left: Any, right: Any) -> Any:
            kinds = {left, right} - {types.float64}
            return kinds.pop() if kinds in ({_LANES}, {_ROW}) else None

        return result

    @lower_builtin(operation, _Lanes, _Lanes)
    @lower_builtin(operation, _Lanes, types.float64)
    @lower_builtin(operation, types.float64, _Lanes)
    def lowered(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        left, right = (_spread(builder, own, signature.return_type.width) for own in operands)
        # Without a flag of its own it would get the kernel's, and sums would be reordered into longer chains.
        return getattr(builder, instruction)(left, right, flags=("contract",))


for _instruction, _operations in _INSTRUCTIONS.items():
    for _operation in _operations:
        _define(_operation, _instruction)


def _cells(context: Any, builder: Any, kind: Any, table: Any, rows: Any, column: Any) -> list[Any]:
    array = context.make_array(kind)(context, builder, table)
    return [
        cgutils.get_item_pointer(context, builder, kind, array, [row, column])
        for row in cgutils.unpack_tuple(builder, rows, WIDTH)
    ]


def _row(context: Any, builder: Any, kind: Any, table: Any, number: Any) -> Any:
    first = context.make_array(kind)(context, builder, table).data
    return builder.gep(builder.bitcast(first, context.get_value_type(_ROW).as_pointer()), [number])


def _filler(kind: _Lanes) -> Any:
    @intrinsic
    def fill(typing: Any, value: Any) -> Any:
        return kind(types.float64), lambda context, builder, signature, given: _spread(builder, given[0], kind.width)

    return fill


filled, filled_row = _filler(_LANES), _filler(_ROW)


@intrinsic
def row(typing: Any, table: Any, number: Any) -> Any:
    """table[number], of a contiguous table with ROW_WIDTH columns."""

    def lowered(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.load(_row(context, builder, table, *given), align=8)

    return _ROW(table, types.intp), lowered


@intrinsic
def set_row(typing: Any, table: Any, number: Any, lanes: Any) -> Any:
    def lowered(context: Any, builder: Any, signature: Any, given: Any) -> None:
        builder.store(given[2], _row(context, builder, table, *given[:2]), align=8)

    return types.void(table, types.intp, _ROW), lowered


@intrinsic
def gathered(typing: Any, table: Any, rows: Any, column: Any) -> Any:
    """table[rows, column], for a tuple of rows."""

    def lowered(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return _packed(builder, [builder.load(cell) for cell in _cells(context, builder, table, *given)])

    return _LANES(table, rows, types.intp), lowered


@intrinsic
def scatter(typing: Any, table: Any, rows: Any, column: Any, lanes: Any) -> Any:
    """table[rows, column] = lanes"""

    def lowered(context: Any, builder: Any, signature: Any, given: Any) -> None:
        for lane, cell in enumerate(_cells(context, builder, table, *given[:3])):
            builder.store(builder.extract_element(given[3], ir.IntType(32)(lane)), cell)

    return types.void(table, rows, types.intp, _LANES), lowered


@intrinsic
def where_negative(typing: Any, lanes: Any, values: Any) -> Any:
    """`values` where `lanes` is negative, and zero elsewhere."""

    def lowered(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        zero = ir.Constant(given[0].type, None)
        return builder.select(builder.fcmp_ordered("<", given[0], zero), given[1], zero)

    return lanes(lanes, lanes), lowered


def _function(name: str) -> Any:
    @intrinsic
    def applied(typing: Any, lanes: Any) -> Any:
        def lowered(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            kind, whole_name = ir.FunctionType(given[0].type, [given[0].type]), f"llvm.{name}.v{lanes.width}f64"
            return builder.call(cgutils.get_or_insert_function(builder.module, kind, whole_name), given)

        return lanes(lanes), lowered

    return applied


logarithm, square_root = _function("log"), _function("sqrt")
