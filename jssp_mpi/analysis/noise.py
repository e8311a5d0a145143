"""Tells real differences from those that floating-point rounding made.

The means of (0.1, 0.3) and (0.2, 0.2) may differ in their last bit. A rank test must still see a
tie there.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

NOISE = 1e-12


def noise_level(values: Floats, axis: int | None = None) -> Floats:
    """Return the largest difference between these values that rounding may have caused.

    Whole numbers up to 2⁵³ are exact, so their noise level is 0.
    """
    inexact = np.isfinite(values) & ((values != np.rint(values)) | (np.abs(values) > 2**53))
    largest = np.abs(values).max(axis, initial=0.0, where=np.isfinite(values))
    return NOISE * largest * inexact.any(axis)


def without_noise(values: ArrayLike, level: ArrayLike | None = None) -> Floats:
    """Return a list of values in which those that differ only by noise are equal.

    `level` is the noise level of all values, or of each. By default it is their `noise_level`.
    Neighbours are compared, because rounding to a grid would part values on both sides of a line.
    """
    numbers = np.array(values, dtype=np.float64)
    order = numbers.argsort()
    ordered = numbers[order]
    allowed = np.asarray(noise_level(numbers) if level is None else level)
    if allowed.ndim:
        allowed = np.maximum(allowed[order][1:], allowed[order][:-1])
    is_new = np.ones(len(numbers), bool)
    is_new[1:] = ~(ordered[1:] <= ordered[:-1] + allowed)
    numbers[order] = ordered[is_new][is_new.cumsum() - 1]
    return numbers
