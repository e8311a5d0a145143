"""Annealing of a weighted sum of the objectives, by scans over a window from left to right.

A scan schedules the operations one by one, and offers each a swap with the next operation of its
machine. Everything before the pair has just been scheduled, so its heads are up to date. Nothing
after the pair has changed since the scan began, so its tails are up to date too. The longest path
through the pair to every job's completion is thus known, before and after the swap, for a few
vector instructions. No move needs a pass over the schedule.
"""

from typing import NamedTuple

import numpy as np

from jssp_mpi.kernels.archive import Archive, admit, covering_row, masked
from jssp_mpi.kernels.arrays import Floats, Indices, Times, fill, private, signed, span, unsigned
from jssp_mpi.kernels.compiler import inlined, kernel, subroutine
from jssp_mpi.kernels.lanes import (
    LOWEST,
    WIDTH,
    Shorts,
    add_products,
    aligned_shorts,
    if_less,
    larger,
    minus,
    no_sums,
    plus,
    read,
    spread,
    total,
    write,
)
from jssp_mpi.kernels.meter import Meter, progress, trace_progress
from jssp_mpi.kernels.rng import Rng, bits, new_rng, uniform
from jssp_mpi.kernels.shop import Shop, append, objective_values
from jssp_mpi.kernels.sum_window import UNSCHEDULED, Extent, SumWindow

# Scanning this many operations counts as one evaluation.
OPERATIONS_PER_EVALUATION = 16
_OPERATIONS_PER_CLOCK_READING = 4000
# The lanes' whole-number slopes add up to about this, so that a move's cost fits 32 bits.
_SLOPE_TOTAL = 15_000
# Stages of a cooling: the lanes' biases have faded, and the temperature begins to drop to 0.
_UNBIASED_FROM, _QUENCHED_FROM = 0.8, 0.9
_SCANS_PER_FILLING = 25
_DRAW_BITS = 10
# Quantiles of the exponential distribution, in 256ths. A table is much faster than a logarithm.
_DRAWS = np.rint(-256 * np.log((np.arange(2**_DRAW_BITS) + 0.5) / 2**_DRAW_BITS)).astype(np.int16)


class Climate(NamedTuple):
    """What steers a cooling, of which one call makes the part from `begun` to `ended`.

    The temperature falls from `hot` to `cold`, and every swap pays `toll` times the temperature.
    A path within `margin` ticks of a lane's longest costs `softness` times the lane's slope, so
    that moves which create slack are welcome. At first the slope of the first job to end is
    multiplied by about exp(`tilt`) and that of the last by exp(-`tilt`), and each by a random
    factor of up to exp(`noise`). The makespan's slope is multiplied by exp(`makespan_bias`),
    and a tardy job's by exp(`tardy_bias`). These biases fade as it cools.
    """

    hot: float
    cold: float
    margin: float
    softness: float
    tilt: float
    toll: float
    noise: float = 0.0
    makespan_bias: float = 0.0
    tardy_bias: float = 0.0
    begun: float = 0.0
    ended: float = 1.0


class Scanner(NamedTuple):
    """Working arrays: `ready` by resource, up to `buckets` by node, and the rest by lane."""

    rng: Rng
    ready: Times
    free_at: Times
    after: Indices
    by_end: Indices
    buckets: Indices
    bias: Floats
    factor: Floats
    value: Shorts
    proposed: Shorts
    slope: Shorts
    late_slope: Shorts
    soft_slope: Shorts


def new_scanner(shop: Shop, window: SumWindow, seed: int) -> Scanner:
    nodes = len(window.end)
    times = (private(np.zeros(size, np.int64)) for size in (shop.resources, nodes))
    by_lane = (aligned_shorts(len(window.due)) for _ in range(5))
    return Scanner(
        new_rng(seed),
        *times,
        *np.zeros((3, nodes), np.uint32),
        *np.zeros((2, len(window.due))),
        *by_lane,
    )


@inlined
def _empty_machines(window: SumWindow, scanner: Scanner, extent: Extent) -> None:
    for node in span(extent.first_exit, extent.nodes):
        scanner.free_at[node], scanner.after[node] = window.entry[node], node


