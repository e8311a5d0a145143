"""A stretch of an order of operations, copied into small arrays for the annealing of sums.

The window's operations are *nodes*, numbered job by job with a gap before and after each job. The
gap before a job holds the time at which the job enters the window. Each machine has one more node,
its *exit*, which follows its last operation in the window.

Every node has a row of *tails* with one *lane* for each term of the cost: a job's completion time,
or the makespan. A tail is the longest path from the node's start to that term. The tails of gaps
and exits stand for all the operations after the window. Lanes count from their value at the
opening of the window, and times count in a `unit` of ticks so coarse that they fit 16 bits.
"""

from typing import NamedTuple

import numpy as np

from jssp_mpi.kernels.arrays import Floats, Indices, Times, fill, signed, span, unsigned
from jssp_mpi.kernels.compiler import inlined, kernel
from jssp_mpi.kernels.lanes import (
    HIGHEST,
    LOWEST,
    WIDTH,
    Shorts,
    aligned_shorts,
    larger,
    minus,
    plus,
    read,
    spread,
    write,
)
from jssp_mpi.kernels.shop import Shop, Values, append

# One lane is kept for the makespan. In a shop with more jobs, the late ones share lanes.
MOST_LANES = 128
_SHARED_LANES = 15
UNSCHEDULED = 2**30
# A window spans at most this many units, which leaves room for its schedule to get worse.
_LONGEST_SPAN = 14_000


class SumWindow(NamedTuple):
    """Arrays by node, up to `tails`, and then by lane.

    A lane at `value` costs `slope * value + late_slope * max(0, value - due)`. No path through the
    window can bring it below its `floor`. Lanes are in the order in which their jobs end, so a
    node's tails are all LOWEST before its `first_lane`.
    """

    operation: Indices
    duration: Times
    end: Times
    exit: Indices
    entry: Times
    own_lane: Indices
    first_lane: Indices
    gaps: Indices
    order: Indices
    tails: Shorts
    slope: Floats
    late_slope: Floats
    due: Shorts
    floor: Shorts


class Extent(NamedTuple):
    """How much of the arrays of a window is in use. Exits are the last nodes."""

    first: int
    operations: int
    jobs: int
    first_exit: int
    nodes: int
    lanes: int
    job_lanes: int
    unit: int


class Surroundings(NamedTuple):
    """The whole schedule: `start` by operation, `lane` by job and the others by resource.

    `slack` holds rows of tails, which count from the resource's `next_start` after the window.
    """

    start: Times
    lane: Times
    entry: Times
    ready: Times
    next_start: Times
    node: Times
    slack: Shorts


def new_window(shop: Shop, operations: int) -> tuple[SumWindow, Surroundings]:
    nodes = operations + min(shop.resources, 2 * operations) + 2
    lanes = min(MOST_LANES, shop.jobs + WIDTH)
    operation, exits, own_lane, first_lane, gaps, order = np.zeros((6, nodes), np.uint32)
    duration, end, entry = np.zeros((3, nodes), np.int64)
    by_node = (operation, duration, end, exits, entry, own_lane, first_lane, gaps, order)
    slope, late_slope = np.zeros((2, lanes))
    by_lane = (slope, late_slope, aligned_shorts(lanes), aligned_shorts(lanes))
    lane, entered, ready, next_start, node = np.zeros((5, shop.resources), np.int64)
    start, slack = np.zeros(len(shop.job), np.int64), aligned_shorts(shop.resources * lanes)
    around = Surroundings(start, lane, entered, ready, next_start, node, slack)
    return SumWindow(*by_node, aligned_shorts(nodes * lanes), *by_lane), around


@inlined
def _short(value: int) -> int:
    return max(LOWEST, min(value, HIGHEST))


@inlined
def _schedule(
    shop: Shop, around: Surroundings, order: Indices, first: int, last: int
) -> tuple[int, int]:
    """Decode the order, and return the window's earliest possible time and its unit."""
    fill(around.ready, 0)
    origin, horizon = 2**62, 0
    for place in range(len(order)):
        if place == first:
            for resource in range(shop.resources):
                around.entry[resource] = around.ready[resource]
        operation = order[place]
        end = append(shop, around.ready, operation)
        around.start[operation] = end - shop.duration[operation]
        if first <= place < last:
            entry = max(around.entry[shop.job[operation]], around.entry[shop.machine[operation]])
            origin, horizon = min(origin, entry), max(horizon, end)
    return origin, 1 + (horizon - origin) // _LONGEST_SPAN


