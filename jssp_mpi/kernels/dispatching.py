"""Schedules built by priority rules, and the lower bound that the same idea gives."""

import numpy as np

from jssp_mpi.kernels.arrays import Indices, Times, signed
from jssp_mpi.kernels.compiler import kernel
from jssp_mpi.kernels.heaps import Heaps, new_heaps, pop, push, top
from jssp_mpi.kernels.shop import Shop


def work_before(shop: Shop) -> Times:
    """Return for each operation the sum of the durations before it in its job."""
    earlier = shop.duration.cumsum() - shop.duration
    return earlier - earlier[shop.job_offsets[shop.job]]


def work_after(shop: Shop) -> Times:
    so_far = shop.duration.cumsum()
    return so_far[shop.job_offsets[shop.job + 1] - 1] - so_far


@kernel
def _dispatch(shop: Shop, priority: Times, heaps: Heaps, free_at: Times, order: Indices) -> None:
    # An event's key is twice its time, plus 1 for a machine's choice: arrivals come first.
    # A machine with a choice pending has -1 for `free_at`.
    events, placed = signed(0), 0
    for job in range(shop.jobs):
        push(heaps, events, signed(0), signed(shop.job_offsets[job]))
    while placed < len(order):
        key, item = pop(heaps, events)
        now = key >> 1
        if key & 1 == 0:
            machine = signed(shop.machine[item])
            push(heaps, machine, priority[item], item)
            if free_at[machine] >= 0:
                push(heaps, events, 2 * max(now, free_at[machine]) + 1, machine)
                free_at[machine] = -1
            continue
        operation = order[placed] = pop(heaps, item)[1]
        placed += 1
        end = now + shop.duration[operation]
        if operation + 1 < shop.job_offsets[shop.job[operation] + 1]:
            push(heaps, events, 2 * end, operation + 1)
        if heaps.size[item] > 0:
            push(heaps, events, 2 * end + 1, item)
        else:
            free_at[item] = end


def non_delay_order(shop: Shop, priority: Times) -> Indices:
    """No machine idles while an operation waits; it takes the one with the lowest `priority`."""
    capacities = np.bincount(shop.machine)
    capacities[0] = shop.resources
    order = np.empty(len(priority), np.uint32)
    _dispatch(shop, priority, new_heaps(capacities), np.zeros(shop.resources, np.int64), order)
    return order


@kernel
def _preemptive_bound(
    shop: Shop, arrivals: Times, heads: Times, tails: Times, left: Times, waiting: Heaps
) -> int:
    bound = now = only = signed(0)
    for index, operation in enumerate(arrivals):
        now = max(now, heads[operation])
        push(waiting, only, -tails[operation], operation)
        following = arrivals[min(index + 1, len(arrivals) - 1)]
        is_last = following == operation or shop.machine[following] != shop.machine[operation]
        while waiting.size[only] > 0 and (is_last or now < heads[following]):
            running = top(waiting, only)[1]
            worked = left[running] if is_last else min(left[running], heads[following] - now)
            now += worked
            left[running] -= worked
            if left[running] == 0:
                bound = max(bound, now + tails[running])
                pop(waiting, only)
        if is_last:
            now = 0
    return bound


def makespan_bound(shop: Shop) -> int:
    """Return the worst machine's optimum when it may interrupt operations (Carlier 1982)."""
    heads = work_before(shop)
    arrivals = np.lexsort((heads, shop.machine))
    waiting = new_heaps(np.array([len(heads)]))
    return _preemptive_bound(shop, arrivals, heads, work_after(shop), shop.duration.copy(), waiting)
