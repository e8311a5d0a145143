"""A job shop instance as flat arrays."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from jssp_mpi.errors import InputError

Integers = NDArray[np.int64]

DEFAULT_DUE_DATE_FACTOR = 1.5
# Bounds jobs x total work, so that any sum of completion times is exact in a float64.
MAX_TICKS = 2**53


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """Jobs that may differ in length, skip or revisit machines, and hold durations of 0.

    Job `j` owns operations `job_offsets[j]` to `job_offsets[j + 1] - 1`. `durations` are whole
    ticks, `ticks_per_unit` to the file's unit. `due_dates` are in the file's unit; a job without
    one (NaN, or none at all) is due at `due_date_factor` times its total work.
    """

    name: str
    job_offsets: Integers
    machines: Integers
    durations: Integers
    machine_count: int
    ticks_per_unit: int = 1
    due_dates: tuple[float, ...] = ()
    due_date_factor: float = DEFAULT_DUE_DATE_FACTOR
    job_names: tuple[str, ...] = field(default=())
    machine_names: tuple[str, ...] = field(default=())

    def __post_init__(self) -> None:
        for name in ("job_offsets", "machines", "durations"):
            object.__setattr__(self, name, _whole_numbers(getattr(self, name), name))
        self._check_operations()
        self._check_labels_and_due_dates()

    @classmethod
    def from_jobs(
        cls, jobs: Iterable[Sequence[tuple[int, int]]], name: str = "instance", **options: Any
    ) -> Self:
        """Build from each job's (machine, duration in ticks) pairs, machines counted from 0."""
        routes = list(jobs)
        machines: Any = [machine for route in routes for machine, _ in route]
        durations: Any = [duration for route in routes for _, duration in route]
        offsets: Any = [0, *accumulate(len(route) for route in routes)]
        options.setdefault("machine_count", max(machines, default=0) + 1)
        return cls(name, offsets, machines, durations, **options)

    @property
    def job_count(self) -> int:
        return len(self.job_offsets) - 1

    @property
    def operation_count(self) -> int:
        return len(self.machines)

    @cached_property
    def job_of(self) -> Integers:
        """The job of each operation."""
        return np.repeat(np.arange(self.job_count), np.diff(self.job_offsets))

    @cached_property
    def job_work(self) -> Integers:
        """Each job's total duration in ticks."""
        return np.add.reduceat(self.durations, self.job_offsets[:-1])

    @cached_property
    def jobs(self) -> list[list[tuple[int, int]]]:
        """Each job's (machine, duration in ticks) pairs."""
        pairs = list(zip(self.machines.tolist(), self.durations.tolist(), strict=True))
        return [pairs[first:end] for first, end in pairwise(self.job_offsets.tolist())]

    @cached_property
    def due_ticks(self) -> tuple[Fraction, ...]:
        """Each job's due date in ticks, reading the floats as the decimals that they print as."""
        factor = Fraction(str(self.due_date_factor))
        given = self.due_dates or (math.nan,) * self.job_count
        return tuple(
            factor * work if math.isnan(due) else Fraction(str(due)) * self.ticks_per_unit
            for due, work in zip(given, self.job_work.tolist(), strict=True)
        )

    @cached_property
    def whole_due_ticks(self) -> tuple[int, list[int]]:
        """The least factor that makes all `due_ticks` whole, and their products with it."""
        scale = math.lcm(*(due.denominator for due in self.due_ticks))
        return scale, [int(due * scale) for due in self.due_ticks]

    @cached_property
    def digest(self) -> str:
        """A hash of the routes and durations alone: the same shop has it under any name."""
        content = hashlib.sha256(f"{self.job_count} {self.ticks_per_unit} ".encode())
        for array in (self.job_offsets, self.machines, self.durations):
            content.update(array.astype("<i8").tobytes())
        return content.hexdigest()

    @cached_property
    def due_digest(self) -> str:
        """A hash of the due dates, however they were given."""
        return hashlib.sha256(" ".join(map(str, self.due_ticks)).encode()).hexdigest()

    def to_units(self, ticks: int | Fraction) -> int | float:
        """A time in the file's unit. Whole ticks of a file without decimals stay integers."""
        if self.ticks_per_unit == 1 and isinstance(ticks, int):
            return ticks
        return float(Fraction(ticks, self.ticks_per_unit))

    def job_name(self, job: int) -> str:
        return self.job_names[job] if self.job_names else str(job)

    def machine_name(self, machine: int) -> str:
        return self.machine_names[machine] if self.machine_names else str(machine)

    def __repr__(self) -> str:
        return (
            f"Instance({self.name!r}: {self.job_count} jobs, {self.machine_count} machines, "
            f"{self.operation_count} operations)"
        )

    def _check_operations(self) -> None:
        offsets = self.job_offsets
        if len(offsets) < 2 or np.any(np.diff(offsets) < 1):
            raise InputError("an instance needs at least one job, and each job an operation")
        if offsets[0] != 0 or not offsets[-1] == len(self.machines) == len(self.durations):
            raise InputError("job offsets, machines and durations disagree in length")
        if self.machines.min() < 0 or self.machines.max() >= self.machine_count:
            raise InputError(f"machines must be numbered from 0 to {self.machine_count - 1}")
        if self.durations.min() < 0 or self.ticks_per_unit < 1:
            raise InputError("durations cannot be negative, nor ticks_per_unit below 1")
        if sum(self.durations.tolist()) * self.job_count > MAX_TICKS:
            raise InputError(
                "times would overflow: the total work times the number of jobs exceeds 2^53 "
                "ticks; use a coarser unit or fewer decimals"
            )

    def _check_labels_and_due_dates(self) -> None:
        for name, count in (
            ("due_dates", self.job_count),
            ("job_names", self.job_count),
            ("machine_names", self.machine_count),
        ):
            if len(getattr(self, name)) not in (0, count):
                raise InputError(f"{name} must have {count} entries, or none")
        if not 0 <= self.due_date_factor <= MAX_TICKS:
            raise InputError("due_date_factor must be a finite number, 0 or more")
        if any(abs(due) * self.ticks_per_unit > MAX_TICKS for due in self.due_dates):
            raise InputError("times would overflow: a due date exceeds 2^53 ticks")


def _whole_numbers(values: Any, name: str) -> Integers:
    array = np.asarray(values)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise InputError(f"{name} must be a flat list of whole numbers below 2^63")
    return array.astype(np.int64)
