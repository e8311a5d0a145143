"""Array types, and loops over them that numba would otherwise slow down."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from jssp_mpi.kernels.compiler import inlined

# Indices are unsigned because numba checks every signed one for a negative value.
Indices = NDArray[np.uint32]
Times = NDArray[np.int64]
Floats = NDArray[np.float64]
unsigned: Any = np.uint64
signed: Any = np.int64


def private(values: NDArray[Any]) -> NDArray[Any]:
    """Return a copy of a flat array that shares no cache line with what another thread writes.

    numpy hands small blocks to all threads from one store, so they often lie side by side.
    """
    margin = 128 // values.itemsize
    padded = np.zeros(len(values) + 2 * margin, values.dtype)
    padded[margin:-margin] = values
    return padded[margin:-margin]


@inlined
def span(first: int, end: int) -> range:
    return range(unsigned(first), unsigned(end))


@inlined
def copy(source: NDArray[Any], target: NDArray[Any]) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inlined
def fill(array: NDArray[Any], value: float) -> None:
    for index in range(len(array)):
        array[index] = value


@inlined
def larger(one: float, other: float) -> float:
    """Unlike `max`, this makes no promise about NaN, and so is one instruction with no branch."""
    return one if one > other else other
