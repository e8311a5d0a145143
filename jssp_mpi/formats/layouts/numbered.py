"""Builds an instance from a file that numbers its machines, from 0 or from 1."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from jssp_mpi.errors import InputError
from jssp_mpi.formats.decimals import Number, to_ticks
from jssp_mpi.formats.limits import MAX_OPERATIONS, check_limit
from jssp_mpi.problem.instance import Instance


class Operations(NamedTuple):
    """Flat lists in the jobs' order, with the line on which each value stands."""

    job_lengths: Sequence[int]
    machines: Sequence[Number]
    machine_lines: Sequence[int]
    durations: Sequence[Number]
    duration_lines: Sequence[int]


def build_numbered(name: str, operations: Operations, machine_count: int) -> Instance:
    """Build the instance. Machines that are counted from 1 keep those numbers as their names."""
    lengths, machines, machine_lines, durations, duration_lines = operations
    check_limit(len(machines), MAX_OPERATIONS, "operations")
    first = _first_machine(machines, machine_lines, machine_count)
    ticks, ticks_per_unit = to_ticks(durations, duration_lines, len(lengths))
    return Instance(
        name,
        np.array([0, *accumulate(lengths)]),
        np.array(machines) - first,
        np.array(ticks),
        machine_count,
        ticks_per_unit,
        machine_names=tuple(map(str, range(1, machine_count + 1))) if first else (),
    )


def _first_machine(machines: Sequence[Number], lines: Sequence[int], count: int) -> int:
    # Where both 0 and `count` occur, the rarer of the two is taken for the mistake.
    first = int(machines.count(count) > machines.count(0))
    last = first + count - 1
    for machine in dict.fromkeys(machines):
        if not (isinstance(machine, int) and first <= machine <= last):
            raise InputError(
                f"there is no machine {machine}: the file has {count} machines, "
                f"numbered {first} to {last}",
                line=lines[machines.index(machine)],
            )
    return first
