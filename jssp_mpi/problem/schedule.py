"""A schedule: a start time for each operation."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from jssp_mpi.problem.instance import Instance, Integers
from jssp_mpi.problem.objectives import OBJECTIVES


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """`start_ticks` is flat, in the instance's order. All else is in the file's unit."""

    instance: Instance
    start_ticks: Integers

    @cached_property
    def completion_ticks(self) -> list[int]:
        last = self.instance.job_offsets[1:] - 1
        return (self.start_ticks[last] + self.instance.durations[last]).tolist()

    @property
    def starts(self) -> list[list[int | float]]:
        """Each job's start times."""
        scale = self.instance.ticks_per_unit
        flat = (self.start_ticks if scale == 1 else self.start_ticks / scale).tolist()
        return [flat[first:end] for first, end in pairwise(self.instance.job_offsets.tolist())]

    def value(self, objective: str) -> int | float:
        return self.instance.to_units(OBJECTIVES[objective](self.instance, self.completion_ticks))

    def values(self, objectives: Iterable[str]) -> tuple[int | float, ...]:
        return tuple(self.value(objective) for objective in objectives)

    @property
    def makespan(self) -> int | float:
        return self.value("makespan")

    @property
    def total_tardiness(self) -> int | float:
        return self.value("total_tardiness")

    @property
    def total_flow_time(self) -> int | float:
        return self.value("total_flow_time")

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={self.value(name)}" for name in OBJECTIVES)
        return f"Schedule({self.instance.name!r}: {values})"
