"""A schedule: a start time for each operation."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np

from jssp_mpi.problem.instance import Instance, Integers
from jssp_mpi.problem.objectives import OBJECTIVES
from jssp_mpi.problem.read_only import read_only_copy
from jssp_mpi.problem.validator import InvalidSchedule, validate


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """A feasible schedule of an instance.

    Times and values are in the instance's unit, unless their name ends in `_ticks`.

    Parameters
    ----------
    instance : Instance
        The shop. This counts as a use of it, so it can no longer be edited.
    start_ticks : array of int
        The start of each operation in ticks, as one flat array, job after job.

    Attributes
    ----------
    instance : Instance
        As given.
    start_ticks : array of int
        A read-only copy of the start times.

    Raises
    ------
    InputError
        If the start times are not whole numbers, or break a constraint. The message names it.
    """

    instance: Instance
    start_ticks: Integers

    def __post_init__(self) -> None:
        self._adopt(self.instance, self.start_ticks)
        _ = self._completions

    @classmethod
    def stored(cls, instance: Instance, start_ticks: Integers) -> Self:
        """Make a schedule that is checked only once a value is asked of it.

        This saves time when many schedules that were checked before are read from a file.

        Parameters
        ----------
        instance : Instance
            The shop.
        start_ticks : array of int
            The start of each operation in ticks.

        Returns
        -------
        Schedule

        Raises
        ------
        InputError
            If the start times are not a flat array of whole numbers.
        """
        schedule = object.__new__(cls)
        schedule._adopt(instance, start_ticks)
        return schedule

    def _adopt(self, instance: Instance, start_ticks: Any) -> None:
        instance.freeze()
        starts = np.asarray(start_ticks)
        if starts.ndim != 1 or starts.dtype.kind not in "iu":
            raise InvalidSchedule("a schedule must be a flat array of whole start times in ticks")
        vars(self).update(instance=instance, start_ticks=read_only_copy(starts))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Copies of an instance and of an array are editable, so both must be frozen again.
        self._adopt(state["instance"], state["start_ticks"])

    @cached_property
    def _completions(self) -> tuple[int, ...]:
        return tuple(validate(self.instance, self.start_ticks.data))

    @property
    def completion_ticks(self) -> list[int]:
        """The time at which each job ends, in ticks."""
        return list(self._completions)

    @property
    def starts(self) -> list[list[int | float]]:
        """For each job, the start times of its operations."""
        scale = self.instance.ticks_per_unit
        flat = (self.start_ticks if scale == 1 else self.start_ticks / scale).tolist()
        return [flat[first:end] for first, end in pairwise(self.instance.job_offsets.tolist())]

    def value(self, objective: str) -> int | float:
        """Compute the value of one objective.

        Parameters
        ----------
        objective : str
            "makespan", "total_tardiness" or "total_flow_time".

        Returns
        -------
        int or float
            The value, in the instance's unit.

        Raises
        ------
        KeyError
            If there is no such objective.
        """
        return self.instance.to_units(OBJECTIVES[objective](self.instance, self._completions))

    def values(self, objectives: Iterable[str]) -> tuple[int | float, ...]:
        """Compute the values of several objectives.

        Parameters
        ----------
        objectives : iterable of str
            Their names, as for `value`.

        Returns
        -------
        tuple of int or float
            A value for each name.

        Raises
        ------
        KeyError
            If there is no such objective.
        """
        return tuple(self.value(objective) for objective in objectives)

    @property
    def makespan(self) -> int | float:
        """The time at which the last job ends."""
        return self.value("makespan")

    @property
    def total_tardiness(self) -> int | float:
        """The sum, over the late jobs, of the time by which each misses its due date."""
        return self.value("total_tardiness")

    @property
    def total_flow_time(self) -> int | float:
        """The sum of the times at which the jobs end."""
        return self.value("total_flow_time")

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={self.value(name)}" for name in OBJECTIVES)
        return f"Schedule({self.instance.name!r}: {values})"