@subroutine
def _fill_gaps(window: SumWindow, scanner: Scanner, extent: Extent) -> None:
    """Let each node in turn take the earliest idle gap that holds it, which delays nothing.

    Swaps alone seldom bring an operation far forward. Each machine is here a ring through its exit,
    linked backward, and the order is kept sorted by the nodes' midpoints.
    """
    end, duration, before, order = window.end, window.duration, scanner.after, window.order
    _empty_machines(window, scanner, extent)
    for place in range(extent.operations):
        node = order[place]
        arrival, machine = end[node - unsigned(1)], window.exit[node]
        start, successor, later = max(arrival, scanner.free_at[machine]), machine, before[machine]
        while later != machine and end[later] - duration[later] >= arrival + duration[node]:
            earlier = before[later]
            opens = max(arrival, window.entry[machine] if earlier == machine else end[earlier])
            if opens + duration[node] <= end[later] - duration[later]:
                start, successor = opens, later
            later = earlier
        before[node], before[successor] = before[successor], node
        end[node] = start + duration[node]
        scanner.free_at[machine] = max(scanner.free_at[machine], end[node])
        hole = place
        while hole > 0 and 2 * end[order[hole - 1]] - duration[order[hole - 1]] > start + end[node]:
            order[hole] = order[hole - 1]
            hole -= 1
        order[hole] = node


@inlined
def _sort_by_end(window: SumWindow, scanner: Scanner, extent: Extent) -> None:
    """A stable bucket sort, after which most pairs find both their jobs' predecessors scheduled."""
    order, buckets, latest = window.order[: extent.operations], scanner.buckets, 0
    for node in span(extent.first_exit, extent.nodes):
        latest = max(latest, scanner.free_at[node])
    shift = 0
    while latest >> shift > extent.operations:
        shift += 1
    buckets = buckets[: (latest >> shift) + 2]
    fill(buckets, 0)
    for node in order:
        buckets[unsigned((window.end[node] >> shift) + 1)] += 1
    so_far = 0
    for bucket in range(len(buckets)):
        so_far += buckets[bucket]
        buckets[bucket] = so_far
    for node in order:
        bucket = unsigned(window.end[node] >> shift)
        scanner.by_end[buckets[bucket]] = node
        buckets[bucket] += 1


@inlined
def _find_tails(window: SumWindow, scanner: Scanner, extent: Extent) -> None:
    """Unschedule every node from right to left. An exit's `after` is its machine's first node."""
    tails, lanes = window.tails, unsigned(extent.lanes)
    first_lane = lanes - unsigned(WIDTH)
    for place in range(extent.operations - 1, -1, -1):
        node = scanner.by_end[unsigned(place)]
        following = scanner.after[node] = scanner.after[window.exit[node]]
        scanner.after[window.exit[node]], window.end[node] = node, UNSCHEDULED
        lane = first_lane = min(first_lane, unsigned(window.own_lane[node]))
        row, duration = node * lanes, spread(window.duration[node])
        while True:
            longest = larger(read(tails, row + lanes + lane), read(tails, following * lanes + lane))
            write(tails, row + lane, plus(longest, duration))
            lane += unsigned(WIDTH)
            if lane >= lanes:
                break
        lane, window.first_lane[node] = unsigned(window.first_lane[node]), first_lane
        while lane < first_lane:
            write(tails, row + lane, spread(LOWEST))
            lane += unsigned(WIDTH)


@inlined
def _find_values(window: SumWindow, scanner: Scanner, extent: Extent) -> None:
    lanes, tails = unsigned(extent.lanes), window.tails
    for first in range(0, extent.lanes, WIDTH):
        lane = unsigned(first)
        value = read(window.floor, lane)
        for gap in window.gaps[: extent.jobs]:
            row = gap * lanes + lanes
            value = larger(value, plus(read(tails, row + lane), spread(window.end[gap])))
        for node in span(extent.first_exit, extent.nodes):
            row = scanner.after[node] * lanes
            value = larger(value, plus(read(tails, row + lane), spread(window.entry[node])))
        write(scanner.value, lane, value)


@inlined
def _factor(bias: float) -> float:
    """Much like the exponential function, and faster."""
    return (1.0 + bias / 16) ** 16


