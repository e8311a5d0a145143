"""SplitMix64 (Steele, Lea and Flood 2014), with its state in a one-element array."""

import math

import numpy as np
from numpy.typing import NDArray

from jssp_mpi.kernels.arrays import private, signed, unsigned
from jssp_mpi.kernels.compiler import inlined

Rng = NDArray[np.uint64]


def new_rng(seed: int) -> Rng:
    return private(np.array([seed], np.uint64))


@inlined
def bits(rng: Rng) -> np.uint64:
    rng[0] += unsigned(0x9E3779B97F4A7C15)
    mixed = rng[0]
    mixed = (mixed ^ (mixed >> unsigned(30))) * unsigned(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> unsigned(27))) * unsigned(0x94D049BB133111EB)
    return mixed ^ (mixed >> unsigned(31))


@inlined
def below(rng: Rng, bound: int) -> int:
    return signed(((bits(rng) >> unsigned(32)) * unsigned(bound)) >> unsigned(32))


@inlined
def uniform(rng: Rng) -> float:
    """Return a number strictly between 0 and 1."""
    return (signed(bits(rng) >> unsigned(12)) + 0.5) * 2.0**-52


@inlined
def boltzmann_limit(rng: Rng, temperature: float) -> float:
    """Draw a limit that admits an increase with probability exp(-increase / temperature)."""
    return -temperature * math.log(uniform(rng))
