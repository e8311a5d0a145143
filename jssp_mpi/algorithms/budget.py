"""Limits on evaluations, CPU time and elapsed time."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Budget:
    """Limits on a run or a task. The first limit that is reached ends it.

    A budget without any limit is false in a condition.

    Attributes
    ----------
    evaluations : int or None
        The most evaluations.
    cpu_seconds : float or None
        The most CPU time, summed over all threads.
    wall_seconds : float or None
        The most elapsed time.
    """

    evaluations: int | None = None
    cpu_seconds: float | None = None
    wall_seconds: float | None = None

    def __bool__(self) -> bool:
        return self != Budget()

    def moves(self, seconds_each: float, slots: int) -> float:
        """Estimate how many evaluations the budget allows.

        Parameters
        ----------
        seconds_each : float
            The CPU time of one evaluation.
        slots : int
            The number of threads that work at the same time.

        Returns
        -------
        float
            The estimate, which is infinite if there is no limit.
        """
        limits = (
            (self.evaluations, 1.0),
            (self.cpu_seconds, 1 / seconds_each),
            (self.wall_seconds, slots / seconds_each),
        )
        return min((limit * rate for limit, rate in limits if limit is not None), default=math.inf)

    def fraction_spent(self, evaluations: int, cpu_seconds: float, wall_seconds: float) -> float:
        """Compute how much of the budget some spending uses up.

        Parameters
        ----------
        evaluations, cpu_seconds, wall_seconds : int, float, float
            What has been spent.

        Returns
        -------
        float
            The largest fraction of any limit, which may exceed 1. It is 0 if there is no limit.
        """
        pairs = (
            (evaluations, self.evaluations),
            (cpu_seconds, self.cpu_seconds),
            (wall_seconds, self.wall_seconds),
        )
        return max(
            (spent / limit if limit else 1.0 for spent, limit in pairs if limit is not None),
            default=0.0,
        )