@subroutine
def _set_slopes(
    window: SumWindow, scanner: Scanner, extent: Extent, climate: Climate, spent: float
) -> float:
    """Turn the lanes' slopes into whole numbers, and return the temperature on their scale."""
    cooled = climate.begun + spent * (climate.ended - climate.begun)
    strength, mean, weight = max(0.0, 1.0 - cooled / _UNBIASED_FROM), 0.0, 0.0
    for lane in range(extent.job_lanes):
        mean += _factor(scanner.bias[lane] * strength) / extent.job_lanes
    for lane in range(extent.lanes):
        factor = _factor(scanner.bias[lane] * strength) / (mean if lane < extent.job_lanes else 1)
        scanner.factor[lane] = factor
        weight += factor * (window.slope[lane] + window.late_slope[lane])
    scale = _SLOPE_TOTAL / weight
    for lane in range(extent.lanes):
        factor = scale * scanner.factor[lane]
        slope, late_slope = factor * window.slope[lane], factor * window.late_slope[lane]
        scanner.slope[lane], scanner.late_slope[lane] = slope + 0.5, late_slope + 0.5
        is_pressed = scanner.value[lane] + climate.margin / extent.unit > window.due[lane]
        scanner.soft_slope[lane] = climate.softness * (slope + late_slope * is_pressed) + 0.5
    temperature = climate.hot * (climate.cold / climate.hot) ** cooled
    return scale * temperature * min(1.0, (1.0 - cooled) / (1.0 - _QUENCHED_FROM)) / extent.unit


@inlined
def _swap_cost(
    window: SumWindow,
    scanner: Scanner,
    lanes: int,
    nodes: tuple[int, int, int],
    ends: tuple[int, int, int, int],
    margin: int,
) -> int:
    """Estimate the cost of a swap, and leave the lanes' new values in `proposed`.

    `nodes` are the pair and the node after it. `ends` are the pair's, without and with the swap.
    A rise is exact. A fall may be too large, as another path can become the longest; the scan
    raises the value again when it meets that path.
    """
    tails, lane, sums = window.tails, unsigned(window.first_lane[nodes[0]]), no_sums()
    while True:
        first = read(tails, nodes[0] * lanes + lanes + lane)
        second = read(tails, nodes[1] * lanes + lanes + lane)
        third = read(tails, nodes[2] * lanes + lane)
        old = larger(plus(first, spread(ends[0])), plus(larger(second, third), spread(ends[1])))
        new = larger(plus(larger(first, third), spread(ends[2])), plus(second, spread(ends[3])))
        value = larger(old, read(scanner.value, lane))
        proposed = if_less(old, value, larger(new, value), new)
        write(scanner.value, lane, value)
        write(scanner.proposed, lane, proposed)
        due, near = read(window.due, lane), minus(value, spread(margin))
        later = minus(larger(proposed, due), larger(value, due))
        tighter = minus(larger(new, near), larger(old, near))
        sums = add_products(sums, read(scanner.slope, lane), minus(proposed, value))
        sums = add_products(sums, read(scanner.late_slope, lane), later)
        sums = add_products(sums, read(scanner.soft_slope, lane), tighter)
        lane += unsigned(WIDTH)
        if lane >= lanes:
            return total(sums)


