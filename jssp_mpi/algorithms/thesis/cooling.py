"""Cooling schedules: a temperature and a chain length for each step."""

import math
from dataclasses import dataclass
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field

from jssp_mpi.kernels.arrays import Floats

# The upper limit keeps a schedule's table of steps within a few million rows.
CoolingRate = Annotated[float, Field(gt=0, le=0.99999)]
Probability = Annotated[float, Field(gt=0, lt=1)]
Positive = Annotated[float, Field(gt=0, le=1e15)]
_MAX_LENGTH = 1e11


class Cooling(NamedTuple):
    temperatures: Floats
    lengths: Floats

    @classmethod
    def constant(cls, temperature: float, length: float) -> Self:
        return cls(np.array([float(temperature)]), np.array([float(length)]))

    @property
    def moves(self) -> int:
        return int(self.lengths.sum())

    def part(self, first: int, end: int | None = None) -> Self:
        return type(self)(self.temperatures[first:end], self.lengths[first:end])

    def step_at(self, temperature: float) -> int:
        """Return the first step that is no hotter than `temperature`, or else the last step."""
        return min(int((self.temperatures > temperature).sum()), len(self.temperatures) - 1)


@dataclass(frozen=True)
class Geometric:
    """T is multiplied by `alpha` and the chain's length by `beta` at each step."""

    initial_temperature: float
    final_temperature: float
    alpha: float
    first_length: float
    beta: float = 1.0

    @property
    def steps(self) -> float:
        span = math.log(self.final_temperature) - math.log(self.initial_temperature)
        return max(0.0, span / math.log(self.alpha))

    def cooling(self) -> Cooling:
        step = np.arange(int(self.steps) + 1)
        growth = np.minimum(step * math.log(self.beta), math.log(_MAX_LENGTH))
        lengths = np.floor(self.first_length * np.exp(growth)).clip(1, _MAX_LENGTH)
        return Cooling(self.initial_temperature * self.alpha**step, lengths)


def tuned_schedule(
    largest_increase: float,
    smallest_increase: float,
    operations: int,
    alpha: float,
    initial_acceptance: float = 0.99,
    final_acceptance: float = 0.01,
    coverage: float = 0.99,
) -> Geometric:
    """Analytical tuning: T = -increase / ln(acceptance), and L from 1 to -ln(1 - coverage) x n."""
    initial = -largest_increase / math.log(initial_acceptance)
    final = -smallest_increase / math.log(final_acceptance)
    last_length = max(1.0, -math.log(1 - coverage) * operations)
    steps = Geometric(initial, final, alpha, 1.0).steps
    if steps < 1:
        return Geometric(final, final, alpha, last_length)
    return Geometric(initial, final, alpha, 1.0, last_length ** (1 / steps))


def with_threshold_tail(cooling: Cooling, gamma: float) -> Cooling:
    """The threshold is the temperature for 95% of the steps, and then shrinks by `gamma`."""
    thresholds = cooling.temperatures.copy()
    turn = max(1, round(0.95 * len(thresholds)))
    thresholds[turn:] = thresholds[turn - 1] * gamma ** np.arange(1, len(thresholds) - turn + 1)
    return Cooling(thresholds, cooling.lengths)
