"""Checks a schedule in plain Python. It shares no code with the kernels, on purpose."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from jssp_mpi.problem.instance import Instance


class InvalidSchedule(Exception):
    """A schedule breaks a constraint of its instance."""


def validate(instance: Instance, start_ticks: Sequence[int]) -> list[int]:
    """Return the jobs' completion times in ticks, or raise `InvalidSchedule`.

    An operation of duration 0 takes its turn too: it may not lie inside another on its machine.
    """
    if len(start_ticks) != instance.operation_count:
        raise InvalidSchedule(
            f"{len(start_ticks)} start times for {instance.operation_count} operations"
        )
    starts = iter(start_ticks)
    bookings: defaultdict[int, list[tuple[int, int, int]]] = defaultdict(list)
    completions = []
    for job, route in enumerate(instance.jobs):
        ready = 0
        for step, (machine, duration) in enumerate(route):
            start = next(starts)
            if not start >= ready:
                raise InvalidSchedule(
                    f"job {instance.job_name(job)}, operation {step} starts at {start}, "
                    f"before the job is ready at {ready}"
                )
            ready = start + duration
            bookings[machine].append((start, ready, job))
        completions.append(ready)
    for machine, booked in bookings.items():
        for (_, end, earlier), (start, _, later) in pairwise(sorted(booked)):
            if start < end:
                raise InvalidSchedule(
                    f"jobs {instance.job_name(earlier)} and {instance.job_name(later)} overlap "
                    f"on machine {instance.machine_name(machine)} at {start}"
                )
    return completions