@inlined
def _scan(
    window: SumWindow, scanner: Scanner, extent: Extent, temperature: int, margin: int, toll: int
) -> None:
    """Schedule every node. One that lets another pass is offered the next swap too.

    No cycle can arise, as the node that passes has only scheduled predecessors.
    """
    end, lanes, one = window.end, unsigned(extent.lanes), unsigned(1)
    place, random = unsigned(0), bits(scanner.rng)
    for node in scanner.by_end[: extent.operations]:
        if end[node] != UNSCHEDULED:
            continue
        arrival, duration = end[node - one], window.duration[node]
        free_at, other = scanner.free_at[window.exit[node]], scanner.after[node]
        while True:
            node_end = max(arrival, free_at) + duration
            if end[other - one] >= node_end:
                break
            passing_end = max(end[other - one], free_at) + window.duration[other]
            passed_end = max(arrival, passing_end) + duration
            ends = (node_end, node_end + window.duration[other], passed_end, passing_end)
            nodes = (node, other, scanner.after[other])
            # Knuth's linear congruential generator, of which only the highest bits are used.
            random = random * unsigned(6364136223846793005) + unsigned(1442695040888963407)
            limit = temperature * _DRAWS[random >> unsigned(64 - _DRAW_BITS)] >> 8
            limit -= toll
            if _swap_cost(window, scanner, lanes, nodes, ends, margin) > limit:
                break
            lane = unsigned(window.first_lane[node])
            while lane < lanes:
                # Taking the larger keeps the compiler from calling memmove for a few bytes.
                write(scanner.value, lane, larger(read(scanner.proposed, lane), spread(LOWEST + 1)))
                lane += unsigned(WIDTH)
            end[other] = free_at = passing_end
            window.order[place], other = other, nodes[2]
            place += one
        end[node] = scanner.free_at[window.exit[node]] = node_end
        window.order[place] = node
        place += one


@inlined
def _save(window: SumWindow, extent: Extent, order: Indices) -> None:
    for place in span(0, extent.operations):
        order[unsigned(extent.first) + place] = window.operation[window.order[place]]


@inlined
def _offer(
    shop: Shop,
    window: SumWindow,
    scanner: Scanner,
    extent: Extent,
    archive: Archive,
    order: Indices,
) -> None:
    """Offer the schedule of a window that holds all the operations."""
    if extent.unit == 1:
        for job in range(shop.jobs):
            scanner.ready[job] = window.end[unsigned(shop.job_offsets[job + 1] + job)]
    else:
        fill(scanner.ready, 0)
        for node in window.order[: extent.operations]:
            append(shop, scanner.ready, window.operation[node])
    values = masked(archive, objective_values(shop, scanner.ready))
    if covering_row(archive, values) < 0:
        _save(window, extent, order)
        admit(archive, values, order)


@kernel
def anneal_window(
    shop: Shop,
    window: SumWindow,
    scanner: Scanner,
    extent: Extent,
    climate: Climate,
    goal: float,
    order: Indices,
    archive: Archive,
    meter: Meter,
) -> None:
    """Scan an open window until the meter is spent, and leave the last schedule in `order`.

    The temperature follows the meter's progress. If the window is the whole order, the archive is
    offered the schedule after each scan, and the search stops when the archive's best values
    add up to `goal`.
    """
    fill(scanner.bias, climate.makespan_bias)
    for lane in range(extent.job_lanes):
        bias = climate.tilt * (1.0 - (2 * lane + 1) / extent.job_lanes)
        bias += climate.tardy_bias * (window.due[lane] < 0)
        scanner.bias[lane] = bias + climate.noise * (2.0 * uniform(scanner.rng) - 1.0)
    margin = signed(min(climate.margin / extent.unit, 4000.0))
    price = (extent.operations + OPERATIONS_PER_EVALUATION - 1) // OPERATIONS_PER_EVALUATION
    until_clock = until_filling = temperature = 0
    while True:
        left = meter.evaluations_until - meter.evaluations[0]
        if left <= 0 or archive.ideal[0] + archive.ideal[1] + archive.ideal[2] <= goal:
            break
        if until_filling == 0:
            _fill_gaps(window, scanner, extent)
            until_filling = _SCANS_PER_FILLING
        until_filling -= 1
        _sort_by_end(window, scanner, extent)
        _empty_machines(window, scanner, extent)
        _find_tails(window, scanner, extent)
        _find_values(window, scanner, extent)
        if until_clock <= 0:
            spent = progress(meter)
            if spent >= 1.0:
                break
            temperature = signed(_set_slopes(window, scanner, extent, climate, spent))
            until_clock = min(_OPERATIONS_PER_CLOCK_READING, left)
        _scan(window, scanner, extent, temperature, margin, signed(climate.toll * temperature))
        until_clock -= extent.operations
        meter.evaluations[0] += min(price, left)
        if extent.operations == len(order):
            _offer(shop, window, scanner, extent, archive, order)
            trace_progress(meter, archive.ideal)
    _save(window, extent, order)
