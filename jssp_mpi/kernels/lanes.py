"""Sixteen 16-bit integers as one value of a kernel, held in a vector register of the processor.

The compiler's own vectorisation is slow on loops that fill only two or three registers. LLVM
translates the operations here for any processor, and their results are the same on all of them.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model
from numpy.typing import NDArray

# Its declared type does not show that callers leave out the first argument.
intrinsic: Any = extending.intrinsic
Shorts = NDArray[np.int16]
WIDTH = 16
LOWEST, HIGHEST = -(2**15), 2**15 - 1

_SHORT, _INTEGER = ir.IntType(16), ir.IntType(32)
_SHORTS, _SUMS = ir.VectorType(_SHORT, WIDTH), ir.VectorType(_INTEGER, WIDTH // 2)


class _Vector(types.Type):
    def __init__(self, name: str, layout: Any) -> None:
        super().__init__(name)
        self.layout = layout


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, vector.layout)


_Lanes, _Sums = _Vector("Lanes", _SHORTS), _Vector("Sums", _SUMS)


def aligned_shorts(count: int) -> Shorts:
    """Return zeros that begin on a cache line and share none with another array."""
    padded = np.zeros(count + 64, np.int16)
    first = -padded.ctypes.data % 64 // 2
    return padded[first : first + count]


def _picked(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INTEGER, len(lanes))(lanes))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _SHORTS.as_pointer())


@intrinsic
def read(_: Any, array: Any, first: Any) -> Any:
    """Return the lanes that begin at index `first` of a flat array."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=2)

    return _Lanes(array, types.uint64), build


@intrinsic
def write(_: Any, array: Any, first: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=2)

    return types.void(array, types.uint64, _Lanes), build


def _operation(signature: Any, emit: Callable[..., Any]) -> Any:
    """Make a function for kernels from `emit(builder, *arguments)`, which writes its code."""

    def typed(_: Any, *arguments: Any) -> Any:
        packed = types.StarArgTuple(signature.args)

        def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
            return emit(builder, *cgutils.unpack_tuple(builder, values[0]))

        return signature.return_type(packed), build

    return intrinsic(typed)


def _llvm_function(name: str) -> Any:
    def emit(builder: Any, one: Any, other: Any) -> Any:
        kind = ir.FunctionType(_SHORTS, [_SHORTS, _SHORTS])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}i16")
        return builder.call(function, [one, other])

    return _operation(_Lanes(_Lanes, _Lanes), emit)


def _spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_SHORTS(None), builder.trunc(value, _SHORT), _INTEGER(0))
    return _picked(builder, first, [0] * WIDTH)


def _if_less(builder: Any, one: Any, other: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.icmp_signed("<", one, other), then, otherwise)


def _add_products(builder: Any, sums: Any, one: Any, other: Any) -> Any:
    wide = ir.VectorType(_INTEGER, WIDTH)
    products = builder.mul(builder.sext(one, wide), builder.sext(other, wide))
    even, odd = (_picked(builder, products, list(range(first, WIDTH, 2))) for first in (0, 1))
    return builder.add(sums, builder.add(even, odd))


def _total(builder: Any, sums: Any) -> Any:
    kind = ir.FunctionType(_INTEGER, [_SUMS])
    name = f"llvm.vector.reduce.add.v{_SUMS.count}i32"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [sums])


# `plus` and `minus` stop at LOWEST and HIGHEST instead of wrapping around.
plus, minus, larger = map(_llvm_function, ("sadd.sat", "ssub.sat", "smax"))
# The same number in every lane.
spread = _operation(_Lanes(types.int64), _spread)
# In each lane, `then if one < other else otherwise`.
if_less = _operation(_Lanes(_Lanes, _Lanes, _Lanes, _Lanes), _if_less)
# A scalar product in 32 bits: begin with `no_sums`, `add_products` of lanes, and take the `total`.
no_sums = _operation(_Sums(), lambda _: _SUMS(None))
add_products = _operation(_Sums(_Sums, _Lanes, _Lanes), _add_products)
total = _operation(types.int32(_Sums), _total)
