"""Arithmetic on 32 time cells at once, for kernels.

A cell is a 16-bit count of cost units. Sums saturate at `INF`, so a result is never above the true
sum, and a bound stays a bound. LLVM maps the operations onto whatever SIMD the processor has.
Loads and stores are unchecked: every array that they touch ends in `LANES` cells of padding.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 32
"""The number of cells that one operation works on."""
INF = 65_535
"""The greatest count that a cell can hold. It stands for any cost from there up."""

_CELL = ir.IntType(16)
_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(_CELL, LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    """numba's type for `Lanes`."""

    def __init__(self) -> None:
        super().__init__(name="arpsolve.Lanes")


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    """Tells numba to hold `Lanes` as an LLVM vector."""

    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


register_model(_LanesType)(_LanesModel)
_lanes = _LanesType()

Lanes = Any
"""The type of LANES cells in registers. Such a value exists only inside kernels."""


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    """Emit a call of the LLVM intrinsic `name` on `values`, with the type `result`."""
    signature = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emit a pointer to the lanes of an array, the first argument, at a flat index, the second."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.bitcast(builder.gep(array.data, [values[1]]), _VECTOR.as_pointer())


def _is_cells(array: Any) -> bool:
    """Return whether a numba type is that of a contiguous array of cells."""
    return isinstance(array, types.Array) and array.dtype == types.uint16 and array.layout == "C"


def _load(_: Any, array: Any, index: Any) -> Any:
    """Define `load(cells, index)`, which returns the lanes from the flat position `index` on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=2)

    return (_lanes(array, types.int64), emit) if _is_cells(array) else None


def _store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Define `store(cells, index, lanes)`, which writes them from the flat position `index` on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=2)

    return (types.void(array, types.int64, _lanes), emit) if _is_cells(array) else None


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    """Define `prefetch(cells, index)`, which starts to fetch a cell. Any index is safe."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        byte = builder.bitcast(_address(context, builder, signature, values), cgutils.voidptr_t)
        read, keep, data = map(ir.IntType(32), (0, 3, 1))
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), byte, read, keep, data)

    return (types.void(array, types.int64), emit) if _is_cells(array) else None


def _splat(_: Any, value: Any) -> Any:
    """Define `splat(value)`, which returns `value`, from 0 to INF, in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        index = ir.IntType(32)
        first = builder.insert_element(_VECTOR(None), builder.trunc(values[0], _CELL), index(0))
        return builder.shuffle_vector(first, first, ir.VectorType(index, LANES)(None))

    return _lanes(types.int64), emit


def _lanewise(name: str) -> Any:
    """Return an operation that applies the LLVM intrinsic `name` to each pair of lanes."""

    def typed(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return _call(builder, f"llvm.{name}.v{LANES}i16", _VECTOR, *values)

        return _lanes(_lanes, _lanes), emit

    return intrinsic(typed)


def _running_least(direction: int) -> Any:
    """Return an operation that lowers each lane to the least later (+1) or earlier (−1) one."""

    def typed(_: Any, lanes: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            result, indices = values[0], ir.VectorType(ir.IntType(32), LANES)
            for doubling in range(LANES.bit_length() - 1):
                reach = direction << doubling
                sources = [min(max(lane + reach, 0), LANES - 1) for lane in range(LANES)]
                moved = builder.shuffle_vector(result, result, indices(sources))
                result = _call(builder, f"llvm.umin.v{LANES}i16", _VECTOR, result, moved)
            return result

        return _lanes(_lanes), emit

    return intrinsic(typed)


def _backwards(_: Any, lanes: Any) -> Any:
    """Define `backwards(lanes)`, which returns them in reverse order."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sources = ir.VectorType(ir.IntType(32), LANES)(list(reversed(range(LANES))))
        return builder.shuffle_vector(values[0], values[0], sources)

    return _lanes(_lanes), emit


def _halfway(_: Any, left: Any, right: Any) -> Any:
    """Define `halfway(left, right)`, which returns their mean, rounded down. It cannot saturate."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        differing = builder.lshr(builder.xor(*values), _VECTOR([1] * LANES))
        return builder.add(builder.and_(*values), differing)

    return _lanes(_lanes, _lanes), emit


def _lowest(_: Any, lanes: Any) -> Any:
    """Define `lowest(lanes)`, which returns the least of them as an integer."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        least = _call(builder, f"llvm.vector.reduce.umin.v{LANES}i16", _CELL, *values)
        return builder.zext(least, _WORD)

    return types.int64(_lanes), emit


def _at_most(_: Any, left: Any, right: Any) -> Any:
    """Define `at_most(left, right)`, an integer with bit k set where left[k] ≤ right[k]."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        mask = builder.bitcast(builder.icmp_unsigned("<=", *values), ir.IntType(LANES))
        return builder.zext(mask, _WORD)

    return types.int64(_lanes, _lanes), emit


def _bit_count(name: str, *flags: Any) -> Any:
    """Return an operation that counts bits of a 64-bit word, by the LLVM intrinsic `name`."""

    def typed(_: Any, word: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return _call(builder, f"llvm.{name}.i64", _WORD, values[0], *flags)

        return types.int64(types.int64), emit

    return intrinsic(typed)


load: Callable[[Any, int], Lanes] = intrinsic(_load)
store: Callable[[Any, int, Lanes], None] = intrinsic(_store)
prefetch: Callable[[Any, int], None] = intrinsic(_prefetch)
splat: Callable[[int], Lanes] = intrinsic(_splat)
add: Callable[[Lanes, Lanes], Lanes] = _lanewise("uadd.sat")
least: Callable[[Lanes, Lanes], Lanes] = _lanewise("umin")
subtract: Callable[[Lanes, Lanes], Lanes] = _lanewise("usub.sat")
greatest: Callable[[Lanes, Lanes], Lanes] = _lanewise("umax")
halfway: Callable[[Lanes, Lanes], Lanes] = intrinsic(_halfway)
backwards: Callable[[Lanes], Lanes] = intrinsic(_backwards)
least_from_here: Callable[[Lanes], Lanes] = _running_least(1)
least_so_far: Callable[[Lanes], Lanes] = _running_least(-1)
lowest: Callable[[Lanes], int] = intrinsic(_lowest)
at_most: Callable[[Lanes, Lanes], int] = intrinsic(_at_most)
trailing_zeros: Callable[[int], int] = _bit_count("cttz", cgutils.false_bit)
leading_zeros: Callable[[int], int] = _bit_count("ctlz", cgutils.false_bit)
ones: Callable[[int], int] = _bit_count("ctpop")


def whole_lanes(cells: int) -> int:
    """Round a number of cells up to a multiple of LANES."""
    return -(-cells // LANES) * LANES
