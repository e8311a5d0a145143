"""Schedules for shops whose machines are almost never idle, by alternating two projections.

Each operation has a point in time. One projection moves the points as little as possible so that
every job runs in sequence within a horizon. The other does the same for every machine, which takes
its operations in the order of their points. A point that both leave alone is a schedule within the
horizon. The projections are combined by Douglas and Rachford's reflections (Elser, Rankenburg and
Thibault 2007), which do not stall where the two merely come close.

A machine with no slack has no freedom but its order, and an error in one operation's point averages
out along its job. Local search gets neither benefit.
"""

from typing import NamedTuple

import numpy as np

from jssp_mpi.kernels.arrays import Floats, Indices, Times, larger, signed, span, unsigned
from jssp_mpi.kernels.compiler import kernel, subroutine
from jssp_mpi.kernels.meter import Meter, progress
from jssp_mpi.kernels.moves import sorted_by
from jssp_mpi.kernels.shop import Shop, order_of_job_string

# A step takes about as long as this many tabu iterations, and is counted as so many evaluations.
EVALUATIONS_PER_STEP = 16
_STEP = 0.6


class _Sequences(NamedTuple):
    """Sequence k is `operations[offsets[k]:offsets[k + 1]]`. Its projection goes to `midpoints`."""

    operations: Indices
    offsets: Times
    midpoints: Floats


class _Pools(NamedTuple):
    """Runs of operations with no idle time between them, and the sum of their wanted delays."""

    sums: Floats
    sizes: Floats


def project(shop: Shop, points: Floats, horizon: int, damping: float, meter: Meter) -> Indices:
    """Move the `points` until the meter is spent, and return the order that they suggest.

    A point's distance from its projection remembers old conflicts. Each step forgets the share
    `damping` of it, which calms the first steps but can leave the last conflicts unsolved.
    """
    by_job = _Sequences(
        np.arange(len(points), dtype=np.uint32), shop.job_offsets.astype(np.int64), points.copy()
    )
    by_machine = _Sequences(
        np.lexsort((points, shop.machine)).astype(np.uint32),
        np.append(0, np.bincount(shop.machine - shop.jobs).cumsum()),
        points.copy(),
    )
    pools, duration = _Pools(*np.zeros((2, len(points)))), shop.duration.astype(np.float64)
    _iterate(by_job, by_machine, pools, duration, points, float(horizon), damping, meter)
    # Rounding may have reversed a job's operations of almost no duration.
    return order_of_job_string(shop.job[sorted_by(by_job.midpoints)])


@subroutine
def _fit(sequences: _Sequences, pools: _Pools, duration: Floats, horizon: float) -> None:
    """Replace the midpoints by the nearest at which no sequence overlaps or leaves the horizon.

    An operation's delay is its start less the work before it. Delays may only grow along a
    sequence, so this is an isotonic regression, solved by pooling adjacent violators.
    """
    operations, offsets, midpoints = sequences
    sums, sizes = pools
    for sequence in range(len(offsets) - 1):
        work, count = 0.0, unsigned(0)
        for place in span(offsets[sequence], offsets[sequence + 1]):
            operation = operations[place]
            total, size = midpoints[operation] - work - 0.5 * duration[operation], 1.0
            work += duration[operation]
            while count and sums[count - unsigned(1)] * size >= total * sizes[count - unsigned(1)]:
                count -= unsigned(1)
                total, size = total + sums[count], size + sizes[count]
            sums[count], sizes[count] = total, size
            count += unsigned(1)
        slack, work, first = horizon - work, 0.0, offsets[sequence]
        for pool in span(0, count):
            delay = min(larger(sums[pool] / sizes[pool], 0.0), slack)
            for place in span(first, first + signed(sizes[pool])):
                operation = operations[place]
                midpoints[operation] = delay + work + 0.5 * duration[operation]
                work += duration[operation]
            first += signed(sizes[pool])


@subroutine
def _sort(sequences: _Sequences) -> None:
    """Sort each sequence by midpoint. Little changes in a step, so insertion is the fastest."""
    operations, offsets, midpoints = sequences
    for sequence in range(len(offsets) - 1):
        first = unsigned(offsets[sequence])
        for place in span(first, offsets[sequence + 1]):
            operation, hole = operations[place], place
            while hole > first and midpoints[operations[hole - unsigned(1)]] > midpoints[operation]:
                operations[hole] = operations[hole - unsigned(1)]
                hole -= unsigned(1)
            operations[hole] = operation


@kernel
def _iterate(
    by_job: _Sequences,
    by_machine: _Sequences,
    pools: _Pools,
    duration: Floats,
    points: Floats,
    horizon: float,
    damping: float,
    meter: Meter,
) -> None:
    while True:
        _fit(by_job, pools, duration, horizon)
        left = meter.evaluations_until - meter.evaluations[0]
        if left < EVALUATIONS_PER_STEP or progress(meter) >= 1.0:
            return
        meter.evaluations[0] += EVALUATIONS_PER_STEP
        for operation in range(len(points)):
            by_machine.midpoints[operation] = 2 * by_job.midpoints[operation] - points[operation]
        _sort(by_machine)
        _fit(by_machine, pools, duration, horizon)
        for operation in range(len(points)):
            point, in_job = points[operation], by_job.midpoints[operation]
            point += _STEP * (by_machine.midpoints[operation] - in_job) + damping * (in_job - point)
            points[operation] = by_job.midpoints[operation] = point