@inlined
def _assign_lanes(
    shop: Shop, around: Surroundings, order: Indices, first: int, last: int
) -> tuple[int, int, int]:
    """Count the jobs that end in the window, the lanes with one job, and all the jobs' lanes."""
    fill(around.lane, -1)
    unfinished = ending = near = 0
    for place in range(first, len(order)):
        job = shop.job[order[place]]
        if order[place] + 1 == shop.job_offsets[job + 1]:
            around.lane[job] = unfinished
            unfinished += 1
            ending += place < last
            near += place < last + (last - first) // 2
    if unfinished < MOST_LANES:
        return ending, unfinished, unfinished
    wanted = (near + _SHARED_LANES) // WIDTH * WIDTH + WIDTH
    lanes = min(max(wanted, MOST_LANES // 2), MOST_LANES) - 1
    own = min(near, lanes - _SHARED_LANES)
    for job in range(shop.jobs):
        if around.lane[job] > own:
            around.lane[job] = own + (around.lane[job] - own) * (lanes - own) // (unfinished - own)
    return ending, own, lanes


@inlined
def _price_lanes(
    shop: Shop, window: SumWindow, around: Surroundings, extent: Extent, weights: Values, own: int
) -> None:
    """Set the lanes' costs, and each job's slack at its completion.

    A shared lane holds the largest delay among its jobs, and charges it to all of them.
    """
    lanes, unit, makespan = extent.lanes, extent.unit, 0
    fill(window.slope, 0.0)
    fill(window.late_slope, 0.0)
    fill(window.due, 0)
    fill(around.slack[: shop.resources * lanes], LOWEST)
    for resource in range(shop.resources):
        around.next_start[resource] = around.ready[resource]
        makespan = max(makespan, around.ready[resource])
    for job in range(shop.jobs):
        completion, lane = around.ready[job], around.lane[job]
        if weights[0] > 0.0:
            window.slope[lanes - 1] = weights[0]
            around.slack[job * lanes + lanes - 1] = _short((completion - makespan) // unit)
        if lane < 0:
            continue
        spare = signed(max(LOWEST, min(np.floor((shop.due[job] - completion) / unit), HIGHEST)))
        around.slack[job * lanes + lane] = 0
        window.slope[lane] += weights[2]
        if lane < own:
            window.late_slope[lane], window.due[lane] = weights[1], spare
        elif spare < 0:
            window.slope[lane] += weights[1]
        elif weights[1] > weights[2]:
            window.late_slope[lane] += weights[1]
            around.slack[job * lanes + lane] = -spare


@inlined
def _look_back(shop: Shop, around: Surroundings, later: Indices, extent: Extent) -> None:
    """Carry the slack from the jobs' completions back over the operations after the window."""
    lanes, unit, slack = unsigned(extent.lanes), extent.unit, around.slack
    for place in range(len(later) - 1, -1, -1):
        operation = later[place]
        job, machine = shop.job[operation], shop.machine[operation]
        start = around.start[operation]
        end = (start + shop.duration[operation]) // unit
        job_wait = spread(_short(around.next_start[job] // unit - end))
        machine_wait = spread(_short(around.next_start[machine] // unit - end))
        around.next_start[job] = around.next_start[machine] = start
        lane = unsigned(0)
        while lane < lanes:
            least = larger(
                minus(read(slack, job * lanes + lane), job_wait),
                minus(read(slack, machine * lanes + lane), machine_wait),
            )
            write(slack, job * lanes + lane, least)
            write(slack, machine * lanes + lane, least)
            lane += unsigned(WIDTH)


@inlined
def _number_nodes(
    shop: Shop, window: SumWindow, around: Surroundings, inside: Indices
) -> tuple[int, int, int]:
    """Leave in `around.node` each job's gap after and each machine's exit, or 0 if it has none."""
    fill(around.node, 0)
    for operation in inside:
        around.node[shop.job[operation]] += 1
        around.node[shop.machine[operation]] = 1
    jobs = node = 0
    for job in range(shop.jobs):
        if around.node[job]:
            window.gaps[jobs] = node
            count, around.node[job] = around.node[job], node + 1
            jobs, node = jobs + 1, node + count + 1
    first_exit = node = node + 1
    for machine in range(shop.jobs, shop.resources):
        if around.node[machine]:
            around.node[machine] = node
            node += 1
    for place, operation in enumerate(inside):
        window.order[place] = around.node[shop.job[operation]]
        around.node[shop.job[operation]] += 1
    return jobs, first_exit, node


@inlined
def _copy_borders(window: SumWindow, around: Surroundings, extent: Extent, origin: int) -> None:
    lanes, unit = extent.lanes, extent.unit
    fill(window.floor, LOWEST)
    for resource, node in enumerate(around.node):
        leaves = around.next_start[resource] // unit
        if node:
            window.entry[node] = max(0, around.entry[resource] - origin) // unit
            wait = spread(_short(origin // unit - leaves))
        else:
            wait = spread(_short(around.entry[resource] // unit - leaves))
        for lane in range(0, lanes, WIDTH):
            tails = plus(read(around.slack, resource * lanes + lane), wait)
            if node:
                write(window.tails, node * lanes + lane, tails)
            else:
                write(window.floor, lane, larger(read(window.floor, lane), tails))


@kernel
def open_window(
    shop: Shop,
    window: SumWindow,
    around: Surroundings,
    order: Indices,
    first: int,
    last: int,
    weights: Values,
) -> tuple[int, ...]:
    """Copy the places from `first` up to `last` of an order, and return the window's `Extent`."""
    origin, unit = _schedule(shop, around, order, first, last)
    ending, own, job_lanes = _assign_lanes(shop, around, order, first, last)
    lanes = (job_lanes + (weights[0] > 0.0) + WIDTH - 1) // WIDTH * WIDTH
    jobs, first_exit, nodes = _number_nodes(shop, window, around, order[first:last])
    extent = Extent(first, last - first, jobs, first_exit, nodes, lanes, job_lanes, unit)
    _price_lanes(shop, window, around, extent, weights, own)
    _look_back(shop, around, order[last:], extent)
    _copy_borders(window, around, extent, origin)
    fill(window.end, UNSCHEDULED)
    for job in range(jobs):
        following = window.gaps[job + 1] if job + 1 < jobs else first_exit - 1
        window.end[window.gaps[job]] = window.entry[following]
    # Every node may have a path to the jobs that end after the window.
    first_open = min(own, ending)
    for place in span(0, last - first):
        node, operation = window.order[place], order[first + signed(place)]
        window.operation[node] = operation
        window.duration[node] = (shop.duration[operation] + unit // 2) // unit
        window.exit[node] = around.node[shop.machine[operation]]
        window.own_lane[node] = min(around.lane[shop.job[operation]], first_open) // WIDTH * WIDTH
        window.first_lane[node] = 0
    return first, last - first, jobs, first_exit, nodes, lanes, job_lanes, unit
