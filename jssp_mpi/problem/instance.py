"""A job shop instance as flat arrays."""

import hashlib
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import wraps
from itertools import accumulate, pairwise
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from jssp_mpi.errors import InputError
from jssp_mpi.problem.read_only import ReadOnlyList, read_only_copy

Integers = NDArray[np.int64]
Value = TypeVar("Value")

DEFAULT_DUE_DATE_FACTOR = 1.5
# The limit on jobs x total work, so that any sum of completion times is exact in a float64.
MAX_TICKS = 2**53
_ARRAYS = ("job_offsets", "machines", "durations")
_TUPLES = ("due_dates", "job_names", "machine_names")


def _kept_once_frozen(compute: Callable[[Any], Value]) -> Callable[[Any], Value]:
    """Until the instance is frozen, the value is computed on each call, and so follows edits."""
    name = compute.__name__

    @wraps(compute)
    def value(instance: Any) -> Value:
        kept = vars(instance).get("_kept")
        if kept is None:
            return compute(instance)
        if name not in kept:
            kept[name] = compute(instance)
        return kept[name]

    return value


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A job shop: jobs, each a sequence of operations that need a machine for some time.

    Jobs may differ in length, skip or revisit machines, and have operations of duration 0.
    Operations are numbered from 0, job after job. Times are whole numbers of *ticks*, so that
    decimal durations stay exact.

    The arrays may be edited in place until the instance is first used, which `freeze` explains.
    After that, edit a copy: `copy.copy`, `copy.deepcopy`, `dataclasses.replace` and pickling all
    give an instance that has arrays of its own and is not frozen.

    Parameters
    ----------
    name : str
        The name under which results are shown and stored.
    job_offsets : array of int
        Job `j` owns the operations from `job_offsets[j]` to `job_offsets[j + 1] - 1`.
    machines : array of int
        The machine of each operation, counted from 0.
    durations : array of int
        The duration of each operation, in ticks.
    machine_count : int
        The number of machines.
    ticks_per_unit : int, default 1
        The number of ticks in one unit of time, which is the unit of the instance's file.
    due_dates : tuple of float, optional
        Each job's due date, in units of time. NaN means that the job has none of its own.
    due_date_factor : float, default 1.5
        A job without a due date is due at this factor times its total duration.
    job_names, machine_names : tuple of str, optional
        The names to show. Without them, jobs and machines are shown by their numbers.

    Attributes
    ----------
    name, job_offsets, machines, durations, machine_count, ticks_per_unit
        As given. The arrays are copies, of type int64.
    due_dates, due_date_factor, job_names, machine_names
        As given.

    Raises
    ------
    InputError
        If a job is empty, a number is out of range, lengths disagree, or times could overflow.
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
        for name in _ARRAYS:
            vars(self)[name] = _whole_numbers(getattr(self, name), name).astype(np.int64)
        self._check()

    @classmethod
    def from_jobs(
        cls, jobs: Iterable[Sequence[tuple[int, int]]], name: str = "instance", **options: Any
    ) -> Self:
        """Build an instance from a list of jobs.

        Parameters
        ----------
        jobs : iterable of sequences of (int, int)
            For each job, the machine and the duration in ticks of each of its operations.
            Machines are counted from 0.
        name : str, default "instance"
            The instance's name.
        **options
            Other parameters of `Instance`, such as `due_dates`. By default `machine_count` is
            just large enough for the machines that the jobs use.

        Returns
        -------
        Instance

        Raises
        ------
        InputError
            If the jobs or the options do not make a valid instance.
        """
        routes = list(jobs)
        machines: Any = [machine for route in routes for machine, _ in route]
        durations: Any = [duration for route in routes for _, duration in route]
        offsets: Any = [0, *accumulate(len(route) for route in routes)]
        options.setdefault("machine_count", max(machines, default=0) + 1)
        return cls(name, offsets, machines, durations, **options)

    def freeze(self) -> None:
        """Check the instance again, since it may have been edited, and make it read-only.

        There is no need to call this. It happens at the instance's first use: when it is solved,
        when a `Schedule` or a `Search` is made for it, or when `jobs` or a value that is derived
        from the due dates is read. A later edit of an array raises numpy's `ValueError`.

        Raises
        ------
        InputError
            If an edit has made the instance invalid. It then stays editable.
        """
        if "_kept" in vars(self):
            return
        self._check()
        for name in _ARRAYS:
            # An earlier view of the array stays writable, so the instance moves on to a copy.
            array = getattr(self, name)
            array.flags.writeable = False
            vars(self)[name] = read_only_copy(array)
        vars(self).update({name: tuple(getattr(self, name)) for name in _TUPLES}, _kept={})

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_kept"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        vars(self).update({name: state[name].copy() for name in _ARRAYS})

    @property
    def job_count(self) -> int:
        """The number of jobs."""
        return len(self.job_offsets) - 1

    @property
    def operation_count(self) -> int:
        """The number of operations of all jobs."""
        return len(self.machines)

    @property
    @_kept_once_frozen
    def job_of(self) -> Integers:
        """The job of each operation, as a read-only array."""
        return read_only_copy(np.repeat(np.arange(self.job_count), np.diff(self.job_offsets)))

    @property
    @_kept_once_frozen
    def job_work(self) -> Integers:
        """Each job's total duration in ticks, as a read-only array."""
        return read_only_copy(np.add.reduceat(self.durations, self.job_offsets[:-1]))

    @property
    @_kept_once_frozen
    def jobs(self) -> list[list[tuple[int, int]]]:
        """Each job's (machine, duration in ticks) pairs, as read-only lists.

        `copy.deepcopy` turns them into ordinary lists.
        """
        self.freeze()
        pairs = list(zip(self.machines.tolist(), self.durations.tolist(), strict=True))
        bounds = pairwise(self.job_offsets.tolist())
        return ReadOnlyList(ReadOnlyList(pairs[first:end]) for first, end in bounds)

    @property
    @_kept_once_frozen
    def due_ticks(self) -> tuple[Fraction, ...]:
        """Each job's exact due date in ticks. A float counts as the decimal that it prints as."""
        self.freeze()
        factor = Fraction(str(self.due_date_factor))
        given = self.due_dates or (math.nan,) * self.job_count
        return tuple(
            factor * work if math.isnan(due) else Fraction(str(due)) * self.ticks_per_unit
            for due, work in zip(given, self.job_work.tolist(), strict=True)
        )

    @property
    @_kept_once_frozen
    def whole_due_ticks(self) -> tuple[int, list[int]]:
        """The least factor that makes all `due_ticks` whole, and the due dates times that."""
        dues = self.due_ticks
        scale = math.lcm(*{due.denominator for due in dues})
        return scale, ReadOnlyList(due.numerator * (scale // due.denominator) for due in dues)

    @property
    @_kept_once_frozen
    def digest(self) -> str:
        """A hash of the routes and durations alone, so a shop has the same one under any name."""
        content = hashlib.sha256(f"{self.job_count} {self.ticks_per_unit} ".encode())
        for array in (self.job_offsets, self.machines, self.durations):
            content.update(array.astype("<i8").tobytes())
        return content.hexdigest()

    @property
    @_kept_once_frozen
    def due_digest(self) -> str:
        """A hash of the due dates, whether they were given one by one or by a factor."""
        return hashlib.sha256(" ".join(map(str, self.due_ticks)).encode()).hexdigest()

    def to_units(self, ticks: int | Fraction) -> int | float:
        """Convert a time from ticks to the instance's unit.

        Parameters
        ----------
        ticks : int or Fraction
            The time in ticks.

        Returns
        -------
        int or float
            An int if `ticks` is one and a tick is a whole unit, and otherwise a float.
        """
        if self.ticks_per_unit == 1 and isinstance(ticks, int):
            return ticks
        return float(Fraction(ticks, self.ticks_per_unit))

    def job_name(self, job: int) -> str:
        """Return the name to show for a job.

        Parameters
        ----------
        job : int
            The job's number, counted from 0.

        Returns
        -------
        str
            Its entry in `job_names`, or its number if the jobs have no names.
        """
        return self.job_names[job] if self.job_names else str(job)

    def machine_name(self, machine: int) -> str:
        """Return the name to show for a machine.

        Parameters
        ----------
        machine : int
            The machine's number, counted from 0.

        Returns
        -------
        str
            Its entry in `machine_names`, or its number if the machines have no names.
        """
        return self.machine_names[machine] if self.machine_names else str(machine)

    def __repr__(self) -> str:
        return (
            f"Instance({self.name!r}: {self.job_count} jobs, {self.machine_count} machines, "
            f"{self.operation_count} operations)"
        )

    def _check(self) -> None:
        for name in _ARRAYS:
            _whole_numbers(getattr(self, name), name)
        self._check_operations()
        self._check_labels_and_due_dates()

    def _check_operations(self) -> None:
        offsets = self.job_offsets
        if len(offsets) < 2 or np.any(offsets[1:] <= offsets[:-1]):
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
    return array
