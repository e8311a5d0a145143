"""Checks a schedule in plain Python. It shares no code with the kernels, on purpose."""

from array import array
from collections import defaultdict
from collections.abc import Sequence
from itertools import islice, pairwise

from jssp_mpi.errors import InputError
from jssp_mpi.problem.instance import Instance

_LATEST_TICK = 2**63 - 1


class InvalidSchedule(InputError):
    """A schedule breaks a constraint of its instance."""


def validate(instance: Instance, start_ticks: Sequence[int]) -> list[int]:
    """Return the jobs' completion times in ticks, or raise `InvalidSchedule`.

    An operation of duration 0 takes its turn too: it may not lie inside another on its machine.
    """
    if len(start_ticks) != instance.operation_count:
        raise InvalidSchedule(
            f"{len(start_ticks)} start times for {instance.operation_count} operations"
        )
    operations = zip(instance.machines.data, instance.durations.data, start_ticks, strict=True)
    # Each machine's start, end, job, start, end, job and so on. In a large shop, a tuple for each
    # operation would take several times the memory, and twice the time.
    bookings: defaultdict[int, array[int]] = defaultdict(lambda: array("q"))
    completions = []
    for job, (first, end) in enumerate(pairwise(instance.job_offsets.tolist())):
        ready = 0
        for step, (machine, duration, start) in enumerate(islice(operations, end - first)):
            if not start >= ready:
                raise InvalidSchedule(
                    f"job {instance.job_name(job)}, operation {step} starts at {start}, "
                    f"before the job is ready at {ready}"
                )
            ready = start + duration
            if ready > _LATEST_TICK:
                raise InvalidSchedule("a completion time overflows 64 bits")
            bookings[machine].fromlist([start, ready, job])
        completions.append(ready)
    for machine, booked in bookings.items():
        free, earlier = 0, 0
        for start, end, job in sorted(zip(booked[::3], booked[1::3], booked[2::3], strict=True)):
            if start < free:
                raise InvalidSchedule(
                    f"jobs {instance.job_name(earlier)} and {instance.job_name(job)} overlap "
                    f"on machine {instance.machine_name(machine)} at {start}"
                )
            free, earlier = end, job
    return completions
